"""A recording as long analyses read it: piece by piece, since it may not fit in memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Floats
from ..progress import Progress, unwatched
from ..sensors.array import SensorArray
from .band import Band, band_pass
from .display import filtered_rows

_PIECE_S = 10.0


@dataclass(frozen=True, eq=False)
class Signals:
    """Sample `i` lies at `start_s + i / sfreq`; `runs` are the unbroken (start, stop) samples.

    `read(start, stop)` gives a new array (channels, times) of all channels in SI units, NaN where
    there is no sample, without head-coil signals, corrected for movement if that was asked for.
    It is not filtered, and `array.projections` are still to be applied. Safe from any thread.
    """

    array: SensorArray
    sfreq: float
    start_s: float
    runs: tuple[tuple[int, int], ...]
    read: Callable[[int, int], Floats]
    mains_hz: float | None = None
    sss_rank: int | None = None

    @property
    def length(self) -> int:
        return self.runs[-1][1] if self.runs else 0

    def time_of(self, sample: float) -> float:
        return self.start_s + sample / self.sfreq

    def sample_at(self, time_s: float) -> int:
        return round((time_s - self.start_s) * self.sfreq)

    def filtered(self, start: int, stop: int, band: Band) -> Floats:
        """Read samples (channels, stop - start) through a zero-phase filter.

        No filter reaches across the end of a run.
        """
        values = np.full((len(self.array), stop - start), np.nan)
        margin = round(band.settling_s * self.sfreq)
        rows = filtered_rows(self.array)
        for run_start, run_stop in self.runs:
            first = max(start, run_start)
            last = min(stop, run_stop)
            if first < last:
                wide = max(first - margin, run_start)
                part = self.read(wide, min(last + margin, run_stop))
                part[rows] = band_pass(part[rows], self.sfreq, band)
                values[:, first - start : last - start] = part[:, first - wide : last - wide]
        return values

    def pieces(self, band: Band, progress: Progress = unwatched) -> Iterator[tuple[int, Floats]]:
        """All the samples in order, some seconds at a time, each piece with its first sample."""
        size = round(max(_PIECE_S, 4 * band.settling_s) * self.sfreq)
        for start, stop in self.runs:
            edges = np.linspace(start, stop, max(round((stop - start) / size), 1) + 1).astype(int)
            for first, last in pairwise(edges.tolist()):
                progress(first / self.length)
                yield first, self.filtered(first, last, band)

    def epochs(
        self, starts: Sequence[int], length: int, band: Band, progress: Progress = unwatched
    ) -> Iterator[Floats | None]:
        """(channels, length) from each of the ascending `starts`; None where no run holds it."""
        size = round(max(_PIECE_S, 4 * band.settling_s) * self.sfreq)
        held_from = 0
        held: Floats = np.zeros((0, 0))
        for index, start in enumerate(starts):
            progress(index / len(starts))
            if not any(a <= start and start + length <= b for a, b in self.runs):
                yield None
                continue
            if not held_from <= start <= held_from + held.shape[1] - length:
                last = max(s for s in starts if start <= s < start + size)
                held_from = start
                held = self.filtered(start, last + length, band)
            yield held[:, start - held_from : start - held_from + length].copy()


def signals_in_memory(array: SensorArray, sfreq: float, values: Floats) -> Signals:
    """Wrap `values` (channels, times), in SI units, as one unbroken run."""
    return Signals(
        array, sfreq, 0.0, ((0, values.shape[1]),), lambda a, b: values[:, a:b].astype(float)
    )
