"""Chooses where a dipole fit starts in a real body.

With three directions the best fit lies in a narrow valley, and a scan's best place may be in a
wide and wrong one. So several places take a step downhill before one is chosen.
"""

import numpy as np

from ..arrays import Floats
from ..conductors.interface import SourceRegion
from .directions import SourceModel, least_squares

_SCOUTS = 6
_APART_M = 0.03
_LONGEST_STEP_M = 0.02
_PROBE_M = 1e-6
_PROBES_M = np.vstack([np.zeros(3), _PROBE_M * np.eye(3)])
# Instants in one pass, which bounds the lead fields' memory.
_BATCH = 32


def scouted(
    model: SourceModel, region: SourceRegion, starts: Floats, explained: Floats, fields: Floats
) -> Floats:
    """(t, 3): a start for each whitened field (t, rows).

    `explained` (t, n) is the share of each field that a dipole at each of `starts` (n, 3) explains.
    """
    found = np.empty((len(fields), 3))
    for first in range(0, len(fields), _BATCH):
        batch = slice(first, first + _BATCH)
        places = _best_apart(starts, explained[batch])
        for kept in (_SCOUTS // 2, 1):
            places, left = _stepped(model, region, places, fields[batch])
            places = np.take_along_axis(places, np.argsort(left)[:, :kept, None], axis=1)
        found[batch] = places[:, 0]
    return found


def _best_apart(starts: Floats, explained: Floats) -> Floats:
    """(t, scouts, 3)."""
    squares = np.vecdot(starts, starts)
    chosen = []
    for _ in range(_SCOUTS):
        best = starts[explained.argmax(axis=1)]
        chosen.append(best)
        apart = squares - 2 * best @ starts.T + np.vecdot(best, best)[:, None]
        explained = explained - (apart < _APART_M**2)
    return np.stack(chosen, axis=1)


def _stepped(
    model: SourceModel, region: SourceRegion, places: Floats, fields: Floats
) -> tuple[Floats, Floats]:
    """Places (t, k, 3) after a Gauss–Newton step, and the residuals (t, k) expected there."""
    here = places.reshape(-1, 3)
    leads = model.seen((here[:, None] + _PROBES_M).reshape(-1, 3))[1]
    targets = fields.repeat(len(leads) // len(fields), axis=0)
    residuals = targets - (least_squares(leads, targets)[:, None] @ leads)[:, 0]
    residuals = residuals.reshape(len(here), len(_PROBES_M), -1)
    slopes = (residuals[:, 1:] - residuals[:, :1]) / _PROBE_M
    steps = -least_squares(slopes, residuals[:, 0])
    lengths = np.linalg.norm(steps, axis=1, keepdims=True)
    there = region.confine(here + steps * _LONGEST_STEP_M / np.maximum(lengths, _LONGEST_STEP_M))
    expected = residuals[:, 0] + ((there - here)[:, None] @ slopes)[:, 0]
    return there.reshape(places.shape), np.linalg.norm(expected, axis=1).reshape(places.shape[:2])
