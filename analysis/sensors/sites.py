"""Patterns of sensor sites, in millimetres."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..geometry import sphere_points

# A helmet's rim, as the angle from the vertex: over the face, and at the ears and the neck.
_BROW = np.radians(82)
_NECK = np.radians(122)


@dataclass(frozen=True, eq=False)
class Site:
    name: str
    position_mm: Floats
    normal: Floats


def hexagonal(count: int, pitch: float) -> Floats:
    """(count, 2): the lattice's points nearest to its centre, row by row from the top."""
    reach = int(np.sqrt(count)) + 1
    column, row = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    xy = pitch * np.column_stack([column + row / 2, row * np.sqrt(3) / 2])
    # Opposite points are taken together, so that an unfinished ring stays balanced.
    direction = np.degrees(np.arctan2(xy[:, 1], xy[:, 0])).round(6) % 180
    kept = np.lexsort((direction, column**2 + column * row + row**2))[:count]
    return xy[kept[np.lexsort((column[kept], -row[kept]))]]


def ring(count: int, radius: float) -> Floats:
    """(count, 2), anticlockwise from the x axis."""
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def bent(xy: Floats, radius: float | None) -> tuple[Floats, Floats]:
    """Points and normals (n, 3) of a pattern wrapped on a sphere below it, or left flat."""
    up = np.array([0.0, 0.0, 1.0])
    if radius is None:
        return np.column_stack([xy, np.zeros(len(xy))]), np.tile(up, (len(xy), 1))
    polar = np.linalg.norm(xy, axis=1, keepdims=True) / radius
    normals = np.hstack([xy / radius * np.sinc(polar / np.pi), np.cos(polar)])
    return radius * (normals - up), normals


def helmet_directions(count: int) -> Floats:
    total = count
    while True:
        points = sphere_points(total := total + 1)
        forward = points[:, 1] / np.hypot(points[:, 0], points[:, 1])
        rim = np.interp(forward, (0.3, 0.75), (_NECK, _BROW))
        if len(covered := points[np.arccos(points[:, 2]) < rim]) >= count:
            return covered[:count]


def spread_out(sites: Sequence[Site], count: int) -> list[Site]:
    """That many of the sites, each chosen as far as possible from those before."""
    points = np.array([site.position_mm for site in sites])
    nearest = np.full(len(sites), np.inf)
    chosen = []
    for _ in range(count):
        chosen.append(int(nearest.round(6).argmax()))
        nearest = np.minimum(nearest, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return [sites[index] for index in sorted(chosen)]
