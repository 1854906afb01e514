"""The open exam's edits and comment: saved at once off the window's thread, and undoable."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ...analysis.edits import ExamEdits
from ...analysis.errors import InputError
from ...storage.edit_file import EditHistory, newest_edits, write_edits_later
from ...widgets.banner import Banner, Level
from ...widgets.exams.cardiac.beats_panel import BeatsPanel
from ..kinds.registry import check_edits


class EditLog(QObject):
    changed = Signal()
    commented = Signal()
    _not_saved = Signal(object, str)

    def __init__(self, panel: BeatsPanel, banner: Banner) -> None:
        super().__init__(panel)
        self._panel = panel
        self._banner = banner
        self.history = EditHistory()
        self._path: Path | None = None
        self._own_bads: frozenset[str] = frozenset()
        self._may_save = True
        self._not_saved.connect(self._warn)
        panel.stepped.connect(self._step)
        panel.reset.connect(lambda: self.change(ExamEdits()))

    @property
    def edits(self) -> ExamEdits:
        return self.history.edits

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
            self._banner.say("edits", Level.WARNING, f"{error} Until then, edits are not saved.")
        self._offer()

    def close(self) -> None:
        self._path = None
        self._own_bads = frozenset()
        self.history = EditHistory()
        self._banner.withdraw("edits")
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
            self.commented.emit()

    def _step(self, back: bool) -> None:
        self._banner.withdraw("marked")
        self.history.step(back)
        self._save()
        self.changed.emit()

    def _save(self) -> None:
        self._offer()
        if self._path is not None and self._may_save:
            write_edits_later(self._path, self.history, partial(self._not_saved.emit, self._path))

    def _warn(self, path: Path, reason: str) -> None:
        if path == self._path:
            self._banner.say(
                "edits", Level.WARNING, f"The edits apply, but are not saved. {reason}"
            )
        else:
            text = f"The last edits of {path.name} were not saved. {reason}"
            self._banner.say("lost edits", Level.WARNING, text, lasting=True)

    def _offer(self) -> None:
        history = self.history
        self._panel.show_history(bool(history.undo), bool(history.redo), self.edits != ExamEdits())
