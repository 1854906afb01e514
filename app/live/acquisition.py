"""The live source, and the recording made from it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ...analysis.cards import ExamCard
from ...analysis.errors import InputError
from ...analysis.sensors.stream import StreamInfo
from ...analysis.signal.filters import Filters
from ...devices.manager import State
from ...devices.source import Source
from ...storage.hdf5.tables import EventKind
from ...storage.recorder import Recorder
from ...storage.scan_folder import tries
from ..views.display import Display
from .names import numbered_names
from .stream import Stream


class Acquisition(QObject):
    """`saved` gives the recorder once its file is closed, however the recording ended.

    `amendments` each add what they know to the description of a recording that is about to start.
    """

    started = Signal()
    saved = Signal(object)
    failed = Signal(str)

    def __init__(self, display: Display, filters: Filters) -> None:
        super().__init__()
        self._display = display
        self._filters = filters
        self.stream: Stream | None = None
        self.recorder: Recorder | None = None
        self.amendments: list[Callable[[StreamInfo], StreamInfo]] = []
        self._failure_told = False
        display.ticked.connect(self._watch)
        display.bad_changed.connect(self._note_bad)

    def connect_to(self, source: Source, info: StreamInfo) -> None:
        self.disconnect_source()
        self.stream = Stream(source, info, self._filters)
        self._failure_told = False
        self._display.set_source(info)
        self._display.follow(self.stream.feed)

    def disconnect_source(self) -> None:
        self.finish_recording()
        if self.stream is not None:
            self.stream.stop()
            self.stream = None

    def toggle_pause(self) -> None:
        """Only the display pauses."""
        if self.stream is not None and self._display.is_still:
            self._display.follow(self.stream.feed)
        else:
            self._display.freeze()

    def set_filters(self, filters: Filters) -> None:
        self._filters = filters
        if self.stream is not None:
            self.stream.feed.filters = filters

    def start_recording(self, path: Path, card: ExamCard, seconds: float | None) -> None:
        """Does not wait for the disk: if no file can be made, `saved` follows with a `refusal`."""
        if self.stream is None or self.stream.manager.state is not State.RUNNING:
            raise InputError("No source is delivering samples.")
        if alarm := self.stream.manager.alarm:
            raise InputError(alarm)
        info = self.stream.info
        info = replace(
            info, array=info.array.with_bads(self._display.marked), start_s=0.0, card=card
        )
        for amend in self.amendments:
            info = amend(info)
        limit = round(seconds * info.sfreq) if seconds else None
        names = tries(path.parent, card.scan.index) if card.scan else numbered_names(path)
        self.recorder = Recorder(path, info, limit=limit, in_background=True, other_names=names)
        self.stream.manager.add(self.recorder)
        if self._display.is_still:
            self.toggle_pause()
        self.started.emit()

    def stop_recording(self) -> None:
        if self.recorder is not None and self.stream is not None:
            manager = self.stream.manager
            self.recorder.stop(silent_s=manager.silent_s if manager.alarm else 0.0)

    def finish_recording(self) -> None:
        """Stop, and wait until the file is closed."""
        if self.recorder is not None:
            self.stop_recording()
            self.recorder.wait()
            self._watch()

    def _note_bad(self, name: str, bad: bool) -> None:
        if self.recorder is not None:
            self.recorder.note(EventKind.BAD if bad else EventKind.GOOD, name)

    def _watch(self) -> None:
        if self.stream is None:
            return
        manager = self.stream.manager
        if manager.state is not State.RUNNING and not self._failure_told:
            self._failure_told = True
            problem = manager.problem or "The source has ended."
            if self.recorder is not None:
                self.recorder.stop(problem)
            self.failed.emit(problem)
        if self.recorder is not None and self.recorder.done.is_set():
            recorder = self.recorder
            self.recorder = None
            manager.remove(recorder)
            recorder.wait()
            self.saved.emit(recorder)
