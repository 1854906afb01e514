"""Collects the marker streams, and finds the sample that each marker belongs to."""

import logging
import threading
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...analysis.sensors.stream import Marker
from ...storage.importers.lsl_conventions import printable
from ...storage.importers.lsl_timeline import Run
from .discovery import DTYPES
from .library import pylsl

log = logging.getLogger(__name__)
_POLL_S = 0.01
_LOOK_EVERY = 10
_CLOCK_PATIENCE_S = 3.0
_HISTORY_S = 10.0
# Further than this from the samples, a marker is on another clock.
_FARTHEST_S = 600.0
_MARKER_TYPES = ("marker", "event", "trigger", "stim", "annotation")


@dataclass(frozen=True)
class Stamped:
    """`time` is on this computer's LSL clock."""

    time: float
    text: str


class Clock:
    """What must be added to an inlet's stamps to get this computer's LSL time. Never waits."""

    def __init__(self, inlet: Any) -> None:
        self._inlet = inlet
        self._since = pylsl().local_clock()
        self.offset: float | None = None
        self.update()

    def update(self, wait_s: float = 0.0) -> None:
        with suppress(RuntimeError):
            self.offset = self._inlet.time_correction(wait_s)

    @property
    def is_overdue(self) -> bool:
        """A firewall can pass the samples and stop the clock's probes."""
        return bool(pylsl().local_clock() > self._since + _CLOCK_PATIENCE_S)


class _Subscription:
    def __init__(self, stream: Any) -> None:
        self._inlet = pylsl().StreamInlet(stream, recover=False, as_numpy=True)
        self.clock = Clock(self._inlet)
        self.is_lost = False
        self._held: list[tuple[float, float, str]] = []

    def pull(self) -> list[Stamped]:
        try:
            # One at a time, because a pull that meets the stream's end drops what it has.
            while (pulled := self._inlet.pull_sample(0.0))[0] is not None:
                self._held.append((pulled[1], pylsl().local_clock(), _text(pulled[0])))
        except RuntimeError:
            self.is_lost = True
        self.clock.update()
        offset = self.clock.offset
        if offset is None and not (self.is_lost or self.clock.is_overdue):
            return []
        held, self._held = self._held, []
        if offset is None:
            return [Stamped(arrived, f"{text} (time of arrival)") for _, arrived, text in held]
        return [Stamped(stamp + offset, text) for stamp, _, text in held]


class MarkerListener:
    """Subscribes, on a thread of its own, to the marker streams there are and those that come.

    `ready` is set once the clocks of the first ones are known.
    """

    def __init__(self, streams: list[Any], into: deque[Stamped]) -> None:
        self.ready = threading.Event()
        self._into = into
        self._stopping = threading.Event()
        self._thread = threading.Thread(
            target=self._run, args=(streams,), name="lsl-markers", daemon=True
        )
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self, streams: list[Any]) -> None:
        try:
            self._listen(streams)
        except Exception:
            log.exception("The LSL marker streams failed")
            self._into.append(Stamped(pylsl().local_clock(), "LSL markers are lost from here on"))
        finally:
            self.ready.set()

    def _listen(self, streams: list[Any]) -> None:
        resolver = pylsl().ContinuousResolver()
        subscribed: dict[str, _Subscription] = {}
        while True:
            subscribed = {uid: one for uid, one in subscribed.items() if not one.is_lost}
            for stream in streams:
                if stream.uid() not in subscribed and _has_markers(stream):
                    subscribed[stream.uid()] = _Subscription(stream)
            for _ in range(_LOOK_EVERY):
                for one in subscribed.values():
                    self._into.extend(one.pull())
                if all(one.is_lost or one.clock.offset is not None for one in subscribed.values()):
                    self.ready.set()
                if self._stopping.wait(_POLL_S):
                    return
            streams = resolver.results()


class MarkerPlacer:
    """Takes markers from `waiting` once the samples have reached them."""

    def __init__(self, waiting: deque[Stamped], sfreq: float) -> None:
        self._waiting, self._sfreq = waiting, sfreq
        self._recent: deque[tuple[int, Any]] = deque()

    def place(self, run: Run, offset: float | None) -> tuple[Marker, ...]:
        """`offset` takes the run's stamps to this computer's clock; without it, markers wait."""
        self._recent.append((run.start, run.stamps))
        while len(self._recent) > 2 and self._recent[1][0] < run.start - _HISTORY_S * self._sfreq:
            self._recent.popleft()
        if offset is None:
            return ()
        markers, due = [], []
        for _ in range(len(self._waiting)):
            marker = self._waiting.popleft()
            ahead = marker.time - offset - run.stamps[-1]
            if not abs(ahead) < _FARTHEST_S:
                last = run.start + len(run.stamps) - 1
                markers.append(Marker(last, f"{marker.text} (time of arrival)"))
            elif ahead > 0:
                self._waiting.append(marker)
            else:
                due.append(marker)
        if due:
            due.sort(key=lambda marker: marker.time)
            samples = self._samples_at([marker.time - offset for marker in due])
            markers += [Marker(at, marker.text) for at, marker in zip(samples, due, strict=True)]
        return tuple(markers)

    def _samples_at(self, times: list[float]) -> list[int]:
        indices = np.concatenate([start + np.arange(len(part)) for start, part in self._recent])
        stamps = np.concatenate([part for _, part in self._recent])
        # A late chunk's stamps overlap the next one's, which are the better ones.
        stamps = np.minimum.accumulate(stamps[::-1])[::-1]
        earlier = np.minimum(np.array(times) - stamps[0], 0) * self._sfreq
        return [max(0, round(at)) for at in np.interp(times, stamps, indices) + earlier]


def _has_markers(stream: Any) -> bool:
    named = any(word in stream.type().casefold() for word in _MARKER_TYPES)
    if stream.channel_format() == pylsl().cf_string:
        return named or not stream.nominal_srate()
    # Irregular streams of several numbers are mostly measurements, such as a mouse's position.
    irregular = stream.channel_format() in DTYPES and not stream.nominal_srate()
    return irregular and (named or stream.channel_count() == 1)


def _text(values: Any) -> str:
    parts = (
        value.decode(errors="replace")
        if isinstance(value, bytes)
        else str(value).removesuffix(".0")
        for value in values
    )
    return printable(", ".join(parts)) or "marker"
