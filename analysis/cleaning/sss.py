"""Signal-space separation: parts the field of the body from that of distant sources.

Both multipole series are fitted at once, each term damped by how strong it is expected to be.
A helmet's samples are rebuilt from the internal series. A small or flat array cannot pin that
series down, so there the external one is subtracted, and all else is kept.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..sensors.array import Body, Kind, SensorArray
from ..sensors.harmonics import degrees, external_basis, internal_basis
from ..sensors.operator import channel_noise
from ..sensors.pickup import Pickup

_FEWEST_CHANNELS, _HELMET_CHANNELS = 30, 100
# The mean direction from the origin to the sensors is about 0.4 long in a helmet.
_HELMET_LOPSIDEDNESS = 0.65
_INTERNAL_ORDER, _EXTERNAL_ORDER = 9, 3
_HEART_DEPTH_M = 0.1
# Sources reach this share of the way from the origin to the nearest sensor.
_SOURCE_REACH = 0.75
# Over the sensors' noise: the body's field, and a uniform external field on a magnetometer.
_SIGNAL, _INTERFERENCE = 10.0, 1e5
# Each degree of the external field is this much weaker than the one before.
_HELMET_FALL, _SMALL_FALL = 0.1, 0.03
_REFERENCE_NOISE = 5.0
_MOST_SIGNAL_LOST = 0.5


@dataclass(frozen=True, eq=False)
class _Separation:
    """`lost` is the share of the body's field, in amplitude, that `matrix` changes."""

    matrix: Floats
    lost: float


def sss_matrix(array: SensorArray) -> Floats:
    """(channels, channels), for samples that carry `array.compensation`.

    Bad field channels contribute nothing, and are rebuilt from the others.
    """
    _check_sensors(array)
    separation = _separate(array)
    if separation.lost > _MOST_SIGNAL_LOST:
        raise InputError(
            "These sensors cannot tell the body's field from a distant one: "
            f"SSS would change it by {100 * separation.lost:.0f} %."
        )
    return separation.matrix


def why_no_sss(array: SensorArray) -> str:
    """Empty if SSS can be used."""
    try:
        sss_matrix(array)
    except InputError as error:
        return str(error)
    return ""


def _check_sensors(array: SensorArray) -> None:
    if array.body is None or not len(array.placed):
        raise InputError("SSS needs the places of the sensors, which are not known.")
    if (count := len(_good(array, Kind.FIELD))) < _FEWEST_CHANNELS:
        raise InputError(
            f"SSS needs {_FEWEST_CHANNELS} or more good field channels, and there are {count}."
        )


def _good(array: SensorArray, kind: Kind) -> Ints:
    return np.array([row for row in array.good_picks(kind) if array.channels[row].coil], int)


def _origin(array: SensorArray) -> Floats:
    if array.body is Body.HEAD:
        return array.origin
    low, high = array.positions.min(axis=0), array.positions.max(axis=0)
    return np.array([*(low + high)[:2] / 2, low[2] - _HEART_DEPTH_M])


def _is_helmet(array: SensorArray, origin: Floats) -> bool:
    outward = array.positions - origin
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    surrounds = np.linalg.norm(outward.mean(axis=0)) < _HELMET_LOPSIDEDNESS
    return bool(array.body is Body.HEAD and surrounds and len(outward) >= _HELMET_CHANNELS)


def _bases(array: SensorArray, origin: Floats, fall: float) -> tuple[Floats, Floats]:
    """The internal and external fields (channels, multipoles), as the samples show them."""
    coils = {row: channel.coil for row, channel in enumerate(array.channels) if channel.coil}
    mixing = np.eye(len(array)) if array.compensation is None else array.compensation
    for row in np.flatnonzero(np.abs(mixing[array.placed]).sum(axis=0)):
        if row not in coils:
            raise InputError(f"The compensation uses {array.names[row]}, whose place is unknown.")
    pickup, mixing = Pickup.of_coils(list(coils.values())), mixing[:, list(coils)]
    nearest = float(np.linalg.norm(array.positions - origin, axis=1).min())
    if nearest < 0.02:
        raise InputError("The centre of the head lies among the sensors, so SSS has no inside.")
    internal = internal_basis(pickup, origin, _INTERNAL_ORDER, _SOURCE_REACH * nearest)
    external = external_basis(pickup, origin, _EXTERNAL_ORDER)
    internal /= degrees(_INTERNAL_ORDER) + 1
    external *= fall ** (degrees(_EXTERNAL_ORDER) - 1)
    return mixing @ internal, mixing @ external


def _separate(array: SensorArray) -> _Separation:
    origin, fields = _origin(array), _good(array, Kind.FIELD)
    helmet = _is_helmet(array, origin)
    internal, external = _bases(array, origin, _HELMET_FALL if helmet else _SMALL_FALL)
    rows = fields if helmet else np.concatenate([fields, _good(array, Kind.REFERENCE)])
    noise = channel_noise(array, rows)[:, None]
    noise[len(fields) :] *= _REFERENCE_NOISE
    field_noise = noise[: len(fields)]
    internal *= _SIGNAL * np.sqrt(len(fields)) / np.linalg.norm(internal[fields] / field_noise)
    external *= _INTERFERENCE * 20e-15

    both = np.hstack([internal, external])[rows] / noise
    left, strengths, right = np.linalg.svd(both, full_matrices=False)
    amounts = (right.T * (strengths / (strengths**2 + 1))) @ left.T / noise.T
    inside, outside = np.split(amounts, [internal.shape[1]])

    matrix = np.eye(len(array))
    rebuilt = array.placed if helmet else np.setdiff1d(array.placed, fields)
    matrix[rebuilt] = 0
    matrix[np.ix_(rebuilt, rows)] = internal[rebuilt] @ inside
    if not helmet:
        matrix[np.ix_(fields, rows)] -= external[fields] @ outside
    change = (matrix[fields] @ internal - internal[fields]) / field_noise
    return _Separation(matrix, float(np.linalg.norm(change) / (_SIGNAL * np.sqrt(len(fields)))))
