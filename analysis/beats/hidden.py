"""Adds the beats that the field shows clearly where the ECG has a long interval.

An ectopic beat whose currents run across the one ECG lead can be all but absent from it.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..libraries import scipy_part
from .extremes import distances
from .stretches import detrended, epochs

# Beside the shorter intervals nearby, since every second one may hide a beat.
_LONG_SHARE = 1.5
# In bigeminy every interval hides one, and only its length tells.
_LONG_S = 1.3
_SAME_BEAT_S = 0.15
_REFRACTORY_S = 0.22
# The field takes over the timing, so it must show this share of the ECG's beats.
_SHOWN = 0.9
_QRS_S = 0.1
_T_WAVE_S = (0.12, 0.45)
# With less room before the next beat, its P wave or QRS would pass for a T wave.
_ROOM_S = 0.65
# Below this interval, both shrink with its square root.
_RESTING_RR_S = 0.85
_AROUND_S = 0.3
_MOST_BEATS = 100
# Of the usual QRS in the median channel. P waves are smaller, and T waves less steep.
_SIZES = (0.4, 6.0)
_LEAST_SLOPE = 0.25
# Of the beat's own size: its T wave, and the change of level that would make it a step.
_LEAST_T_WAVE = 0.15
_STEP = 1.9
# A peak's slopes over the quietest ones around it: if its shape recurs, and if not.
_CONTRASTS = (3.0, 6.0)
_ALIKE = 0.9
# A lone ectopic beat and its pause fill two usual intervals.
_COMPENSATED = 2.3


def long_intervals(times: Floats, leads: Floats, rate: float) -> Bools:
    """Which intervals between the ECG's beats have room for another, and no gap.

    `times` (beats,) count samples of the `leads` (leads, times), which are slopes at `rate`.
    """
    intervals = np.diff(times)
    long = intervals > np.minimum(_LONG_SHARE * _usual(intervals), _LONG_S * rate)
    for index in np.flatnonzero(long):
        part = leads[:, int(times[index]) : int(times[index + 1])]
        long[index] = part.any(axis=0).mean() > 0.95
    return long


def with_hidden(
    times: Floats, long: Bools, in_field: Floats, leads: Floats, rate: float
) -> Floats | None:
    """The ECG's `times` and the clear beats of `in_field` that it lacks, or None if none is.

    `long` is from `long_intervals`, and `leads` (leads, times) are the field's slopes.
    """
    shown = distances(times, in_field) < _SAME_BEAT_S * rate
    extra = in_field[distances(in_field, times) > _REFRACTORY_S * rate]
    if shown.mean() < _SHOWN or not extra.size:
        return None
    common = in_field[distances(in_field, times) < _SAME_BEAT_S * rate]
    usual = np.round(common[:: -(-len(common) // _MOST_BEATS)]).astype(int)
    at = np.round(extra).astype(int)
    contrast = _contrast(leads, at, rate)
    fit = _like_beats(leads, at, usual, rate) & (contrast > _CONTRASTS[0])

    # The stretches before the first beat and after the last count as intervals too.
    place = np.searchsorted(times, extra)
    inside = np.pad(long, 1)[place]
    intervals = np.diff(times)
    compensated = np.pad(intervals < _COMPENSATED * _usual(intervals), 1)[place]
    stretch = min(float(np.median(intervals)) / rate / _RESTING_RR_S, 1) ** 0.5
    roomy = np.append(times, leads.shape[1])[place] - extra > stretch * _ROOM_S * rate
    shapes = _shapes(leads, at, rate)
    known = _shapes(leads, usual, rate)
    sure = np.zeros(len(at), dtype=bool)
    tried = sure.copy()
    for index in np.flatnonzero(fit & inside & roomy):
        if tried[index]:
            continue
        fellows = fit & _alike(shapes, shapes[index])
        tried |= fellows
        # What comes as readily between beats that are on time is not the heart's.
        if (fellows & inside).sum() <= (fellows & ~inside).sum():
            continue
        if not _has_t_wave(leads, at[fellows & roomy], stretch, rate):
            continue
        seen = _alike(known, shapes[index])
        # An ECG that lacks its usual beat has failed, which is for `silences` to tell.
        if seen.mean() > 0.5:
            continue
        recurs = fellows.sum() > 1 or seen.any()
        if recurs or (compensated[index] and contrast[index] > _CONTRASTS[1]):
            sure |= fellows
    if not sure.any():
        return None
    return np.sort(np.concatenate([common, times[~shown], extra[sure]]))


def _usual(intervals: Floats) -> Floats:
    return scipy_part("ndimage").percentile_filter(intervals, 30, 15, mode="reflect")


def _lags(start_s: float, stop_s: float, rate: float) -> Ints:
    return np.arange(round(start_s * rate), round(stop_s * rate) + 1)


def _like_beats(leads: Floats, at: Ints, usual: Ints, rate: float) -> Bools:
    """Whether most channels show a wave of a QRS's size that returns to the baseline."""
    lags = _lags(-_QRS_S, _QRS_S, rate)
    own = epochs(leads, at, lags)
    others = epochs(leads, usual, lags)
    size = np.median(_sizes(own) / (np.median(_sizes(others), axis=0) + 1e-12), axis=1)
    slope = np.median(own.std(axis=2) / (np.median(others.std(axis=2), axis=0) + 1e-12), axis=1)
    step = np.median(np.abs(own.sum(axis=2)) / (own.cumsum(axis=2).std(axis=2) + 1e-12), axis=1)
    is_sized = (size > _SIZES[0]) & (size < _SIZES[1]) & (slope > _LEAST_SLOPE)
    return is_sized & (step < _STEP)


