"""The nodes of a whole-head image, and the peaks of values on them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..arrays import Floats, Ints
from ..conductors.space import HeadSpace
from ..errors import InputError
from ..head.shape import head_sphere
from ..head.values import Digitisation
from ..sensors.array import Body, SensorArray

STEPS_M = (0.005, 0.007, 0.010)
_USUAL_HEAD_M = 0.09
# Scalp and skull hold no sources, and no source lies this close to a sensor.
_COVER_M = 0.01
_MOST_PEAKS = 8
_WEAKEST_PEAK = 0.1
_PEAKS_APART_M = 0.015
_AROUND = np.array(list(product((0, -1, 1), repeat=3)))


def head_radius(array: SensorArray, digitisation: Digitisation | None) -> float:
    """Of the scalp about `array.origin`. It cannot reach past the nearest sensor."""
    if array.body is not Body.HEAD or not len(array.placed):
        raise InputError("A source image needs sensors whose places about the head are known.")
    sphere = head_sphere(digitisation)
    return min(sphere[1] if sphere else _USUAL_HEAD_M, HeadSpace(array).sensor_distance)


@dataclass(frozen=True, eq=False)
class Grid:
    """`points` (n, 3) fill a ball. `cells` (n, 3) index them in a cube with an empty border."""

    origin: Floats
    radius: float
    step: float
    points: Floats
    cells: Ints

    @classmethod
    def in_head(cls, origin: Floats, scalp_radius: float, step: float) -> "Grid":
        radius = scalp_radius - _COVER_M
        half = int(radius / step) + 2
        cells = np.indices((2 * half,) * 3).reshape(3, -1).T
        # Half a step aside, so that no node is at the centre, from which no field leaves.
        offsets = (cells - half + 0.5) * step
        inside = np.linalg.norm(offsets, axis=1) <= radius
        return cls(origin, radius, step, origin + offsets[inside], cells[inside])

    def require_inside(self, point: Floats) -> None:
        distance = np.linalg.norm(point - self.origin)
        if distance > self.radius + self.step / 2:
            raise InputError("The crosshair is outside the imaged part of the head.")
        if distance < 1e-3:
            raise InputError("No field leaves the centre of the head. Move the crosshair.")

    def nearest(self, point: Floats) -> int:
        return int(np.argmin(((self.points - point) ** 2).sum(axis=1)))

    def peaks(self, values: Floats, floor: float = 0.0) -> Ints:
        """The nodes at which |values| has its chief maxima above `floor`, strongest first."""
        size = np.abs(values)
        cube = np.zeros(self.cells.max(axis=0) + 2)
        cube[tuple(self.cells.T)] = size
        for axis in range(3):
            cube = np.maximum(cube, np.maximum(np.roll(cube, 1, axis), np.roll(cube, -1, axis)))
        least = floor + _WEAKEST_PEAK * max(size.max() - floor, 0)
        maxima = np.flatnonzero((size >= cube[tuple(self.cells.T)]) & (size > least))
        kept: list[int] = []
        for node in maxima[np.argsort(-size[maxima])]:
            apart = np.linalg.norm(self.points[kept] - self.points[node], axis=1)
            if (apart > _PEAKS_APART_M).all():
                kept.append(node)
            if len(kept) == _MOST_PEAKS:
                break
        return np.array(kept, dtype=int)

    def refine(self, point: Floats, score: Callable[[Floats], Floats]) -> Floats:
        """The place within about a step at which `score`, of (n, 3) places, is highest."""
        for share in (0.4, 0.4, 0.2, 0.1, 0.05):
            places = point + share * self.step * _AROUND
            distances = np.linalg.norm(places - self.origin, axis=1)
            places = places[(distances <= self.radius) & (distances > 1e-3)]
            point = places[np.argmax(score(places))]
        return point
