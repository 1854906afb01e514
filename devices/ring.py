"""The last seconds of display samples. Readers keep their own cursors."""

import threading
from collections import deque

import numpy as np

from ..analysis.sensors.stream import Gap, Marker
from ..analysis.signal.display import Stretch

_EVENTS_KEPT = 256


class RingBuffer:
    """`first` is the index of the stream's first sample, and `head` the one after its newest."""

    def __init__(self, n_channels: int, capacity: int) -> None:
        self.first = 0
        self.head = 0
        self._capacity = capacity
        # Time runs down the rows, so that a few new samples touch few memory pages.
        self._values = np.full((capacity, n_channels), np.nan, dtype=np.float32)
        self._gaps: deque[Gap] = deque(maxlen=_EVENTS_KEPT)
        self._markers: deque[Marker] = deque(maxlen=_EVENTS_KEPT)
        # Apart, so that a burst of markers cannot push out a span that is still on show.
        self._marked_spans: list[Marker] = []
        self._lock = threading.Lock()

    def write(self, stretch: Stretch) -> None:
        """Samples skipped since the last write read as NaN."""
        stretch = stretch.cut(stretch.stop - self._capacity, stretch.stop)
        with self._lock:
            # Readers look at `head` without the lock, so it moves only once the samples are in.
            if not self.head:
                self.first = stretch.start
            written = self.head or stretch.start
            for rows, _ in self._spans(max(written, stretch.stop - self._capacity), stretch.start):
                self._values[rows] = np.nan
            for rows, part in self._spans(stretch.start, stretch.stop):
                self._values[rows] = stretch.values[:, part].T
            self.head = stretch.stop

    def mark_gap(self, gap: Gap) -> None:
        with self._lock:
            self._gaps.append(gap)

    def mark(self, marker: Marker) -> None:
        with self._lock:
            if not marker.length:
                self._markers.append(marker)
                return
            oldest = self.head - self._capacity
            self._marked_spans = [span for span in self._marked_spans if span.stop > oldest]
            self._marked_spans.append(marker)

    def read(self, start: int, stop: int | None = None) -> Stretch:
        """A copy of as much of that range as is held; its `start` tells a reader it fell behind."""
        with self._lock:
            oldest = max(self.first, self.head - self._capacity)
            stop = self.head if stop is None else max(min(stop, self.head), oldest)
            start = min(max(start, oldest), stop)
            values = np.empty((stop - start, self._values.shape[1]), dtype=np.float32)
            for rows, part in self._spans(start, stop):
                values[part] = self._values[rows]
            gaps = tuple(gap for gap in self._gaps if gap.start < stop and gap.stop > start)
            markers = [marker for marker in self._markers if start <= marker.sample < stop]
            markers += [s for s in self._marked_spans if s.sample < stop and s.stop > start]
        markers.sort(key=lambda marker: marker.sample)
        return Stretch(start, values.T, gaps, tuple(markers))

    def _spans(self, start: int, stop: int) -> list[tuple[slice, slice]]:
        """Rows of the buffer, each with the part of the range that it holds."""
        if stop <= start:
            return []
        row = start % self._capacity
        before_wrap = min(stop - start, self._capacity - row)
        return [
            (slice(row, row + before_wrap), slice(0, before_wrap)),
            (slice(0, stop - start - before_wrap), slice(before_wrap, stop - start)),
        ]
