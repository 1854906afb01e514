"""Recognises a rectangular grid of alike, upward-facing sensors: what Akima's method needs."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from .array import SensorArray

_TOLERANCE_M = 5e-4
_UPWARD = 0.999
# A calibrated sensor may lie this far from its node, if that is a small share of the pitch.
_NEAR_M = 4e-3
_NEAR_SHARE = 0.1
_NEAR_UPWARD = np.cos(np.radians(5))


@dataclass(frozen=True, eq=False)
class Grid:
    """`x` and `y` ascend; `index[row, column]` counts along the array's placed channels."""

    x: Floats
    y: Floats
    index: Ints
    exact: bool


def find_grid(array: SensorArray) -> Grid | None:
    """An exact grid, or else one that the sensors miss by a few millimetres and degrees."""
    if not array.is_flat or not _alike(array):
        return None
    upward = min(coil.normals[:, 2].min() for coil in array.placed_coils)
    positions = array.positions
    level = upward > _UPWARD and np.ptp(positions[:, 2]) < _TOLERANCE_M
    if level and (grid := _lattice(positions, exact=True)):
        return grid
    if upward < _NEAR_UPWARD or not (grid := _lattice(positions, exact=False)):
        return None
    nodes = np.stack(np.broadcast_arrays(grid.x, grid.y[:, None], positions[:, 2].mean()), axis=-1)
    pitch = min(np.diff(grid.x).min(), np.diff(grid.y).min())
    miss = np.linalg.norm(positions[grid.index] - nodes, axis=-1).max()
    return grid if miss <= min(_NEAR_M, _NEAR_SHARE * pitch) else None


def _lattice(positions: Floats, exact: bool) -> Grid | None:
    apart = _TOLERANCE_M if exact else 2 * _NEAR_M
    (x, columns), (y, rows) = (_levels(positions[:, axis], apart) for axis in (0, 1))
    if min(len(x), len(y)) < 3 or len(x) * len(y) != len(positions):
        return None
    index = np.full((len(y), len(x)), -1)
    index[rows, columns] = np.arange(len(positions))
    return Grid(x, y, index, exact) if (index >= 0).all() else None


def _alike(array: SensorArray) -> bool:
    coils = array.placed_coils
    if not coils or any(array.channels[row].unit != "T" for row in array.placed):
        return False
    return all(np.array_equal(coil.weights, coils[0].weights) for coil in coils)


def _levels(values: Floats, apart: float) -> tuple[Floats, Ints]:
    """The distinct values, and which of them each value is."""
    order = np.argsort(values)
    level = np.empty(len(values), dtype=int)
    level[order] = np.concatenate([[0], np.cumsum(np.diff(values[order]) > apart)])
    return np.bincount(level, values) / np.bincount(level), level
