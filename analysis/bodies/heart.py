"""The heart as the 3D view shows it: the template's chambers, and the roots of the vessels."""

from functools import cache

import numpy as np

from . import organs
from .mesh import Mesh, ramp
from .sculpt import DistanceGrid, blend


@cache
def heart_mesh() -> Mesh:
    """In the chest frame, with the ventricles' centre at the origin."""
    grid = DistanceGrid((-76, -62, -92), (66, 121, 52), step=3)

    right_atrium = blend(
        organs.right_atrium(grid), grid.limb((-46, 28, 4, 12), (-31, 40, 15, 6)), 6
    )
    venae_cavae = grid.tube((-47, -42, -30, 10), (-48, 24, -17, 10.5), (-46, 109, -22, 8.5))
    right_atrium = blend(right_atrium, venae_cavae, 8)
    left_atrium = blend(organs.left_atrium(grid), grid.limb((4, 40, -28, 11), (20, 42, -8, 6.5)), 6)

    pulmonary = grid.tube((-9, 24, 17, 16), (1, 53, 2, 11.5), (4, 63, -24, 11))
    pulmonary = blend(pulmonary, grid.limb((4, 63, -24, 9.5), (42, 65, -38, 7)), 4)
    pulmonary = blend(pulmonary, grid.limb((4, 61, -26, 9), (-66, 59, -42, 7)), 4)

    aorta = grid.tube(
        (-18, 24, -10, 13),
        (-27, 55, -6, 13),
        (-21, 81, -15, 12.5),
        (-3, 88, -37, 12),
        (7, 71, -64, 11),
        (5, 29, -74, 10),
    )
    aorta = np.minimum(aorta, grid.limb((5, 29, -74, 10), (-4, -52, -70, 9.5)))
    for root, tip in (
        ((-21, 85, -17, 5.5), (-29, 117, -18, 4.8)),
        ((-10, 89, -27, 4.4), (-9, 117, -28, 3.8)),
        ((0, 89, -39, 4.6), (8, 117, -41, 4)),
    ):
        aorta = blend(aorta, grid.limb(root, tip), 4)

    heart = blend(organs.outer_ventricles(grid), pulmonary, 4)
    for part in (right_atrium, left_atrium, aorta):
        heart = blend(heart, part, 2)

    mesh = grid.mesh(heart, crease_depth=9)
    x, y, z = mesh.vertices.T * 1e3
    above_atria = ramp(y, 46, 52)
    behind = ramp(z, -54, -60)
    sideways = 1 - above_atria * (1 - ramp(x, 48, 28) * ramp(x, -72, -56))
    downwards = 1 - np.maximum(behind, ramp(x, -30, -36) * ramp(z, -12, -18)) * ramp(y, -20, -48)
    return mesh.faded(ramp(y, 115, 97) * sideways * downwards)
