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
    `points` and `normals` are (k, 3) and `weights` is (k,). `mne_type` is MNE-Python's number for
    a coil that came from there: several models have the same points.
    """

    position: Floats
    normal: Floats
    points: Floats
    normals: Floats
    weights: Floats
    mne_type: int | None = None

    def transformed(self, transform: Floats) -> "Coil":
        """The coil after a rigid 4×4 transform."""
        rotation = transform[:3, :3].T
        shift = transform[:3, 3]
        return Coil(
            self.position @ rotation + shift,
            self.normal @ rotation,
            self.points @ rotation + shift,
            self.normals @ rotation,
            self.weights,
            self.mne_type,
        )


def axial_coil(
    position: ArrayLike, normal: ArrayLike, order: int = 0, baseline: float = 0.0
) -> Coil:
    """A point magnetometer (order 0), or a gradiometer with its loops stacked along the normal."""
    axis = np.asarray(normal, dtype=float)
    axis = axis / np.linalg.norm(axis)
    return stacked_coil(np.asarray(position, dtype=float), axis, order, baseline * axis)


def stacked_coil(position: Floats, normal: Floats, order: int, step: Floats) -> Coil:
    """A gradiometer whose loops follow each other by `step`, which need not be along the normal."""
    loops = np.arange(order + 1)
    weights = np.array([(-1.0) ** loop * math.comb(order, loop) for loop in range(order + 1)])
    points = position + loops[:, None] * step
    return Coil(position, normal, points, np.tile(normal, (order + 1, 1)), weights)


def planar_coil(position: Floats, normal: Floats, step: Floats) -> Coil:
    """Two loops `step` apart about `position`, which read the slope along it in T/m."""
    sides = np.array([1.0, -1.0])
    points = position + sides[:, None] * step / 2
    return Coil(position, normal, points, np.tile(normal, (2, 1)), sides / np.linalg.norm(step))


def with_round_loops(coil: Coil, diameter: float) -> Coil:
    """Each point becomes a disc, by four points that average a cubic field exactly."""
    x, y, _ = diameter / math.sqrt(8) * local_axes(coil.normal)
    points = (coil.points[:, None] + np.array([x, y, -x, -y])).reshape(-1, 3)
    normals = coil.normals.repeat(4, axis=0)
    weights = coil.weights.repeat(4) / 4
    return Coil(coil.position, coil.normal, points, normals, weights)


def local_axes(normal: ArrayLike) -> Floats:
    """A site's x, y and z as rows: θ, φ and the normal, or the frame's own where it faces up."""
    z = np.asarray(normal, dtype=float)
    z = z / np.linalg.norm(z)
    sideways = math.hypot(z[0], z[1])
    y = np.array([-z[1], z[0], 0.0]) / sideways if sideways > 1e-9 else np.array([0.0, 1.0, 0.0])
    return np.array([np.cross(y, z), y, z])
