"""What the analysis last said of an exam, kept beside it so that the list need not ask again."""

import hashlib
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from ...analysis.errors import InputError
from ..edit_file import edit_path
from ..split_exam import files_of
from .exams import files_in, stamp
from .notes import Note, read_note, write_note
from .values import ListedExam


class StoredVerdict(Note):
    """It holds while `basis` is what `basis_of` gives for the exam."""

    basis: str
    usable: bool
    reason: str


def basis_of(exam: Path) -> str:
    """Changes with the samples, the edits and Isofield's version. Take it before analysing."""
    digest = hashlib.sha256(version("isofield").encode())
    with suppress(OSError):
        recordings = files_in(exam, ".h5") if exam.is_dir() else [exam]
        for path in (part for recording in recordings for part in files_of(recording)):
            digest.update(f"{stamp(path)};".encode())
        digest.update(edit_path(exam).read_bytes())
    return digest.hexdigest()


def keep_verdict(exam: Path, basis: str, usable: bool, reason: str) -> None:
    """One that cannot be kept, as in a read-only folder, is found again when it is needed."""
    if exam.exists():
        with suppress(InputError):
            write_note(_path(exam), StoredVerdict(basis=basis, usable=usable, reason=reason))


def with_verdict(exam: ListedExam) -> ListedExam:
    try:
        stored = read_note(_path(exam.path), StoredVerdict)
    except InputError:
        return exam
    if stored is None or stored.basis != basis_of(exam.path):
        return exam
    return replace(exam, usable=stored.usable, reason=stored.reason)


def _path(exam: Path) -> Path:
    return exam.with_name(f"{exam.name}.verdict.json")
