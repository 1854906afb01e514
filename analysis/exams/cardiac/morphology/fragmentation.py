"""Counts and weighs the extrema of the band-passed QRS."""

import math

import numpy as np

from ....arrays import Floats, Ints
from ....beats.catalogue import FRAGMENTATION, Readings, withheld
from ....beats.values import AveragedBeat
from ....libraries import scipy_part
from .mains import LATE_REACH_S

BAND_HZ = (37.0, 90.0)
# An extremum counts when it stands out by this share of its channel's range.
LEAST_SWING = 0.1
_SWING_OVER_NOISE = 5.0
_MOST_DOUBTFUL = 1.0


def band_passed(waves: Floats, sfreq: float) -> Floats:
    """Gaussian filters with half the power at each corner. They add no ringing to be counted."""
    smooth = scipy_part("ndimage").gaussian_filter1d
    low, high = BAND_HZ
    slow_s = math.sqrt(-math.log(1 - 0.5**0.5) / 2) / (math.pi * low)
    fast_s = math.sqrt(math.log(2)) / (2 * math.pi * high)
    kept = smooth(waves, fast_s * sfreq, mode="nearest")
    return np.asarray(kept - smooth(kept, slow_s * sfreq, mode="nearest"))


def fragmentation(beat: AveragedBeat, rows: Ints, qrs: tuple[float, float]) -> Readings:
    """Means over `rows`. `beat` is unfiltered and free of mains."""
    find_peaks = scipy_part("signal").find_peaks
    first = beat.index(qrs[0])
    last = beat.index(qrs[1])
    waves = band_passed(beat.values[rows], beat.sfreq)
    rest = beat.index(qrs[1] + LATE_REACH_S)
    # Mains that the fit has left is in the average, and need not be in its noise.
    noise = np.maximum(
        band_passed(beat.noise[rows], beat.sfreq)[:, last:rest].std(axis=1),
        waves[:, rest : beat.index(qrs[1] + LATE_REACH_S + 0.06)].std(axis=1),
    )
    ranges = np.ptp(waves[:, first : last + 1], axis=1)
    # No channel is dropped for its noise: the mean would then depend on the noise after all.
    if not (LEAST_SWING * ranges > _SWING_OVER_NOISE * noise).all():
        return withheld(FRAGMENTATION, "Noise would add extrema of its own. Record for longer.")
    counts = []
    scores = []
    doubtful = []
    for wave, level in zip(waves / ranges[:, None], noise / ranges, strict=True):
        found = [find_peaks(sign * wave, prominence=0) for sign in (1, -1)]
        places = np.concatenate([at for at, _ in found])
        swings = np.concatenate([more["prominences"] for _, more in found])
        swings[(places < first) | (places > last)] = -np.inf
        extrema = np.sort(places[swings >= LEAST_SWING])
        counts.append(len(extrema))
        scores.append(len(extrema) * np.abs(np.diff(wave[extrema])).sum())
        doubtful.append((np.abs(swings - LEAST_SWING) < 2 * level).sum())
    if np.mean(doubtful) > _MOST_DOUBTFUL:
        return withheld(FRAGMENTATION, "Noise would decide which extrema count. Record for longer.")
    return {
        "fragmentation_extrema": float(np.mean(counts)),
        "fragmentation_score": float(np.mean(scores)),
    }
