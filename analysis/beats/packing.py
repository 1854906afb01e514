"""Shortens long holes, so that finding beats takes memory for the samples and not for the time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Ints
from ..signal.spans import Span, merged

# Longer than any RR interval and any beat's window, so both sides of the hole stay unrelated.
_LONGEST_HOLE_S = 3.0
# Beat finding bridges only holes shorter than the first, and needs a run longer than the second.
_BRIDGED_S = 0.05
_SHORTEST_RUN_S = 0.25


@dataclass(frozen=True, eq=False)
class Packing:
    """Of `length` samples, the ascending `kept` spans are held in memory, end to end.

    A *packed* sample counts within what is held. Each join lies in the middle of a hole.
    """

    length: int
    kept: tuple[Span, ...]

    @classmethod
    def whole(cls, length: int) -> "Packing":
        return cls(length, ((0, length),))

    @classmethod
    def around(cls, runs: Sequence[Span], length: int, sfreq: float, step: int = 1) -> "Packing":
        """Keeps the `runs` that could hold a beat. Only multiples of `step` samples are cut out."""
        margin = round(_LONGEST_HOLE_S * sfreq / 2)
        if length <= 2 * margin:
            return cls.whole(length)
        wide = (
            (max(start - margin, 0) // step * step, min(-(-(stop + margin) // step) * step, length))
            for start, stop in merged(runs, round(_BRIDGED_S * sfreq))
            if stop - start >= _SHORTEST_RUN_S * sfreq
        )
        return cls(length, tuple(merged(wide)) or ((0, 2 * margin),))

    @property
    def size(self) -> int:
        """How many samples are held."""
        return sum(stop - start for start, stop in self.kept)

    def pieces(self, longest: int) -> Iterator[tuple[int, int, slice]]:
        """The start and stop of each piece to read, and its place among the packed samples."""
        place = 0
        for start, stop in self.kept:
            for first in range(start, stop, longest):
                last = min(first + longest, stop)
                yield first, last, slice(place, place + last - first)
                place += last - first

    def packed(self, samples: Ints | Sequence[int] | Sequence[Span]) -> Ints:
        """Convert the recording's sample numbers to places in the packed data, in the same shape.

        A sample that is not held goes to the join.
        """
        starts, sizes, places = self._table()
        given = np.array(samples, dtype=int)
        index = np.maximum(np.searchsorted(starts, given, side="right") - 1, 0)
        return places[index] + np.clip(given - starts[index], 0, sizes[index])

    def unpacked(self, samples: Ints) -> Ints:
        """Convert places in the packed data back to the recording's sample numbers."""
        starts, _, places = self._table()
        index = np.searchsorted(places, samples, side="right") - 1
        return starts[index] + samples - places[index]

    def _table(self) -> tuple[Ints, Ints, Ints]:
        """Each kept span's first sample, its size, and its first packed sample."""
        starts, stops = np.array(self.kept, dtype=int).T
        sizes = stops - starts
        return starts, sizes, np.cumsum(sizes) - sizes
