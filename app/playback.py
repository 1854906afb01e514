"""Plays and scrubs an opened file."""

from PySide6.QtCore import QObject, Signal

from ..analysis.beats.recent import WINDOW_S
from ..analysis.errors import InputError
from ..analysis.sensors.array import Body
from ..analysis.signal.display import DisplayRate
from ..analysis.signal.filters import Filters
from ..devices.manager import State
from ..devices.replay import ReplaySource
from ..storage.recording import Recording
from ..storage.stretches import read_stretch
from ..widgets.traces.canvas import Page
from ..widgets.transport import SPEEDS, Transport
from .display import Display
from .pool import AnalysisPool
from .stream import Stream

# A short average plays slowly enough to last about this long.
_SHORTEST_PLAY_S = 5.0
_SETTLING_S = 1.0


class Playback(QObject):
    """Playing goes through a device manager, as an instrument does; a paused page is read whole."""

    failed = Signal(str)

    def __init__(
        self, transport: Transport, display: Display, pool: AnalysisPool, filters: Filters
    ) -> None:
        super().__init__()
        self._transport, self._display, self._pool = transport, display, pool
        self._filters = filters
        self.recording: Recording | None = None
        self.stream: Stream | None = None
        self.position = 0
        transport.sought.connect(self.seek)
        transport.pace_changed.connect(lambda: self.stream and self.play())
        display.ticked.connect(self._follow)

    def open(self, recording: Recording, condition: int = 0) -> None:
        """Takes the recording over, and starts to play it."""
        self.close()
        self.recording, self._rate, self.position = recording, DisplayRate(recording.info), 0
        self._length = recording.stop // self._rate.factor
        self._display.set_source(recording.info, self._length)
        end_s = self._rate.time_of(self._length - 1)
        self._transport.show_file(self._length, end_s, recording.conditions, condition)
        slow_enough = self._length / self._rate.sfreq / _SHORTEST_PLAY_S
        speed = (
            1.0 if slow_enough > 0.4 else max([s for s in SPEEDS if s <= slow_enough] or SPEEDS[:1])
        )
        self._transport.speed.setCurrentIndex(SPEEDS.index(speed))
        self.play()
        rate, filters, span = self._rate, self._filters, self._display.page_at(0).span
        self._pool.submit(
            "gain",
            lambda: read_stretch(recording, rate, 0, span, filters),
            self._display.fit_scales,
            self._refused,
        )

    def close(self) -> None:
        self._stop_stream()
        self._pool.cancel("page", "gain")
        if self.recording is not None:
            self.recording.close()
            self.recording = None

    def toggle(self) -> None:
        if self.stream is None:
            self.play()
        else:
            self.seek(self.position)

    def play(self) -> None:
        if self.recording is None:
            return
        self._stop_stream()
        self._pool.cancel("page")
        if self.position >= self._length - 1:
            self.position = 0
        factor, looping = self._rate.factor, self._transport.loop.isChecked()
        page = self._display.page_at(self.position)
        lead_in = max(self._first_needed(page) - round(_SETTLING_S * self._rate.sfreq), 0)
        source = ReplaySource(
            self.recording,
            self.position * factor,
            lead_in * factor,
            self._transport.speed.currentData(),
            self._length * factor if looping else None,
        )
        self.stream = Stream(source, self.recording.info, self._filters)
        self._display.follow(
            self.stream.feed.ring, self._length if looping else None, self.position
        )
        self._transport.show_playing(True)

    def seek(self, sample: int) -> None:
        """Pause, and show this display sample."""
        if (recording := self.recording) is None:
            return
        self._stop_stream()
        self.position = min(max(sample, 0), self._length - 1)
        self._transport.show_position(self.position, self._rate.time_of(self.position))
        page = self._display.page_at(self.position)
        if self._display.holds(page):
            self._pool.cancel("page")
            self._display.move_cursor(self.position)
        else:
            self._load(recording, page)

    def set_filters(self, filters: Filters) -> None:
        self._filters = filters
        if self.stream is not None:
            self.stream.feed.filters = filters
        elif self.recording is not None:
            self._load(self.recording, self._display.page_at(self.position))

    def _load(self, recording: Recording, page: Page) -> None:
        rate, filters, start = self._rate, self._filters, self._first_needed(page)
        stop = page.start + page.span
        if recording.info.array.body is Body.CHEST:
            stop = max(stop, round(WINDOW_S * rate.sfreq))
        self._pool.submit(
            "page",
            lambda: read_stretch(recording, rate, start, stop, filters),
            lambda stretch: self._display.hold(stretch, page, self.position),
            self._refused,
        )

    def _first_needed(self, page: Page) -> int:
        """Guidance looks back some seconds from any point of the page."""
        assert self.recording is not None
        chest = self.recording.info.array.body is Body.CHEST
        return max(page.start - round(WINDOW_S * self._rate.sfreq) * chest, 0)

    def _follow(self) -> None:
        if self.stream is None:
            return
        manager = self.stream.manager
        if manager.state is State.RUNNING:
            self.position = self._display.position
            self._transport.show_position(self.position, self._rate.time_of(self.position))
        elif manager.state is State.ENDED:
            self.seek(self._length - 1)
        else:
            self._stop_stream()
            self.failed.emit(manager.problem)

    def _refused(self, error: InputError) -> None:
        self.failed.emit(str(error))

    def _stop_stream(self) -> None:
        if self.stream is not None:
            self.stream.stop()
            self.stream = None
            self._transport.show_playing(False)
