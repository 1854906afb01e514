"""Whitened lead fields of the two tangential directions at each node."""

import threading
from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from ..averages.values import MegExam
from ..conductors.forward import Sphere
from ..progress import Progress, unwatched
from ..sensors.array import SensorArray
from ..sensors.covariance import Covariance
from ..sensors.operator import SpatialOperator
from .grid import Grid, head_radius

# Moments are in nAm inside, so that squares of lead fields suit single precision.
NAM = 1e-9
_BATCH = 512


class Leads:
    """`fields` (nodes, 2, rows of the operator) are per nAm, in single precision."""

    def __init__(
        self,
        array: SensorArray,
        noise: Covariance | None,
        grid: Grid,
        progress: Progress = unwatched,
    ) -> None:
        self.array = array
        self.noise = noise
        self.grid = grid
        self.operator = SpatialOperator(array, noise)
        self._sphere = Sphere(self.operator.pickup, array.origin)
        self._whitener = (NAM * self.operator.for_leads).T.astype(np.float32)
        self.fields = np.empty((len(grid.points), 2, self._whitener.shape[1]), np.float32)
        for nodes in self.batches(progress):
            self.fields[nodes] = self.at(grid.points[nodes])

    def batches(self, progress: Progress) -> Iterator[slice]:
        for first in range(0, len(self.fields), _BATCH):
            progress(first / len(self.fields))
            yield slice(first, first + _BATCH)

    def at(self, points: Floats) -> Floats:
        """As `fields`, for any (n, 3) places in the head."""
        along_axes = self._sphere.lead_field(points).transpose(1, 2, 0).astype(np.float32)
        return mapped(self.tangents(points).astype(np.float32) @ along_axes, self._whitener)

    def tangents(self, points: Floats) -> Floats:
        """(n, 2, 3): the two directions of each place."""
        radial = self._sphere.silent_directions(points)
        first = np.cross(radial, np.eye(3)[np.argmin(np.abs(radial), axis=1)])
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        return np.stack([first, np.cross(radial, first)], axis=1)

    def direction(self, point: Floats, mixture: Floats) -> tuple[Floats, float]:
        """A mixture (2,) of the tangents as a unit vector, and the sign that it was given.

        Data do not tell a direction from its opposite, so the largest component is made positive.
        """
        direction = mixture @ self.tangents(point[None])[0]
        sign = float(np.sign(direction[np.argmax(np.abs(direction))]))
        return sign * direction, sign


class LeadStore:
    """Keeps the lead fields of the last grid, with and without measured noise. For any thread."""

    def __init__(self) -> None:
        self._held: dict[bool, Leads] = {}
        self._lock = threading.Lock()

    def get(
        self, exam: MegExam, noise: Covariance | None, step: float, progress: Progress = unwatched
    ) -> Leads:
        array = exam.array
        grid = Grid.in_head(array.origin, head_radius(array, exam.placed_digitisation), step)
        with self._lock:
            held = self._held.get(noise is None)
            if (
                held is None
                or held.array is not array
                or held.noise is not noise
                or (held.grid.step, held.grid.radius) != (step, grid.radius)
            ):
                held = Leads(array, noise, grid, progress)
                self._held[noise is None] = held
            return held


def mapped(fields: Floats, matrix: Floats) -> Floats:
    """`fields @ matrix` as one product in single precision, and not one for each node."""
    flat = fields.reshape(-1, fields.shape[-1]) @ matrix.astype(np.float32, copy=False)
    return flat.reshape(len(fields), 2, matrix.shape[1])


def gram(fields: Floats, weights: Floats | None = None) -> Floats:
    """(n, 2, 2): the weighted products of each node's two fields, in double precision."""
    fields = fields.astype(float)
    return (fields if weights is None else fields * weights) @ fields.transpose(0, 2, 1)


def best_mixture(above: Floats, below: Floats) -> tuple[Floats, Floats]:
    """The highest uᵀ·above·u / uᵀ·below·u (…) of (…, 2, 2) forms, and its unit u (…, 2)."""
    (p, q), (_, r) = np.moveaxis(above, (-2, -1), (0, 1))
    (x, y), (_, z) = np.moveaxis(below, (-2, -1), (0, 1))
    # The entries of below⁻¹·above, times the determinant: a solver is slow on so many small ones.
    a = z * p - y * q
    b = z * q - y * r
    c = x * q - y * p
    d = x * r - y * q
    root = (a + d) / 2 + np.sqrt(np.maximum((a - d) ** 2 / 4 + b * c, 0))
    angle = np.where(a >= d, np.arctan2(c, root - d), np.arctan2(root - a, b))
    return root / (x * z - y * y), np.stack([np.cos(angle), np.sin(angle)], axis=-1)
