"""Plays and scrubs an opened file."""

from functools import partial

from PySide6.QtCore import QObject

from ...analysis.signal.filters import Filters
from ...devices.manager import State
from ...devices.replay import ReplaySource
from ...storage.recording import Recording
from ...widgets.transport import SPEEDS, Transport
from ..model.console import ConsoleModel
from ..model.stream import Stream
from ..views.display import Display
from .pager import Pager

# A file under 2 s, such as an average, plays slowly enough to last at least 5 s.
_SHORT_FILE_S = 2.0
_SHORTEST_PLAY_S = 5.0
_SETTLING_S = 1.0


class Playback(QObject):
    """Playing goes through a device manager, as an instrument does; a paused page is read whole."""

    def __init__(self, model: ConsoleModel, transport: Transport, display: Display) -> None:
        super().__init__()
        self._model = model
        self._transport = transport
        self._display = display
        self._pool = model.pool
        self._refused = partial(model.warn, "file")
        self._filters = model.view.filters
        self.recording: Recording | None = None
        self.stream: Stream | None = None
        self.position = 0
        self._pager: Pager | None = None
        transport.sought.connect(self.seek)
        transport.pace_changed.connect(lambda: self.stream and self.play())
        model.view.ticked.connect(self._follow)
        model.view.filters.changed.connect(self._set_filters)

    def open(self, recording: Recording, condition: int = 0) -> None:
        """Starts to play it. The recording stays the caller's to close."""
        self.close()
        pager = Pager(recording, self._display, self._pool, self._refused)
        self._pager = pager
        self.recording = recording
        self.position = 0
        self._rate = pager.rate
        self._length = pager.stretches.length
        self._display.set_source(recording.info, self._length)
        self._display.show_spans(recording.markers)
        end_s = self._rate.time_of(self._length - 1)
        self._transport.show_file(self._length, end_s, recording.conditions, condition)
        seconds = self._length / self._rate.sfreq
        slow_enough = [speed for speed in SPEEDS if speed <= seconds / _SHORTEST_PLAY_S]
        speed = 1.0 if seconds > _SHORT_FILE_S else max(slow_enough, default=SPEEDS[0])
        self._transport.speed.setCurrentIndex(SPEEDS.index(speed))
        self.play()
        self._fit_gain(pager, 0)

    def exchange(self, recording: Recording) -> None:
        """The same file, with other cleaning or spans. The page, the cursor and a pause stay."""
        if self._pager is None or recording is self.recording:
            return
        start = self._page_start
        self._pager.forget()
        self._pool.cancel("gain")
        pager = Pager(recording, self._display, self._pool, self._refused)
        self._pager = pager
        self.recording = recording
        self._display.show_spans(recording.markers)
        self._display.set_compensation(recording.info.array.compensation)
        if self.stream is None:
            self._show(start, self.position)
        else:
            self.play()
        self._fit_gain(pager, start)

    def close(self) -> None:
        self._stop_stream()
        self._pool.cancel("page", "gain")
        self.recording = None
        self._pager = None

    def toggle(self) -> None:
        if self.stream is None:
            self.play()
        else:
            self.seek(self.position)

    def play(self) -> None:
        if self.recording is None or self._pager is None:
            return
        self._stop_stream()
        self._pager.forget()
        if self.position >= self._length - 1:
            self.position = 0
        factor = self._rate.factor
        period = self._length if self._transport.loop.isChecked() else None
        lead_in = self._turned_page - self._pager.look_back - round(_SETTLING_S * self._rate.sfreq)
        source = ReplaySource(
            self.recording,
            self.position * factor,
            max(lead_in, 0) * factor,
            self._transport.speed.currentData(),
            period and period * factor,
        )
        self.stream = Stream(source, self.recording.info, self._filters.value)
        self._display.follow(self.stream.feed, period, self.position)
        self._transport.show_playing(True)

    def seek(self, sample: int) -> None:
        """Pause at this sample. The page slides to a near one and jumps to a far one."""
        if self._pager is None:
            return
        sample = min(max(sample, 0), self._length - 1)
        span = self._display.span
        start = self._page_start
        if not start - span // 2 <= sample < start + span + span // 2:
            start = min(sample - span // 2, self._length - span)
        self._show(min(max(start, sample - span + 1), sample), sample)

    def centre_on(self, sample: int) -> None:
        """Pause at this sample, in the middle of the page."""
        if self._pager is not None:
            span = self._display.span
            self._show(min(sample - span // 2, self._length - span), sample)

    def scroll(self, pages: float) -> None:
        """Pause, and move page and cursor together."""
        if self._pager is not None:
            span = self._display.span
            start = self._page_start
            moved = min(max(start + round(pages * span), 0), max(self._length - span, start))
            self._show(moved, self.position + moved - start)

    def _set_filters(self, filters: Filters) -> None:
        if self.stream is not None:
            self.stream.feed.filters = filters
        elif self._pager is not None:
            self._pager.forget()
            self.seek(self.position)

    @property
    def _turned_page(self) -> int:
        """While playing, pages follow each other end to end."""
        return self.position - self.position % self._display.span

    @property
    def _page_start(self) -> int:
        return self._pager.start if self._pager and self.stream is None else self._turned_page

    def _fit_gain(self, pager: Pager, start: int) -> None:
        filters = self._filters.value
        span = self._display.span
        self._pool.submit(
            "gain",
            lambda: pager.stretches.read(start, start + span, filters),
            self._display.fit_scales,
            self._refused,
        )

    def _show(self, start: int, cursor: int) -> None:
        assert self._pager is not None
        self._stop_stream()
        self._pager.show(start, cursor, self._filters.value)
        self._move_to(self._pager.cursor)

    def _move_to(self, position: int) -> None:
        self.position = position
        self._model.cursor.recording_time_s = self._rate.time_of(position)
        self._transport.show_position(position, self._rate.time_of(position))

    def _follow(self) -> None:
        if self.stream is None:
            return
        manager = self.stream.manager
        if manager.state is State.RUNNING:
            self._move_to(self._model.view.position)
        elif manager.state is State.ENDED:
            self.seek(self._length - 1)
        else:
            self._stop_stream()
            self._model.warn("file", manager.problem)

    def _stop_stream(self) -> None:
        if self.stream is not None:
            self.stream.stop()
            self.stream = None
            self._transport.show_playing(False)
