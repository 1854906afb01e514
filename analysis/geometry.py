"""Spheres, rotations and rigid 4×4 transforms."""

import numpy as np

from .arrays import Floats
from .libraries import scipy_part

_X_AND_Y = np.eye(3)[:2]


def sphere_points(count: int) -> Floats:
    """Evenly spread unit vectors (count, 3): a Fibonacci lattice."""
    z = 1 - (2 * np.arange(count) + 1) / count
    turn = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.column_stack(
        [np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]
    )


def fit_sphere(points: Floats) -> tuple[Floats, float]:
    """The centre and radius of the least-squares sphere through (n, 3) points."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, (points**2).sum(axis=1), rcond=None)[0][:3]
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())


def moved(transform: Floats, points: Floats) -> Floats:
    """Apply a `transform` (4, 4) to `points` (…, 3)."""
    return points @ transform[:3, :3].T + transform[:3, 3]


def rigid_fit(points: Floats, targets: Floats) -> Floats:
    """The 4×4 rotation and shift that bring (n, 3) points closest to their targets."""
    centre = points.mean(axis=0)
    target_centre = targets.mean(axis=0)
    left, _, right = np.linalg.svd((targets - target_centre).T @ (points - centre))
    left[:, 2] *= np.sign(np.linalg.det(left @ right))
    transform = np.eye(4)
    transform[:3, :3] = left @ right
    transform[:3, 3] = target_centre - transform[:3, :3] @ centre
    return transform


def rotations(vectors: Floats) -> Floats:
    """The matrices (…, 3, 3) of rotation `vectors` (…, 3), whose lengths are radians."""
    matrices: Floats = scipy_part("spatial.transform").Rotation.from_rotvec(vectors).as_matrix()
    return matrices


def perpendiculars(vectors: Floats) -> Floats:
    """(n, 2, 3): two unit vectors at right angles to each of (n, 3), and to each other."""
    # The mirror that turns z into the vector turns x and y into these. np.cross is far slower.
    normals = vectors.astype(float)
    normals[:, 2] += np.copysign(np.sqrt(np.vecdot(vectors, vectors)), vectors[:, 2])
    scaled = normals * (2 / np.vecdot(normals, normals))[:, None]
    return _X_AND_Y - scaled[:, :2, None] * normals[:, None]
