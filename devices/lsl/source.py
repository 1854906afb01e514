"""Records the LSL stream that has a given name."""

import math
import time
from collections import deque
from typing import Any

import numpy as np

from ...analysis.errors import InputError
from ...analysis.sensors.stream import Block, StreamInfo
from ...storage.importers.described import Describer
from ...storage.importers.lsl_conventions import StampedEvent
from ...storage.importers.lsl_timeline import LslTimeline, Run
from ...storage.recording import OpenOptions
from ..source import Source, SourceLost
from .discovery import DTYPES, declared_channels, resolve
from .library import pylsl
from .markers import ClockOffset, MarkerListener, MarkerPlacer

_SEARCH_ROUNDS = 4
_CONNECT_S = 3.0
_CLOCK_S = 1.5
_WAIT_S = 0.1
# A sender of single samples must not make thousands of blocks a second.
_PAUSE_S = 0.005
_QUIET_S = 0.6
_BLOCK_BYTES = 4 << 20
# The sender keeps as much for us as we ask for, so its memory sets the limit too.
_BUFFER_S = 360
_LEAST_BUFFER_S = 30
_BUFFER_BYTES = 1 << 30


class LslSource(Source):
    """liblsl's own recovery is off: it would join another outlet unseen, whatever its channels."""

    def __init__(self, name: str, options: OpenOptions) -> None:
        self._name = name
        self._describer = Describer("LSL", options)
        self._inlet: Any = None
        self._clock: ClockOffset | None = None
        self._listener: MarkerListener | None = None
        self._markers: deque[StampedEvent] = deque()
        self._has_started = False

    def open(self) -> StreamInfo:
        self.close()
        stream, self._streams = resolve(self._name, 1 if self._has_started else _SEARCH_ROUNDS)
        self._uid = stream.uid()
        dtype = np.dtype(DTYPES[stream.channel_format()])
        sfreq = stream.nominal_srate()
        sample_bytes = stream.channel_count() * dtype.itemsize
        seconds = min(max(_BUFFER_BYTES / (sample_bytes * sfreq), _LEAST_BUFFER_S), _BUFFER_S)
        self._most = max(1, min(_BLOCK_BYTES // sample_bytes, math.ceil(sfreq)))
        try:
            inlet = pylsl().StreamInlet(stream, int(seconds), recover=False, as_numpy=True)
            clock = ClockOffset(inlet)
            declared, notes = declared_channels(inlet.info(_CONNECT_S))
        except RuntimeError as error:
            raise InputError(
                f"The LSL stream {self._name!r} was found, but does not answer. "
                "Check its sender and the firewall."
            ) from error
        info, more = self._describer.describe(declared, sfreq, dtype, stream.type())
        self._inlet = inlet
        self._clock = clock
        self._sfreq = sfreq
        self.notes = (*notes, *more)
        return info

    def start(self) -> None:
        self._listener = MarkerListener(self._streams, self._markers, self._uid)
        # After a loss, samples matter more than having the first markers promptly.
        if not self._has_started and self._clock is not None:
            self._clock.update(_CLOCK_S)
            self._listener.ready.wait(_CLOCK_S)
        self._has_started = True
        self._is_lost = False
        self._timeline = LslTimeline(self._sfreq)
        self._placer = MarkerPlacer(self._markers, self._sfreq)
        self._runs: deque[Run] = deque()
        self._received_at = time.monotonic()
        self._delay = math.inf
        try:
            self._inlet.open_stream(_CONNECT_S)
        except RuntimeError as error:
            raise SourceLost("The LSL stream does not answer.") from error

    def read(self) -> Block | None:
        if not self._runs and not self._is_lost:
            self._pull()
        if self._runs:
            run = self._runs.popleft()
            markers = self._placer.place(run, self._offset())
            return Block(run.start, run.rows.T.copy(), markers, lost_because=run.lost_because)
        if self._is_lost:
            raise SourceLost("The LSL stream has vanished.")
        return None

    def close(self) -> None:
        if self._listener is not None:
            self._listener.stop()
        # pylsl disconnects when the last reference goes.
        self._inlet = None
        self._clock = None
        self._listener = None

    def _pull(self) -> None:
        time.sleep(max(0.0, self._received_at + _PAUSE_S - time.monotonic()))
        parts = []
        try:
            # Two pulls, because one that waits for more drops what it has if the stream ends.
            for wait_s, most in ((_WAIT_S, 1), (0.0, self._most)):
                rows, stamps = self._inlet.pull_chunk(wait_s, most)
                if len(stamps):
                    parts.append((rows, stamps))
        except RuntimeError:
            self._is_lost = True
        if parts:
            rows, stamps = (np.concatenate(part) for part in zip(*parts, strict=True))
            self._received_at = time.monotonic()
            self._delay = pylsl().local_clock() - stamps[-1]
            self._runs += self._timeline.add(rows, stamps)
        if self._is_lost or (not parts and time.monotonic() > self._received_at + _QUIET_S):
            self._runs += self._timeline.flush()

    def _offset(self) -> float | None:
        if self._clock is None:
            return None
        self._clock.update()
        if self._clock.offset is None and (self._is_lost or self._clock.is_overdue):
            return self._delay
        return self._clock.offset
