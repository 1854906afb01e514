"""Signal-space projection: finds the field patterns of interference, and removes them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Literal

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..progress import Progress, part_of, unwatched
from ..sensors.array import Kind, SensorArray
from ..sensors.operator import MIN_GOOD_CHANNELS, Projector, channel_noise
from ..signal.band import Band
from ..signal.signals import Signals
from .artefacts import (
    BLINK_BAND,
    find_blinks,
    find_heartbeats,
    frontal_rows,
    is_frontal,
    shows_a_heart,
)
from .plan import Pattern

Origin = Literal["empty room", "heartbeats", "blinks"]

_SHORTEST_ROOM_S = 2.0
_FEWEST_EVENTS = {"heartbeats": 10, "blinks": 5}
_WINDOWS_S = {"heartbeats": (-0.2, 0.4), "blinks": (-0.25, 0.25)}
_HEART_BAND = Band(1.0, 35.0)
# An average's pattern must have this many times the power of the strongest one in its noise.
_CLEAR_POWER = 2.0
_SCATTER_FLOOR = 0.1
# Unmixing weights that keep less than this of their pattern would only amplify noise.
_LEAST_MEASURED = 0.2


def pattern_matrix(array: SensorArray, patterns: Sequence[Pattern]) -> Floats:
    """(channels, channels), which removes the used patterns from the good field channels.

    The array's own projections go with them: removed one after the other, each would bring back
    some of the other.
    """
    matrix: Floats = np.eye(len(array))
    rows = array.good_picks(Kind.FIELD)
    used = [pattern for pattern in patterns if pattern.used]
    if not used or not len(rows):
        return matrix
    _check_room(len(rows), len(used))
    own = [] if array.projections is None else list(array.projections)
    matrix = Projector(array).clean(matrix)
    # In their order, since each was found in samples that lacked the earlier ones.
    for projected, alike in groupby(used, lambda pattern: pattern.unmixing is None):
        group = list(alike)
        fields = np.array([_on_channels(array, p.values, p.origin) for p in group])
        if projected:
            matrix = Projector(replace(array, projections=np.vstack([*own, fields]))).clean(matrix)
        else:
            weights = np.array([_on_channels(array, p.unmixing or {}, p.origin) for p in group])
            # Channels that have gone bad are missing from the weights, which this makes up for.
            matrix -= fields.T @ (_inverse(weights @ fields.T) @ weights @ matrix)
    return matrix


def find_patterns(
    origin: Origin, signals: Signals, count: int, progress: Progress = unwatched
) -> tuple[Pattern, ...]:
    """The `count` strongest. Of heartbeats and blinks, only those that stand clear of the noise."""
    array = signals.array
    if count < 1:
        raise InputError("Ask for one pattern or more.")
    _check_room(len(array.good_picks(Kind.FIELD)), count)
    if origin == "empty room":
        rows, fields = _room_fields(signals, progress)
    else:
        rows, fields = _event_fields(origin, signals, progress)
    _check_room(len(rows), count)
    fields = fields[:count] * channel_noise(array, rows)
    if origin == "blinks" and len(frontal_rows(array)):
        fields = _near_the_eyes(array, rows, fields)
    return tuple(Pattern(origin=origin, values=by_name(array, rows, field)) for field in fields)


def by_name(array: SensorArray, rows: Ints, values: Floats) -> dict[str, float]:
    return {array.names[row]: float(value) for row, value in zip(rows, values, strict=True)}


def _near_the_eyes(array: SensorArray, rows: Ints, fields: Floats) -> Floats:
    """Blinks are few, so some of the brain's field survives their average."""
    placed = np.zeros((len(fields), len(array)))
    placed[:, rows] = fields
    if not any(frontal := [is_frontal(array, field) for field in placed]):
        raise InputError("What was taken for blinks has no field near the eyes, so it must stay.")
    return fields[frontal]


def _inverse(measured: Floats) -> Floats:
    """Without any component that lay mostly in channels now bad, and has left with them."""
    left, sizes, right = np.linalg.svd(measured)
    kept = sizes > _LEAST_MEASURED
    return np.asarray((right[kept].T / sizes[kept]) @ left[:, kept].T)


def _norm(matrix: Floats) -> float:
    return float(np.linalg.norm(matrix, 2))


def _check_room(channels: int, patterns: int) -> None:
    if channels - patterns < MIN_GOOD_CHANNELS:
        noun = "pattern" if patterns == 1 else "patterns"
        raise InputError(
            f"{channels} good field channels are too few to remove {patterns} "
            f"{noun}: {MIN_GOOD_CHANNELS} independent ones must be left."
        )


def _on_channels(array: SensorArray, values: Mapping[str, float], origin: str) -> Floats:
    """(channels,), zero but for good field channels. Files write `MEG 0113` or `MEG0113`."""
    spaceless = {name.replace(" ", ""): value for name, value in values.items()}
    rows = array.good_picks(Kind.FIELD)
    placed = np.zeros(len(array))
    names = [array.names[row] for row in rows]
    found = np.array([values.get(n, spaceless.get(n.replace(" ", ""), np.nan)) for n in names])
    if 2 * (lacking := np.isnan(found)).sum() > len(rows):
        raise InputError(
            f"The pattern ({origin}) lacks {lacking.sum()} of the {len(rows)} good channels, such "
            f"as {names[np.argmax(lacking)]}. Find patterns in a recording from this instrument."
        )
    placed[rows] = np.nan_to_num(found)
    return placed


