"""Corrects the choice of beats at both ends of the range of rates.

The search judges a peak against its surroundings. In a fast run those are other beats, and in a
long pause there are none, so that P waves seem tall.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Bools, Floats, Ints, runs
from ..libraries import scipy_part
from .envelope import Envelope
from .stretches import epochs

_RUN_INTERVALS_S = (0.17, 0.6)
# Peaks in a run: among other beats, and where it is all there is.
_FEWEST_IN_RUN = (4, 12)
_ALIKE = 0.92
_SHAPE_S = 0.1
_SHIFT_S = 0.08
_SAME_BEAT_S = 0.13
# Of the other beats' size in the slow band: the least of a wide beat, and the most of a P wave.
_WIDE_SIZE = 0.42
_P_SIZE = 0.35
# A P wave's fast band is less than this share of its slow one.
_BLUNT = 0.3
_AROUND_S = 12.0
_FEWEST_P = 4


def with_fast_runs(envelope: Envelope, times: Floats) -> Floats:
    """The beats' `times`, in samples of the envelope, and those of even runs of like peaks.

    T waves form no such run, since a QRS parts them.
    """
    rate = envelope.rate
    size = envelope.slow * envelope.scale
    usual = np.median(size[times.astype(int)]) if times.size else np.quantile(size, 0.9)
    peaks = scipy_part("signal").find_peaks(
        size, _WIDE_SIZE * usual, distance=max(_RUN_INTERVALS_S[0] * rate, 1)
    )[0]
    is_new = distances(peaks, times) > _SAME_BEAT_S * rate
    close = np.diff(peaks) < _RUN_INTERVALS_S[1] * rate
    if not (is_new.any() and close.any()):
        return times
    # Only near a peak that the search has passed over.
    pairs = np.flatnonzero(close & (np.convolve(is_new, np.ones(8))[4:-4] > 0))
    close[:] = False
    close[pairs] = _alike(envelope, peaks[pairs], peaks[pairs + 1])
    for first, last in runs(close):
        run = peaks[first : last + 1]
        new = run[is_new[first : last + 1]]
        if new.size and len(run) >= _FEWEST_IN_RUN[not times.size] and _is_beats(envelope, run):
            between = (times > run[0]) & (times < run[-1])
            between &= distances(times, run) > _SAME_BEAT_S * rate
            times = np.sort(np.append(times[~between], new))
    return times


def are_p_waves(envelope: Envelope, peaks: Ints, likeness: Floats) -> Bools:
    """Which of the chosen `peaks` are blunt, and dwarfed by the beats both before and after."""
    sizes = (envelope.slow * envelope.scale)[peaks]
    # An artefact is like no other peak, and so sets no standard.
    standards = np.where(likeness > 0.85, sizes, 0)
    blunt = envelope.fast[peaks] < _BLUNT * envelope.slow[peaks]
    reach = _AROUND_S * envelope.rate
    found = np.zeros(len(peaks), dtype=bool)
    for index in np.flatnonzero(blunt & (sizes < _P_SIZE * standards.max(initial=0))):
        peak = peaks[index]
        first, last = np.searchsorted(peaks, [peak - reach, peak + reach])
        sides = [standards[first:index], standards[index + 1 : last]]
        if peak < reach or peak + reach > len(envelope.slow):
            sides = [standards[first:last]]
        found[index] = all((_P_SIZE * side > sizes[index]).sum() >= 2 for side in sides)
    # The atria go on beating. One or two such peaks are beats in a lead that is failing.
    small = peaks[found]
    fellows = np.searchsorted(small, small + reach) - np.searchsorted(small, small - reach)
    found[found] = fellows >= _FEWEST_P
    return found


def distances(times: Floats | Ints, others: Floats | Ints) -> Floats:
    """From each of `times` to the nearest of the ascending `others`."""
    bounded = np.concatenate([[-np.inf], others, [np.inf]])
    after = np.searchsorted(bounded, times)
    return np.minimum(bounded[after] - times, times - bounded[after - 1])


def _alike(envelope: Envelope, earlier: Ints, later: Ints) -> Bools:
    half = round(_SHAPE_S * envelope.rate)
    reach = half + round(_SHIFT_S * envelope.rate)
    own = epochs(envelope.waves, earlier, np.arange(-half, half + 1))
    wide = epochs(envelope.waves, later, np.arange(-reach, reach + 1))
    # Half-way between samples too, or a narrow QRS would differ from itself.
    best = np.zeros(len(own))
    for waves in (wide, (wide[..., 1:] + wide[..., :-1]) / 2):
        shifted = sliding_window_view(waves, 2 * half + 1, axis=2)
        sizes = np.einsum("plst,plst->ps", shifted, shifted) + (own**2).sum(axis=(1, 2))[:, None]
        likeness = 2 * np.einsum("plst,plt->ps", shifted, own) / (sizes + 1e-30)
        best = np.maximum(best, likeness.max(axis=1))
    return best > _ALIKE


def _is_beats(envelope: Envelope, run: Ints) -> bool:
    """Even, apart from each other, and not the swelling of some faster oscillation."""
    intervals = np.diff(run)
    usual = float(np.median(intervals))
    bands = (envelope.slow, envelope.height)
    dips = [min(band[a:b].min() / (band[a] + 1e-9) for band in bands) for a, b in pairwise(run)]
    if np.median(np.abs(intervals - usual)) > 0.15 * usual or np.median(dips) > 0.75:
        return False
    waves = envelope.waves[:, run[0] : run[:12][-1]]
    lags = range(max(round(0.05 * envelope.rate), 1), round(0.7 * usual))
    echo = max(((waves[:, lag:] * waves[:, :-lag]).sum() for lag in lags), default=0.0)
    return bool(echo < 0.5 * (waves**2).sum())
