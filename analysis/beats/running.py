"""An average that grows beat by beat while samples arrive: a preview, not the exam's result."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..sensors.array import Kind, SensorArray
from ..signal.display import Stretch
from .recent import find_qrs
from .shown_spikes import after_spikes_left_in

BEFORE_S = 0.3
AFTER_S = 0.5
_BASELINE_S = (-0.12, -0.08)
_QRS_S = (-0.06, 0.06)
_ALIKE = 0.85
_SHORTEST_RR_S = 0.15


@dataclass(frozen=True, eq=False)
class BeatProgress:
    """`mean` (channels, times) starts `BEFORE_S` ahead of the QRS."""

    heart_rate_bpm: float | None
    n_averaged: int
    n_left_out: int
    mean: Floats | None


class RunningAverage:
    """Give it overlapping windows of filtered samples; beats before sample `since` do not count."""

    def __init__(self, sfreq: float, since: int = 0) -> None:
        self._sfreq = sfreq
        self._newest = since
        self._before = round(BEFORE_S * sfreq)
        self._after = round(AFTER_S * sfreq)
        self._sum: Floats | None = None
        self._count = 0
        self._left_out = 0
        self._unlike_in_a_row = 0

    def add(self, array: SensorArray, window: Stretch, collect: bool = True) -> BeatProgress:
        """Without `collect`, only the heart rate is followed."""
        window = after_spikes_left_in(window, self._sfreq)
        whole = np.isfinite(window.values[:, -1:]).all(axis=1)
        holes = np.flatnonzero(~np.isfinite(window.values[whole]).all(axis=0))
        window = (
            window.cut(window.start + int(holes[-1]) + 1, window.stop) if holes.size else window
        )
        rate = None
        for kind in (Kind.ECG, Kind.FIELD) if window.stop - window.start > self._sfreq else ():
            rows = np.intersect1d(array.good_picks(kind), np.flatnonzero(whole))
            if (
                rows.size
                and len(beats := find_qrs(window.values[rows].astype(float), self._sfreq)) > 1
            ):
                rate = 60 * self._sfreq / float(np.median(np.diff(beats)))
                for sample in (window.start + beats).tolist() if collect else ():
                    self._take(window, sample, rows)
                break
        mean = None if self._sum is None else self._sum / self._count
        return BeatProgress(rate, self._count, self._left_out, mean)

    def _take(self, window: Stretch, sample: int, leads: np.ndarray) -> None:
        start = sample - self._before
        stop = sample + self._after
        is_new = sample > self._newest + _SHORTEST_RR_S * self._sfreq
        if not (is_new and window.start <= start and stop <= window.stop):
            return
        self._newest = sample
        beat = window.cut(start, stop).values.astype(float)
        beat -= beat[:, self._span(_BASELINE_S)].mean(axis=1, keepdims=True)
        if self._sum is not None and not self._alike(beat[leads], self._sum[leads]):
            self._left_out += 1
            self._unlike_in_a_row += 1
            # Unless the beats that began the average were themselves the odd ones.
            if self._unlike_in_a_row <= max(self._count, 2):
                return
            self._left_out += self._count - 1
            self._sum = None
            self._count = 0
        self._sum = beat if self._sum is None else self._sum + beat
        self._count = self._count + 1
        self._unlike_in_a_row = 0

    def _alike(self, a: Floats, b: Floats) -> bool:
        a, b = (waves[:, self._span(_QRS_S)].ravel() for waves in (a, b))
        return bool(a @ b > _ALIKE * np.linalg.norm(a) * np.linalg.norm(b))

    def _span(self, interval: tuple[float, float]) -> slice:
        return slice(*(self._before + round(time_s * self._sfreq) for time_s in interval))
