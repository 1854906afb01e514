"""Turns raw blocks into filtered display samples, on a thread that acquisition never waits for."""

import logging
import queue
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..analysis.arrays import Floats
from ..analysis.beats.shown_spikes import SpikeFilter
from ..analysis.head.coil_signals import CoilFilter
from ..analysis.head.tracker import HeadTracker
from ..analysis.head.values import Digitisation, HeadFix
from ..analysis.sensors.stream import Block, Gap, Marker, StreamInfo
from ..analysis.signal.display import DisplayRate, Stretch, filtered_rows
from ..analysis.signal.filters import Filters, StreamFilter
from .feed_cleaning import FeedCleaning
from .monitor import HealthMonitor
from .ring import RingBuffer

log = logging.getLogger(__name__)

HISTORY_S = 24.0
_BACKLOG_BLOCKS = 512
_FIXES_KEPT = 1000
_LONGEST_JOIN_S = 0.1


class DisplayFeed:
    """A sink of the device manager. Set `filters` at any time; they apply from the next block.

    Head-coil signals and pacing spikes are taken out of what is shown. If `live`, the coils first
    locate the head.
    Health checks and tracking see the raw samples; `cleaning` comes after them, before the filters.
    """

    def __init__(self, info: StreamInfo, filters: Filters, live: bool = True) -> None:
        self.rate = DisplayRate(info)
        self.ring = RingBuffer(len(info.array), round(HISTORY_S * self.rate.sfreq))
        self.filters = filters
        self.problem = ""
        self.written_at = time.monotonic()
        self._rows = filtered_rows(info.array)
        self._names = [info.array.names[row] for row in self._rows]
        self.monitor = HealthMonitor(info, self.rate.sfreq, live)
        self.cleaning = FeedCleaning(info.array, self.rate.sfreq)
        self.without_spikes = SpikeFilter(info.array, self.rate.sfreq)
        self.marked = info.array.bads
        self._info = info
        self._tracker = HeadTracker(info, self.rate.sfreq) if live and info.head_coils_hz else None
        self._bads = info.array.bads
        self._digitisation = info.digitisation
        self._tracked_digitisation = info.digitisation
        self._new_head = False
        self._fixes: deque[HeadFix] = deque(maxlen=_FIXES_KEPT)
        self._applied: Filters | None = None
        self._rest: Block | None = None
        self._bad_span_stops: set[int] = set()
        self._skipped_spans: tuple[Marker, ...] = ()
        self._queue: queue.SimpleQueue[tuple[Block, Gap | None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="display-feed")
        self._thread.start()

    @property
    def load(self) -> float:
        """How full the queue is, from 0 to 1."""
        return self._queue.qsize() / _BACKLOG_BLOCKS

    def head_fixes(self) -> list[HeadFix]:
        """Those since the last call, in display samples. For one reader only."""
        return [self._fixes.popleft() for _ in range(len(self._fixes))]

    def unfiltered(self, seconds: float) -> tuple[Floats, Floats]:
        """The newest samples (channels, times) before and after cleaning, without the filters.

        They are kept only once asked for, and begin anew at a gap or with another plan, so there
        may be fewer, or none.
        """
        return self.cleaning.unfiltered(seconds)

    def set_head(self, bads: Iterable[str], digitisation: Digitisation | None) -> None:
        """Failed channels are left out anyway. With None, the stream's own digitisation counts."""
        self._bads = frozenset(bads)
        self._digitisation = digitisation or self._info.digitisation

    def forget_head(self) -> None:
        """Coils that were not digitised sit elsewhere on the next patient."""
        self._new_head = True

    def deliver(self, block: Block, gap: Gap | None) -> None:
        # The display may skip; it must never hold memory or the device thread.
        if self.load >= 1:
            # A span may reach into samples that are shown.
            spans = (*self._skipped_spans, *block.markers)
            self._skipped_spans = tuple(span for span in spans if span.stop > block.stop)
            return
        if self._skipped_spans:
            block = replace(block, markers=(*self._skipped_spans, *block.markers))
            self._skipped_spans = ()
        self._queue.put((block, gap))

    def stop(self) -> None:
        self._queue.put(None)
        self._thread.join()
        self.cleaning.close()

    def _deliveries(self) -> Iterator[tuple[Block, Gap | None]]:
        """Blocks that have piled up come as one: most of a small block's cost is per block."""
        waiting = self._queue.get()
        while waiting is not None:
            (first, gap) = waiting
            blocks = [waiting[0]]
            longest = first.start + _LONGEST_JOIN_S * self._info.sfreq
            ended = False
            while not self._queue.empty():
                waiting = self._queue.get()
                if waiting is None or not _continues(*waiting, blocks[-1].stop, longest):
                    ended = True
                    break
                blocks.append(waiting[0])
            yield _joined(blocks), gap
            if not ended:
                waiting = self._queue.get()

    def _run(self) -> None:
        for block, gap in self._deliveries():
            try:
                for part in self._cut_after_bad_spans(block):
                    self._show(part, gap if part.start == block.start else None)
            except Exception:
                if not self.problem:
                    log.exception("The display filters failed")
                self.problem = "The display filters failed. Recording is not affected."

    def _cut_after_bad_spans(self, block: Block) -> Iterator[Block]:
        """The filters start anew after a bad span, or they would carry its artefact on."""
        self._bad_span_stops.update(m.stop for m in block.markers if m.is_bad_span)
        for stop in sorted(stop for stop in self._bad_span_stops if stop < block.stop):
            self._bad_span_stops.remove(stop)
            if (count := stop - block.start) > 0:
                yield replace(block, samples=block.samples[:, :count])
                block = Block(stop, block.samples[:, count:])
            block = replace(block, restart=True)
        yield block

    def _show(self, block: Block, gap: Gap | None) -> None:
        if gap is not None:
            self.ring.mark_gap(self.rate.gap(gap))
        for marker in block.markers:
            self.ring.mark(self.rate.marker(marker))
        continues = self._rest is not None and self._rest.stop == block.start and not block.restart
        if self.filters != self._applied or not continues:
            self._applied = self.filters
            self._filter = StreamFilter(self._applied, self.rate.sfreq, len(self._rows))
        if not continues:
            self._without_coils = CoilFilter(self._info, self.rate.sfreq)
            self.without_spikes.restart()
            self.cleaning.restart()
            if self._tracker is not None:
                self._tracker.restart()
        stretch, self._rest = self.rate.convert(block, self._rest if continues else None)
        if not stretch.values.size:
            return
        jumped = self.monitor.add(stretch, continues)
        self._track(stretch)
        stretch = self._without_coils(stretch)
        if stretch.values.size:
            stretch = self.without_spikes(stretch)
        for marker in stretch.markers:
            self.ring.mark(marker)
        if not stretch.values.size:
            return
        stretch, stepped = self.cleaning.clean(stretch, self.marked.union(self.monitor.faults))
        if stepped:
            self._filter = StreamFilter(self.filters, self.rate.sfreq, len(self._rows))
        if self._rows.size:
            stretch.values[self._rows] = self._filter(stretch.values[self._rows])
        if jumped:
            # The high-pass alone would take many seconds to forget the step.
            self._filter.restart(np.flatnonzero(np.isin(self._names, jumped)))
        self.ring.write(stretch)
        self.written_at = time.monotonic()

    def _track(self, stretch: Stretch) -> None:
        if self._tracker is None:
            return
        digitisation = self._digitisation
        before = self._tracked_digitisation
        if self._new_head or (digitisation is not before and digitisation != before):
            self._new_head = False
            self._tracker.set_digitisation(digitisation)
        self._tracked_digitisation = digitisation
        self._tracker.bads = self._bads.union(self.monitor.faults)
        self._fixes.extend(self._tracker.add(stretch))


def _continues(block: Block, gap: Gap | None, stop: int, longest: float) -> bool:
    return gap is None and not block.restart and block.start == stop and block.stop <= longest


def _joined(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    samples = np.concatenate([block.samples.T for block in blocks]).T
    markers = tuple(marker for block in blocks for marker in block.markers)
    return Block(blocks[0].start, samples, markers, blocks[0].restart)
