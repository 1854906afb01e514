"""Plays an opened file as if an instrument were delivering it."""

from bisect import bisect_left, bisect_right
from dataclasses import replace

from ..analysis.sensors.stream import Block, Marker, StreamInfo
from ..storage.recording import Recording
from .pacer import Pacer
from .source import EndOfStream, Source

_READ_AHEAD_S = 0.5


class ReplaySource(Source):
    """Samples from `lead_in` up to `first` come at once, the rest at `speed` times real time.

    With `period` it loops over that many samples. The index goes on counting, so the place in
    the file is the index modulo the period. The recording stays the caller's to close.
    """

    is_live = False

    def __init__(
        self,
        recording: Recording,
        first: int = 0,
        lead_in: int = 0,
        speed: float = 1.0,
        period: int | None = None,
    ) -> None:
        self.recording = recording
        self._first = first
        self._speed = speed
        self._period = period
        self._position = lead_in
        self._stop = period or recording.stop
        self._breaks = sorted({0, *recording.breaks, self._stop})
        self._markers = sorted(recording.markers, key=lambda marker: marker.sample)
        self._reasons = {gap.stop: gap.reason for gap in recording.gaps}
        self.notes = tuple(recording.notes)
        self._ahead: list[Block] = []
        self._delivered_to = 0

    def open(self) -> StreamInfo:
        return replace(self.recording.info, source=f"replay of {self.recording.info.source}")

    def start(self) -> None:
        self._pacer = Pacer(self.recording.info.sfreq * self._speed, self._first)

    def read(self) -> Block | None:
        if self._period is None and self._position >= self._stop:
            raise EndOfStream
        due = self._pacer.wait(self._position)
        place = self._position % self._stop
        lap = self._position - place
        if not self._ahead:
            next_break = self._breaks[bisect_right(self._breaks, place)]
            until = min(
                place + max(1, round(_READ_AHEAD_S * self.recording.info.sfreq)), next_break
            )
            self._ahead = list(self.recording.blocks(place, until))
            if not self._ahead:
                self._position = lap + until
                return None
        stored = self._ahead[0]
        start = max(place, stored.start)
        stop = min(due - lap, stored.stop)
        if stop <= start:
            self._position = lap + start
            return None
        if stop == stored.stop:
            self._ahead.pop(0)
        self._position = lap + stop
        return Block(
            lap + start,
            stored.samples[:, start - stored.start : stop - stored.start],
            self._markers_of(lap, start, stop),
            restart=start in self._breaks,
            lost_because=self._reasons.get(start, ""),
        )

    def _markers_of(self, lap: int, start: int, stop: int) -> tuple[Marker, ...]:
        """Those on these samples, and spans that reach them from samples that were not played."""
        unplayed = max(self._delivered_to - lap, 0)
        self._delivered_to = lap + stop
        first = bisect_left(self._markers, unplayed, key=lambda marker: marker.sample)
        last = bisect_left(self._markers, stop, key=lambda marker: marker.sample)
        return tuple(
            # A span must not run on into the next lap.
            Marker(lap + m.sample, m.text, min(m.length, self._stop - m.sample))
            for m in self._markers[first:last]
            if m.sample >= start or m.stop > start
        )
