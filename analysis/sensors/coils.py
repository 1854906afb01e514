"""A magnetic channel as signed integration points, whatever its kind of coil."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class Coil:
    """The channel reads Σ weight · B(point) · normal.

    `position` and `normal` (3,) place the pick-up loop on maps and in 3D.
    `points` and `normals` are (k, 3) and `weights` is (k,).
    """

    position: Floats
    normal: Floats
    points: Floats
    normals: Floats
    weights: Floats

    def transformed(self, transform: Floats) -> "Coil":
        """The coil after a rigid 4×4 transform."""
        rotation, shift = transform[:3, :3].T, transform[:3, 3]
        return Coil(
            self.position @ rotation + shift,
            self.normal @ rotation,
            self.points @ rotation + shift,
            self.normals @ rotation,
            self.weights,
        )


def axial_coil(
    position: ArrayLike, normal: ArrayLike, order: int = 0, baseline: float = 0.0
) -> Coil:
    """A point magnetometer (order 0), or a gradiometer with its loops stacked along the normal."""
    centre = np.asarray(position, dtype=float)
    axis = np.asarray(normal, dtype=float)
    axis = axis / np.linalg.norm(axis)
    loops = np.arange(order + 1)
    weights = np.array([(-1.0) ** loop * math.comb(order, loop) for loop in range(order + 1)])
    points = centre + baseline * loops[:, None] * axis
    return Coil(centre, axis, points, np.tile(axis, (order + 1, 1)), weights)
