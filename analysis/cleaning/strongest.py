"""Patterns for SSP where there is no empty room: the file's own, or the strongest in it."""

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..meg.signals import MegSignals
from ..progress import Progress, part_of
from ..sensors.array import Body, Kind, SensorArray
from ..sensors.operator import channel_noise
from ..signal.band import Band
from .artefacts import find_heartbeats
from .plan import Pattern
from .ssp import by_name

_BEAT_S = (-0.25, 0.45)
_FEWEST_BEATS = 5
# The share of the mean beat's power that the patterns may take with them.
_HEART_GIVEN_UP = 0.25


def own_patterns(array: SensorArray) -> tuple[Pattern, ...]:
    rows = array.picks(Kind.FIELD)
    vectors = np.zeros((0, len(rows))) if array.projections is None else array.projections[:, rows]
    return tuple(
        Pattern(origin="empty room", values=by_name(array, rows, v)) for v in vectors if v.any()
    )


def strongest_patterns(signals: MegSignals, count: int, progress: Progress) -> tuple[Pattern, ...]:
    """Over the chest, those that are the heart's are passed over, so fewer may be found."""
    array = signals.array
    rows = array.good_picks(Kind.FIELD)
    noise = channel_noise(array, rows)
    beat = np.zeros((len(rows), 1))
    if array.body is not Body.HEAD:
        beat = _mean_beat(signals, rows, part_of(progress, 0, 0.6)) / noise[:, None]
    products = np.zeros((len(rows), len(rows)))
    for _, piece in signals.pieces(Band(), part_of(progress, 0.6, 1)):
        values = np.nan_to_num(piece[rows] - piece[rows].mean(axis=1, keepdims=True))
        products += values @ values.T
    products /= np.outer(noise, noise)
    powers, axes = np.linalg.eigh(products)
    if not powers.any():
        raise InputError("The field channels are flat, or lack samples.")
    chosen, allowed = [], _HEART_GIVEN_UP * np.sum(beat**2)
    for axis in axes.T[::-1][:count]:
        if (taken := np.sum((axis @ beat) ** 2)) <= allowed:
            allowed -= taken
            chosen.append(Pattern(origin="empty room", values=by_name(array, rows, axis * noise)))
    if not chosen:
        raise InputError(
            "The strongest patterns in this recording are the heart's own. "
            "Give a recording without a patient with --empty-room."
        )
    return tuple(chosen)


def _mean_beat(signals: MegSignals, rows: Ints, progress: Progress) -> Floats:
    """The part of it that stands above the interference left in the mean; zeros without beats."""
    first, last = (round(seconds * signals.sfreq) for seconds in _BEAT_S)
    try:
        starts = (find_heartbeats(signals, part_of(progress, 0, 0.5)) + first).tolist()
    except InputError:
        starts = []
    found = signals.epochs(starts, last - first, Band(1.0, 35.0), part_of(progress, 0.5, 1))
    total, products, count = np.zeros((len(rows), last - first)), np.zeros((len(rows),) * 2), 0
    for epoch in (np.nan_to_num(epoch[rows]) for epoch in found if epoch is not None):
        total, products, count = total + epoch, products + epoch @ epoch.T, count + 1
    if count < _FEWEST_BEATS:
        return np.zeros((len(rows), 1))
    mean = total / count
    powers, axes = np.linalg.eigh(products / count)
    # Along the interference's patterns, a mean has only 1 / count of the single beats' power.
    repeats = np.sum((axes.T @ mean) ** 2, axis=1) > min(3 / count, 0.5) * powers
    return axes[:, repeats] @ (axes[:, repeats].T @ mean)
