"""How the intervals between any heart's beats vary."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats

FEWEST_INTERVALS = 20
# Beat times are whole samples. At this rate their rounding alone gives an RMSSD of 7 ms.
LOWEST_SFREQ = 100.0


@dataclass(frozen=True)
class Variability:
    """The intervals' standard deviation, and the rms of the steps between successive ones."""

    sdnn_s: float
    rmssd_s: float


def variability(nn_s: Floats, sfreq: float) -> Variability | str:
    """Or why there is none. `nn_s` (beats,) is NaN but for the normal-to-normal intervals."""
    steps = np.diff(nn_s)
    steps = steps[np.isfinite(steps)]
    if sfreq < LOWEST_SFREQ:
        return f"Variability needs {LOWEST_SFREQ:g} Hz or more, and this is {sfreq:g} Hz."
    if len(steps) < FEWEST_INTERVALS:
        return (
            f"Variability needs {FEWEST_INTERVALS} pairs of successive normal intervals, and "
            f"there are {len(steps)}."
        )
    return Variability(float(np.nanstd(nn_s, ddof=1)), float(np.sqrt(np.mean(steps**2))))


def unrest(rr_s: Floats) -> float:
    """The median step between successive intervals, as a share of them. NaN without any."""
    return _typical(np.diff(np.log(rr_s)))


def unpredictability(rr_s: Floats) -> float:
    """As `unrest`, for what is left when the best of some simple patterns has been taken out.

    The patterns are a repeat after one to four beats, as in bigeminy, and a wave of four or more
    beats, as from breathing. The intervals of `rr_s` (beats,) that are NaN are skipped.
    """
    logs = np.log(rr_s)
    if not np.isfinite(logs).any():
        return np.nan
    logs = logs - np.nanmean(logs)
    errors = [logs[lag:] - logs[:-lag] for lag in range(1, 5) if len(logs) >= lag + 6]
    for twice_cosine in (0.0, 0.5, 1.0, 1.5, 2.0):
        # Scaled so that random intervals give the same size as in a plain step.
        scale = np.sqrt(2 / (2 + twice_cosine**2))
        errors.append(scale * (logs[2:] + logs[:-2] - twice_cosine * logs[1:-1]))
    return float(np.fmin.reduce([_typical(error) for error in errors]))


def _typical(errors: Floats) -> float:
    sizes = np.sort(np.abs(errors[np.isfinite(errors)]))
    if len(sizes) < 3:
        return np.nan
    return float(sizes[len(sizes) // 2] + sizes[(len(sizes) - 1) // 2]) / 2
