"""Finds a flux jump in a reference beneath interference, as what its own past does not predict."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats

_ORDER = 16
MARGIN = 8 * _ORDER
# The electronics and decimation spread a jump over a few samples.
_WIDTH = 5
_CLEAR_RATIO = 20.0


def find_jump(signal: Floats) -> tuple[int, Floats] | None:
    """Find the one clear jump in `signal` (times,), or None.

    Gives its first sample, and how far it has come at each sample from there on.
    """
    if len(signal) < MARGIN or not np.isfinite(signal).all():
        return None
    steps = np.diff(signal)
    if not (size := np.abs(steps).max()):
        return None
    windows = sliding_window_view(steps / size, _ORDER + 1)
    errors = np.abs(windows @ _predictor(windows))
    peak = int(errors.argmax())
    away = np.abs(np.arange(len(windows)) - peak) > _ORDER + _WIDTH
    if errors[peak] < 2 * errors[away].max():
        return None
    # Once more without the jump, which had blunted the predictor.
    taps = _predictor(windows[away])
    errors = windows @ taps
    clear = np.abs(errors) > _CLEAR_RATIO * max(np.abs(errors[away]).max(), 1e-9)
    first = int(clear.argmax()) - 1
    if not clear.any() or not 0 <= first <= len(errors) - _ORDER - _WIDTH:
        return None
    echoes = np.array([np.convolve(unit, taps[::-1]) for unit in np.eye(_WIDTH)]).T
    course = np.cumsum(np.linalg.lstsq(echoes, errors[first : first + len(echoes)])[0])
    left = errors[first : first + len(echoes)] - echoes @ np.diff(course, prepend=0)
    # A real field that sets in suddenly goes on being unpredictable; a spike comes back.
    if np.abs(left).max() > 3 * np.abs(errors[away]).max() + 1e-9:
        return None
    return (first + _ORDER + 1, course * size) if abs(course[-1]) > np.ptp(course) / 2 else None


def _predictor(windows: Floats) -> Floats:
    """Taps that leave of each window's last value what the others do not predict."""
    products = windows.T @ windows
    return np.append(-np.linalg.lstsq(products[:-1, :-1], products[:-1, -1], 1e-14)[0], 1.0)
