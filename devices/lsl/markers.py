"""Collects the marker streams, and finds the sample that each marker belongs to."""

import logging
import threading
from collections import deque
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.sensors.stream import Marker
from ...storage.importers.lsl_conventions import (
    MarkerDecoder,
    StampedEvent,
    is_marker_stream,
    names_markers,
)
from ...storage.importers.lsl_timeline import Run
from .discovery import DTYPES, declared_channels
from .library import pylsl

log = logging.getLogger(__name__)
_POLL_S = 0.01
_LOOK_EVERY = 10
_CLOCK_PATIENCE_S = 3.0
_HISTORY_S = 10.0
# Further than this from the samples, a marker is on another clock.
_FARTHEST_S = 600.0
_DESCRIPTION_S = 1.0
# A fast sampled stream must not keep the others waiting.
_MOST_AT_ONCE = 2000


class ClockOffset:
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
    """The events that `pull` gives are on this computer's LSL clock."""

    def __init__(self, stream: Any) -> None:
        self._inlet = pylsl().StreamInlet(stream, recover=False, as_numpy=True)
        self._stream = stream
        self.clock = ClockOffset(self._inlet)
        self.is_lost = False
        self._decoder: MarkerDecoder | None = None
        # Each with its time of arrival.
        self._held: list[tuple[StampedEvent, float]] = []

    def pull(self) -> list[StampedEvent]:
        try:
            self._receive()
        except RuntimeError:
            self.is_lost = True
        self.clock.update()
        offset = self.clock.offset
        if offset is None and not (self.is_lost or self.clock.is_overdue):
            return []
        held = self._held
        self._held = []
        if offset is None:
            return [
                replace(event, time=arrived, text=f"{event.text} (time of arrival)")
                for event, arrived in held
            ]
        return [replace(event, time=event.time + offset) for event, _ in held]

    def _receive(self) -> None:
        # One at a time, because a pull that meets the stream's end drops what it has.
        for _ in range(_MOST_AT_ONCE):
            values, stamp = self._inlet.pull_sample(0.0)
            # After the first pull, which subscribes, so that nothing is missed meanwhile.
            self._decoder = self._decoder or self._make_decoder()
            if values is None:
                return
            for event in self._decoder.events([stamp], [values]):
                self._held.append((event, pylsl().local_clock()))

    def _make_decoder(self) -> MarkerDecoder:
        """If the description does not come, the stream counts as lost, and is found again."""
        stream = self._stream
        labels = []
        if stream.channel_format() in DTYPES:
            declared, _ = declared_channels(self._inlet.info(_DESCRIPTION_S))
            labels = [channel.name for channel in declared]
        return MarkerDecoder(stream.type(), stream.nominal_srate(), labels)


class MarkerListener:
    """Subscribes, on a thread of its own, to the marker streams there are and those that come.

    `ready` is set once the clocks of the first ones are known. `recorded` is the UID of the stream
    of samples, which is no source of markers, whatever its type.
    """

    def __init__(self, streams: list[Any], into: deque[StampedEvent], recorded: str) -> None:
        self._recorded = recorded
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
            self._into.append(
                StampedEvent(pylsl().local_clock(), "LSL markers are lost from here on")
            )
        finally:
            self.ready.set()

    def _listen(self, streams: list[Any]) -> None:
        resolver = pylsl().ContinuousResolver()
        subscribed: dict[str, _Subscription] = {}
        while True:
            subscribed = {uid: one for uid, one in subscribed.items() if not one.is_lost}
            for stream in streams:
                is_new = stream.uid() not in subscribed and stream.uid() != self._recorded
                if is_new and _has_markers(stream):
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

    def __init__(self, waiting: deque[StampedEvent], sfreq: float) -> None:
        self._waiting = waiting
        self._sfreq = sfreq
        self._recent: deque[tuple[int, Any]] = deque()

    def place(self, run: Run, offset: float | None) -> tuple[Marker, ...]:
        """`offset` takes the run's stamps to this computer's clock; without it, markers wait."""
        self._recent.append((run.start, run.stamps))
        while len(self._recent) > 2 and self._recent[1][0] < run.start - _HISTORY_S * self._sfreq:
            self._recent.popleft()
        if offset is None:
            return ()
        markers = []
        due = []
        for _ in range(len(self._waiting)):
            marker = self._waiting.popleft()
            ahead = marker.time - offset - run.stamps[-1]
            if not abs(ahead) < _FARTHEST_S:
                last = run.start + len(run.stamps) - 1
                text = f"{marker.text} (time of arrival)"
                markers.append(Marker(last, text, marker.length(self._sfreq)))
            elif ahead > 0:
                self._waiting.append(marker)
            else:
                due.append(marker)
        if due:
            due.sort(key=lambda marker: marker.time)
            samples = self._samples_at([marker.time - offset for marker in due])
            for at, event in zip(samples, due, strict=True):
                # What lies before the first sample is cut off a span.
                length = max(event.length(self._sfreq) + min(at, 0), 0)
                text = event.text if at >= 0 or length else f"{event.text} (before the start)"
                markers.append(Marker(max(at, 0), text, length))
        return tuple(markers)

    def _samples_at(self, times: list[float]) -> list[int]:
        indices = np.concatenate([start + np.arange(len(part)) for start, part in self._recent])
        stamps = np.concatenate([part for _, part in self._recent])
        # A late chunk's stamps overlap the next one's, which are the better ones.
        stamps = np.minimum.accumulate(stamps[::-1])[::-1]
        earlier = np.minimum(np.array(times) - stamps[0], 0) * self._sfreq
        return [round(at) for at in np.interp(times, stamps, indices) + earlier]


def _has_markers(stream: Any) -> bool:
    is_text = stream.channel_format() == pylsl().cf_string
    if not is_text and stream.channel_format() not in DTYPES:
        return False
    sfreq = stream.nominal_srate()
    # Sampled text of another type is a measurement, such as a tracker's lines of numbers.
    if is_text and sfreq and stream.type() and not names_markers(stream.type()):
        return False
    count = stream.channel_count()
    content = stream.type() or (stream.name() if count == 1 else "")
    return is_marker_stream(content, is_text, sfreq, count)