class _Whitener:
    """Gives the good field channels in units of their noise, and notes those that lack values."""

    def __init__(self, array: SensorArray) -> None:
        self._projector = Projector(array)
        self.rows = self._projector.rows
        self.whole = np.ones(len(self.rows), bool)

    def __call__(self, values: Floats) -> Floats:
        values = values - values.mean(axis=1, keepdims=True)
        values = self._projector.clean(values)[self.rows] / self._projector.noise[:, None]
        self.whole &= np.isfinite(values).all(axis=1)
        return np.nan_to_num(values, posinf=0, neginf=0)


def _room_fields(signals: Signals, progress: Progress) -> tuple[Ints, Floats]:
    """The rows, and the whitened principal fields (patterns, rows), the strongest first."""
    whiten = _Whitener(signals.array)
    count = 0
    products = np.zeros((len(whiten.rows), len(whiten.rows)))
    for _, piece in signals.pieces(Band(), progress):
        piece = piece[:, np.isfinite(piece[whiten.rows]).any(axis=0)]
        if not piece.size:
            continue
        flat = signals.array.is_flat
        if flat and not count and shows_a_heart(signals.array, piece, signals.sfreq):
            raise InputError(
                "This recording shows heartbeats, so its patterns would remove the heart's field. "
                "Choose one made with nobody under the sensors."
            )
        values = whiten(piece)
        products += values @ values.T
        count += values.shape[1]
    if count < _SHORTEST_ROOM_S * signals.sfreq:
        raise InputError(
            f"The empty room lasts {count / signals.sfreq:.1f} s. "
            f"Patterns need {_SHORTEST_ROOM_S:g} s or more."
        )
    powers, axes = np.linalg.eigh(products[np.ix_(whiten.whole, whiten.whole)] / count)
    if not powers.any():
        raise InputError("The field channels of the empty room are flat, or lack samples.")
    real = powers > 1e-15 * powers[-1]
    return whiten.rows[whiten.whole], (axes[:, real] * np.sqrt(powers[real])).T[::-1]


def _event_fields(origin: Origin, signals: Signals, progress: Progress) -> tuple[Ints, Floats]:
    """As `_room_fields`, of the average about the events, in which the brain's field fades."""
    if signals.array.heart_is_signal and origin == "heartbeats":
        raise InputError("These sensors are over the chest, where the heart is the signal to keep.")
    if signals.array.is_flat:
        raise InputError(
            f"These sensors are over the {signals.array.body}. "
            f"Patterns of {origin} are found only in a helmet."
        )
    whiten = _Whitener(signals.array)
    total: Floats = np.zeros(())
    alternating: Floats = np.zeros(())
    products = np.zeros((len(whiten.rows), len(whiten.rows)))
    count = 0
    for count, epoch in enumerate(map(whiten, _epochs(origin, signals, progress)), 1):
        total = total + epoch
        alternating = alternating + (-1) ** count * epoch
        products += epoch @ epoch.T
    if count < _FEWEST_EVENTS[origin]:
        raise InputError(
            f"Too few {origin} were found: {count}, and a pattern needs {_FEWEST_EVENTS[origin]}."
        )
    whole = whiten.whole
    # With an odd count, the alternating sum keeps one event.
    noise = (alternating + count % 2 * total / count)[whole]
    scatter = (products - total @ total.T / count)[np.ix_(whole, whole)]
    fields = _clear_fields(total[whole], noise, scatter)
    if not len(fields):
        raise InputError(f"The {count} {origin} that were found do not show in the field channels.")
    return whiten.rows[whole], fields / (count * np.sqrt(total.shape[1]))


def _clear_fields(total: Floats, noise: Floats, scatter: Floats) -> Floats:
    """The principal fields of the part of `total` that stands clear of the `noise`.

    That is judged against the scatter between events. By size alone, what is left of a strong
    alpha rhythm would pass for a pattern, or hide one.
    """
    if not total.any():
        return np.zeros((0, len(total)))
    powers, axes = np.linalg.eigh(scatter)
    floor = max(_SCATTER_FLOOR * powers.mean(), 1e-12 * (total**2).sum())
    whitening = (axes / np.sqrt(np.maximum(powers, 0) + floor)).T
    _, sizes, waves = np.linalg.svd(whitening @ total, full_matrices=False)
    waves = waves[sizes**2 > _CLEAR_POWER * _norm(whitening @ noise) ** 2]
    axes, sizes, _ = np.linalg.svd(total @ waves.T, full_matrices=False)
    return np.asarray((axes * sizes).T)


def _epochs(origin: Origin, signals: Signals, progress: Progress) -> Iterator[Floats]:
    hearts = origin == "heartbeats"
    events = (find_heartbeats if hearts else find_blinks)(signals, part_of(progress, 0, 0.5))
    first, last = (round(seconds * signals.sfreq) for seconds in _WINDOWS_S[origin])
    band = _HEART_BAND if hearts else BLINK_BAND
    rows = signals.array.good_picks(Kind.FIELD)
    starts = (events + first).tolist()
    for epoch in signals.epochs(starts, last - first, band, part_of(progress, 0.5, 1)):
        if epoch is not None and np.isfinite(epoch[rows]).any(axis=0).all():
            yield epoch
