"""The live stream, and the recording made from it. Neither depends on the display."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal

from ...analysis.cards import ExamCard
from ...analysis.errors import InputError
from ...analysis.sensors.stream import StreamInfo
from ...analysis.signal.filters import Filters
from ...devices.manager import DeviceManager, State
from ...devices.source import Source
from ...storage.hdf5.tables import EventKind
from ...storage.recorder import Recorder
from ...storage.scan_folder import tries
from .names import numbered_names
from .stream import Stream
from .view import View

_ENDED = "The source has ended."


class Acquisition(QObject):
    """Each of the `amendments` adds to the description of a recording that is about to start."""

    stream_started = Signal()
    failed = Signal(str)
    started = Signal()
    saved = Signal(object)  # The recorder, once its file is closed, however it ended.
    _stream_ended = Signal(object)
    _recorder_ended = Signal()

    def __init__(self, view: View) -> None:
        super().__init__()
        self._view = view
        self.stream: Stream | None = None
        self.recorder: Recorder | None = None
        self.unsaved: list[Recorder] = []  # Those whose last samples no disk has taken.
        self.amendments: list[Callable[[StreamInfo], StreamInfo]] = []
        self._planned_s: float | None = None
        self._planned_beats: int | None = None
        self._beats = 0
        self._stream_ended.connect(self._tell_end, Qt.ConnectionType.QueuedConnection)
        self._recorder_ended.connect(self._hand_over, Qt.ConnectionType.QueuedConnection)
        view.bad_toggled.connect(self._note_bad)
        view.filters.changed.connect(self._set_filters)

    @property
    def share_done(self) -> float | None:
        """Of the planned recording, from 0 to 1. None while none runs."""
        if self.recorder is None:
            return None
        if self._planned_beats:
            return self._beats / self._planned_beats
        return self.recorder.seconds / self._planned_s if self._planned_s else 0.0

    def connect_to(self, source: Source, info: StreamInfo) -> None:
        self.disconnect_source()
        self.stream = Stream(source, info, self._view.filters.value, self._on_device_thread_end)
        self.stream_started.emit()

    def disconnect_source(self) -> None:
        self.finish_recording()
        if self.stream is not None:
            self.stream.stop()
            self.stream = None

    def start_recording(
        self, path: Path, card: ExamCard, seconds: float | None, beats: int | None = None
    ) -> None:
        """Does not wait for the disk: if no file can be made, `saved` follows with a `refusal`."""
        if self.stream is None or self.stream.manager.state is not State.RUNNING:
            raise InputError("No source is delivering samples.")
        manager = self.stream.manager
        if manager.alarm:
            raise InputError(manager.alarm)
        array = self.stream.info.array.with_bads(self._view.marked)
        info = replace(self.stream.info, array=array, start_s=0.0, card=card)
        for amend in self.amendments:
            info = amend(info)
        self._planned_s = seconds
        self._planned_beats = beats
        self._beats = 0
        self.recorder = Recorder(
            path,
            info,
            limit=round(seconds * info.sfreq) if seconds else None,
            in_background=True,
            other_names=tries(path.parent, card.scan.index) if card.scan else numbered_names(path),
            ended=self._recorder_ended.emit,
        )
        manager.add(self.recorder)
        if manager.state is not State.RUNNING:  # It ended before it knew of the recorder.
            self.recorder.stop(manager.problem or _ENDED)
        self.started.emit()

    def count_beats(self, count: int) -> None:
        """Ends a recording that was planned in beats, once it has them."""
        self._beats = count
        if self.recorder is not None and self._planned_beats and count >= self._planned_beats:
            self.recorder.stop()

    def note(self, kind: EventKind, text: str) -> None:
        """Stores an event, if a recording runs."""
        if self.recorder is not None:
            self.recorder.note(kind, text)

    def stop_recording(self) -> None:
        if self.recorder is not None and self.stream is not None:
            manager = self.stream.manager
            self.recorder.stop(silent_s=manager.silent_s if manager.alarm else 0.0)

    def finish_recording(self) -> None:
        """Stop, and wait until the file is closed."""
        if self.recorder is not None:
            self.stop_recording()
            self.recorder.wait()
            self._hand_over()

    def _set_filters(self, filters: Filters) -> None:
        if self.stream is not None:
            self.stream.feed.filters = filters

    def _note_bad(self, name: str, bad: bool) -> None:
        self.note(EventKind.BAD if bad else EventKind.GOOD, name)

    def _on_device_thread_end(self, manager: DeviceManager) -> None:
        """The file is finished from here, so that a busy window cannot hold it open."""
        recorder = self.recorder
        if recorder is not None:
            recorder.stop(manager.problem or _ENDED)
        self._stream_ended.emit(manager)

    def _tell_end(self, manager: DeviceManager) -> None:
        if self.stream is not None and self.stream.manager is manager:
            self.failed.emit(manager.problem or _ENDED)

    def _hand_over(self) -> None:
        recorder = self.recorder
        if recorder is not None and self.stream is not None and recorder.done.is_set():
            self.recorder = None
            self.stream.manager.remove(recorder)
            recorder.wait()
            self.saved.emit(recorder)
