"""Who takes a stream's blocks, and what one that joins late must still be told."""

from dataclasses import replace
from typing import Protocol, runtime_checkable

from ..analysis.sensors.stream import Block, Gap, Marker
from ..storage.hdf5.tables import EventKind


class Sink(Protocol):
    def deliver(self, block: Block, gap: Gap | None) -> None:
        """Take a block, and the gap just before it if there is one. Must not wait."""


@runtime_checkable
class EventLog(Protocol):
    """A sink that also keeps a log, as a recorder does."""

    def note(self, kind: EventKind, text: str) -> None: ...


class Subscriber:
    """A sink, and what it has had so far. Used by the device manager's thread alone."""

    def __init__(self, sink: Sink) -> None:
        self.sink = sink
        self._log = sink if isinstance(sink, EventLog) else None
        self._first: int | None = None
        self._logged: tuple[str, ...] = ()
        self._label = ""

    def deliver(
        self, block: Block, gap: Gap | None, open_spans: tuple[Marker, ...], label: str = ""
    ) -> None:
        """`open_spans` came with earlier blocks. A sink gets the part from its first sample on.

        One that keeps a log gets the source's `label` as a marker, whenever that is new to it.
        """
        markers = block.markers
        if self._log is not None and label and label != self._label:
            self._label = label
            markers = (Marker(block.start, label), *markers)
        if self._first is None:
            self._first = block.start
            markers = (*(span for span in open_spans if span.stop > block.start), *markers)
        if markers:
            block = replace(block, markers=tuple(_from(m, self._first) for m in markers))
        self.sink.deliver(block, gap)

    def warn(self, warnings: tuple[str, ...]) -> None:
        """Logs those that did not stand at the last call."""
        if self._log is None or self._first is None:
            return
        for text in warnings:
            if text not in self._logged:
                self._log.note(EventKind.LOG, text)
        self._logged = warnings


def _from(marker: Marker, first: int) -> Marker:
    if marker.sample < first < marker.stop:
        return Marker(first, marker.text, marker.stop - first)
    return marker
