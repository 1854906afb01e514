"""Patterns for SSP where there is no empty room: the file's own, or the strongest in it."""

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..progress import Progress, part_of
from ..sensors.array import Body, Kind, SensorArray
from ..sensors.operator import channel_noise
from ..signal.band import Band
from ..signal.signals import Signals
from .artefacts import find_heartbeats
from .plan import Pattern
from .ssp import by_name

_BEAT_S = (-0.25, 0.45)
_FEWEST_BEATS = 5
# A longer file without any beat shows no heart.
_SHORTEST_S = 2.5
# The share of the mean beat's power that the patterns may take with them.
_HEART_GIVEN_UP = 0.25
# A pattern is the heart's own, however weak, if this share of its power repeats with the beat.
_REPEATING = 0.5


def own_patterns(array: SensorArray) -> tuple[Pattern, ...]:
    rows = array.picks(Kind.FIELD)
    vectors = np.zeros((0, len(rows))) if array.projections is None else array.projections[:, rows]
    return tuple(
        Pattern(origin="the file's own", values=by_name(array, rows, v)) for v in vectors if v.any()
    )


def strongest_patterns(signals: Signals, count: int, progress: Progress) -> tuple[Pattern, ...]:
    """Over the chest, those that are the heart's are passed over, so there may be none."""
    array = signals.array
    rows = array.good_picks(Kind.FIELD)
    noise = channel_noise(array, rows)
    beat: Floats = np.zeros((len(rows), 1))
    beats = 0
    if array.body is not Body.HEAD:
        beat, beats = _mean_beat(signals, rows, part_of(progress, 0, 0.6))
        beat /= noise[:, None]
    products = np.zeros((len(rows), len(rows)))
    for _, piece in signals.pieces(Band(), part_of(progress, 0.6, 1)):
        values = np.nan_to_num(piece[rows] - piece[rows].mean(axis=1, keepdims=True))
        products += values @ values.T
    products /= np.outer(noise, noise)
    powers, axes = np.linalg.eigh(products)
    if not powers.any():
        raise InputError("The field channels are flat, or lack samples.")
    chosen = []
    allowed = _HEART_GIVEN_UP * np.sum(beat**2)
    for power, axis in zip(powers[::-1][:count], axes.T[::-1][:count], strict=True):
        taken = np.sum((axis @ beat) ** 2)
        if taken <= allowed and beats * taken < _REPEATING * power:
            allowed -= taken
            values = by_name(array, rows, axis * noise)
            chosen.append(Pattern(origin="this recording", values=values))
    return tuple(chosen)


def _mean_beat(signals: Signals, rows: Ints, progress: Progress) -> tuple[Floats, int]:
    """The part of it that stands above the interference left in it, and the number of beats."""
    first, last = (round(seconds * signals.sfreq) for seconds in _BEAT_S)
    try:
        starts = (find_heartbeats(signals, part_of(progress, 0, 0.5)) + first).tolist()
    except InputError:
        starts = []
    found = signals.epochs(starts, last - first, Band(1.0, 35.0), part_of(progress, 0.5, 1))
    total = np.zeros((len(rows), last - first))
    products = np.zeros((len(rows),) * 2)
    count = 0
    for epoch in (np.nan_to_num(epoch[rows]) for epoch in found if epoch is not None):
        total = total + epoch
        products = products + epoch @ epoch.T
        count = count + 1
    if count < _FEWEST_BEATS and (starts or signals.length < _SHORTEST_S * signals.sfreq):
        raise InputError(
            "The file holds too few heartbeats to tell the heart's patterns from interference: "
            f"{count}, where {_FEWEST_BEATS} are needed. "
            "Give an empty-room recording with --empty-room."
        )
    if count < _FEWEST_BEATS:
        return np.zeros((len(rows), 1)), 0
    mean = total / count
    powers, axes = np.linalg.eigh(products / count)
    # Along the interference's patterns, a mean has only 1 / count of the single beats' power.
    repeats = np.sum((axes.T @ mean) ** 2, axis=1) > min(3 / count, 0.5) * powers
    return axes[:, repeats] @ (axes[:, repeats].T @ mean), count
