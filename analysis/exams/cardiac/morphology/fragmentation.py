"""Counts and weighs the extrema of the band-passed QRS."""

import math

import numpy as np

from ....arrays import Floats, Ints
from ....beats.catalogue import FRAGMENTATION, Readings, withheld
from ....beats.values import AveragedBeat
from ....libraries import scipy_part

BAND_HZ = (37.0, 90.0)
# An extremum counts when it stands out by this share of its channel's range.
LEAST_SWING = 0.1
_SWING_OVER_NOISE = 5.0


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
    noise = band_passed(beat.noise[rows], beat.sfreq)[:, last : beat.index(qrs[1] + 0.15)]
    ranges = np.ptp(waves[:, first : last + 1], axis=1)
    # No channel is dropped for its noise: the mean would then depend on the noise after all.
    if not (LEAST_SWING * ranges > _SWING_OVER_NOISE * noise.std(axis=1)).all():
        return withheld(FRAGMENTATION, "Noise would add extrema of its own. Record for longer.")
    counts = []
    scores = []
    for wave in waves / ranges[:, None]:
        found = [find_peaks(sign * wave, prominence=LEAST_SWING)[0] for sign in (1, -1)]
        extrema = np.sort(np.concatenate(found))
        extrema = extrema[(extrema >= first) & (extrema <= last)]
        counts.append(len(extrema))
        scores.append(len(extrema) * np.abs(np.diff(wave[extrema])).sum())
    return {
        "fragmentation_extrema": float(np.mean(counts)),
        "fragmentation_score": float(np.mean(scores)),
    }
