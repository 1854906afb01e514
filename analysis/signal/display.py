"""Samples as the panels get them: in SI units, near 1 kHz, and filtered."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Floats, Ints, Raw
from ..sensors.array import Kind, SensorArray
from ..sensors.stream import Block, Gap, Marker, StreamInfo
from .health import Fault

_DISPLAY_RATE_HZ = 1000


@dataclass(frozen=True, eq=False)
class Stretch:
    """`values` (channels, times) from display sample `start`, with NaN in the `gaps`."""

    start: int
    values: Floats
    gaps: tuple[Gap, ...] = ()
    markers: tuple[Marker, ...] = ()
    faults: dict[str, Fault] = field(default_factory=dict)

    @property
    def stop(self) -> int:
        return self.start + int(self.values.shape[1])

    def cut(self, start: int, stop: int) -> "Stretch":
        """The part of this stretch between two samples."""
        start = min(max(start, self.start), self.stop)
        stop = max(min(stop, self.stop), start)
        gaps = tuple(gap for gap in self.gaps if gap.start < stop and gap.stop > start)
        markers = tuple(
            marker
            for marker in self.markers
            if marker.sample < stop and (marker.sample >= start or marker.stop > start)
        )
        return Stretch(
            start,
            self.values[:, start - self.start : stop - self.start],
            gaps,
            markers,
            self.faults,
        )

    def shifted(self, samples: int) -> "Stretch":
        return Stretch(
            self.start + samples,
            self.values,
            tuple(replace(gap, start=gap.start + samples) for gap in self.gaps),
            tuple(replace(marker, sample=marker.sample + samples) for marker in self.markers),
        )


def filtered_rows(array: SensorArray) -> Ints:
    """The rows that filters apply to: all but triggers and auxiliary readings."""
    return array.picks(Kind.FIELD, Kind.REFERENCE, Kind.ECG, Kind.EEG)


class DisplayRate:
    """Display sample `i` is the mean of the `factor` raw samples from `i * factor`."""

    def __init__(self, info: StreamInfo, factor: int | None = None) -> None:
        self._info = info
        self._triggers = info.array.picks(Kind.TRIGGER)
        self.factor = factor or max(1, int(info.sfreq / _DISPLAY_RATE_HZ))
        self.sfreq = info.sfreq / self.factor
        self.start_s = info.time_of((self.factor - 1) / 2)

    def time_of(self, sample: float) -> float:
        return self.start_s + sample / self.sfreq

    def sample_at(self, time_s: float) -> int:
        return round((time_s - self.start_s) * self.sfreq)

    def gap(self, gap: Gap) -> Gap:
        """The display samples that a gap in the raw samples spoils."""
        start = gap.start // self.factor
        return Gap(start, -(-gap.stop // self.factor) - start, gap.reason)

    def marker(self, marker: Marker) -> Marker:
        """A span grows to every display sample that it touches."""
        start = marker.sample // self.factor
        length = -(-marker.stop // self.factor) - start if marker.length else 0
        return Marker(start, marker.text, length)

    def convert(self, block: Block, rest: Block | None) -> tuple[Stretch, Block]:
        """The whole display samples in a block, and the rest to pass with the next one."""
        if rest is not None and rest.stop == block.start and rest.samples.size:
            block = Block(rest.start, np.concatenate([rest.samples.T, block.samples.T]).T)
        stretch = self._whole_samples(block.start, block.samples)
        used = min(stretch.stop * self.factor, block.stop)
        return stretch, Block(used, block.samples[:, used - block.start :])

    def _whole_samples(self, start: int, raw: Raw) -> Stretch:
        if self.factor == 1:
            return Stretch(start, self._info.to_si(raw))
        skipped = -start % self.factor
        count = max(raw.shape[1] - skipped, 0) // self.factor
        groups = raw.T[skipped : skipped + count * self.factor].reshape(
            count, self.factor, len(raw)
        )
        means = groups.mean(axis=1, dtype=np.float64).T
        # A mean would blur a trigger's code and could hide a short pulse.
        means[self._triggers] = groups[:, :, self._triggers].max(axis=1).T
        return Stretch((start + skipped) // self.factor, self._info.to_si(means))
