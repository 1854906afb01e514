"""The generic torso seen from behind, with a schematic backbone."""

from dataclasses import replace
from functools import cache

import numpy as np

from ..arrays import Floats
from ..maps.surface import MapSurface
from .mesh import Mesh, ramp
from .sculpt import DistanceGrid, blend
from .torso import HEART_LEFT, torso_mesh

# In metres: an array shorter than this is shown over the neck, and a longer one over the back.
_SHORT_ARRAY = 0.15
_NECK_Y = 0.17
_BACK_Y = 0.0
_CORD_DEPTH = 0.028
_HALF_TURN = np.array([-1.0, 1.0, -1.0])


def back_meshes(surface: MapSurface, gap: float) -> tuple[Mesh, Mesh, Floats]:
    """The skin, the column, and the cord's place under the array's centre."""
    skin, column = _prone()
    reach = np.ptp(surface.outline, axis=0) / 2
    level = np.array([0.0, _NECK_Y if 2 * reach[1] < _SHORT_ARRAY else _BACK_Y])
    under = (np.abs(skin.vertices[:, :2] - level) <= reach + 0.01).all(axis=1)
    shift = surface.centre - np.append(level, skin.vertices[under, 2].max() + gap)
    centre = surface.centre - [0, 0, gap + _CORD_DEPTH]
    return skin.placed(shift), column.placed(shift), centre


@cache
def _prone() -> tuple[Mesh, Mesh]:
    """With the back towards +z and the midline at x = 0."""
    torso = torso_mesh().placed(np.array([HEART_LEFT, 0, 0]))
    skin = replace(torso, vertices=torso.vertices * _HALF_TURN, normals=torso.normals * _HALF_TURN)
    x, y, z = 1e3 * skin.vertices.T
    # Vertebrae shrink towards the head.
    levels = 222 - np.cumsum(np.linspace(15, 28, 20))
    middle = [z[(np.abs(x) < 8) & (np.abs(y - at) < 8)].max() - 1e3 * _CORD_DEPTH for at in levels]
    middle = np.polyval(np.polyfit(levels, middle, 4), levels).tolist()
    grid = DistanceGrid(
        (0, levels[-1] - 20, min(middle) - 25), (36, 230, max(middle) + 28), 3, True
    )
    shape = np.full(np.broadcast_shapes(grid.x.shape, grid.y.shape, grid.z.shape), 1e3)
    for at, depth, size in zip(levels, middle, np.linspace(0.7, 1.2, len(levels)), strict=True):
        vertebra = grid.ellipsoid((0, at, depth - 4), (14 * size, 10 * size, 13 * size))
        for tip in (
            (22 * size, at + 2, depth + 5, 3.5),
            (0, at - 7 * size, depth + 17 * size, 3.5),
        ):
            vertebra = blend(vertebra, grid.limb((0, at, depth, 6 * size), tip), 3)
        shape = np.minimum(shape, vertebra)
    column = grid.mesh(shape, crease_depth=6)
    return skin, column.faded(ramp(column.vertices[:, 1], -0.215, -0.14))
