"""The first field of an averaged beat that is clear enough to be fitted."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.linalg import norm

from ....arrays import Floats, runs
from ....beats.values import AveragedBeat
from ....sensors.operator import SpatialOperator

LOST_IN_NOISE = "Its start is lost in noise. More beats of this shape would lower the noise."
RIDES_ON_A_WAVE = "The field is not at rest before it: it may ride on the last beat's T wave."
RIDES_ON_A_SPIKE = "It starts with a brief spike, such as a pacemaker's, which hides its own start."

# The QRS onset mark follows the steep slopes. A slow start lies long before it, but not long after.
_LATER_S = 0.02
# The beat begins where the field last rested for this long.
_REST_S = 0.012
_BASELINE_S = 0.02
# Left out between the baseline and the onset, for the part that noise hides.
_GUARD_S = 0.004
_STEP_S = 0.004
_SHORTEST_S = 0.006
_LONGEST_S = 0.024
# Sizes over that of the disturbance: for an onset, for a fit, and past which waiting gains nothing.
_ONSET_SNR = 2.0
_LEAST_SNR = 5.0
_AMPLE_SNR = 25.0
# Filters ring before a steep wave, by less than this share of the QRS.
_RINGING = 0.004
_SAME_LEVEL = 0.04
_SPIKE_S = 0.008
_WIDE_QRS_S = 0.2
_NOISE_DRAWS = 24


@dataclass(frozen=True, eq=False)
class Onset:
    """The field `values` (channels,) is the mean from `start_s` to `stop_s`, over its baseline.

    The beat begins at `time_s`. `disturbances` (channels, n) are the same means of the noise.
    """

    time_s: float
    start_s: float
    stop_s: float
    values: Floats
    disturbances: Floats


def find_onset(
    beat: AveragedBeat, operator: SpatialOperator, mark_s: float, quiet_from_s: float = -math.inf
) -> Onset | str:
    """Between the last T wave's end, `quiet_from_s`, and the QRS onset mark; or why there is none.

    The wavefront leaves the origin at once, so the stretch is as short as the noise allows.
    """
    means = _Means(beat.sfreq)
    wave = operator.whiten(beat.values)
    noise = operator.whiten(np.nan_to_num(beat.noise))
    step = means.samples(_STEP_S)
    rest = means.samples(_REST_S)
    first = max(beat.index(max(quiet_from_s, beat.start_s)), means.reach)
    last = beat.index(mark_s + _LATER_S)
    steps = means.sizes(wave, 0, step)[first : last + 1]
    if len(steps) <= rest:
        return RIDES_ON_A_WAVE
    # The median ignores what beat-to-beat changes leave in the QRS.
    noisiness = np.nanmedian(means.sizes(noise, 0, step))
    unrest = np.median(sliding_window_view(steps, rest), axis=1).min()
    why_hidden = RIDES_ON_A_WAVE if unrest > 2 * noisiness else LOST_IN_NOISE
    peak = norm(wave, axis=0).max()
    limit = float(max(_ONSET_SNR * max(noisiness, unrest), _RINGING * peak))
    rests = [first + stop for start, stop in runs(steps <= limit) if stop - start >= rest]
    # A P wave comes back to the level that it left. A pause within a wide QRS does not.
    levels = [wave[:, stop - rest : stop].mean(axis=1) for stop in rests]
    near = max(_SAME_LEVEL * peak, 2 * limit)
    rests = [at for at, level in zip(rests, levels, strict=True) if norm(level - levels[0]) < near]
    if not rests or rests[-1] > last:
        return why_hidden
    onset = int(rests[-1]) + step // 2

    for length in range(means.samples(_SHORTEST_S), means.samples(_LONGEST_S) + 1):
        half = length // 2
        sizes = means.sizes(wave, half, length + 1)
        earlier = sizes[: max(onset - length - step, means.reach + 1)][-step:]
        disturbance = max(np.nanmedian(means.sizes(noise, half, length + 1)), np.nanmin(earlier))
        if sizes[onset] >= _AMPLE_SNR * disturbance:
            break
    if _has_spike(wave, onset - means.reach, onset + length, means.samples(_SPIKE_S), limit):
        return RIDES_ON_A_SPIKE
    if not sizes[onset] >= _LEAST_SNR * disturbance:
        return why_hidden

    draws = means.over_baseline(np.nan_to_num(beat.noise), half, length + 1)
    places = np.flatnonzero(np.isfinite(draws[0]))
    # The QRS's own changes from beat to beat are no noise at its start.
    places = places[(places < onset) | (places > onset + means.samples(_WIDE_QRS_S))]
    places = places[np.linspace(0, len(places) - 1, _NOISE_DRAWS).astype(int)]
    times = beat.times
    return Onset(
        float(times[onset]),
        float(times[onset + half]),
        float(times[onset + length]),
        means.over_baseline(beat.values, half, length + 1)[:, onset],
        draws[:, places],
    )


class _Means:
    """Means over a stretch after each sample, less the mean over the baseline before it."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._guard = self.samples(_GUARD_S)
        self.reach = self._guard + self.samples(_BASELINE_S)

    def samples(self, seconds: float) -> int:
        return max(round(seconds * self._sfreq), 1)

    def over_baseline(self, values: Floats, start: int, stop: int) -> Floats:
        """(rows, times), from `start` to `stop` samples on; NaN where either is past an end."""
        sums = np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0)))
        at = np.arange(self.reach, values.shape[1] - stop + 1)
        baseline = (sums[:, at - self._guard] - sums[:, at - self.reach]) / (
            self.reach - self._guard
        )
        found = np.full(values.shape, np.nan)
        found[:, at] = (sums[:, at + stop] - sums[:, at + start]) / (stop - start) - baseline
        return found

    def sizes(self, values: Floats, start: int, stop: int) -> Floats:
        return np.asarray(norm(self.over_baseline(values, start, stop), axis=0))


def _has_spike(wave: Floats, first: int, last: int, reach: int, limit: float) -> bool:
    """Whether a pattern comes and goes within `reach` samples each way. Muscle stays active."""
    for at in range(max(first, reach), min(last, wave.shape[1] - reach - 1) + 1):
        rise = wave[:, at] - wave[:, at - reach]
        size = norm(rise)
        left = (wave[:, at : at + reach + 1] - wave[:, [at - reach]]).T @ rise
        if size > 3 * limit and left.min() < 0.4 * size**2:
            return True
    return False
