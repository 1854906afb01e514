"""Checks that a long interval is the heart's, and not a stretch in which beats were missed."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....arrays import Bools, Floats
from .leads import Leads

PAUSE_S = 2.0
# An interval this many times the usual one has room for a missed beat.
LONG = 1.6
_QRS_S = 0.06
# From a beat to the end of its T wave, and from its P wave's start to the next.
_AFTER_S = 0.3
_BEFORE_S = 0.15
# Sizes are of the normal QRS's slopes.
_HIDING_SIZE = 0.5
_MISSED_SIZE = 0.25
_MISSED_FORM = 0.8
_STANDS_OUT = 4.0


def is_silent(lead_sets: Sequence[Leads], normal: Bools, beat: int, stop: int | None) -> bool:
    """Whether no QRS lies, or could hide, between a beat and the beat `stop` or the last sample.

    The first of `lead_sets` timed the beats. The others count only if they show the normal QRS
    there: a patient who faints may well disturb them. Nobody faints in less than a pause, so
    then any QRS counts, such as an ectopic one that is small in the ECG.
    """
    for leads in lead_sets:
        lags = leads.lags(-_QRS_S, _QRS_S)
        first = leads.at[beat] + round(_AFTER_S * leads.rate)
        last = len(leads.known) if stop is None else leads.at[stop] - round(_BEFORE_S * leads.rate)
        if last - first <= len(lags):
            continue
        usual = np.diff(leads.usual_wave(normal, lags))
        size, form = _matches(np.diff(leads.values[:, first:last]), usual)
        if ((size > _MISSED_SIZE) & (form > _MISSED_FORM) & (size > 2 * np.median(size))).any():
            return False
        is_brief = stop is not None and leads.at[stop] - leads.at[beat] < PAUSE_S * leads.rate
        if is_brief and leads is not lead_sets[0] and _has_peak(size):
            return False
        if leads is lead_sets[0]:
            swamped = size.max() > max(_HIDING_SIZE, 1.0 if _is_faint(size) else 0.0)
            if swamped or not leads.known[first:last].all():
                return False
    return True


def _has_peak(size: Floats) -> bool:
    return bool(size.max() > max(_MISSED_SIZE, _STANDS_OUT * np.median(size)))


def _is_faint(size: Floats) -> bool:
    """Steady noise has no peaks that stand out, however large it is beside the QRS."""
    return bool(size.max() < 2 * np.median(size))


def _matches(slopes: Floats, usual: Floats) -> tuple[Floats, Floats]:
    """The size of each window of (leads, times) beside `usual`, and its correlation with it."""
    windows = sliding_window_view(slopes, usual.shape[1], axis=1)
    norms = np.sqrt(np.einsum("lwt,lwt->w", windows, windows))
    norm = np.linalg.norm(usual) + 1e-30
    return norms / norm, np.einsum("lwt,lt->w", windows, usual) / (norms * norm + 1e-30)
