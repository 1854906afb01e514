"""Records a stream on a thread of its own, from a queue that never drops."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import psutil

from ..analysis.arrays import Floats
from ..analysis.errors import InputError
from ..analysis.sensors.stream import Block, Gap, StreamInfo
from . import disk
from .files import NameTaken, describe_os_error, make_private_folder
from .hdf5.tables import EventKind, Pose, StoredEvent
from .hdf5.writer import BLOCK_S
from .spool import Item, Spool

log = logging.getLogger(__name__)

SLOW_DISK_S = 2.0
_BACKLOG_SHARE_OF_MEMORY = 0.25
_LARGEST_BATCH_BYTES = 32e6


class Recorder:
    """The recording's sample 0 is the first one that it is given.

    With `limit` it ends by itself after that many samples. `done` is set once it has ended, and
    `problem` then says why if that was early. What no disk would take stays in `unsaved`.

    With `in_background`, the folder and the file are made on its thread too, while the first
    samples wait in the queue. If that fails, it ends, and `refusal` says why. Should `path` be
    taken by then, it becomes the first free one of `other_names`.
    """

    def __init__(
        self,
        path: Path,
        info: StreamInfo,
        overwrite: bool = False,
        limit: int | None = None,
        in_background: bool = False,
        other_names: Iterable[Path] = (),
        ended: Callable[[], object] | None = None,
    ) -> None:
        self._ended = ended
        self.path = path
        self.info = info
        self.done = threading.Event()
        self.problem = ""
        self.received = 0
        self.unsaved: list[Item] = []
        self.refusal = ""
        self.seconds_left: float | None = None
        self._overwrite = overwrite
        self._other_names = iter(other_names)
        self._limit = limit
        self._origin: int | None = None
        self._accepting = True
        self._last_pose = -1
        self._queued_samples = 0
        self._written_samples = 0
        memory = _BACKLOG_SHARE_OF_MEMORY * psutil.virtual_memory().available
        self.longest_backlog_s = memory / disk.bytes_per_second(info)
        self._lock = threading.Lock()
        self._queue: queue.SimpleQueue[Item] = queue.SimpleQueue()
        self.spool = Spool(info)
        if not in_background:
            self._create()
        self._thread = threading.Thread(target=self._run, name="recorder")
        self._thread.start()

    @property
    def exam_path(self) -> Path:
        """What is reviewed: the file, or the folder of the scan that it belongs to."""
        card = self.info.card
        return self.path.parent if card is not None and card.scan is not None else self.path

    @property
    def seconds(self) -> float:
        return self.received / self.info.sfreq

    @property
    def trouble(self) -> str:
        """Why the exam's files hold less than was meant to be recorded, if they do."""
        return self.problem or (self.spool.error if self.unsaved else "")

    @property
    def backlog_s(self) -> float:
        """How much is held only in memory."""
        return (self._queued_samples - self._written_samples) / self.info.sfreq

    def deliver(self, block: Block, gap: Gap | None) -> None:
        """Called by the device manager; never waits for the disk."""
        with self._lock:
            if not self._accepting:
                return
            if self._origin is None:
                self._origin = block.start
                gap = None
            start = block.start - self._origin
            stop = self._capped(block.stop - self._origin)
            if gap is not None:
                self._skip_to(min(start, stop), gap.reason)
            if block.restart and 0 < start < stop:
                self._queue.put(StoredEvent(start, EventKind.BREAK))
            if start < stop:
                self._queue.put(Block(start, block.samples[:, : stop - start]))
                self._queued_samples += stop - start
            for marker in block.markers:
                if 0 <= (sample := marker.sample - self._origin) < self._capped(sample + 1):
                    self._queue.put(
                        StoredEvent(sample, EventKind.MARKER, marker.text, marker.length)
                    )
            self.received = stop
            if stop == self._limit:
                self._end("")
            elif self.backlog_s > self.longest_backlog_s:
                self._end("The disk could not keep up, and the computer's memory ran short.")

    def note(self, kind: EventKind, text: str) -> None:
        """Store an event at the newest sample."""
        with self._lock:
            if self._accepting:
                self._queue.put(StoredEvent(max(self.received - 1, 0), kind, text))

    def note_pose(self, stream_sample: int, pose: Floats | None) -> None:
        """Store the head's pose, or that it was lost, at a raw sample of the stream.

        Poses from outside the recording are left out, and all of a stream without head coils.
        """
        with self._lock:
            if not (self._accepting and self.info.head_coils_hz) or self._origin is None:
                return
            sample = stream_sample - self._origin
            if self._last_pose < sample < self._capped(sample + 1):
                self._last_pose = sample
                self._queue.put(Pose(sample, np.full((4, 4), np.nan) if pose is None else pose))

    def stop(self, reason: str = "", silent_s: float = 0.0) -> None:
        """Accept no more samples. What is queued is still written; `wait` for that.

        `silent_s` is how long a stalled source has sent nothing, which ends the file with a gap.
        """
        with self._lock:
            if self._accepting and self.received and (missing := round(silent_s * self.info.sfreq)):
                cause = "No samples arrived until the end. The length is from the computer's clock."
                self._skip_to(self._capped(self.received + missing), cause)
            self._end(reason)

    def wait(self) -> None:
        self._thread.join()

    def save_unsaved(self, folder: Path) -> bool:
        """Once `done`: try another folder for what no disk would take."""
        self.spool.continue_in(folder)
        if self.spool.write(self.unsaved):
            self.unsaved = []
            self._written_samples = self._queued_samples
        return not self.unsaved

    def _capped(self, sample: int) -> int:
        return sample if self._limit is None else min(sample, self._limit)

    def _skip_to(self, sample: int, reason: str) -> None:
        self._queue.put(StoredEvent(self.received, EventKind.GAP, reason, sample - self.received))
        self.received = sample

    def _end(self, reason: str) -> None:
        if self._accepting:
            self._accepting = False
            self.problem = reason
            self._queue.put(StoredEvent(self.received, EventKind.END, reason))

    def _create(self) -> None:
        self.seconds_left = disk.seconds_left(self.path.parent, self.info)
        if self.seconds_left == 0:
            raise InputError(f"The disk that holds {self.path.parent} is full.")
        while True:
            try:
                self.spool.begin(self.path, self._overwrite)
                return
            except NameTaken:
                if (other := next(self._other_names, None)) is None:
                    raise
                self.path = other

    def _create_in_background(self) -> bool:
        folder = self.path.parent
        try:
            make_private_folder(folder)
            self._create()
            return True
        except OSError as error:
            self.refusal = f"{folder} cannot be made: {describe_os_error(error)}."
        except InputError as error:
            self.refusal = str(error)
        except Exception:
            log.exception("A recording could not be made")
            self.refusal = "The file could not be made, for an unexpected reason."
        self.stop("The first folder could not be written.")
        self.unsaved = self._drain()
        return False

    def _drain(self) -> list[Item]:
        return [self._queue.get() for _ in range(self._queue.qsize())]

    def _run(self) -> None:
        items: list[Item] = []
        try:
            if not self.spool.paths and not self._create_in_background():
                return
            while self.spool.write(items := self._collect()):
                self._written_samples += sum(
                    i.stop - i.start for i in items if isinstance(i, Block)
                )
                if _is_end(items[-1]):
                    items = []
                    return
                self._watch_disk()
        finally:
            if items:
                self.stop(self.spool.error or "Writing failed unexpectedly.")
                self.unsaved = items + self._drain()
            self.done.set()
            if self._ended is not None:
                self._ended()

    def _collect(self) -> list[Item]:
        """What arrives within one block's time, or as much of a backlog as is sensible."""
        items = [self._queue.get()]
        size = 0
        deadline = time.monotonic() + BLOCK_S
        while not _is_end(last := items[-1]) and size < _LARGEST_BATCH_BYTES:
            size += last.samples.nbytes if isinstance(last, Block) else 0
            try:
                items.append(self._queue.get(timeout=max(deadline - time.monotonic(), 0)))
            except queue.Empty:
                break
        return items

    def _watch_disk(self) -> None:
        self.seconds_left = disk.seconds_left(
            self.spool.paths[-1].parent, self.info, self.backlog_s
        )
        if self.seconds_left == 0:
            self.stop("The disk is almost full.")


def _is_end(item: Item) -> bool:
    return isinstance(item, StoredEvent) and item.kind == EventKind.END
