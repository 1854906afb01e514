"""Finds single P waves where the ventricles are at rest, and the period that they keep."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....arrays import Bools, Floats, Ints
from ....libraries import scipy_part

_HALF_S = 0.06
_CLOSEST_S = 0.3
_ALIKE = 0.75
_FEWEST = 8
# Shares: of the period by which an interval may stray, and of the intervals or waves that may fail.
_STRAYING = 0.15
_FAILING = 0.1


def p_period_s(waves: Floats, free: Bools, rate: float) -> float | None:
    """Of band-passed `waves` (leads, times), zero where not `free`. None if they keep no period.

    Unlike an autocorrelation, this bears the changes that breathing makes in the period.
    """
    half = round(_HALF_S * rate)
    places = _alike_waves(waves, half, round(_CLOSEST_S * rate))
    if len(places) < _FEWEST:
        return None
    intervals = np.diff(places)
    shortest = np.quantile(intervals, 0.2)
    period = np.median(intervals[intervals < 1.4 * shortest])
    steps = np.maximum(np.round(intervals / period), 1).astype(int)
    fitting = np.abs(intervals / period - steps) < _STRAYING
    if fitting.mean() < 1 - _FAILING:
        return None
    # A wave may be lost in a QRS or T wave, but not where it would be in plain view.
    plain = scipy_part("ndimage").minimum_filter1d(free, 4 * half + 1)
    missing = sum(
        int(plain[start + np.arange(1, count) * interval // count].sum())
        for start, interval, count in zip(places[:-1], intervals, steps, strict=True)
    )
    if missing > _FAILING * len(places):
        return None
    return float(intervals[fitting].sum() / steps[fitting].sum() / rate)


def _alike_waves(waves: Floats, half: int, closest: int) -> Ints:
    """The places of the commonest among the large waves."""
    find_peaks = scipy_part("signal").find_peaks
    windows = sliding_window_view(waves, 2 * half + 1, axis=1)
    energy = np.einsum("lwt,lwt->w", windows, windows)
    peaks = find_peaks((waves**2).sum(axis=0)[half:-half], distance=closest)[0]
    if len(peaks) < _FEWEST:
        return peaks[:0]
    peaks = peaks[energy[peaks] >= np.median(energy[peaks])]
    flat = windows[:, peaks].transpose(1, 0, 2).reshape(len(peaks), -1)
    pairs = 2 * flat @ flat.T / (energy[peaks, None] + energy[peaks] + 1e-30) > _ALIKE
    shape = windows[:, peaks[pairs[pairs.sum(axis=1).argmax()]]].sum(axis=1)
    shape /= max(pairs.sum(axis=1).max(), 1)
    alike = 2 * np.einsum("lwt,lt->w", windows, shape) / (energy + (shape**2).sum() + 1e-30)
    return half + find_peaks(alike, _ALIKE, distance=closest)[0]
