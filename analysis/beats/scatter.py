"""How much the single beats behind an average differ from it, wave by wave."""

import numpy as np

from ..arrays import Floats, Ints
from .motion import smoothed
from .stretches import detrended

_MOST_BEATS = 48
_WORKING_HZ = 250.0
_SMOOTHING_S = 0.006


class Scatter:
    """Some of the beats at `samples`, in the leads that `mixing` makes of these `rows`.

    `values` are (channels, times). The beats are cut from `start_s` to `stop_s`.
    """

    def __init__(
        self,
        values: Floats,
        rows: Ints,
        mixing: Floats,
        samples: Ints,
        sfreq: float,
        start_s: float,
        stop_s: float,
    ) -> None:
        self._n_averaged = len(samples)
        step = max(int(sfreq / _WORKING_HZ), 1)
        lags = np.arange(round(start_s * sfreq), round(stop_s * sfreq) + 1, step)
        self._times = lags / sfreq
        samples = samples[(samples + lags[0] >= 0) & (samples + lags[-1] < values.shape[1])]
        # A fixed stride would see only one kind of alternating beats.
        samples = np.random.default_rng(0).permutation(samples)[:_MOST_BEATS]
        beats = np.zeros((len(samples), len(mixing), len(lags)))
        for beat, at in zip(beats, samples, strict=True):
            beat[:] = mixing @ values[rows, at + lags[0] : at + lags[-1] + 1 : step]
        beats = beats[np.isfinite(beats.sum(axis=(1, 2)))]
        self._beats = smoothed(beats, _SMOOTHING_S * sfreq / step)

    def __len__(self) -> int:
        return len(self._beats)

    def recurrence(self, start_s: float, stop_s: float) -> float:
        """The wave's power over what as many unrelated stretches would leave in their mean."""
        waves = self._cut(start_s, stop_s)
        variance = waves.var(axis=0, ddof=1).sum()
        power = (waves.mean(axis=0) ** 2).sum() - variance / len(waves)
        return float(1 + self._n_averaged * power / (variance + 1e-300))

    def varies(
        self, start_s: float, stop_s: float, quantile: float, share: float, least: float = 0
    ) -> bool:
        """Whether that quantile of the beats differs from their mean by a `share` of its power.

        Noise is allowed for: it is taken from the quietest stretch of the same length. A wave
        whose rms is not well above `least` cannot vary much.
        """
        waves = self._cut(start_s, stop_s)
        length = waves.shape[2]
        power = (waves.mean(axis=0) ** 2).sum() + length * least**2
        excess = _straying(waves, quantile) - share * power
        starts = range(0, len(self._times) - length + 1, max(length // 2, 1))
        return bool(excess > 0) and any(
            excess > 3 * _straying(detrended(self._beats[..., at : at + length]), quantile)
            for at in starts
        )

    def _cut(self, start_s: float, stop_s: float) -> Floats:
        return detrended(self._beats[..., (self._times >= start_s) & (self._times <= stop_s)])


def _straying(waves: Floats, quantile: float) -> float:
    return float(np.quantile(((waves - waves.mean(axis=0)) ** 2).sum(axis=(1, 2)), quantile))
