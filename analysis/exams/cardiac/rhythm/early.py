"""Finds the beats of the normal shape that come early, alone or in a run."""

from statistics import median

import numpy as np

from ....arrays import Bools, Floats

# Shares of the normal interval. Breathing changes it gradually, and seldom by as much.
_EARLY = 0.82
_EARLY_IF_STEADY = 0.86
_STEADY_RANGE = 0.1
_RUN_STARTS = 0.75
# The interval after an early beat is at least this many times its own.
_REBOUND = 1.2
_REMEMBERED = 5
_SLOWEST_RUN_RR_S = 0.6
# A run that the recording cuts off must be plainly more than a change of rate.
_UNENDED = 0.6
_UNENDED_RR_S = 0.43


def early_beats(rr_s: Floats, normal: Bools) -> Bools:
    """(beats,). `rr_s` is the interval before each; `normal` ones have the normal shape."""
    intervals = np.where(normal & np.append(False, normal[:-1]), rr_s, np.nan)
    early = np.zeros(len(rr_s), dtype=bool)
    known = intervals[np.isfinite(intervals)]
    if len(known) < 4:
        return early
    # The mean of each two is the normal interval even where every other beat is early.
    recent = ((known[1:] + known[:-1]) / 2)[:_REMEMBERED].tolist()
    own = intervals.tolist()
    before = [*rr_s.tolist(), np.nan]
    beat = 0
    while beat < len(own):
        last = recent[-_REMEMBERED:]
        usual_s = median(last)
        share = _EARLY_IF_STEADY if max(last) - min(last) < _STEADY_RANGE * usual_s else _EARLY
        is_early = own[beat] < share * usual_s and not own[beat] > share * before[beat - 1]
        stop = _end_of_early(before, beat, usual_s) if is_early else beat
        if stop > beat:
            early[beat:stop] = normal[beat:stop]
            beat = stop
        elif np.isfinite(own[beat]):
            recent.append(own[beat])
        beat += 1
    return early


def _end_of_early(rr_s: list[float], first: int, usual_s: float) -> int:
    """The beat after the early ones that begin at `first`; or `first`, if the rate just changed."""
    stop = first + 1
    while rr_s[stop] < _EARLY * usual_s:
        stop += 1
    typical_s = median(rr_s[first:stop])
    if np.isnan(rr_s[stop]):
        plain = typical_s < _UNENDED * usual_s and typical_s < _UNENDED_RR_S
        return stop if plain or (stop == first + 1 and typical_s < _RUN_STARTS * usual_s) else first
    if rr_s[stop] < _REBOUND * rr_s[stop - 1]:
        return first
    if stop > first + 1 and (typical_s > _RUN_STARTS * usual_s or typical_s > _SLOWEST_RUN_RR_S):
        return first
    return stop
