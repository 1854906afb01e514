"""The template's heart and lungs as signed distances, in mm, from ordinary adult proportions.

The heart's shapes have the ventricles' centre at the origin of the chest frame.
"""

import numpy as np

from ..arrays import Floats
from .sculpt import DistanceGrid, Point, blend, carve

# The long axis points to the patient's left, 38° to the feet and 32° to the front.
_ROLL = -38
_YAW = -32
# Rows: to the apex, to the upper (anterior) wall, and from the left ventricle to the right.
HEART_AXES = np.array([(0.668, -0.616, 0.418), (0.522, 0.788, 0.326), (-0.530, 0.0, 0.848)])

# Along those axes: each ventricle's centre and outer radii, and the plane of the valves.
_LEFT = ((-7, 2, -12), (64, 36, 36))
_RIGHT = ((-12, -3, 10), (57, 39, 37))
_BASE = -36
_LEFT_WALL = 11
# A millimetre or two thicker than in life, so that coarse triangles on its two sides stay apart.
_RIGHT_WALL = 6.5


def outer_ventricles(grid: DistanceGrid) -> Floats:
    """The ventricles with the blood in them."""
    both = blend(_chamber(grid, *_LEFT), _chamber(grid, *_RIGHT), 3)
    along = grid.x * HEART_AXES[0, 0] + grid.y * HEART_AXES[0, 1] + grid.z * HEART_AXES[0, 2]
    return carve(both, along - _BASE, 5)


def cavities(grid: DistanceGrid) -> tuple[Floats, Floats]:
    """The left and the right one. The right is a crescent about the septum."""
    left = _chamber(grid, *_LEFT, wall=_LEFT_WALL)
    right = _chamber(grid, *_RIGHT, wall=_RIGHT_WALL)
    return left, carve(right, _chamber(grid, *_LEFT), 10)


def ventricular_muscle(grid: DistanceGrid) -> Floats:
    return carve(outer_ventricles(grid), np.minimum(*cavities(grid)), 4)


def right_atrium(grid: DistanceGrid) -> Floats:
    return grid.ellipsoid((-47, 20, -6), (20, 28, 23))


def left_atrium(grid: DistanceGrid) -> Floats:
    return grid.ellipsoid((-17, 32, -36), (29, 21, 20))


def lung(grid: DistanceGrid, trunk: Floats, heart: Point, side: int) -> Floats:
    """In the trunk's frame, about a heart at `heart`. `side` is 1 (left) or -1 (right)."""
    x, y, z = heart
    shape = carve(trunk + 19, side * grid.x - 15, 24)  # Chest wall and mediastinum
    shape = carve(shape, -grid.ellipsoid((0, -60, -120), (165, 215, 150)), 16)  # Rib cage
    shape = carve(shape, grid.limb((0, -200, -182, 30), (0, 200, -182, 26)), 20)  # Backbone
    # The liver holds the right dome of the diaphragm higher than the left.
    dome = grid.ellipsoid((side * 45, -150 - 7 * side, -80), (115, 112, 115))
    shape = carve(shape, np.minimum(dome, grid.y + 105), 26)
    sac = grid.ellipsoid((x - 8, y + 6, z - 6), (80, 53, 58), _ROLL, _YAW)
    sac = blend(sac, grid.limb((x - 42, y + 10, z - 12, 36), (x - 20, y + 34, z - 30, 32)), 10)
    # The heart lies against the breastbone, with no lung between.
    sac = blend(sac, grid.limb((x, y - 12, z, 46), (x + 4, y - 18, z + 60, 46)), 10)
    return carve(shape, sac, 22)


def _chamber(grid: DistanceGrid, centre: Point, radii: Point, wall: float = 0) -> Floats:
    x, y, z = (centre @ HEART_AXES).tolist()
    inner = (radii[0] - wall, radii[1] - wall, radii[2] - wall)
    return grid.ellipsoid((x, y, z), inner, _ROLL, _YAW)
