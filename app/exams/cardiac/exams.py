"""Analyses an exam on disk, for the window and for the commands alike."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....analysis.beats.envelope import working_step
from ....analysis.beats.packing import Packing
from ....analysis.beats.ready_made import ready_beat
from ....analysis.cards import void_reasons
from ....analysis.errors import InputError
from ....analysis.exams.cardiac.edits import Edits
from ....analysis.exams.cardiac.exam import FEWEST_PER_POSITION, Study
from ....analysis.exams.cardiac.ready_study import ReadyStudy
from ....analysis.exams.cardiac.values import NO_COUNT, CardiacExam
from ....analysis.sensors.array import Kind
from ....analysis.sensors.stream import StreamInfo
from ....analysis.signal.display import DisplayRate
from ....storage.averaged_down import left_out, read_averaged, unbroken_runs
from ....storage.edit_file import read_edits
from ....storage.opening import open_for_replay
from ....storage.recording import OpenOptions, Recording
from ....storage.scan_folder import ScanRecording
from ...cleaning.opening import as_edited, cleaning_notes
from ...exam_kinds import hole_remarks, is_meg, is_spine
from ..meg.heart import NOT_OF_THE_CHEST

_MARKERS_LISTED = 8
_VALUES_AT_ONCE = 2**21
_NO_OPTIONS = OpenOptions()


def why_not_cardiac(info: StreamInfo) -> str:
    if is_meg(info):
        return f"These are {'spine' if is_spine(info) else 'MEG'} data, not a cardiac exam."
    if not len(info.array.picks(Kind.FIELD, Kind.ECG)):
        return "These data have no field channel and no ECG."
    return ""


def study(recording: Recording, edits: Edits) -> Study | ReadyStudy:
    """Fast recordings are averaged down as they are for display."""
    if reason := why_not_cardiac(recording.info):
        raise InputError(reason)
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
    if edits.bads is not None:
        info = replace(info, array=info.array.with_bads(set(edits.bads) & set(info.array.names)))
    if packing.size == length and (ready := ready_beat(info, values)):
        return ReadyStudy(info, values, ready, recording.started, recording.n_averaged)
    return Study(info, values, recording.started, (), packing, bad_spans)


def load_exam(path: Path, options: OpenOptions = _NO_OPTIONS) -> CardiacExam:
    with open_for_replay(path, options) as recording:
        return exam_in(recording, path)


def exam_in(recording: Recording, path: Path) -> CardiacExam:
    """With the edits and the comment that are saved beside it."""
    history = read_edits(path)
    recording = as_edited(recording, history.edits)
    exam = study(recording, history.edits).conclude(history.edits, history.comment)
    return with_file_remarks(exam, recording)


def position_problem(path: Path) -> str:
    """Why a scan's position must be repeated. A weak field is no reason: some places have one."""
    exam = load_exam(path)
    if exam.beat is None or exam.beats.timed_by != "ECG":
        return "The ECG shows no beats, and a scan is aligned by it."
    if not len(exam.beat.array.good_picks(Kind.FIELD)):
        return "No field channel works."
    needed = max(FEWEST_PER_POSITION, -(-len(exam.used) // 3))
    if (count := exam.beat.n_beats) < needed:
        return f"Only {count} of {len(exam.used)} beats are clean, and {needed} are needed."
    return ""


def with_file_remarks(exam: CardiacExam, recording: Recording) -> CardiacExam:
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


def summary(exam: CardiacExam) -> dict[str, Any]:
    """The public keys of `isofield analyze`. It holds nothing from the patient's card."""
    reasons = {m.key: m.reason for m in exam.measures.table if m.value is None}
    if exam.n_beats_used is None:
        reasons["n_beats_used"] = NO_COUNT
    return {
        "usable": exam.quality.usable,
        "problems": list(exam.quality.reasons),
        "remarks": list(exam.quality.remarks),
        "simulated": exam.info.simulated,
        "edited": list(exam.edited),
        "n_beats_found": len(exam.beats.samples),
        "n_beats_used": exam.n_beats_used,
        **{measure.key: measure.value for measure in exam.measures.table},
        "kind": "cardiac",
        "reasons": reasons,
    }


def table_row(found: dict[str, Any]) -> dict[str, object]:
    """A summary of either kind as one value to a column."""
    if found.get("kind") == "meg":
        found = _flat_meg(found)
    flat = {key: "; ".join(v) if isinstance(v, list) else v for key, v in found.items()}
    return {key: value for key, value in flat.items() if key != "reasons"}


def _flat_meg(found: dict[str, Any]) -> dict[str, Any]:
    """Without the heart's columns that no ECG could fill."""
    flat: dict[str, Any] = {}
    for key, value in found.items():
        if key in ("conditions", "spike_clusters"):
            for number, each in enumerate(value, 1):
                flat |= _columns(f"{key[:-1]}_{number}", each)
        elif found["reasons"].get(key) != NOT_OF_THE_CHEST and key != "reasons":
            flat |= _columns(key, value)
    return flat


def _columns(name: str, value: Any) -> dict[str, Any]:
    """`position_m` becomes `position_x_m` and so on. What was not measured has no column here."""
    if isinstance(value, dict):
        parts = (_columns(f"{name}_{key}", v) for key, v in value.items() if key != "reasons")
        return {key: v for part in parts for key, v in part.items() if v is not None}
    if isinstance(value, list) and value and not isinstance(value[0], str):
        stem, _, unit = name.rpartition("_")
        return {f"{stem}_{axis}_{unit}": v for axis, v in zip("xyz", value, strict=True)}
    return {name: value}
