"""Finds where the intervals follow no pattern."""

import numpy as np

from ....arrays import Bools, Floats, Ints, runs
from ....beats.stretches import detrended
from ....beats.variability import unpredictability, unrest
from .leads import Leads

FEWEST_STEPS = 4
_WINDOW_BEATS = 32
# Shares of an interval. More must be unpredictable, the more alike the beats' P waves are.
_UNREST = 0.05
_UNPREDICTABLE = (0.05, 0.09)
_P_LIKENESS = (0.3, 0.9)
_FEWEST_STEPS_WITH_P = 12
_WILD = 0.18
_P_WINDOW_S = (-0.27, -0.07)
# So much of a recording, or so many beats on end, make it irregular.
_SHARE = 0.3
_EPISODE_BEATS = 60


def irregular_beats(leads: Leads, rr_s: Floats, normal: Bools, early: Bools) -> Bools | None:
    """(beats,): those in an irregular stretch. None if too few `normal` ones follow each other.

    Intervals next to a beat of another shape are left out. So are those next to an `early` one, if
    the others are steady.
    """
    intervals = between(rr_s, normal)
    if _n_steps(intervals) < FEWEST_STEPS:
        return _despite_ectopy(rr_s, normal)
    on_time = between(rr_s, normal & ~early)
    irregular = np.zeros(len(rr_s), dtype=bool)
    unsteady = irregular.copy()
    for window in np.array_split(np.arange(len(rr_s)), max(len(rr_s) // _WINDOW_BEATS, 1)):
        unsteady[window] = unrest(intervals[window]) > _UNREST
        if unsteady[window[0]] and _n_steps(intervals[window]) >= FEWEST_STEPS:
            irregular[window] = _is_irregular(leads, window, intervals[window], on_time[window])
    if irregular.mean() > 0.5:
        # Chance makes some windows of an irregular rhythm look patterned.
        return unsteady
    longest = np.diff(runs(irregular)).max(initial=0)
    return irregular & (irregular.mean() >= _SHARE or longest >= _EPISODE_BEATS)


def _is_irregular(leads: Leads, beats: Ints, intervals: Floats, on_time: Floats) -> bool:
    kept = on_time[np.isfinite(on_time)]
    if len(kept) > FEWEST_STEPS and unrest(kept) < _UNREST:
        return False
    left = unpredictability(intervals)
    if left > _WILD:
        return True
    alike = _p_likeness(leads, beats, on_time)
    if alike > np.mean(_P_LIKENESS):
        if _n_steps(intervals) < _FEWEST_STEPS_WITH_P:
            return False
        left = float(np.fmin(left, unpredictability(on_time)))
    return bool(left > np.interp(alike, _P_LIKENESS, _UNPREDICTABLE))


def _despite_ectopy(rr_s: Floats, normal: Bools) -> Bools | None:
    """Where normal beats seldom follow each other, they may still keep time across the others."""
    across = np.where(normal[2:] & ~normal[1:-1] & normal[:-2], rr_s[2:] + rr_s[1:-1], np.nan)
    for intervals in (between(rr_s, normal), across):
        known = intervals[np.isfinite(intervals)]
        if len(known) > FEWEST_STEPS and unrest(known) < 2 * _UNREST:
            return np.zeros(len(rr_s), dtype=bool)
    return None


def between(rr_s: Floats, beats: Bools) -> Floats:
    """`rr_s`, with NaN unless an interval begins and ends at one of those beats."""
    return np.where(beats & np.append(False, beats[:-1]), rr_s, np.nan)


def _n_steps(intervals: Floats) -> int:
    return int(np.isfinite(np.diff(intervals)).sum())


def _p_likeness(leads: Leads, beats: Ints, intervals: Floats) -> float:
    """How well a wave recurs before these beats. After a short interval it could be a T wave."""
    known = np.isfinite(intervals)
    if known.sum() < 3:
        return 0.0
    chosen = beats[intervals >= np.quantile(intervals[known], 0.3)]
    waves = detrended(leads.waves(chosen, leads.lags(*_P_WINDOW_S))).reshape(len(chosen), -1)
    others = waves.sum(axis=0) - waves
    sizes = np.linalg.norm(waves, axis=1) * np.linalg.norm(others, axis=1)
    return float(np.median((waves * others).sum(axis=1) / (sizes + 1e-30)))
