"""Runs the analysis that the commands run, on a recording that is already open."""

from dataclasses import replace

import numpy as np

from ...analysis.averages.values import Average
from ...analysis.errors import InputError
from ...analysis.sensors.stream import StreamInfo
from ...storage.recording import MemoryRecording
from ..kinds.analysing import Analysed, analyse_recording
from ..kinds.asked_conductor import AskedConductor
from ..kinds.result import Result
from ._opened import Opened


def analysed_of(opened: Opened, exam: str | None, asked: AskedConductor | None) -> Analysed:
    raw = opened.raw()
    if not raw.n_samples:
        raise InputError("The recording holds no samples.")
    options = replace(opened.options, exam=exam)
    return analyse_recording(raw, opened.history(), opened.path, options, asked=asked)


def averages_of(result: Result) -> dict[str, Opened]:
    """By name, with its number where several have the same."""
    names = [average.name for average in result.averages]
    averages = {}
    for number, average in enumerate(result.averages, 1):
        name = f"{average.name} ({number})" if names.count(average.name) > 1 else average.name
        averages[name] = _in_memory(average, result.info)
    return averages


def _in_memory(average: Average, of: StreamInfo) -> Opened:
    """It has no card, and so neither the patient nor a plan that would clean it again."""
    info = StreamInfo(
        average.array,
        average.sfreq,
        np.ones(len(average.array)),
        of.source,
        simulated=of.simulated,
        start_s=average.start_s,
        mains_hz=of.mains_hz,
        digitisation=of.digitisation,
        exam=of.exam,
        profile=of.profile,
        active_shielding=of.active_shielding,
        sss_rank=of.sss_rank,
    )
    recording = MemoryRecording(info, average.values)
    recording.n_averaged = average.n_averaged or None
    return Opened(recording)
