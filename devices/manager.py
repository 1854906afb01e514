"""The device-manager thread: reads a source and hands every block to its sinks."""

import logging
import threading
from enum import Enum, auto
from typing import Protocol

from ..analysis.errors import InputError
from ..analysis.sensors.stream import Block, Gap, StreamInfo
from .source import EndOfStream, Source

log = logging.getLogger(__name__)


class Sink(Protocol):
    def deliver(self, block: Block, gap: Gap | None) -> None:
        """Take a block, and the gap just before it if there is one. Must not wait."""


class State(Enum):
    READY = auto()
    RUNNING = auto()
    ENDED = auto()
    FAILED = auto()


class DeviceManager:
    """Owns an opened source until `stop`. Others watch `state` and `problem`."""

    def __init__(self, source: Source, info: StreamInfo) -> None:
        self.source = source
        self.info = info
        self.state = State.READY
        self.problem = ""
        self._sinks: tuple[Sink, ...] = ()
        self._next: int | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="device-manager")

    def add(self, sink: Sink) -> None:
        self._sinks = (*self._sinks, sink)

    def remove(self, sink: Sink) -> None:
        self._sinks = tuple(other for other in self._sinks if other is not sink)

    def start(self) -> None:
        self.state = State.RUNNING
        self._thread.start()

    def stop(self) -> None:
        """Returns once no sink will be called again and the source is closed."""
        self._stopping.set()
        if self._thread.ident is None:
            self.source.close()
        else:
            self._thread.join()

    def _run(self) -> None:
        outcome = State.ENDED
        try:
            self.source.start()
            while not self._stopping.is_set():
                if (block := self.source.read()) is not None:
                    self._hand_on(block)
        except EndOfStream:
            pass
        except InputError as error:
            outcome, self.problem = State.FAILED, str(error)
        except Exception as error:
            log.exception("The source failed")
            outcome, self.problem = State.FAILED, f"The source failed unexpectedly: {error!r}."
        finally:
            self.state = outcome
            self.source.close()

    def _hand_on(self, block: Block) -> None:
        gap = None
        if self._next is not None and block.start > self._next:
            gap = Gap(self._next, block.start - self._next, "The source skipped these samples.")
        self._next = block.stop
        for sink in self._sinks:
            sink.deliver(block, gap)
