"""Recognises a rectangular grid of alike, upward-facing sensors: what Akima's method needs."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from .array import Body, SensorArray

_TOLERANCE_M = 5e-4


@dataclass(frozen=True, eq=False)
class Grid:
    """`x` and `y` ascend; `index[row, column]` counts along the array's placed channels."""

    x: Floats
    y: Floats
    index: Ints


def find_grid(array: SensorArray) -> Grid | None:
    if array.body is not Body.CHEST or not _alike_and_upward(array):
        return None
    (x, columns), (y, rows) = (_levels(array.positions[:, axis]) for axis in (0, 1))
    if min(len(x), len(y)) < 3 or len(x) * len(y) != len(array.placed):
        return None
    index = np.full((len(y), len(x)), -1)
    index[rows, columns] = np.arange(len(array.placed))
    return Grid(x, y, index) if (index >= 0).all() else None


def _alike_and_upward(array: SensorArray) -> bool:
    coils = array.placed_coils
    if not coils or any(array.channels[row].unit != "T" for row in array.placed):
        return False
    return bool(
        np.ptp(array.positions[:, 2]) < _TOLERANCE_M
        and all((coil.normals[:, 2] > 0.999).all() for coil in coils)
        and all(np.array_equal(coil.weights, coils[0].weights) for coil in coils)
    )


def _levels(values: Floats) -> tuple[Floats, Ints]:
    """The distinct values, and which of them each value is."""
    order = np.argsort(values)
    level = np.empty(len(values), dtype=int)
    level[order] = np.concatenate([[0], np.cumsum(np.diff(values[order]) > _TOLERANCE_M)])
    return np.bincount(level, values) / np.bincount(level), level
