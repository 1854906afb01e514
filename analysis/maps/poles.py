"""The extrema of a map, and the measures read from them."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .surface import MapSurface

_ONE_SIGN = "The map has only one sign."


@dataclass(frozen=True, eq=False)
class Pole:
    xy: Floats
    value: float


@dataclass(frozen=True)
class PoleMeasures:
    """The direction from minimum to maximum, their separation, and |max / min|."""

    angle_deg: float
    distance_m: float
    ratio: float


@dataclass(frozen=True, eq=False)
class Poles:
    """A pole is None when the map does not hold it; `withheld` then says why."""

    positive: Pole | None
    negative: Pole | None
    withheld: str = ""

    @property
    def measures(self) -> PoleMeasures | None:
        if self.positive is None or self.negative is None:
            return None
        axis = self.positive.xy - self.negative.xy
        ratio = abs(self.positive.value / self.negative.value)
        return PoleMeasures(axis_angle_deg(axis), float(np.linalg.norm(axis)), ratio)


def axis_angle_deg(vector: Floats) -> float:
    """As the ECG axis: 0° is the patient's left (+x) and +90° the feet (−y)."""
    return -math.degrees(math.atan2(vector[1], vector[0]))


def find_poles(surface: MapSurface, field: Floats) -> Poles:
    """Find the positive and negative extremes of `field` (ny, nx), or say why one is missing."""
    covered = field[surface.inside]
    positive = _extremum(surface, field, 1)
    negative = _extremum(surface, field, -1)
    if not covered.min() < 0 < covered.max():
        return Poles(positive, negative, _ONE_SIGN if covered.any() else "The map is empty.")
    if positive is None or negative is None:
        return Poles(positive, negative, "A pole lies on the edge of the array.")
    return Poles(positive, negative)


def _extremum(surface: MapSurface, field: Floats, sign: int) -> Pole | None:
    signed = np.where(surface.inside, sign * field, -np.inf)
    row, column = divmod(int(np.argmax(signed)), signed.shape[1])
    patch = signed[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
    if patch.shape != (3, 3) or not np.isfinite(patch).all() or patch[1, 1] <= 0:
        return None
    # The top of the quadric through the neighbours lies between nodes.
    gx = (patch[1, 2] - patch[1, 0]) / 2
    gy = (patch[2, 1] - patch[0, 1]) / 2
    xx = patch[1].sum() - 3 * patch[1, 1]
    yy = patch[:, 1].sum() - 3 * patch[1, 1]
    xy = (patch[2, 2] - patch[2, 0] - patch[0, 2] + patch[0, 0]) / 4
    determinant = xx * yy - xy * xy
    shift = np.zeros(2)
    if determinant > 0:
        shift = np.clip(np.array([xy * gy - yy * gx, xy * gx - xx * gy]) / determinant, -1, 1)
    spacing = (surface.x[1] - surface.x[0], surface.y[1] - surface.y[0])
    value = patch[1, 1] + (gx * shift[0] + gy * shift[1]) / 2
    return Pole(surface.nodes[row, column] + shift * spacing, sign * float(value))
