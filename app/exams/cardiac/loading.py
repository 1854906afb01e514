"""Reads a recording and analyses it as a cardiac exam."""

from dataclasses import replace
from functools import partial

import numpy as np

from ....analysis.averages.values import Average
from ....analysis.beats.envelope import working_step
from ....analysis.beats.packing import Packing
from ....analysis.beats.ready_made import ready_beat
from ....analysis.beats.values import AveragedBeat
from ....analysis.cards import void_reasons
from ....analysis.edits import ExamEdits
from ....analysis.exams.cardiac.edits import CardiacEdits
from ....analysis.exams.cardiac.exam import Study
from ....analysis.exams.cardiac.ready_study import ReadyStudy
from ....analysis.exams.cardiac.stress.course import CourseFinder
from ....analysis.exams.cardiac.stress.protocol import StagedStudy
from ....analysis.exams.cardiac.stress.stages import Period, periods_of
from ....analysis.exams.cardiac.values import CardiacExam
from ....analysis.signal.display import DisplayRate
from ....storage.averaged_down import left_out, read_averaged, unbroken_runs
from ....storage.holes import hole_remarks
from ....storage.recording import Recording
from ....storage.scan_folder import ScanRecording
from ...cleaning.opening import cleaning_notes
from ...kinds.kind import ExamFile
from .result import REPORTED, CardiacResult, condition_of

_MARKERS_LISTED = 8
_VALUES_AT_ONCE = 2**21


def load(file: ExamFile, edits: ExamEdits, own: CardiacEdits) -> CardiacResult:
    recording = file.recording
    # Other bad channels change how beats are found; in a scan they change only the merged map.
    is_scan = isinstance(recording, ScanRecording)
    bads = None if is_scan else edits.bads
    study = file.cached("study", bads, lambda: _study(recording, bads))
    staged = None
    if isinstance(study, Study):
        periods = _periods(recording, own)
        staged = file.cached("stages", (study, periods), partial(StagedStudy, study, periods))
        study = staged.plain
    if isinstance(study, Study) and is_scan:
        exam = study.conclude(own, edits.bads or ())
    else:
        exam = study.conclude(own)
    exam = staged.described(exam, own) if staged else exam
    exam = replace(_with_file_remarks(exam, recording), edited=(*exam.edited, *edits.in_words()))
    averages = file.cached("averages", exam.beat, lambda: _as_averages(exam.beat))
    result = CardiacResult.of(exam, study, averages, own)
    result = replace(result, course=CourseFinder(staged, exam, own) if staged else None)
    shapes = file.cached("shapes", (exam.template, exam.shapes), lambda: _shape_averages(exam))
    return replace(result, asked_conductor=file.conductor, edits=edits, shape_averages=shapes)


def _periods(recording: Recording, own: CardiacEdits) -> tuple[Period, ...]:
    """A scan is one stage, since each position has only a part of the map."""
    info = recording.info
    is_scan = isinstance(recording, ScanRecording)
    markers = [] if is_scan else [(info.time_of(m.sample), m.text) for m in recording.markers]
    label = info.card.label if info.card else ""
    moved_s = {} if is_scan else own.stages_s
    return periods_of(markers, moved_s, label, info.start_s, info.time_of(recording.stop))


def _as_averages(beat: AveragedBeat | None) -> tuple[Average, ...]:
    if beat is None:
        return ()
    return (_as_average(beat, REPORTED, "beat"),)


def _as_average(beat: AveragedBeat, condition: str, name: str) -> Average:
    return Average(condition, name, beat.array, beat.sfreq, beat.start_s, beat.values, beat.n_beats)


def _shape_averages(exam: CardiacExam) -> tuple[Average, ...]:
    others = [
        _as_average(shape.beat, condition_of(shape), f"Shape {shape.number}")
        for shape in exam.other_shapes
        if shape.beat is not None
    ]
    if exam.beat is None or not others:
        return tuple(others)
    return (_as_average(exam.beat, REPORTED, f"Shape {exam.template + 1}, reported"), *others)


def _study(recording: Recording, bads: tuple[str, ...] | None) -> Study | ReadyStudy:
    """Fast recordings are averaged down as they are for display."""
    info = recording.info
    rate = DisplayRate(recording.info)
    runs = unbroken_runs(recording, rate)
    bad_spans = left_out(recording, rate)
    length = recording.stop // rate.factor
    packing = Packing.around(runs, length, rate.sfreq, working_step(rate.sfreq))
    values = np.empty((len(info.array), packing.size))
    for start, stop, place in packing.pieces(max(_VALUES_AT_ONCE // len(info.array), 1)):
        values[:, place] = read_averaged(recording, rate, start, stop)
    info = replace(info, sfreq=rate.sfreq, start_s=rate.start_s)
    if isinstance(recording, ScanRecording):
        scaled = (
            replace(p, start=p.start // rate.factor, stop=p.stop // rate.factor)
            for p in recording.positions
        )
        return Study(info, values, recording.started, tuple(scaled), packing, bad_spans)
    if bads is not None:
        info = replace(info, array=info.array.with_bads(set(bads) & set(info.array.names)))
    if packing.size == length and (ready := ready_beat(info, values)):
        return ReadyStudy(info, values, ready, recording.started, recording.n_averaged)
    return Study(info, values, recording.started, (), packing, bad_spans)


def _with_file_remarks(exam: CardiacExam, recording: Recording) -> CardiacExam:
    """Holes and markers belong on the report, whatever became of the beats around them."""
    of_file = (*cleaning_notes(recording), *hole_remarks(recording), *_marker_words(recording))
    remarks = (*exam.quality.remarks, *of_file)
    reasons = (*void_reasons(recording.info.card), *exam.quality.reasons)
    return replace(exam, quality=replace(exam.quality, reasons=reasons, remarks=remarks))


def _marker_words(recording: Recording) -> list[str]:
    info = recording.info
    # A scan marks where each position begins.
    starts = {0, *recording.breaks} if isinstance(recording, ScanRecording) else set()
    markers = [m for m in recording.markers if m.sample not in starts and not m.is_bad_span]
    listed = [
        f"{m.text} at {info.time_of(m.sample):.1f} s"
        + (f" for {m.length / info.sfreq:.3g} s" if m.length else "")
        for m in markers[:_MARKERS_LISTED]
    ]
    more = f"; and {len(markers) - len(listed)} more" if len(markers) > len(listed) else ""
    return [f"Markers: {'; '.join(listed)}{more}."] if listed else []
