"""Reads a recording or a scan and analyses it as a spine exam."""

from dataclasses import replace
from functools import partial

from ....analysis.averages.edits import TrialEdits
from ....analysis.averages.values import Evoked
from ....analysis.exams.spine.conduction import measure_conduction
from ....analysis.exams.spine.edits import SpineEdits
from ....analysis.exams.spine.exam import analyse_spine, analyse_spine_scan
from ....analysis.progress import Progress, part_of
from ....analysis.sensors.array import Body
from ....storage.scan_folder import ScanRecording
from ...averages.reader import EvokedReader
from ...kinds.kind import ExamFile
from .result import SpineResult


def load(
    file: ExamFile, bads: tuple[str, ...] | None, edits: SpineEdits, progress: Progress
) -> SpineResult:
    """Another interval repeats only the fit of its own condition."""
    trials = edits.changed(conduction_s={})
    averaging = part_of(progress, 0, 0.9)
    exam = file.cached("averages", (bads, trials), lambda: _average(file, bads, trials, averaging))
    conductions = []
    for done, average in enumerate(exam.averages):
        progress(0.9 + 0.1 * done / len(exam.averages))
        interval_s = edits.conduction_s.get(average.condition)
        fit = partial(measure_conduction, average, interval_s)
        found = file.cached(f"conduction of {average.condition}", (average, interval_s), fit)
        conductions.append((average, found))
    return SpineResult.of(replace(exam, edits=edits), tuple(conductions))


def _average(
    file: ExamFile, bads: tuple[str, ...] | None, edits: TrialEdits, progress: Progress
) -> Evoked:
    recording = file.recording
    # A volley passes within a millisecond.
    reader = EvokedReader(file, own_rate=True)
    # A table of sensors says that the array is flat, but not which side of the body it faced.
    array = replace(reader.good_array(bads), body=Body.BACK)
    if recording.n_averaged is not None:
        return reader.finished(reader.own_averages(array, edits))
    parts = recording.info, reader.signals(array), recording.markers, edits, recording.started
    if not isinstance(recording, ScanRecording):
        return reader.finished(analyse_spine(*parts, progress))
    exam = analyse_spine_scan(*parts, recording.positions, progress)
    marked = set(bads or ())
    averages = (
        replace(a, array=a.array.with_bads(a.array.bads | marked & set(a.array.names)))
        for a in exam.averages
    )
    return reader.finished(replace(exam, averages=tuple(averages)))
