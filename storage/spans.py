"""Spans that are marked bad: the file's own, and those of the operator's edits."""

from copy import copy
from pathlib import Path

from ..analysis.arrays import Floats
from ..analysis.edits import ExamEdits
from ..analysis.errors import InputError
from ..analysis.sensors.stream import OPERATORS_SPAN, Marker
from ..analysis.signal.spans import Span, bad_spans, blank
from .edit_file import read_edits
from .recording import Recording


def with_spans(recording: Recording, edits: ExamEdits) -> Recording:
    """The recording with the spans that the operator marked, and without those taken back.

    The result shares the samples and the open file, so close one of the two.
    """
    if not edits.changes_spans:
        return recording
    unmarked = [
        marker
        for marker in recording.markers
        if marker.is_bad_span and (marker.sample, marker.stop) in edits.unmarked_spans
    ]
    markers = [marker for marker in recording.markers if marker not in unmarked]
    for start, stop in edits.marked_spans:
        marker = Marker(start, OPERATORS_SPAN, min(stop, recording.stop) - start)
        if marker.length > 0 and marker not in markers:
            markers.append(marker)
    edited = copy(recording)
    edited.markers = sorted(markers, key=lambda marker: marker.sample)
    edited.unmarked = [*recording.unmarked, *unmarked]
    return edited


def without_span(recording: Recording, edits: ExamEdits, marker: Marker) -> ExamEdits:
    """Edits by which `with_spans` no longer gives this marker. `recording` has no edits."""
    span = marker.sample, marker.stop
    if marker in recording.markers and span not in edits.unmarked_spans:
        edits = edits.changed(unmarked_spans=(*edits.unmarked_spans, span))
    if marker.text != OPERATORS_SPAN:
        return edits
    kept = (marked for marked in edits.marked_spans if marked[0] != marker.sample)
    return edits.changed(marked_spans=tuple(kept))


def with_saved_spans(recording: Recording, path: Path) -> Recording:
    """With the edits saved beside `path`. If those cannot be read, a note says so."""
    try:
        return with_spans(recording, read_edits(path).edits)
    except InputError as error:
        recording.notes.append(f"Spans that were marked bad in review are not known. {error}")
        return recording


def spans_of(recording: Recording) -> list[Span]:
    """What analyses leave out, in the file's samples: ascending, and not touching each other."""
    return bad_spans(recording.markers, recording.stop)


def read_good(recording: Recording, start: int, stop: int) -> Floats:
    """Read samples (channels, stop - start) in SI units, with NaN in gaps and bad spans."""
    return blank(recording.read(start, stop), start, spans_of(recording))


def spans_in_words(recording: Recording, spans: list[Span], most: int = 8) -> str:
    """Such as "10.00–20.00 s, 31.50–32.00 s"."""
    time_of = recording.info.time_of
    decimals = 2 if all(b - a >= 0.02 * recording.info.sfreq for a, b in spans) else 4
    listed = [f"{time_of(a):.{decimals}f}–{time_of(b):.{decimals}f} s" for a, b in spans[:most]]
    if len(spans) > most:
        listed.append(f"and {len(spans) - most} more")
    return ", ".join(listed)


def span_remarks(recording: Recording, start: int = 0, stop: int | None = None) -> list[str]:
    """On the bad spans that touch these samples, and those that the operator took back."""
    stop = recording.stop if stop is None else stop
    kinds = {
        "Marked bad and left out": spans_of(recording),
        "Bad in the file, but unmarked in review": bad_spans(recording.unmarked, recording.stop),
    }
    remarks = []
    for title, spans in kinds.items():
        if touching := [(a, b) for a, b in spans if a < stop and b > start]:
            seconds = round(sum(b - a for a, b in touching) / recording.info.sfreq, 4)
            remarks.append(f"{title}: {seconds:g} s ({spans_in_words(recording, touching)}).")
    return remarks


def refuse_bad_span(recording: Recording, start: int, stop: int, what: str) -> None:
    """Raises `InputError` if all these samples are marked bad. `what` begins the message."""
    for span in spans_of(recording):
        if span[0] <= start and stop <= span[1]:
            raise InputError(
                f"{what} lies in a span that is marked bad ({spans_in_words(recording, [span])}). "
                "Choose another time, or remove the span in review."
            )
