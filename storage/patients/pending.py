"""A change to several files: written down first, so that the next start finishes it after a kill.

Every step can be repeated. Paths are relative to the recordings folder where they lie in it.
"""

import os
import shutil
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from ...analysis.cards import Patient
from .card_files import Merge, card_path, merge_path, write_card
from .notes import Note, write_note

PENDING_SUFFIX = ".pending"


class Patch(Note):
    """Bytes, in hexadecimal, for the place `offset` of a file that is `size` bytes long."""

    path: str
    size: int
    offset: int
    content: str


class Pending(Note):
    """The patients in `gone` are merged into the `survivor`, or without one, deleted."""

    gone: tuple[str, ...]
    survivor: Patient | None = None
    patches: tuple[Patch, ...] = ()
    removals: tuple[str, ...] = ()


def name_in(folder: Path, path: Path) -> str:
    """Percent-encoded, since a file's name need not be Unicode."""
    inside = path.relative_to(folder) if path.is_relative_to(folder) else path
    return quote(os.fsencode(inside.as_posix()))


def change_files(folder: Path, pending: Pending) -> None:
    if pending.survivor is not None:
        write_card(card_path(folder, pending.survivor.id), pending.survivor)
        for patient_id in pending.gone:
            write_note(merge_path(folder, patient_id), Merge(into=pending.survivor.id))
    for patch in pending.patches:
        _write_patch(_path(folder, patch.path), patch)
    for name in pending.removals:
        path = _path(folder, name)
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def _path(folder: Path, name: str) -> Path:
    return folder / os.fsdecode(unquote_to_bytes(name))


def _write_patch(path: Path, patch: Patch) -> None:
    if not path.exists() or path.stat().st_size != patch.size:
        return  # It is no longer the file that the patch was made for.
    with path.open("r+b") as file:
        file.seek(patch.offset)
        file.write(bytes.fromhex(patch.content))
        file.flush()
        os.fsync(file.fileno())
