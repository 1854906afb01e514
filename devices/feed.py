"""Turns raw blocks into filtered display samples, on a thread that acquisition never waits for."""

import logging
import queue
import threading
import time

import numpy as np

from ..analysis.sensors.stream import Block, Gap, StreamInfo
from ..analysis.signal.display import DisplayRate, filtered_rows
from ..analysis.signal.filters import Filters, StreamFilter
from .monitor import HealthMonitor
from .ring import RingBuffer

log = logging.getLogger(__name__)

HISTORY_S = 24.0
_BACKLOG_BLOCKS = 512


class DisplayFeed:
    """A sink of the device manager. Set `filters` at any time; they apply from the next block."""

    def __init__(self, info: StreamInfo, filters: Filters, live: bool = True) -> None:
        self.rate = DisplayRate(info)
        self.ring = RingBuffer(len(info.array), round(HISTORY_S * self.rate.sfreq))
        self.filters = filters
        self.problem = ""
        self.written_at = time.monotonic()
        self._rows = filtered_rows(info.array)
        self._names = [info.array.names[row] for row in self._rows]
        self.monitor = HealthMonitor(info, self.rate.sfreq, live)
        self._applied: Filters | None = None
        self._rest: Block | None = None
        self._queue: queue.SimpleQueue[tuple[Block, Gap | None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="display-feed")
        self._thread.start()

    @property
    def load(self) -> float:
        """How full the queue is, from 0 to 1."""
        return self._queue.qsize() / _BACKLOG_BLOCKS

    def deliver(self, block: Block, gap: Gap | None) -> None:
        # The display may skip; it must never hold memory or the device thread.
        if self.load < 1:
            self._queue.put((block, gap))

    def stop(self) -> None:
        self._queue.put(None)
        self._thread.join()

    def _run(self) -> None:
        while (delivery := self._queue.get()) is not None:
            try:
                self._show(*delivery)
            except Exception:
                if not self.problem:
                    log.exception("The display filters failed")
                self.problem = "The display filters failed. Recording is not affected."

    def _show(self, block: Block, gap: Gap | None) -> None:
        if gap is not None:
            self.ring.mark_gap(self.rate.gap(gap))
        for marker in block.markers:
            self.ring.mark(self.rate.marker(marker))
        continues = self._rest is not None and self._rest.stop == block.start and not block.restart
        if self.filters != self._applied or not continues:
            self._applied = self.filters
            self._filter = StreamFilter(self._applied, self.rate.sfreq, len(self._rows))
        stretch, self._rest = self.rate.convert(block, self._rest if continues else None)
        if not stretch.values.size:
            return
        jumped = self.monitor.add(stretch, continues)
        if self._rows.size:
            stretch.values[self._rows] = self._filter(stretch.values[self._rows])
        if jumped:
            # The high-pass alone would take many seconds to forget the step.
            self._filter.restart(np.flatnonzero(np.isin(self._names, jumped)))
        self.ring.write(stretch)
        self.written_at = time.monotonic()
