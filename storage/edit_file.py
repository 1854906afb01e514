"""The operator's edits and comment, kept in a small file beside the exam."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from ..analysis.decoding import parse_json
from ..analysis.edits import ExamEdits
from ..analysis.errors import InputError
from .files import new_file
from .split_exam import first_file

_VERSION = 1
_UNDO_DEPTH = 100


class EditHistory(BaseModel):
    """`undo` holds the states before `edits`, oldest first, and `redo` those after it."""

    format_version: Literal[1] = 1
    comment: str = ""
    edits: ExamEdits = ExamEdits()
    undo: list[ExamEdits] = []
    redo: list[ExamEdits] = []

    def change(self, edits: ExamEdits) -> None:
        if edits != self.edits:
            self.undo, self.edits, self.redo = [*self.undo, self.edits][-_UNDO_DEPTH:], edits, []

    def step(self, back: bool) -> None:
        source, target = (self.undo, self.redo) if back else (self.redo, self.undo)
        if source:
            target.append(self.edits)
            self.edits = source.pop()


def edit_path(exam: Path) -> Path:
    exam = exam.absolute()
    return exam.with_name(f"{exam.name}.edits.json")


def read_edits(exam: Path) -> EditHistory:
    """Edits that are on their way to the disk are waited for."""
    wait_for_edits()
    return _read(exam)


def newest_edits(exam: Path) -> EditHistory:
    """As `read_edits`, but never waits: edits on their way to the disk come from memory."""
    first = first_file(exam).absolute()
    for path, history in reversed(_writer.waiting()):
        if path == exam.absolute() or first_file(path) == first:
            return _snapshot(history)
    return _read(exam)


def _read(exam: Path) -> EditHistory:
    path = edit_path(first_file(exam))
    try:
        content = parse_json(path.read_text(encoding="utf-8-sig"))
        version = content.get("format_version") if isinstance(content, dict) else None
        if isinstance(version, int) and version > _VERSION:
            raise InputError(f"The edits in {path.name} need a newer Isofield.")
        return EditHistory.model_validate(content)
    except FileNotFoundError:
        return EditHistory()
    except (OSError, ValueError, ValidationError) as error:
        raise InputError(
            f"The edits in {path.name} cannot be read. Mend or remove that file."
        ) from error


def write_edits(exam: Path, history: EditHistory) -> None:
    with new_file(edit_path(first_file(exam)), overwrite=True) as draft:
        draft.write_text(history.model_dump_json(indent=1), encoding="utf-8")


def write_edits_later(exam: Path, history: EditHistory, failed: Callable[[str], object]) -> None:
    """Returns at once. `failed` is given the reason, on the writing thread."""
    _writer.submit(exam.absolute(), _snapshot(history), failed)


def wait_for_edits() -> bool:
    """Returns once all are written, and says whether that worked for those it waited for."""
    return _writer.wait()


def _snapshot(history: EditHistory) -> EditHistory:
    # The states themselves are frozen.
    return history.model_copy(update={"undo": list(history.undo), "redo": list(history.redo)})


class _Writer:
    """One thread, so that edits reach the disk in order. Python lets it finish before it exits."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="edits")
        self._lock = threading.Lock()
        self._jobs: dict[Path, tuple[EditHistory, Future[bool]]] = {}

    def submit(self, exam: Path, history: EditHistory, failed: Callable[[str], object]) -> None:
        def write() -> bool:
            try:
                write_edits(exam, history)
            except InputError as error:
                failed(str(error))
                return False
            return True

        with self._lock:
            self._jobs = {path: job for path, job in self._jobs.items() if not job[1].done()}
            if exam in self._jobs:
                # Each state holds all before it, so a slow disk need only take the newest.
                self._jobs.pop(exam)[1].cancel()
            self._jobs[exam] = history, self._thread.submit(write)

    def waiting(self) -> list[tuple[Path, EditHistory]]:
        """Oldest first."""
        with self._lock:
            return [(path, state) for path, (state, job) in self._jobs.items() if not job.done()]

    def wait(self) -> bool:
        written = True
        while True:
            with self._lock:
                jobs = [job for _, job in self._jobs.values() if not job.done()]
            if not jobs:
                return written
            for job in jobs:
                with suppress(CancelledError):
                    written &= job.result()


_writer = _Writer()
