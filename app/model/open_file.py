"""The file under review: its samples, its card, its edits and its cleaning."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ...analysis.cards import Patient, void_reasons
from ...analysis.eeg.electrodes import Electrodes
from ...analysis.sensors.stream import StreamInfo
from ...storage.electrodes import with_electrodes
from ...storage.patients.exams import stamp
from ...storage.recording import OpenOptions, Recording
from ...widgets.banner import Level
from ..pool import AnalysisPool
from .edit_log import EditLog
from .file_cleaning import FileCleaning
from .messages import Messages
from .outside_changes import OutsideChanges
from .view import View

# What was said about one file must not stand over the next.
_TOPICS = ("report", "export", "export recording", "marked", "void")


class OpenFile(QObject):
    """The file under review.

    `raw` is the file's own recording. `recording` is the one shown: cleaned, and with spans. Both
    are None while no file is open. With `wants_average`, review starts on the average.
    """

    opened = Signal()
    flushing = Signal()  # What is still being typed must reach the edits now.
    closing = Signal()
    closed = Signal()
    recording_changed = Signal()  # The same file, cleaned otherwise.
    card_changed = Signal()

    def __init__(self, view: View, pool: AnalysisPool, messages: Messages) -> None:
        super().__init__()
        self._messages = messages
        self.raw: Recording | None = None
        self.recording: Recording | None = None
        self.path = Path()
        self.stamp: str | None = None  # The size and time that the file had when it was opened.
        self.options = OpenOptions()
        self.patient: Patient | None = None
        self.wants_average = False
        self._as_opened: Recording | None = None
        self._electrodes: Electrodes | None = None
        self.log = EditLog(messages)
        # First of all that listen, so that none of them works with the outdated positions.
        self.log.changed.connect(self._follow_electrodes)
        self.cleaning = FileCleaning(self.log, pool, messages)
        self.outside_changes = OutsideChanges(pool, messages)
        self.cleaning.ready.connect(self._cleaned)
        view.bad_toggled.connect(self._mark_channel)

    @property
    def is_open(self) -> bool:
        return self.raw is not None

    def open(self, raw: Recording, path: Path, options: OpenOptions, wants_average: bool) -> None:
        """Takes the recording over, and closes it later."""
        self.close()
        card = raw.info.card
        self.raw = raw
        self.recording = raw
        self.path = path
        self.stamp = stamp(path)
        self.options = options
        self.patient = card.patient if card else None
        self.wants_average = wants_average
        self.outside_changes.watch(path, card)
        self.log.open(path, raw.info.array.bads)
        self._as_opened = raw
        self._begin(raw)
        for text in void_reasons(card):
            self._messages.say("void", Level.WARNING, text, lasting=True)

    def close(self) -> None:
        self.outside_changes.forget()
        self._messages.withdraw("file")
        raw = self._as_opened
        if raw is None:
            return
        self.flushing.emit()
        self.closing.emit()
        self.cleaning.close()
        self.log.close()
        self.raw = None
        self.recording = None
        self._as_opened = None
        self.patient = None
        self._messages.withdraw(*_TOPICS)
        self.closed.emit()
        raw.close()

    def guard(self) -> Callable[[], None]:
        """For a worker to call before it writes: raises unless the card is still the one shown."""
        return self.outside_changes.guard()

    def correct_card(self, raw: Recording, patient: Patient) -> None:
        """With the newest card of that recording's patient, if it is still the open one."""
        if raw is self.raw and patient != self.patient:
            self.patient = patient
            raw.info = self.with_card(raw.info)
            self.card_changed.emit()

    def with_card(self, info: StreamInfo) -> StreamInfo:
        card = info.card and info.card.model_copy(update={"patient": self.patient})
        return info if card == info.card else replace(info, card=card)

    def _begin(self, as_opened: Recording) -> None:
        self._electrodes = self.log.edits.electrodes
        as_opened.info = self.with_card(as_opened.info)
        self.raw = with_electrodes(as_opened, self.log.edits)
        self.recording = self.raw
        self.cleaning.open(self.raw)
        self.opened.emit()

    def _follow_electrodes(self) -> None:
        """Other positions can even make it another kind of exam, so its review begins anew."""
        if self._as_opened is not None and self.log.edits.electrodes != self._electrodes:
            self.flushing.emit()
            self.closing.emit()
            self.cleaning.close()
            self._begin(self._as_opened)

    def _cleaned(self, recording: Recording) -> None:
        self.recording = recording
        self.recording_changed.emit()

    def _mark_channel(self, name: str, bad: bool) -> None:
        if self.is_open:
            self.log.set_bads(self.log.bads | {name} if bad else self.log.bads - {name})
            text = f"{name} is {'left out of' if bad else 'used in'} this exam now."
            self._messages.say("marked", Level.NOTE, text, ("Undo", self.log.undo))
