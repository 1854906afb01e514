"""A vector field on the map, interpolated from sensors that each measure one direction of it."""

import numpy as np

from ..arrays import Bools, Floats
from .model import computed_nodes
from .surface import MIN_SITES, MapSurface

# A sensor counts for a direction within 60° of its own.
_ALIGNED = 0.25
# In units of the spacing of the sensors that count.
_REACH = 1.5
_WIDTH = 3.0
_COVERED_SHARE = 0.9
_RIDGE = 1e-4


class MeasuredVectors:
    """Sensors at `places` (n, 3) read the vector along `directions` (n, 3).

    `axes` (n, k, 3) are the directions of interest at each sensor, and `covered` (k,) says which
    of them are measured all over the map. No conductor model takes part.
    """

    def __init__(
        self, surface: MapSurface, places: Floats, directions: Floats, axes: Floats
    ) -> None:
        computed = computed_nodes(surface)
        nodes = surface.points[computed]
        to_nodes = _squared_distances(nodes, places)
        aligned = (axes @ directions[..., None])[..., 0] ** 2
        aligned[aligned < _ALIGNED] = 0
        counts = aligned.sum(axis=0)
        area = surface.inside.sum() * (surface.x[1] - surface.x[0]) * (surface.y[1] - surface.y[0])
        cells = area / np.maximum(counts, 1)
        inside = to_nodes[surface.inside[computed]]
        shares = [
            np.mean((inside < _REACH**2 * cell) @ along > 0.5)
            for cell, along in zip(cells, aligned.T, strict=True)
        ]
        # A few tilted sensors among many are not a measurement of that direction.
        enough = counts >= np.maximum(MIN_SITES, 0.15 * counts.max())
        self.covered: Bools = enough & (np.array(shares) >= _COVERED_SHARE)

        width_squared = _WIDTH**2 * (cells[self.covered].max() if self.covered.any() else area)
        kernel = _kernel(_squared_distances(places, places) / width_squared)
        kernel = kernel * (directions @ directions.T) + _RIDGE * np.eye(len(places))
        self._inverse = np.linalg.inv(kernel)
        self._to_nodes = _kernel(to_nodes / width_squared)
        self._directions = directions
        self._computed = computed

    def __call__(self, readings: Floats) -> Floats:
        """(ny, nx, 3) for `readings` (n,)."""
        vectors = np.zeros((*self._computed.shape, 3))
        amounts = self._inverse @ readings
        vectors[self._computed] = self._to_nodes @ (amounts[:, None] * self._directions)
        return vectors


def _squared_distances(a: Floats, b: Floats) -> Floats:
    return np.maximum((a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T, 0)


def _kernel(squared: Floats) -> Floats:
    """Falls off as the field of a buried source does."""
    return np.asarray((1 + squared) ** -1.5)
