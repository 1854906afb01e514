"""The device-manager thread: reads a source, reconnects it, and hands every block to its sinks."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from ..analysis.errors import InputError
from ..analysis.sensors.stream import Block, Gap, Marker, StreamInfo
from .sinks import Sink, Subscriber
from .source import EndOfStream, Source, SourceLost
from .timeline import STALL_S, Delivery, Timeline

log = logging.getLogger(__name__)

_RECONNECT_AFTER_S = 5.0
_STARTING_S = 2.0
_RETRY_S = 1.0
_PATIENCE_S = 10.0


class State(Enum):
    READY = auto()
    RUNNING = auto()
    ENDED = auto()
    FAILED = auto()


class DeviceManager:
    """Owns an opened source until `stop`. It stays RUNNING while it tries to reconnect.

    Others watch `state`, `problem` (why it failed), `alarm` and `warnings`, and pop new `gaps`.
    `ended` is called on the manager's thread if the source fails or ends before `stop`.
    """

    def __init__(
        self,
        source: Source,
        info: StreamInfo,
        ended: Callable[["DeviceManager"], object] | None = None,
    ) -> None:
        self._ended = ended
        self.source = source
        self.info = info
        self.state = State.READY
        self.problem = ""
        self.gaps: deque[Gap] = deque(maxlen=1000)
        self._sinks: tuple[Subscriber, ...] = ()
        self._open_spans: tuple[Marker, ...] = ()
        self._timeline = Timeline(info.sfreq, source.is_live)
        self._received_at = time.monotonic()
        self._lost = ""
        self._obstacle = ""
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="device-manager", daemon=True)

    @property
    def silent_s(self) -> float:
        return max(time.monotonic() - self._received_at, 0.0) if self.source.is_live else 0.0

    @property
    def alarm(self) -> str:
        """Goes by the clock, so that it is raised even if the source hangs in a call."""
        if self.state is not State.RUNNING:
            return ""
        if lost := self._lost:
            return " ".join(filter(None, [lost, "Reconnecting…", self._obstacle]))
        silent_s = self.silent_s
        return f"No samples have arrived for {silent_s:.0f} s." if silent_s > STALL_S else ""

    @property
    def warnings(self) -> tuple[str, ...]:
        """The source's. A sink that keeps a log gets them from the manager itself."""
        return self.source.warnings

    def add(self, sink: Sink) -> None:
        self._sinks = (*self._sinks, Subscriber(sink))

    def remove(self, sink: Sink) -> None:
        self._sinks = tuple(other for other in self._sinks if other.sink is not sink)

    def start(self) -> None:
        self.state = State.RUNNING
        self._received_at = time.monotonic() + _STARTING_S
        self._thread.start()

    def stop(self) -> None:
        """Closes the source. One that hangs in a call is left behind, so that Stop always works."""
        self._stopping.set()
        if self._thread.ident is None:
            self._close_source()
        else:
            self._thread.join(_PATIENCE_S)
        self._sinks = ()

    def _run(self) -> None:
        outcome = State.ENDED
        try:
            self.source.start()
            while cause := self._read_until_lost():
                self._reconnect(cause)
        except EndOfStream:
            pass
        except Exception as error:
            outcome = State.FAILED
            self.problem = _in_words(error)
        finally:
            self._hand_on(self._timeline.flush())
            self.state = outcome
            if self._ended is not None and not self._stopping.is_set():
                self._ended(self)
            self._close_source()

    def _read_until_lost(self) -> str:
        """Returns the cause, or nothing when asked to stop."""
        listening_since = time.monotonic()
        while not self._stopping.is_set():
            try:
                block = self._checked(self.source.read())
            except Exception as error:
                if isinstance(error, EndOfStream) or not self.source.is_live:
                    raise
                return _in_words(error)
            now = time.monotonic()
            if block is not None:
                self._received_at = now
                self._lost = ""
                self._obstacle = ""
                self._hand_on(self._timeline.add(block, now))
            elif min(self.silent_s, now - listening_since) > _RECONNECT_AFTER_S:
                return "The source stopped sending samples."
            else:
                self._hand_on(self._timeline.poll(now))
        return ""

    def _checked(self, block: Block | None) -> Block | None:
        if block is None or not block.samples.size:
            return None
        samples = block.samples
        if len(samples) != len(self.info.array) or not np.can_cast(samples.dtype, self.info.dtype):
            raise SourceLost("The source sent samples that do not match its description.")
        return block

    def _reconnect(self, cause: str) -> None:
        self._hand_on(self._timeline.flush())
        # The first try is at once, unless the last one brought no samples either.
        pause = _RETRY_S if self._lost else 0.0
        self._lost = self._lost or cause
        self._close_source()
        while not self._stopping.wait(pause):
            try:
                if not _same_stream(self.source.open(), self.info):
                    raise InputError("It now has other channels or another rate, and is not used.")
                self.source.start()
            except Exception as error:
                self._obstacle = _in_words(error)
                pause = _RETRY_S
                self._close_source()
            else:
                self._obstacle = ""
                self._timeline.interrupt(self._lost, self.source.resumed)
                return

    def _close_source(self) -> None:
        try:
            self.source.close()
        except Exception:
            log.exception("Closing the source failed")

    def _hand_on(self, deliveries: list[Delivery]) -> None:
        for block, gap in deliveries:
            if gap is not None:
                self.gaps.append(gap)
            for subscriber in self._sinks:
                subscriber.deliver(block, gap, self._open_spans, self.source.label)
            spans = (*self._open_spans, *block.markers)
            self._open_spans = tuple(span for span in spans if span.stop > block.stop)
        warnings = self.warnings
        for subscriber in self._sinks:
            subscriber.warn(warnings)


def _same_stream(a: StreamInfo, b: StreamInfo) -> bool:
    alike = (a.array.names, a.sfreq, a.dtype) == (b.array.names, b.sfreq, b.dtype)
    return alike and np.array_equal(a.gains, b.gains)


def _in_words(error: Exception) -> str:
    if isinstance(error, InputError | SourceLost):
        return str(error) or "The source was lost."
    log.error("The source failed", exc_info=error)
    return f"The source failed unexpectedly: {error!r}."
