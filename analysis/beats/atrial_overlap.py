"""Takes atrial waves off the T wave. `waves` are (leads, times), and places are samples.

Each function returns the same array if it finds nothing to take off.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats
from .motion import velocity
from .p_bounds import FLUTTER_CYCLE_S

# Blocked P waves come no faster than 200 a minute.
_SHORTEST_PP_S = 0.3
_COMPARED_S = 0.13


def without_blocked_p(waves: Floats, p_onset: int, p_end: int, rr_s: float, sfreq: float) -> Floats:
    """Less the P waves that are not conducted, where every second or third is."""
    margin = round(0.015 * sfreq)
    first = max(p_onset - margin, 0)
    p_wave = waves[:, first : p_end + margin]
    for pp_s in (rr_s / 2, rr_s / 3):
        if pp_s >= _SHORTEST_PP_S:
            waves = _less_copy(waves, p_wave, first + round(pp_s * sfreq), sfreq)
    return waves


def without_flutter(waves: Floats, qrs_onset: int, sfreq: float) -> Floats:
    """Less the last flutter wave before the QRS, repeated, if it is like the one before it."""
    length = round(_COMPARED_S * sfreq)
    shortest, longest = (round(seconds * sfreq) for seconds in FLUTTER_CYCLE_S)
    stop = qrs_onset - round(0.01 * sfreq)
    if stop < length + shortest:
        return waves
    moves = velocity(waves[:, max(stop - length - longest, 0) : stop], 0.005 * sfreq)
    # By their distance from the last one. A steady drift is like itself at any distance.
    stretches = sliding_window_view(moves, length, axis=1)[:, ::-1]
    stretches = stretches - stretches.mean(axis=2, keepdims=True)
    left = ((stretches[:, shortest:] - stretches[:, :1]) ** 2).sum(axis=(0, 2))
    if left.min() >= 0.25 * (stretches[:, 0] ** 2).sum():
        return waves
    period = shortest + int(left.argmin())
    cycle = waves[:, stop - period : stop + 1]
    cycle = cycle - np.linspace(cycle[:, 0], cycle[:, -1], period + 1, axis=1)
    return waves - cycle[:, (np.arange(waves.shape[1]) - stop) % period]


def _less_copy(waves: Floats, p_wave: Floats, due: int, sfreq: float) -> Floats:
    """The waves less a copy of `p_wave` (leads, times), if one starts near the sample `due`.

    What it rides on, such as a T wave, is taken for a cubic.
    """
    length = p_wave.shape[1]
    reach = round(0.06 * sfreq)
    first = max(due - reach, 0)
    near = waves[:, first : due + reach + length]
    if near.shape[1] < length or length < 8:
        return waves
    cubic = np.linalg.qr(np.vander(np.linspace(-1, 1, length), 4))[0]
    wanted = p_wave - p_wave @ cubic @ cubic.T
    places = sliding_window_view(near, length, axis=1)
    places = places - places @ cubic @ cubic.T
    left = ((places - wanted[:, None]) ** 2).sum(axis=(0, 2))
    best = int(left.argmin())
    if left[best] > 0.4 * (wanted**2).sum():
        return waves
    cleared = waves.copy()
    chord = np.linspace(p_wave[:, 0], p_wave[:, -1], length, axis=1)
    cleared[:, first + best : first + best + length] -= p_wave - chord
    return cleared
