"""Notices that another console has corrected or deleted the open exam."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ...analysis.cards import ExamCard
from ...analysis.errors import InputError
from ...storage.opening import open_recording
from ...storage.recording import SCAN_SUFFIX
from ...widgets.banner import Level
from ..pool import AnalysisPool
from .messages import Messages

TOPIC = "changed elsewhere"
_JOB = "patient of the open exam"


@dataclass(frozen=True, eq=False)
class _Opened:
    path: Path
    card: ExamCard | None


class OutsideChanges(QObject):
    """Watches the open exam's file and card.

    `corrected` asks for the exam to be opened again, and `gone` for it to be closed.
    """

    corrected = Signal()
    gone = Signal()
    _found = Signal(object, bool)

    def __init__(self, pool: AnalysisPool, messages: Messages) -> None:
        super().__init__(messages)
        self._pool = pool
        self._messages = messages
        self._opened: _Opened | None = None
        self._reopening: Path | None = None
        self._found.connect(self._tell)

    def watch(self, path: Path, card: ExamCard | None) -> None:
        """Only Isofield's own recordings can be corrected in the patient list."""
        self._opened = _Opened(path, card) if path.suffix in (".h5", SCAN_SUFFIX) else None
        if path != self._reopening:
            self._messages.withdraw(TOPIC)
        self._reopening = None

    def forget(self) -> None:
        if self._opened is not None:
            self._messages.withdraw(TOPIC)
        self._opened = None

    def look(self) -> None:
        """A file that cannot be read just now is reported when something is to be saved."""
        if self._opened is not None:
            self._pool.submit(_JOB, self.guard(), lambda _: None, lambda _: None)

    def guard(self) -> Callable[[], None]:
        """For a worker to call before it writes: raises unless the card is still the one shown."""
        opened = self._opened

        def check() -> None:
            if opened is None:
                return
            if not opened.path.exists():
                self._found.emit(opened, False)
                raise InputError(f"{opened.path.name} has been deleted or moved.")
            with open_recording(opened.path) as recording:
                card = recording.info.card
            if _correctable(card) != _correctable(opened.card):
                self._found.emit(opened, True)
                raise InputError(f"The card of {opened.path.name} was corrected meanwhile.")

        return check

    def _tell(self, opened: _Opened, exists: bool) -> None:
        if opened is not self._opened:
            return
        self._opened = None
        if exists:
            self._reopening = opened.path
            self.corrected.emit()
            news = "was corrected elsewhere, and is opened again"
        else:
            self.gone.emit()
            news = "was deleted or moved elsewhere, and is closed"
        text = f"{opened.path.name} {news}. A report or export just asked for was not made."
        self._messages.say(TOPIC, Level.WARNING, text)


def _correctable(card: ExamCard | None) -> object:
    return card and (card.patient, card.label, card.indication, card.checklist, card.void)
