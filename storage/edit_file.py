"""The edits, the comment and the conclusion, kept in a small file beside the exam."""

import json
import logging
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel, ValidationError

from ..analysis.conclusion import Conclusion
from ..analysis.decoding import parse_json
from ..analysis.edits import ExamEdits
from ..analysis.errors import InputError
from .edits_conductors import with_conductors_apart, with_conductors_within
from .edits_version_1 import upgraded
from .files import new_file
from .split_exam import first_file

log = logging.getLogger(__name__)

_VERSION = 4
_UNDO_DEPTH = 100


class EditHistory(BaseModel):
    """An exam's `edits`, with the states before them (`undo`, oldest first) and after (`redo`)."""

    comment: str = ""
    conclusion: Conclusion | None = None
    edits: ExamEdits = ExamEdits()
    undo: list[ExamEdits] = []
    redo: list[ExamEdits] = []

    def change(self, edits: ExamEdits) -> None:
        if edits != self.edits:
            self.undo = [*self.undo, self.edits][-_UNDO_DEPTH:]
            self.edits = edits
            self.redo = []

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
    for save in reversed(_writer.waiting()):
        if first_file(save.exam).resolve() == first_file(exam).resolve():
            return _snapshot(save.history)
    return _read(exam)


def _read(exam: Path) -> EditHistory:
    path = edit_path(first_file(exam))
    try:
        content = parse_json(path.read_text(encoding="utf-8-sig"))
        version = content.get("format_version", 1) if isinstance(content, dict) else None
        if isinstance(version, int) and version > _VERSION:
            raise InputError(f"The edits in {path.name} need a newer Isofield.")
        if version == 1:
            content = upgraded(content)
        elif version in (3, _VERSION):
            content = with_conductors_within(content)
        elif version != 2:
            raise ValueError("no version of ours")
        return EditHistory.model_validate(content)
    except FileNotFoundError:
        return EditHistory()
    except (OSError, ValueError, ValidationError) as error:
        raise InputError(
            f"The edits in {path.name} cannot be read. Mend or remove that file."
        ) from error


def write_edits(exam: Path, history: EditHistory) -> None:
    content = with_conductors_apart(history.model_dump(mode="json"))
    states = [content["edits"], *content["undo"], *content["redo"]]
    for state in states:
        if state["electrodes"] is None:
            del state["electrodes"]
    # The oldest version that holds it all, so that earlier releases can read what they know.
    version = _VERSION
    if history.conclusion is None:
        del content["conclusion"]
        is_newer = "conductors" in content or any("electrodes" in state for state in states)
        version = 3 if is_newer else 2
    text = json.dumps({"format_version": version, **content}, indent=1, ensure_ascii=False)
    with new_file(edit_path(first_file(exam)), overwrite=True) as draft:
        draft.write_text(text, encoding="utf-8")


def write_edits_later(exam: Path, history: EditHistory, failed: Callable[[str], object]) -> None:
    """Returns at once. `failed` is given the reason, on the writing thread."""
    _writer.submit(_Save(exam.absolute(), _snapshot(history), failed))


def wait_for_edits() -> bool:
    """Returns once all are written, and says whether that worked for those it waited for."""
    return _writer.wait()


def _snapshot(history: EditHistory) -> EditHistory:
    # The states themselves are frozen.
    return history.model_copy(update={"undo": list(history.undo), "redo": list(history.redo)})


@dataclass(frozen=True, eq=False)
class _Save:
    exam: Path
    history: EditHistory
    failed: Callable[[str], object]


class _Writer:
    """Writes in order, on one thread that lives while there is work. Python waits for it to end."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._saves: list[_Save] = []  # The first is being written.
        self._thread: threading.Thread | None = None
        self._failures = 0

    def submit(self, save: _Save) -> None:
        with self._lock:
            idle = not self._saves
            # Each state holds all before it, so a slow disk need only take the newest.
            self._saves[1:] = [other for other in self._saves[1:] if other.exam != save.exam]
            self._saves.append(save)
            if idle:
                self._thread = threading.Thread(target=self._run, name="edits", daemon=False)
                self._thread.start()

    def waiting(self) -> list[_Save]:
        """Oldest first."""
        with self._lock:
            return list(self._saves)

    def wait(self) -> bool:
        with self._lock:
            failures = self._failures
            thread = self._thread
        if thread is not None:
            thread.join()
        return self._failures == failures

    def _run(self) -> None:
        more = True
        while more:
            self._write(self.waiting()[0])
            with self._lock:
                del self._saves[0]
                more = bool(self._saves)

    def _write(self, save: _Save) -> None:
        try:
            # They may name a patient who was deleted, and nothing would ever remove them.
            if save.exam.suffix in (".h5", ".scan") and not os.path.lexists(save.exam):
                raise InputError(f"{save.exam.name} has been deleted or moved.")
            write_edits(save.exam, save.history)
            return
        except InputError as error:
            reason = str(error)
        except Exception:
            # Later edits must still be tried.
            log.exception("Edits could not be written")
            reason = "Writing failed unexpectedly."
        self._failures += 1
        with suppress(RuntimeError):  # The window that would be told is gone.
            save.failed(reason)


_writer = _Writer()
