"""The stimulus-averaged exam as the spine needs it, at one position or over a scan."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from ...averages.edits import EpochPlan, TrialEdits
from ...averages.evoked import analyse
from ...averages.values import Evoked
from ...progress import Progress, part_of, unwatched
from ...scans import Position
from ...sensors.stream import Marker, StreamInfo
from ...signal.signals import Signals
from .merge import merge

# The limits let the stimulus artefact and the noise of so wide a band pass.
SPINE_PLAN = EpochPlan(
    before_s=0.01,
    after_s=0.03,
    high_pass_hz=100.0,
    low_pass_hz=3000.0,
    reject_t=1e-10,
    reject_t_per_m=5e-9,
)
_HARMONICS = (1, 2, 3, 4, 5)
_IN_STEP = 0.6
_FEWEST_TO_TELL = 16


def analyse_spine(
    info: StreamInfo,
    signals: Signals,
    markers: Sequence[Marker],
    edits: TrialEdits,
    started: datetime | None,
    progress: Progress = unwatched,
) -> Evoked:
    """There is no notch: the mains' harmonics lie all through the band, and average away."""
    plan = edits.plan or (info.card.epochs if info.card else None) or SPINE_PLAN
    exam = analyse(
        replace(info, mains_hz=None),
        replace(signals, mains_hz=None),
        markers,
        edits.changed(plan=plan),
        started,
        progress,
    )
    problems = exam.problems
    if not problems and not exam.trials:
        problems = ("No stimulus was found. Check the stimulator and its trigger cable.",)
    remarks = (*exam.remarks, *_hum_remarks(exam, info.mains_hz))
    return replace(exam, info=info, edits=edits, problems=problems, remarks=remarks)


def _hum_remarks(exam: Evoked, mains_hz: float | None) -> list[str]:
    samples = np.array([trial.sample for trial in exam.trials if trial.used])
    if not mains_hz or exam.signals is None or len(samples) < _FEWEST_TO_TELL:
        return []
    for hz in (mains_hz * harmonic for harmonic in _HARMONICS):
        if abs(np.exp(2j * np.pi * hz * samples / exam.signals.sfreq).mean()) > _IN_STEP:
            advice = "so its hum stays in the average. Change the stimulus rate slightly."
            return [f"The stimuli are in step with {hz:g} Hz, {advice}"]
    return []


def analyse_spine_scan(
    info: StreamInfo,
    signals: Signals,
    markers: Sequence[Marker],
    edits: TrialEdits,
    started: datetime | None,
    positions: Sequence[Position],
    progress: Progress = unwatched,
) -> Evoked:
    """The exam's array is the instrument's. That of its averages holds every position."""
    assert info.card is not None and info.card.scan is not None
    offsets = info.card.scan.offsets_m
    parts = []
    for done, position in enumerate(positions):
        here = replace(
            signals,
            array=signals.array.with_bads(signals.array.bads | position.bads),
            runs=tuple(run for run in signals.runs if position.start <= run[0] < position.stop),
        )
        inside = [marker for marker in markers if position.start <= marker.sample < position.stop]
        share = part_of(progress, done / len(positions), (done + 1) / len(positions))
        parts.append((position.index, analyse_spine(info, here, inside, edits, started, share)))

    conditions = dict.fromkeys(a.condition for _, part in parts for a in part.averages)
    found = [
        [(index, a) for index, part in parts for a in part.averages if a.condition == condition]
        for condition in conditions
    ]
    remarks = [
        f"Position {index + 1}: {words}"
        for index, part in parts
        for words in (*part.problems, *part.remarks)
    ]
    remarks += [
        f"{each[0][1].name} is averaged at {len(each)} of the {len(offsets)} positions."
        for each in found
        if len(each) < len(offsets)
    ]
    first = parts[0][1]
    return replace(
        first,
        array=signals.array,
        duration_s=signals.length / signals.sfreq,
        signals=replace(signals, mains_hz=None),
        markers=tuple(markers),
        trials=tuple(trial for _, part in parts for trial in part.trials),
        averages=tuple(merge(each, offsets) for each in found),
        noise=None,
        problems=() if found else first.problems,
        remarks=tuple(remarks),
    )
