"""Finds everything that is stored of a patient, and says how to remove it."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ...analysis.conductors.choice import OwnSurfaces
from ...analysis.errors import InputError
from .. import unfinished
from ..edit_file import read_edits, wait_for_edits
from ..hdf5.reader import Hdf5Recording
from ..recording import exam_of
from ..running import is_being_recorded
from ..split_exam import files_of, link_files
from .blanking import blank_card
from .card_files import CARDS_NAME, MERGE_SUFFIX, card_path, merge_path, surviving_id
from .exams import files_in
from .filing import FILING_SUFFIX
from .pending import Patch, Pending, name_in


def ids_of(folder: Path, patient_id: str) -> list[str]:
    """The patient's own, and those of the cards that were merged into theirs."""
    merged = (path.stem for path in files_in(folder / CARDS_NAME, MERGE_SUFFIX))
    return [patient_id, *(each for each in merged if surviving_id(folder, each) == patient_id)]


def plan_deletion(folder: Path, ids: list[str], own: list[Path], moved: list[Path]) -> Pending:
    """`own` are the patient's recordings; `moved` were made under their card, but are not theirs.

    Raises, before anything has changed, if some part of it cannot be done.
    """
    wait_for_edits()
    for path in (*own, *moved):
        if is_being_recorded(exam_of(path)):
            raise InputError(
                f"{exam_of(path).name} is still being recorded for this patient. "
                "Nothing was deleted. Try again when that recording has ended."
            )
    doomed = [part for path in own for part in files_of(path)]
    kept = [part for path in moved for part in files_of(path) if _names(part, ids)]
    resolved = {path.resolve() for path in doomed}
    removals = [e.reminder for e in unfinished.interrupted() if e.recording.resolve() in resolved]
    removals += [link for path in own for link in link_files(path)]
    # The samples go before their filing, without which they would be listed as somebody else's.
    exams = list(dict.fromkeys(map(exam_of, doomed)))
    removals += [*doomed, *exams]
    removals += [path for exam in exams for path in _companions(exam)]
    removals += _solved_bodies(exams)
    removals += _stray_copies(folder, ids)
    removals += [place(folder, each) for each in ids for place in (card_path, merge_path)]
    present = [path for path in dict.fromkeys(removals) if os.path.lexists(path)]
    for path in (*kept, *(path.parent for path in present)):
        if not os.access(path, os.W_OK):
            raise InputError(f"You have no permission to change {path}. Nothing was deleted.")
    return Pending(
        gone=tuple(ids),
        patches=tuple(_patch(folder, path) for path in kept),
        removals=tuple(name_in(folder, path) for path in present),
    )


def _patch(folder: Path, path: Path) -> Patch:
    offset, content = blank_card(path)
    size = path.stat().st_size
    return Patch(path=name_in(folder, path), size=size, offset=offset, content=content.hex())


def _companions(exam: Path) -> Iterator[Path]:
    """Edits, filing, verdict and their like, and the report where it is saved by default."""
    prefix = f"{exam.name}."
    for path in files_in(exam.parent, ".json"):
        if path.name.startswith(prefix) and "." not in path.stem.removeprefix(prefix):
            yield path
    yield exam.with_suffix(".pdf")


def _solved_bodies(exams: list[Path]) -> list[Path]:
    """A cached solution shows a body's shape but not whose it is, so all go. They are remade."""
    if not any(map(_has_own_surfaces, exams)):
        return []
    from ..conductors.cache import cache_folder

    return list(cache_folder().glob("*.npz"))


def _has_own_surfaces(exam: Path) -> bool:
    try:
        history = read_edits(exam)
    except InputError:
        return True  # It may have.
    states = (history.edits, *history.undo, *history.redo)
    return any(isinstance(state.conductor, OwnSurfaces) for state in states)


def _stray_copies(folder: Path, ids: list[str]) -> Iterator[Path]:
    for place in filter(Path.is_dir, (folder, folder / CARDS_NAME)):
        yield from (path for path in sorted(place.iterdir()) if _is_stray(path, ids))


def _is_stray(path: Path, ids: list[str]) -> bool:
    """A damaged card that was set aside, a draft that a kill left, or a filing without an exam."""
    if ".damaged-" in path.name:
        return path.name.startswith(tuple(ids))
    is_draft = path.name.startswith(".isofield-") and path.is_file()
    if is_draft and path.suffix == ".h5":
        return _names(path, ids)
    if path.name.endswith(FILING_SUFFIX) or (is_draft and path.suffix == ".json"):
        return any(each.encode() in path.read_bytes() for each in ids)
    return False


def _names(recording: Path, ids: list[str]) -> bool:
    """Whether the card inside this file is one of theirs."""
    with suppress(InputError, OSError), Hdf5Recording(recording) as opened:
        card = opened.info.card
        return card is not None and card.patient is not None and card.patient.id in ids
    return False
