"""The stretch around each beat that goes into an average."""

import numpy as np

from ..arrays import Bools, Floats

USUAL_RR_S = 0.9


def usual_interval(rr_s: Floats, members: Bools) -> float:
    """The median interval before these beats, else before any, else that of a resting heart."""
    for intervals in (rr_s[members], rr_s):
        if np.isfinite(intervals).any():
            return float(np.nanmedian(intervals))
    return USUAL_RR_S


def following(rr_s: Floats) -> Floats:
    """The interval after each beat."""
    return np.append(rr_s[1:], np.nan)[: len(rr_s)]


def beat_window(rr_s: Floats, members: Bools, sfreq: float) -> tuple[int, int]:
    """Samples before and after 0 s: from before P to past a long T, but short of the next QRS."""
    rr = usual_interval(rr_s, members)
    next_rr = usual_interval(following(rr_s), members)
    cycle = max(rr, (rr + next_rr) / 2)
    before = np.clip(0.45 * rr, 0.12, 0.36)
    after = np.clip(min(0.08 + 0.62 * cycle**0.5, 0.82 * next_rr, next_rr - 0.09), 0.18, 0.9)
    return round(before * sfreq), round(after * sfreq)
