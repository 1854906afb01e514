"""The stretch around each beat that goes into an average."""

import numpy as np

from ..arrays import Bools, Floats, Ints

USUAL_RR_S = 0.9
_LONGEST_LEAD_IN_S = 0.8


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


def cycle_reach(rr_s: Floats, members: Bools, sfreq: float) -> int:
    """Samples before 0 s that reach back into the last beat's T wave, or past any P wave."""
    return round(min(usual_interval(rr_s, members) - 0.2, _LONGEST_LEAD_IN_S) * sfreq)


def prevailing_interval(rr_s: Floats, template: Ints, averaged: Bools) -> float:
    """The heart's own interval around the `averaged` beats, which QTc takes.

    Neither an ectopic beat's short interval nor the pause after it counts. Where there are no
    others, as in bigeminy, both do.
    """
    near = np.convolve(averaged, np.ones(5))[2:-2].astype(bool) & np.isfinite(rr_s)
    if not near.any():
        return usual_interval(rr_s, averaged)
    in_a_row = near & np.append(False, template[1:] == template[:-1])
    own = in_a_row & (template == template[averaged][0])
    normal = in_a_row & (template == 0)
    if own.sum() >= averaged.sum() / 2:
        near = own
    elif normal.sum() >= 3:
        near = normal
    # The mean of the middle half: a median would jump between alternating intervals.
    ordered = np.sort(rr_s[near])
    quarter = len(ordered) // 4
    return float(ordered[quarter : len(ordered) - quarter].mean())
