"""Planar gradiometers formed from neighbouring magnetometers."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from .array import Channel, Kind, SensorArray
from .coils import Coil

# Wide enough for a calibrated array. The coils keep the true normals, so lead fields stay exact.
_PARALLEL = np.cos(np.radians(5))
_IN_PLANE = np.sin(np.radians(10))
_SHORTEST_M = 0.002
_LONGEST_M = 0.06
_AS_NEAR = 1.15
_CROSSWISE = np.cos(np.radians(50))


@dataclass(frozen=True, eq=False)
class PlanarGradiometers:
    """`array`'s field channels are the gradiometers, in T/m.

    If the samples carry a compensation, the original channels follow as references, since the
    lead fields need their coils. `matrix` (its channels, original channels) makes its samples.
    """

    array: SensorArray
    matrix: sparse.csr_array

    def __call__(self, values: Floats) -> Floats:
        """`values` is (channels,) or (channels, times). A NaN spoils only its own gradiometers."""
        return np.asarray(self.matrix @ values)


def is_magnetometer(coil: Coil) -> bool:
    return bool((coil.weights > 0).all())


def planar_gradiometers(array: SensorArray) -> PlanarGradiometers:
    """Two from each square of four that stands alone, else one from each nearest parallel pair.

    A gradiometer is bad if one of its magnetometers is.
    """
    rows = array.placed[[is_magnetometer(coil) for coil in array.placed_coils]]
    among = np.isin(array.placed, rows)
    sides = _sides(array.positions[among], array.normals[among]) if len(rows) > 1 else []
    if not sides:
        raise InputError(
            "Planar gradiometers need parallel magnetometers side by side, "
            f"{_SHORTEST_M * 1e3:g} to {_LONGEST_M * 1e3:g} mm apart, and these sensors have none."
        )
    weights = np.zeros((len(sides), len(array)))
    channels = []
    bads = set()
    for row, (ahead, behind) in zip(weights, sides, strict=True):
        channel, row[rows[[*ahead, *behind]]] = _gradiometer(array, rows[ahead], rows[behind])
        channels.append(channel)
        if any(array.names[parent] in array.bads for parent in np.flatnonzero(row)):
            bads.add(channel.name)

    compensation = None
    if array.compensation is not None:
        same = np.eye(len(array))
        compensation = np.eye(len(channels) + len(array))
        compensation[: len(channels), len(channels) :] = weights @ (array.compensation - same)
        compensation[len(channels) :, len(channels) :] = array.compensation
        weights = np.vstack([weights, same])
        bads = bads | array.bads
        channels += [
            replace(c, kind=Kind.REFERENCE) if c.kind is Kind.FIELD else c for c in array.channels
        ]
    derived = replace(
        array,
        channels=tuple(channels),
        bads=frozenset(bads),
        compensation=compensation,
        projections=None if array.projections is None else array.projections @ weights.T,
    )
    return PlanarGradiometers(derived, sparse.csr_array(weights))


def _gradiometer(array: SensorArray, ahead: Ints, behind: Ints) -> tuple[Channel, Floats]:
    """The channel, and its weight on each of those rows."""
    coils = [coil for row in (*ahead, *behind) if (coil := array.channels[row].coil)]
    places = np.array([coil.position for coil in coils])
    signs = np.repeat([1.0, -1.0], len(ahead)) / len(ahead)
    shares = signs / np.linalg.norm(signs @ places)
    normal = np.sum([coil.normal for coil in coils], axis=0)
    coil = Coil(
        places.mean(axis=0),
        normal / np.linalg.norm(normal),
        np.concatenate([coil.points for coil in coils]),
        np.concatenate([coil.normals for coil in coils]),
        np.concatenate([share * coil.weights for share, coil in zip(shares, coils, strict=True)]),
    )
    name = " − ".join("+".join(array.names[row] for row in side) for side in (ahead, behind))
    return Channel(name, Kind.FIELD, "T/m", coil), shares


def _sides(positions: Floats, normals: Floats) -> list[tuple[list[int], list[int]]]:
    """The magnetometers that each gradiometer adds, and those that it subtracts."""
    linked = _neighbours(positions, normals)
    partners = [np.flatnonzero(row).tolist() for row in linked]
    sides = []
    for a, around in enumerate(partners):
        if len(around) != 2 or not linked[a].any():
            continue
        b, c = around
        facing = [d for d in partners[b] if d != a]
        if len(facing) == 1 and partners[c] == partners[b] and partners[d := facing[0]] == around:
            sides += [([b, d], [a, c]), ([c, d], [a, b])]
            linked[[a, b, c, d]] = False
    return sides + [([int(b)], [int(a)]) for a, b in np.argwhere(np.triu(linked))]


def _neighbours(positions: Floats, normals: Floats) -> Bools:
    """Links each sensor to its nearest partners, and to the nearest across that direction."""
    apart = positions - positions[:, None]
    distance = np.linalg.norm(apart, axis=2)
    towards = apart / np.maximum(distance, _SHORTEST_M)[..., None]
    fits = (normals @ normals.T > _PARALLEL) & (distance > _SHORTEST_M) & (distance < _LONGEST_M)
    fits &= np.abs(towards @ normals[..., None])[..., 0] < _IN_PLANE
    distance = np.where(fits, distance, np.inf)
    first = towards[np.arange(len(positions)), distance.argmin(axis=1)]
    crosswise = np.where(np.abs(towards @ first[..., None])[..., 0] < _CROSSWISE, distance, np.inf)
    linked = np.zeros_like(fits)
    for lengths in (distance, crosswise):
        linked |= lengths < _AS_NEAR * lengths.min(axis=1, keepdims=True)
    return linked | linked.T