def _has_t_wave(leads: Floats, at: Ints, stretch: float, rate: float) -> bool:
    """In the mean of these like beats, where unrelated waves fade."""
    qrs, t_wave = (
        _sizes(epochs(leads, at, _lags(*span_s, rate)).mean(axis=0, keepdims=True))
        for span_s in ((-_QRS_S, _QRS_S), (_T_WAVE_S[0], stretch * _T_WAVE_S[1]))
    )
    return bool(np.median(t_wave / (qrs + 1e-12)) > _LEAST_T_WAVE)


def _sizes(slopes: Floats) -> Floats:
    """(beats, leads): the rms of the waves that have these slopes, without drift."""
    return detrended(slopes.cumsum(axis=2)).std(axis=2)


def _contrast(leads: Floats, at: Ints, rate: float) -> Floats:
    """Even a fast run has a rest between its beats. Noise and vibration have none."""
    lags = _lags(-_AROUND_S, _AROUND_S, rate)
    power = (epochs(leads, at, lags) ** 2).sum(axis=1)
    power = scipy_part("ndimage").uniform_filter1d(power, max(round(0.07 * rate), 2), axis=1)
    peak = power[:, np.abs(lags) <= _QRS_S * rate].max(axis=1)
    rests = np.maximum(power[:, lags < 0].min(axis=1), power[:, lags > 0].min(axis=1))
    return np.sqrt(peak / (np.abs(rests) + 1e-20))


def _shapes(leads: Floats, at: Ints, rate: float) -> Floats:
    """(beats, leads, times): each QRS, with room to shift it."""
    return epochs(leads, at, _lags(-1.5 * _QRS_S, 1.5 * _QRS_S, rate)).cumsum(axis=2)


def _alike(shapes: Floats, shape: Floats) -> Bools:
    """Which of the `shapes` have that one's form and size, at some shift."""
    reach = shape.shape[1] // 6
    own = detrended(shape[:, reach:-reach])
    best = np.zeros(len(shapes))
    for shift in range(2 * reach + 1):
        waves = detrended(shapes[:, :, shift : shift + own.shape[1]])
        sizes = (waves**2).sum(axis=(1, 2)) + (own**2).sum()
        best = np.maximum(best, 2 * (waves * own).sum(axis=(1, 2)) / (sizes + 1e-30))
    return best > _ALIKE
