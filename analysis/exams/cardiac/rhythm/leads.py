"""The few leads in which the rhythm is read."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ....arrays import Bools, Floats, Ints
from ....beats.stretches import epochs
from ....beats.values import BeatSignals
from ....libraries import scipy_part
from ....sensors.array import Kind

_LOWEST_RATE_HZ = 160.0
_MOST_LEADS = 5
_SMOOTHING_S = 0.005
_MOST_POINTS = 1500
_MOST_BEATS = 100


@dataclass(frozen=True, eq=False)
class Leads:
    """Smooth `values` (leads, times) at `rate`, in no unit, and zero where not `known` (times,).

    `at` (beats,) are the beats' places in them.
    """

    values: Floats
    known: Bools
    rate: float
    at: Ints

    @classmethod
    def of(cls, signals: BeatSignals, kind: Kind, samples: Ints) -> Self | None:
        """None without a channel of that kind. Noisy channels count for less."""
        rows = signals.array.good_picks(kind)
        step = max(int(signals.sfreq / _LOWEST_RATE_HZ), 1)
        values = signals.values[rows, ::step]
        if not values.size:
            return None
        finite = np.isfinite(values)
        if not finite.all():
            values[~finite] = 0
        some = values[:, :: -(-values.shape[1] // _MOST_POINTS)].astype(float)
        size = some.std(axis=1)
        if not size.any():
            return None
        scale = np.median(np.abs(some), axis=1) + 0.2 * size
        mixing = np.diag(np.divide(1, scale, out=np.zeros_like(scale), where=scale > 0))
        if len(rows) > _MOST_LEADS:
            some = mixing @ some
            mixing = np.linalg.eigh(some @ some.T)[1][:, -_MOST_LEADS:].T @ mixing
        rate = signals.sfreq / step
        mixed = mixing.astype(values.dtype) @ values
        smooth = scipy_part("ndimage").gaussian_filter1d(mixed, _SMOOTHING_S * rate, axis=1)
        at = np.minimum(np.round(samples / step).astype(int), values.shape[1] - 1)
        return cls(smooth, np.logical_or.reduce(finite), rate, at)

    def lags(self, start_s: float, stop_s: float) -> Ints:
        return np.arange(round(start_s * self.rate), round(stop_s * self.rate) + 1)

    def waves(self, beats: Bools | Ints, lags: Ints) -> Floats:
        """(beats, leads, lags) around those beats."""
        return epochs(self.values, self.at[beats], lags)

    def usual_wave(self, beats: Bools, lags: Ints) -> Floats:
        """(leads, lags): the mean of a sample of those beats."""
        return self.waves(spread(beats), lags).mean(axis=0)


def spread(beats: Bools) -> Ints:
    """Enough of the marked beats to stand for them all."""
    index = np.flatnonzero(beats)
    return index[:: max(-(-len(index) // _MOST_BEATS), 1)]


def likeness(first: Floats, second: Floats) -> Floats:
    """2ab / (a² + b²) over the last two axes: a correlation that also falls if sizes differ."""
    sizes = (first**2).sum(axis=(-2, -1)) + (second**2).sum(axis=(-2, -1))
    return 2 * (first * second).sum(axis=(-2, -1)) / (sizes + 1e-30)
