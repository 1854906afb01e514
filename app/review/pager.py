"""Shows pages of a paused file, reading ahead in the direction in which they move."""

from collections.abc import Callable

from ...analysis.beats.recent import WINDOW_S
from ...analysis.errors import InputError
from ...analysis.signal.display import DisplayRate, Stretch
from ...analysis.signal.filters import Filters
from ...storage.recording import Recording
from ...storage.stretches import StretchReader
from ..pool import AnalysisPool
from ..views.display import Display

# Read this far ahead, and again when less than the smaller figure is left.
_AHEAD_S = 6.0
_LOW_S = 3.5
_BEHIND_S = 1.0


class Pager:
    """Reads and shows one page of a paused file.

    `start` is the first display sample of the page, and `cursor` lies on it.
    """

    def __init__(
        self,
        recording: Recording,
        display: Display,
        pool: AnalysisPool,
        refused: Callable[[InputError], object],
    ) -> None:
        self.rate = DisplayRate(recording.info)
        self.stretches = StretchReader(recording, self.rate)
        self.start = 0
        self.cursor = 0
        # Guidance looks back some seconds from any point of the page.
        self.look_back = round(WINDOW_S * self.rate.sfreq) * (recording.info.array.heart_is_signal)
        self._display = display
        self._pool = pool
        self._refused = refused
        self._held: Stretch | None = None
        self._asked: range | None = None
        self._forwards = True

    def forget(self) -> None:
        self._pool.cancel("page")
        self._held = None
        self._asked = None

    def show(self, start: int, cursor: int, filters: Filters) -> None:
        span = self._display.span
        length = self.stretches.length
        start = min(max(start, 0), length - 1)
        self._forwards = start > self.start or (start == self.start and self._forwards)
        self.start = start
        self._filters = filters
        self.cursor = min(max(cursor, start), start + span - 1, length - 1)
        self._update()

    def _range(self, ahead_s: float, behind_s: float = 0.0) -> range:
        before, after = (behind_s, ahead_s) if self._forwards else (ahead_s, behind_s)
        first = self.start - self.look_back - round(before * self.rate.sfreq)
        stop = max(self.start + self._display.span + round(after * self.rate.sfreq), self.look_back)
        return range(max(first, 0), min(stop, self.stretches.length))

    def _update(self) -> None:
        needed = self._range(0)
        held = self._held
        if held is None or not _covers(held, needed):
            if self._asked is None or not _covers(self._asked, needed):
                self._read(needed)
            return
        self._display.show_page(held, self._display.page_from(self.start), self.cursor)
        if self._asked is None and not _covers(held, self._range(_LOW_S)):
            self._read(self._range(_AHEAD_S, _BEHIND_S))

    def _read(self, wanted: range) -> None:
        self._asked = wanted
        held = self._held
        stretches = self.stretches
        filters = self._filters

        def done(stretch: Stretch) -> None:
            if self._asked is wanted:
                self._asked = None
            if _covers(stretch, self._range(0)):
                self._held = stretch
            self._update()

        def work() -> Stretch:
            if held is None:
                return stretches.read(wanted.start, wanted.stop, filters)
            return stretches.move(held, wanted.start, wanted.stop, filters)

        self._pool.submit("page", work, done, self._refused)


def _covers(outer: Stretch | range, inner: range) -> bool:
    return outer.start <= inner.start and inner.stop <= outer.stop
