"""Tells a pause of the heart from a stretch in which beats could not have been seen."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints
from .stretches import epochs, running_median

# A loose electrode may leave the noise as it was, so a longer silence proves nothing.
LONGEST_PAUSE_S = 10.0
_LONG_S = 1.2
_LONG_SHARE = 1.6
# After a beat's T wave, and before the next QRS.
_MARGINS_S = (0.5, 0.15)
_SLOPE_S = 0.012
_QRS_S = 0.08
_BLOCK_S = 0.2
_MOST_BEATS = 40
# Of the QRS's slope: what could hide a beat, and what in other channels is one.
_HIDING = 0.5
_BEAT = 0.6
_QUIET = 0.2
# Of the usual noise between beats.
_DEAD = 0.3


def unseen(
    values: Floats, timing: Ints, others: Ints, samples: Ints, rr_s: Floats, sfreq: float
) -> Bools:
    """Which intervals `rr_s` (beats,) before the beats at `samples` may hold beats unseen.

    `values` (channels, times) are filtered. The `timing` rows gave the beats, and `others` are
    those of the other kind.
    """
    result = rr_s > LONGEST_PAUSE_S
    known = np.flatnonzero(np.isfinite(rr_s))
    if not known.size:
        return result
    limit = np.maximum(_LONG_SHARE * running_median(rr_s[known], 15), _LONG_S)
    long = known[(rr_s[known] > limit) & ~result[known]]
    if not long.size:
        return result
    some = samples[:: -(-len(samples) // _MOST_BEATS)]
    own = _Yardstick(values, timing, some, sfreq)
    other = _Yardstick(values, others, some, sfreq) if others.size else None
    for beat in long:
        start = samples[beat - 1] + round(_MARGINS_S[0] * sfreq)
        stop = samples[beat] - round(_MARGINS_S[1] * sfreq)
        slopes = own.slopes(start, stop)
        result[beat] = slopes.max() > _HIDING or own.is_dead(start, stop)
        if other is not None:
            slopes = other.slopes(start, stop)
            result[beat] |= slopes.max() > _BEAT and np.quantile(slopes, 0.75) < _QUIET
    return result


class _Yardstick:
    """The usual QRS and noise of some channels, from the beats at `samples`."""

    def __init__(self, values: Floats, rows: Ints, samples: Ints, sfreq: float) -> None:
        self._values = values
        self._rows = rows
        self._lag = max(round(_SLOPE_S * sfreq), 1)
        self._block = round(_BLOCK_S * sfreq)
        half = round(_QRS_S * sfreq)
        lags = np.arange(-half - self._block, half)
        waves = np.nan_to_num([epochs(values[row][None], samples, lags)[:, 0] for row in rows])
        self._noise = _usual(_roughness(waves[..., : self._block]))
        steepest = np.abs(self._change(waves[..., self._block :])).max(axis=2)
        self._qrs = _usual(steepest)

    def slopes(self, start: int, stop: int) -> Floats:
        """(times,), about 1 at the steepest of a QRS. One channel's burst of many hides nothing."""
        change = np.abs(self._change(self._values[self._rows, start:stop]))
        clear = self._qrs / (self._noise + 1e-3 * self._qrs + 1e-300)
        best = (clear >= 0.3 * clear.max()) & (self._qrs > 0)
        # A channel without samples shows nothing, and so counts as swamped.
        shares = np.nan_to_num(change[best] / self._qrs[best, None], nan=1.0)
        return np.quantile(shares, 0.4, axis=0) if best.any() else np.zeros(1)

    def is_dead(self, start: int, stop: int) -> bool:
        """Whether the noise itself ceases in most channels. Computed signals have none to cease."""
        part = self._values[self._rows, start : stop - (stop - start) % self._block]
        rough = _roughness(np.nan_to_num(part).reshape(len(part), -1, self._block))
        noisy = self._noise > 3e-4 * self._qrs
        ceased = rough[noisy] < _DEAD * self._noise[noisy, None]
        return bool(noisy.any() and (ceased.mean(axis=0) > 0.5).mean() > 0.3)

    def _change(self, waves: Floats) -> Floats:
        return waves[..., self._lag :] - waves[..., : -self._lag]


def _roughness(waves: Floats) -> Floats:
    return np.median(np.abs(np.diff(waves.astype(float), 3)), axis=-1)


def _usual(sizes: Sequence[Floats] | Floats) -> Floats:
    """Each row's median over the beats at which it was alive."""
    return np.array([np.median(row[row > 0]) if row.any() else 0.0 for row in sizes])
