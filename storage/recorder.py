"""Records a stream on a thread of its own, from a queue that never drops."""

import logging
import queue
import threading
import time
from pathlib import Path

import numpy as np

from ..analysis.sensors.stream import Block, Gap, StreamInfo
from .files import describe_os_error
from .hdf5.reader import HDF5_ERRORS
from .hdf5.tables import Event, EventKind
from .hdf5.writer import BLOCK_S, Hdf5Writer

log = logging.getLogger(__name__)


class Recorder:
    """The recording's sample 0 is the first one that it is given.

    With `limit` it ends by itself after that many samples. `done` is set once the file is closed;
    `problem` then says why it ended early, if it did.
    """

    def __init__(
        self, path: Path, info: StreamInfo, overwrite: bool = False, limit: int | None = None
    ) -> None:
        self.path = path
        self.info = info
        self.done = threading.Event()
        self.problem = ""
        self.received = 0
        self._limit = limit
        self._origin: int | None = None
        self._accepting = True
        self._lock = threading.Lock()
        self._queue: queue.SimpleQueue[Block | Event] = queue.SimpleQueue()
        self._writer = Hdf5Writer(path, info, overwrite)
        self._thread = threading.Thread(target=self._run, name="recorder")
        self._thread.start()

    @property
    def seconds(self) -> float:
        return self.received / self.info.sfreq

    def deliver(self, block: Block, gap: Gap | None) -> None:
        """Called by the device manager; never waits for the disk."""
        with self._lock:
            if not self._accepting:
                return
            if self._origin is None:
                self._origin, gap = block.start, None
            start = block.start - self._origin
            stop = block.stop - self._origin
            if self._limit is not None:
                stop = min(stop, self._limit)
            if gap is not None:
                length = min(start, stop) - self.received
                self._queue.put(Event(self.received, EventKind.GAP, gap.reason, length))
            if block.restart and 0 < start < stop:
                self._queue.put(Event(start, EventKind.BREAK))
            if start < stop:
                self._queue.put(Block(start, block.samples[:, : stop - start]))
            for marker in block.markers:
                if 0 <= marker.sample - self._origin < (self._limit or np.inf):
                    self._queue.put(
                        Event(marker.sample - self._origin, EventKind.MARKER, marker.text)
                    )
            self.received = stop
            if stop == self._limit:
                self._end("")

    def note(self, kind: EventKind, text: str) -> None:
        """Store an event at the newest sample."""
        with self._lock:
            if self._accepting:
                self._queue.put(Event(max(self.received - 1, 0), kind, text))

    def stop(self, reason: str = "") -> None:
        """Accept no more samples. What is queued is still written; `wait` for that."""
        with self._lock:
            self._end(reason)

    def wait(self) -> None:
        self._thread.join()

    def _end(self, reason: str) -> None:
        if self._accepting:
            self._accepting = False
            self.problem = self.problem or reason
            self._queue.put(Event(self.received, EventKind.END, reason))

    def _run(self) -> None:
        try:
            while not self._write(self._collect()):
                pass
        except HDF5_ERRORS as error:
            self.stop()
            self.problem = f"Writing failed: {describe_os_error(error)}."
            log.error(self.problem)
        finally:
            self.done.set()

    def _collect(self) -> list[Block | Event]:
        """What arrives within one block's time, and any backlog."""
        items = [self._queue.get()]
        deadline = time.monotonic() + BLOCK_S
        while not _is_end(items[-1]):
            try:
                items.append(self._queue.get(timeout=max(deadline - time.monotonic(), 0)))
            except queue.Empty:
                break
        return items

    def _write(self, items: list[Block | Event]) -> bool:
        """Returns whether the recording has ended."""
        last = items[-1]
        self._writer.note(*(i for i in items if isinstance(i, Event) and not _is_end(i)))
        for block in _joined([item for item in items if isinstance(item, Block)]):
            self._writer.append(block)
        if isinstance(last, Event) and _is_end(last):
            self._writer.finish(last)
            return True
        self._writer.sync()
        return False


def _is_end(item: Block | Event) -> bool:
    return isinstance(item, Event) and item.kind == EventKind.END


def _joined(blocks: list[Block]) -> list[Block]:
    """One block for each unbroken run."""
    runs: list[list[Block]] = []
    for block in blocks:
        if runs and runs[-1][-1].stop == block.start:
            runs[-1].append(block)
        else:
            runs.append([block])
    return [Block(run[0].start, np.concatenate([b.samples.T for b in run]).T) for run in runs]
