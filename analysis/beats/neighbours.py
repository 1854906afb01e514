"""Keeps the normal beats on either side of an ectopic one out of the average."""

from dataclasses import replace

import numpy as np

from .classify import NEXT_TO_ECTOPIC, PREMATURE, UNLIKE
from .values import Beats

_ENOUGH_BEATS = 8
# In a wholly irregular rhythm more beats than this come early, and none is ectopic for that.
_MOST_EARLY_SHARE = 0.15


def without_neighbours(beats: Beats, segments: tuple[tuple[int, int], ...] = ()) -> Beats:
    """Flags them if enough beats remain: eight, and a third of all, in each of a scan's `segments`.

    Failing that, only the beat after the pause is flagged, whose repolarisation differs most.
    """
    if len(beats.samples) <= _ENOUGH_BEATS:
        return beats
    flaws = np.array(beats.flaws, dtype=object)
    ectopic = (beats.template > 0) | (flaws == UNLIKE)
    if np.mean(flaws == PREMATURE) < _MOST_EARLY_SHARE:
        ectopic |= flaws == PREMATURE
    joined = np.isfinite(beats.rr_s[1:])
    after = np.append(False, ectopic[:-1] & joined)
    before = np.append(ectopic[1:] & joined, False)
    clean = (beats.template == 0) & (flaws == "")
    for start, stop in segments or ((0, beats.samples[-1] + 1),):
        here = (beats.samples >= start) & (beats.samples < stop)
        for beside in (before | after, after):
            if (here & clean & ~beside).sum() >= max(_ENOUGH_BEATS, here.sum() / 3):
                flaws[here & clean & beside] = NEXT_TO_ECTOPIC
                break
    return replace(beats, flaws=tuple(flaws))
