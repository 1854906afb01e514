"""Spheres."""

import numpy as np

from .arrays import Floats


def sphere_points(count: int) -> Floats:
    """Evenly spread unit vectors (a Fibonacci lattice)."""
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
