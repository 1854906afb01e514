"""The template torso: a thorax, two lungs and a heart, stretched to a chest's width and depth.

Width is from side to side at the level of the heart, without the arms. Depth is from the back to
the highest point of the chest. Both are straight distances, as callipers give.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..conductors.surfaces import BodyModel, Compartment, Surface
from ..errors import InputError
from ..sensors.array import SensorArray
from . import organs
from .mesh import ramp
from .remesh import coarsened
from .sculpt import DistanceGrid, blend, carve
from .torso import HEART_MM, chest_distance, trunk_distance


class ChestSize(NamedTuple):
    width_m: float
    depth_m: float


ADULT = ChestSize(0.33, 0.24)
# About eight years old.
CHILD = ChestSize(0.22, 0.16)
# From a newborn's chest to a very large adult's.
WIDTH_RANGE_M = (0.09, 0.55)
DEPTH_RANGE_M = (0.07, 0.45)
DEPTH_TO_WIDTH = (0.45, 1.1)
GAP_RANGE_M = (0.0, 0.15)
DEFAULT_GAP_M = 0.015

NAME = "the template torso"
THORAX_S_PER_M = 0.2
LUNG_S_PER_M = 0.05

# In an adult: the thorax's edges over the heart and far from it, the lungs' and the heart's.
_NEAR_EDGE_M = 0.013
_FAR_EDGE_M = 0.030
_LUNG_EDGE_M = (0.013, 0.021)
_HEART_EDGE_M = 0.0095


def template_torso(width_m: float = ADULT.width_m, depth_m: float = ADULT.depth_m) -> BodyModel:
    """In the chest frame, with the ventricles' centre (their vertices' mean) at the origin.

    The compartments are the thorax, the left lung and the right lung. Every size has the same
    faces, and is the same shape stretched along the axes, so no surfaces cross at any size.
    """
    scales = scales_for(width_m, depth_m)
    model = sculpted_torso()
    parts = (replace(part, surface=_stretched(part.surface, scales)) for part in model.compartments)
    return BodyModel(NAME, tuple(parts), organ=_stretched(_ventricles(), scales))


def sculpted_torso() -> BodyModel:
    """The template before it is stretched."""
    lungs = (Compartment(_lung(side), LUNG_S_PER_M) for side in (1, -1))
    return BodyModel(NAME, (Compartment(_thorax(), THORAX_S_PER_M), *lungs), _ventricles())


def sculpted() -> tuple[Surface, Surface]:
    """The thorax and the ventricles as they lie on `torso_mesh` and `heart_mesh`."""
    return _thorax(), _ventricles()


def ventricles(width_m: float = ADULT.width_m, depth_m: float = ADULT.depth_m) -> Surface:
    """The template's organ: one closed surface over the outer wall and into both cavities."""
    return _stretched(_ventricles(), scales_for(width_m, depth_m))


def atria(width_m: float = ADULT.width_m, depth_m: float = ADULT.depth_m) -> Surface:
    """One closed surface about both atria, in the frame of `template_torso`."""
    return _stretched(_atria(), scales_for(width_m, depth_m))


@cache
def ventricle_linings() -> tuple[Ints, Ints]:
    """The numbers of the ventricles' vertices that line the left cavity, and the right."""
    grid = _heart_grid()
    vertices = _ventricles().vertices
    outer = np.abs(grid.at(organs.outer_ventricles(grid), vertices))
    left, right = (np.abs(grid.at(cavity, vertices)) for cavity in organs.cavities(grid))
    nearest = np.argmin([left, right, outer], axis=0)
    return np.flatnonzero(nearest == 0), np.flatnonzero(nearest == 1)


def check_size(width_m: float, depth_m: float) -> None:
    """Raises `InputError` for a chest that nobody has."""
    _check_length("chest width", width_m, WIDTH_RANGE_M)
    _check_length("chest depth", depth_m, DEPTH_RANGE_M)
    least, most = DEPTH_TO_WIDTH
    if not least <= depth_m / width_m <= most:
        raise InputError(
            f"A chest {1e3 * width_m:g} mm wide cannot be {1e3 * depth_m:g} mm deep: the depth "
            f"must be {least:g} to {most:g} times the width. Width is from side to side, and "
            "depth from back to front."
        )


def check_gap(gap_m: float) -> None:
    _check_length("gap to the sensors", gap_m, GAP_RANGE_M)


