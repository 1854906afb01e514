"""Runs the analysis that the commands run, on a recording that is already open."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.averages.values import Average
from ...analysis.beats.values import AveragedBeat
from ...analysis.errors import InputError
from ...analysis.progress import unwatched
from ...analysis.sensors.stream import StreamInfo
from ...storage.recording import MemoryRecording, Recording
from ..cleaning.opening import as_edited
from ..exam_kinds import is_meg
from ..exams.cardiac import exams
from ..exams.meg import summary as meg
from ..exams.meg.loading import MegLoader
from ._opened import Opened


@dataclass(frozen=True, eq=False)
class Findings:
    summary: dict[str, Any]
    averages: dict[str, Opened]
    beat_times_s: list[float] = field(default_factory=list)
    marks_s: dict[str, float | None] = field(default_factory=dict)


def findings(opened: Opened) -> Findings:
    raw = opened.raw()
    if not raw.n_samples:
        raise InputError("The recording holds no samples.")
    return _meg(opened, raw) if is_meg(raw.info) else _cardiac(opened, raw)


def _cardiac(opened: Opened, raw: Recording) -> Findings:
    if opened.path is not None:
        exam = exams.exam_in(raw, opened.path)
    else:
        edits = opened.history().edits
        exam = exams.with_file_remarks(exams.study(raw, edits).conclude(edits, ""), raw)
    beat = exam.beat
    info = exam.info
    averages = {} if beat is None else {"beat": _in_memory(beat, exam.n_beats_used, info)}
    times_s = [info.time_of(sample) for sample in exam.beats.samples]
    return Findings(exams.summary(exam), averages, times_s, asdict(exam.marks))


def _meg(opened: Opened, raw: Recording) -> Findings:
    edits = opened.history().edits
    # The path is needed only for a file's other averages, and an MNE object has none.
    loader = MegLoader(as_edited(raw, edits), opened.path or Path(), opened.options)
    exam = loader.load(edits, unwatched)
    names = [average.name for average in exam.averages]
    averages = {
        f"{name} ({n})" if names.count(name) > 1 else name: _in_memory(a, a.n_averaged, exam.info)
        for n, (name, a) in enumerate(zip(names, exam.averages, strict=True), 1)
    }
    return Findings(meg.summary(exam), averages)


def _in_memory(average: AveragedBeat | Average, count: int | None, of: StreamInfo) -> Opened:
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
    recording.n_averaged = count
    return Opened(recording)
