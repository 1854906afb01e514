"""A file with its bad spans and its stored cleaning, for the window and for the commands alike."""

from pathlib import Path

from ...analysis.cleaning.plan import CleaningPlan
from ...analysis.edits import ExamEdits
from ...analysis.errors import InputError
from ...analysis.progress import Progress, unwatched
from ...storage.edit_file import read_edits
from ...storage.electrodes import with_electrodes
from ...storage.recording import Recording
from ...storage.spans import with_spans

_NOT_CLEANED = "Interference is not removed, and these are the raw data."
_EDITS_NOT_USED = "The edits are not used."
# How the reader begins its note on a copy made by `isofield clean`.
_STORED_CLEANED = "These samples are not raw."


def plan_of(recording: Recording, edits: ExamEdits) -> CleaningPlan:
    """The one chosen in review, or else the one that it was recorded with."""
    card = recording.info.card
    return edits.cleaning or (card and card.cleaning) or CleaningPlan()


def clean(recording: Recording, edits: ExamEdits, progress: Progress = unwatched) -> Recording:
    """With the edits' electrodes, spans and cleaning. `recording` stays the caller's to close."""
    recording = with_spans(with_electrodes(recording, edits), edits)
    plan = plan_of(recording, edits)
    if plan.is_idle:
        return recording
    from ...storage.cleaning.cleaned import cleaned

    if recording.conditions:
        raise InputError("This file holds averages. Clean the recording they were made from.")
    bads = None if edits.bads is None else frozenset(edits.bads) & set(recording.info.array.names)
    return cleaned(recording, plan, bads, progress)


def as_edited(recording: Recording, edits: ExamEdits, progress: Progress = unwatched) -> Recording:
    """As `clean`, but a plan that the file cannot take gives the raw data, with a note."""
    try:
        return clean(recording, edits, progress)
    except InputError as error:
        recording.notes.append(refusal(error))
        return with_spans(with_electrodes(recording, edits), edits)


def as_stored(recording: Recording, path: Path) -> Recording:
    """For commands that need nothing else of the edits, and go on if these cannot be read."""
    try:
        edits = read_edits(path).edits
    except InputError as error:
        recording.notes.append(f"{_EDITS_NOT_USED} {error}")
        edits = ExamEdits()
    return as_edited(recording, edits)


def refusal(error: InputError) -> str:
    return f"{_NOT_CLEANED} {error}"


def cleaning_notes(recording: Recording) -> list[str]:
    """What was removed from a result of `as_edited`, or why nothing was."""
    raw: Recording = getattr(recording, "raw", recording)
    ours = _NOT_CLEANED, _STORED_CLEANED, _EDITS_NOT_USED
    return [n for n in recording.notes if n not in raw.notes or n.startswith(ours)]


def stored_cleaning(raw: Recording | None) -> str:
    """In words, what was removed before the file was written. Empty for raw samples."""
    return getattr(raw, "cleaning", "")
