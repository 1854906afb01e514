"""The open exam's edits and comment: saved at once off the window's thread, and undoable."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ...analysis.conclusion import Conclusion
from ...analysis.edits import ExamEdits
from ...analysis.errors import InputError
from ...storage.edit_file import EditHistory, newest_edits, write_edits_later
from ...widgets.banner import Level
from ..kinds.registry import check_edits
from .messages import Messages


class EditLog(QObject):
    changed = Signal()
    history_changed = Signal(bool, bool, bool)  # The `possible_steps`.
    _not_saved = Signal(object, str)

    def __init__(self, messages: Messages) -> None:
        super().__init__()
        self._messages = messages
        self.history = EditHistory()
        self._path: Path | None = None
        self._own_bads: frozenset[str] = frozenset()
        self._may_save = True
        self._not_saved.connect(self._warn)

    @property
    def edits(self) -> ExamEdits:
        return self.history.edits

    @property
    def possible_steps(self) -> tuple[bool, bool, bool]:
        """Whether there is anything to undo, to redo and to reset."""
        is_edited = self.edits != ExamEdits(exam=self.edits.exam)
        return bool(self.history.undo), bool(self.history.redo), is_edited

    @property
    def bads(self) -> frozenset[str]:
        """The channels that the operator or the file has marked."""
        return self._own_bads if self.edits.bads is None else frozenset(self.edits.bads)

    def open(self, path: Path, own_bads: frozenset[str]) -> None:
        self.close()
        self._path = path
        self._own_bads = own_bads
        self._may_save = True
        try:
            history = newest_edits(path)
            for edits in (history.edits, *history.undo, *history.redo):
                check_edits(edits)
            self.history = history
        except InputError as error:
            self._may_save = False
            self._messages.say("edits", Level.WARNING, f"{error} Until then, edits are not saved.")
        self._offer()

    def close(self) -> None:
        self._path = None
        self._own_bads = frozenset()
        self.history = EditHistory()
        self._messages.withdraw("edits")
        self._offer()

    def change(self, edits: ExamEdits) -> None:
        if self._path is not None and edits != self.edits:
            self.history.change(edits)
            self._save()
            self.changed.emit()

    def set_bads(self, bads: frozenset[str]) -> None:
        self.change(
            self.edits.changed(bads=None if bads == self._own_bads else tuple(sorted(bads)))
        )

    def set_comment(self, comment: str) -> None:
        if self._path is not None and comment != self.history.comment:
            self.history.comment = comment
            self._save()

    def set_conclusion(self, conclusion: Conclusion | None) -> None:
        if self._path is not None and conclusion != self.history.conclusion:
            self.history.conclusion = conclusion
            self._save()

    def undo(self) -> None:
        self._step(back=True)

    def redo(self) -> None:
        self._step(back=False)

    def reset(self) -> None:
        """Back to the automatic analysis. The chosen kind of exam stays."""
        self.change(ExamEdits(exam=self.edits.exam))

    def _step(self, back: bool) -> None:
        self._messages.withdraw("marked")
        self.history.step(back)
        self._save()
        self.changed.emit()

    def _save(self) -> None:
        self._offer()
        if self._path is not None and self._may_save:
            write_edits_later(self._path, self.history, partial(self._not_saved.emit, self._path))

    def _warn(self, path: Path, reason: str) -> None:
        if path == self._path:
            self._messages.say(
                "edits", Level.WARNING, f"The edits apply, but are not saved. {reason}"
            )
        else:
            text = f"The last edits of {path.name} were not saved. {reason}"
            self._messages.say("lost edits", Level.WARNING, text, lasting=True)

    def _offer(self) -> None:
        self.history_changed.emit(*self.possible_steps)
