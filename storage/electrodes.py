"""Gives a recording the electrode positions that its file lacks."""

from copy import copy
from dataclasses import replace

from ..analysis.edits import ExamEdits
from ..analysis.eeg.electrodes import on_a_head
from ..analysis.eeg.sites import named_sites
from ..analysis.eeg.standard_layout import standard_electrodes
from ..analysis.wording import listed
from .recording import Recording

_ASSUMED = "The electrodes' positions are assumed"
_NOT_AUXILIARY = "Read as auxiliary"


def place_electrodes(recording: Recording) -> None:
    """Where the file has no positions but names its electrodes after standard sites."""
    info = recording.info
    array = info.array
    if not array.is_flat and not len(array.electrodes) and named_sites(array):
        array = standard_electrodes(array, info.digitisation).put_on(array)
        recording.notes = [note for note in recording.notes if not note.startswith(_NOT_AUXILIARY)]
    if (array := on_a_head(array)) is not info.array:
        recording.info = replace(info, array=array)
    recording.notes += _notes(recording)


def with_electrodes(recording: Recording, edits: ExamEdits) -> Recording:
    """With the positions that the operator chose, if any.

    The result shares the samples and the open file, so close one of the two.
    """
    if edits.electrodes is None:
        return recording
    edited = copy(recording)
    edited.info = replace(recording.info, array=edits.electrodes.put_on(recording.info.array))
    kept = [note for note in recording.notes if not note.startswith(_ASSUMED)]
    edited.notes = kept + _notes(edited)
    return edited


def _notes(recording: Recording) -> list[str]:
    array = recording.info.array
    if not array.assumed_layout:
        return []
    placed = {array.names[row] for row in array.electrodes}
    others = [name for name in array.eeg_names if name not in placed]
    lacking = f" It has none for {listed(others)}." if others else ""
    return [f"{_ASSUMED} from their names and the {array.assumed_layout} layout.{lacking}"]