def scales_for(width_m: float, depth_m: float) -> Floats:
    """(3,) from the sculpted body to this chest."""
    check_size(width_m, depth_m)
    width, _, depth = np.ptp(_thorax().vertices, axis=0)
    across = width_m / width
    through = depth_m / depth
    return np.array([across, usual_length(np.sqrt(across * through)), through])


def usual_length(girth: float) -> float:
    """Both as shares of an adult's. Children are smaller all round, big adults mostly stouter."""
    return float(min(girth, np.sqrt(girth)))


def under_array(
    model: BodyModel,
    array: SensorArray,
    gap_m: float = DEFAULT_GAP_M,
    heart_xy_m: tuple[float, float] | None = None,
) -> Floats:
    """The move (4, 4) that puts the model's highest point `gap_m` below the lowest sensor coil.

    The heart goes to `heart_xy_m` in the array's frame, or else under the array's centre.
    """
    check_gap(gap_m)
    if not array.placed_coils:
        raise InputError("The torso cannot be placed: no sensor has a position.")
    if heart_xy_m is None:
        place = (array.positions.min(axis=0) + array.positions.max(axis=0))[:2] / 2
    else:
        place = np.array(heart_xy_m, dtype=float)
    if not np.isfinite(place).all():
        raise InputError("The heart's place must be two finite numbers.")
    lowest = min(coil.points[:, 2].min() for coil in array.placed_coils)
    highest = max(part.surface.vertices[:, 2].max() for part in model.compartments)
    heart = np.zeros(3) if model.organ is None else model.organ.vertices.mean(axis=0)
    move = np.eye(4)
    move[:2, 3] = place - heart[:2]
    move[2, 3] = lowest - gap_m - highest
    return move


def _check_length(what: str, length_m: float, limits: tuple[float, float]) -> None:
    if not limits[0] <= length_m <= limits[1]:
        raise InputError(
            f"The {what} must be {1e3 * limits[0]:g} to {1e3 * limits[1]:g} mm "
            f"({limits[0]:g} to {limits[1]:g} m), not {1e3 * length_m:g} mm."
        )


def _stretched(surface: Surface, scales: Floats) -> Surface:
    centre = _ventricles().vertices.mean(axis=0)
    return Surface(surface.name, (surface.vertices - centre) * scales, surface.faces)


@cache
def _thorax() -> Surface:
    """The sculpted body, closed at the waist, the neck and the shoulders."""
    grid = DistanceGrid((0, -266, -245), (182, 196, 21), step=6, mirrored=True)
    body = carve(chest_distance(grid), 166 - grid.x, 14)
    body = carve(body, np.minimum(grid.y + 250, 178 - grid.y), 36)
    fine = grid.mesh(body, crease_depth=1).placed(-np.array(HEART_MM) / 1e3)
    far = ramp(np.linalg.norm(fine.vertices, axis=1), 0.08, 0.21)
    return Surface("thorax", *coarsened(fine, _NEAR_EDGE_M + far * (_FAR_EDGE_M - _NEAR_EDGE_M)))


@cache
def _lung(side: int) -> Surface:
    left, right = sorted((2 * side, 152 * side))
    grid = DistanceGrid((left, -116, -218), (right, 158, -6), step=5)
    shape = organs.lung(grid, trunk_distance(grid), HEART_MM, side)
    fine = grid.mesh(shape, crease_depth=1).placed(-np.array(HEART_MM) / 1e3)
    edge = np.interp(np.linalg.norm(fine.vertices, axis=1), (0.06, 0.13), _LUNG_EDGE_M)
    return Surface("left lung" if side > 0 else "right lung", *coarsened(fine, edge))


@cache
def _ventricles() -> Surface:
    grid = _heart_grid()
    fine = grid.mesh(organs.ventricular_muscle(grid), crease_depth=1)
    return Surface("ventricles", *coarsened(fine, _HEART_EDGE_M))


@cache
def _atria() -> Surface:
    grid = DistanceGrid((-76, -18, -66), (22, 62, 26), step=3)
    both = blend(organs.right_atrium(grid), organs.left_atrium(grid), 8)
    fine = grid.mesh(carve(both, organs.outer_ventricles(grid) - 2, 8), crease_depth=1)
    return Surface("atria", *coarsened(fine, _HEART_EDGE_M))


def _heart_grid() -> DistanceGrid:
    return DistanceGrid((-64, -56, -58), (58, 56, 54), step=2.5)
