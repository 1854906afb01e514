"""Follows a FieldTrip buffer. Blocks carry the buffer's own sample indices, so gaps are exact."""

import time
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

from ...analysis.arrays import Raw
from ...analysis.errors import InputError
from ...analysis.sensors.stream import Block, Marker, StreamInfo
from ...storage.importers.described import Describer
from ...storage.recording import OpenOptions
from ..source import Source, SourceLost
from .client import Client
from .messages import BufferHeader

_WAIT_S = 0.1
_HEADER_WAIT_S = 2.0
_BLOCK_BYTES = 4 << 20
_EVENTS_AT_ONCE = 100
_FARTHEST_EVENT_S = 60.0
_EXPIRED = "The FieldTrip buffer overwrote these samples before they could be read."


class FieldTripSource(Source):
    """A buffer does not announce a restart, and its count may already have passed the old one.

    So each request begins with the last sample delivered, which must come back unchanged.
    """

    _client: Client
    _header: BufferHeader

    def __init__(self, host: str, port: int, options: OpenOptions) -> None:
        self._address = host, port
        self._describer = Describer("FieldTrip", options)
        self._connected = False
        self._next = 0
        self._next_event = 0
        self._last: bytes | None = None
        self._markers: list[Marker] = []
        # The buffer's count when samples last came, and the time of that.
        self._seen = 0, 0.0

    def open(self) -> StreamInfo:
        self.close()
        try:
            self._client = Client(*self._address)
            self._connected = True
            header = self._await_header()
            declared, notes = header.declared()
            info, more = self._describer.describe(declared, header.sfreq, header.dtype)
        except (SourceLost, InputError) as error:
            self.close()
            if isinstance(error, InputError):
                raise
            raise InputError(str(error)) from error
        if self._last is not None and header != self._header:
            self._last = None
        self._header = header
        self._sfreq = info.sfreq
        self.notes = (*notes, *more)
        return info

    def start(self) -> None:
        count, events = self._counts(0.0)
        self.resumed = self._continues(count)
        if not self.resumed:
            self._next = count
            self._next_event = events
            self._last = None
            # Their samples never came, so they go where the data resumes.
            self._markers = [replace(marker, sample=count) for marker in self._markers]

    def read(self) -> Block | None:
        count, events = self._counts(_WAIT_S)
        if count < self._next:
            raise self._restarted()
        self._collect_events(events, count)
        if count == self._next or (found := self._fetch(count)) is None:
            return None
        start, rows = found
        lost_because = _EXPIRED if start > self._next else ""
        self._next = start + len(rows)
        self._last = rows[-1].tobytes()
        self._seen = count, time.monotonic()
        due = tuple(marker for marker in self._markers if marker.sample < self._next)
        self._markers = [marker for marker in self._markers if marker.sample >= self._next]
        return Block(start, rows.T.copy(), due, lost_because=lost_because)

    def close(self) -> None:
        if self._connected:
            self._connected = False
            self._client.close()

    def _await_header(self) -> BufferHeader:
        deadline = time.monotonic() + _HEADER_WAIT_S
        while (header := self._client.header()) is None:
            self._last = None
            if time.monotonic() > deadline:
                raise InputError(
                    "The FieldTrip buffer has no header yet. Start the acquisition that feeds it."
                )
            time.sleep(_WAIT_S)
        return header

    def _counts(self, wait_s: float) -> tuple[int, int]:
        if (counts := self._client.wait(self._next, self._next_event, wait_s)) is None:
            raise self._restarted()
        return counts

    def _restarted(self) -> SourceLost:
        self._last = None
        return SourceLost("The FieldTrip buffer was restarted.")

    def _continues(self, count: int) -> bool:
        """Whether the buffer still counts the samples that it counted before."""
        if self._last is None or count < self._next:
            return False
        if (rows := self._rows(self._next - 1, self._next)) is not None:
            return rows.tobytes() == self._last
        # The sample has expired. A buffer restarted since cannot have counted this far.
        earlier, then = self._seen
        return count > (time.monotonic() - then) * self._sfreq + earlier / 2

    def _rows(self, start: int, stop: int) -> Raw | None:
        most = max(2, _BLOCK_BYTES // self._header.sample_bytes)
        return self._client.samples(self._header, start, min(stop, start + most))

    def _fetch(self, count: int) -> tuple[int, Raw] | None:
        """The oldest unread samples that the buffer holds, and the index of the first."""
        if self._last is not None and (rows := self._rows(self._next - 1, count)) is not None:
            if rows[0].tobytes() != self._last:
                raise self._restarted()
            return self._next, rows[1:]
        if self._client.header() != self._header:
            raise self._restarted()
        start = _oldest(lambda i: self._rows(i, i + 1) is not None, self._next, count)
        # The ring turns meanwhile, so step ever further from its end.
        step = 1
        while start < count:
            if (rows := self._rows(start, count)) is not None:
                return start, rows
            start = start + step
            step = step * 2
        time.sleep(_WAIT_S)
        return None

    def _collect_events(self, total: int, count: int) -> None:
        if total < self._next_event:  # The events were flushed.
            self._next_event = 0
        if total == self._next_event:
            return
        start = self._next_event
        stop = min(total, start + _EVENTS_AT_ONCE)
        if (markers := self._client.events(start, stop)) is None:
            stop = _oldest(lambda i: self._client.events(i, i + 1) is not None, start, total)
            # Skipping at least one gets past an event that the buffer will never give.
            stop = max(stop, start + 1)
            text = f"Events that expired in the FieldTrip buffer: {stop - start}"
            markers = [Marker(self._next, text)]
        self._next_event = stop
        for marker in markers:
            if not 0 <= marker.sample < count + _FARTHEST_EVENT_S * self._sfreq:
                marker = Marker(count, f"{marker.text} (time of arrival)", marker.length)
            self._markers.append(marker)


def _oldest(held: Callable[[int], bool], start: int, stop: int) -> int:
    """The first index that a ring still holds, or `stop`. The protocol does not tell its size."""
    if held(start):
        return start
    return start + bisect_left(range(start, stop), True, key=held)
