"""The nodes of a source image, and the peaks of values on them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError

_MOST_PEAKS = 8
_WEAKEST_PEAK = 0.1
_PEAKS_APART_M = 0.015
_AROUND = np.array(list(product((0, -1, 1), repeat=3)))


@dataclass(frozen=True, eq=False)
class SourceGrid:
    """`points` (n, 3) lie `step` metres apart. `cells` (n, 3) index a box with an empty border.

    `beyond` says how many metres places (…, 3) lie outside the imaged volume. It is negative
    within, and infinite where no source makes a field.
    """

    step: float
    points: Floats
    cells: Ints
    beyond: Callable[[Floats], Floats]

    @classmethod
    def filling(
        cls, centre: Floats, reach: Floats, step: float, beyond: Callable[[Floats], Floats]
    ) -> "SourceGrid":
        """For a volume that ends within `reach` (3,) metres of `centre` (3,) along each axis."""
        half = (reach / step).astype(int) + 2
        cells = np.indices(tuple(2 * half)).reshape(3, -1).T
        # Half a step aside, so that no node is at a sphere's centre, from which no field leaves.
        points = centre + (cells - half + 0.5) * step
        inside = beyond(points) <= 0
        return cls(step, points[inside], cells[inside], beyond)

    def require_inside(self, point: Floats) -> None:
        distance = self.beyond(point)
        if np.isinf(distance):
            raise InputError("No field leaves the centre of the head. Move the crosshair.")
        if distance > self.step / 2:
            raise InputError("The crosshair is outside the imaged part of the head.")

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
            places = places[self.beyond(places) <= 0]
            point = places[np.argmax(score(places))]
        return point
