"""Signal-space separation: parts the field of the body from that of distant sources.

Both multipole series are fitted at once, each term damped by how strong it is expected to be.
A dense helmet's samples are rebuilt from the internal series. Other arrays cannot pin that series
down, so there the external one is subtracted, and all else is kept.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..conductors.interface import mix
from ..conductors.usual import conductor_for
from ..errors import InputError
from ..sensors.array import Body, Kind, SensorArray
from ..sensors.harmonics import degrees, external_basis, internal_basis
from ..sensors.operator import SpatialOperator, channel_noise
from ..sensors.pickup import Pickup

_FEWEST_CHANNELS = 30
_HELMET_CHANNELS = 200
# The mean direction from the origin to the sensors is about 0.4 long in a helmet.
_MOST_LOPSIDED = 0.75
_INTERNAL_ORDER = 9
_EXTERNAL_ORDER = 3
_HEART_DEPTH_M = 0.1
# Sources reach this share of the way from the origin to the nearest sensor.
_SOURCE_REACH = 0.75
# The body's field over the sensors' noise. A lower figure damps the fit more.
_SIGNALS = (10.0, 7.0, 5.0, 3.0, 2.0, 1.0)
# The uniform external field, and the share of it that is left in each further degree.
_INTERFERENCE_T = 4e-10
_HELMET_FALL = 0.1
_SMALL_FALL = 0.01
_REFERENCE_NOISE = 5.0
_MOST_NOISE_GAIN = 1.15
_MOST_CHANGE = 0.8


def sss_matrix(array: SensorArray) -> Floats:
    """(channels, channels), for samples that carry `array.compensation`.

    Bad field channels contribute nothing, and are rebuilt from the others.
    """
    _check_sensors(array)
    origin = _origin(array)
    helmet = _is_helmet(array)
    internal, external = _bases(array, origin, _HELMET_FALL if helmet else _SMALL_FALL)
    for signal in _SIGNALS:
        matrix = _separation(array, signal * internal, external, helmet)
        if _noise_gain(array, matrix) <= _MOST_NOISE_GAIN:
            break
    else:
        raise InputError("With these sensors, SSS would add more noise than is acceptable.")
    if (change := _change(array, origin, matrix)) > _MOST_CHANGE:
        raise InputError(
            "These sensors cannot tell the body's field from a distant one: "
            f"SSS would change it by {100 * change:.0f} %."
        )
    return matrix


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
    low = array.positions.min(axis=0)
    high = array.positions.max(axis=0)
    return np.array([*(low + high)[:2] / 2, low[2] - _HEART_DEPTH_M])


def _is_helmet(array: SensorArray) -> bool:
    if array.body is not Body.HEAD or len(array.placed) < _HELMET_CHANNELS:
        return False
    outward = array.positions - array.origin
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    return bool(np.linalg.norm(outward.mean(axis=0)) < _MOST_LOPSIDED)


def _bases(array: SensorArray, origin: Floats, fall: float) -> tuple[Floats, Floats]:
    """The internal and external fields (channels, multipoles), as the samples show them.

    Each has its expected size; the internal ones together are as strong as the sensors' noise.
    """
    coils = {row: channel.coil for row, channel in enumerate(array.channels) if channel.coil}
    mixing = np.eye(len(array)) if array.compensation is None else array.compensation
    pickup = Pickup.of_coils(list(coils.values()))
    mixing = mixing[:, list(coils)]
    nearest = float(np.linalg.norm(array.positions - origin, axis=1).min())
    if nearest < 0.02:
        raise InputError("The centre of the head lies among the sensors, so SSS has no inside.")
    internal = mixing @ internal_basis(pickup, origin, _INTERNAL_ORDER, _SOURCE_REACH * nearest)
    external = mixing @ external_basis(pickup, origin, _EXTERNAL_ORDER)
    internal /= degrees(_INTERNAL_ORDER) + 1
    external *= _INTERFERENCE_T * fall ** (degrees(_EXTERNAL_ORDER) - 1)
    return internal / _over_noise(array, internal), external


def _separation(array: SensorArray, internal: Floats, external: Floats, rebuild: bool) -> Floats:
    fields = _good(array, Kind.FIELD)
    # A helmet fixes the external field by itself, and references would only add their errors.
    rows = fields if rebuild else np.concatenate([fields, _good(array, Kind.REFERENCE)])
    noise = channel_noise(array, rows)
    noise[len(fields) :] *= _REFERENCE_NOISE
    both = np.hstack([internal, external])[rows] / noise[:, None]
    left, strengths, right = np.linalg.svd(both, full_matrices=False)
    amounts = (right.T * (strengths / (strengths**2 + 1))) @ left.T / noise
    inside, outside = np.split(amounts, [internal.shape[1]])

    matrix = np.eye(len(array))
    rebuilt = array.placed if rebuild else np.setdiff1d(array.placed, fields)
    matrix[rebuilt] = 0
    matrix[np.ix_(rebuilt, rows)] = internal[rebuilt] @ inside
    if not rebuild:
        matrix[np.ix_(fields, rows)] -= external[fields] @ outside
    return matrix


def _over_noise(array: SensorArray, fields: Floats) -> float:
    """The rms of the sum of independent `fields` (channels, k), in units of the sensors' noise."""
    rows = _good(array, Kind.FIELD)
    return float(np.linalg.norm(fields[rows].T / channel_noise(array, rows)) / np.sqrt(len(rows)))


def _noise_gain(array: SensorArray, matrix: Floats) -> float:
    """Calibration errors let interference through by the same factor."""
    rows = array.good_picks(Kind.FIELD, Kind.REFERENCE)
    return _over_noise(array, matrix[:, rows] * channel_noise(array, rows))


def _change(array: SensorArray, origin: Floats, matrix: Floats) -> float:
    """By what share the field changes, of dipoles between the origin and the sensors."""
    reach = 0.3 if array.is_flat else 0.65
    outward = array.positions[:: -(-len(array.positions) // 24)] - origin
    scale = reach * np.linalg.norm(array.positions - origin, axis=1).min()
    sources = origin + scale * outward / np.linalg.norm(outward, axis=1, keepdims=True)
    operator = SpatialOperator(replace(array, projections=None))
    lead = mix(operator.for_placed, conductor_for(array).lead_field(operator.pickup)(sources))
    fields = np.zeros((len(array), 3 * len(sources)))
    fields[array.placed] = lead.reshape(len(lead), -1)
    return _over_noise(array, matrix @ fields - fields) / _over_noise(array, fields)
