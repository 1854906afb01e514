"""A simplified heart: four chambers and the roots of the great vessels."""

from functools import cache

import numpy as np

from .mesh import Mesh, ramp
from .sculpt import DistanceGrid, blend


@cache
def heart_mesh() -> Mesh:
    """In the chest frame, with the electrical centre, in the ventricles, at the origin."""
    grid = DistanceGrid((-76, -62, -88), (66, 112, 48), step=3)

    left = grid.ellipsoid((8, -5, -10), (47, 35, 33), roll=-42, yaw=-25)
    left = blend(left, grid.limb((10, -8, -7, 30), (36, -31, 10, 16)), 8)  # Apex
    right = grid.ellipsoid((-11, -12, 9), (43, 29, 25), roll=-22, yaw=-14)
    right = blend(right, grid.limb((-12, -2, 13, 20), (-3, 29, 9, 12)), 10)  # Outflow tract
    ventricles = blend(left, right, 2.5)

    right_atrium = grid.ellipsoid((-47, 6, -11), (20, 29, 23))
    right_atrium = blend(right_atrium, grid.limb((-44, 16, 0, 12), (-29, 28, 12, 6)), 6)
    venae_cavae = grid.tube((-45, -42, -28, 10), (-47, 15, -19, 10.5), (-46, 100, -22, 8.5))
    right_atrium = blend(right_atrium, venae_cavae, 8)
    left_atrium = grid.ellipsoid((-10, 22, -40), (30, 21, 19))
    left_atrium = blend(left_atrium, grid.limb((10, 30, -28, 11), (23, 27, -4, 6.5)), 6)

    pulmonary = grid.tube((-4, 26, 10, 12), (3, 44, -2, 11.5), (4, 53, -24, 11))
    pulmonary = blend(pulmonary, grid.limb((4, 53, -24, 9.5), (42, 55, -38, 7)), 4)
    pulmonary = blend(pulmonary, grid.limb((4, 51, -26, 9), (-66, 49, -42, 7)), 4)

    aorta = grid.tube(
        (-16, 16, -10, 13),
        (-27, 46, -6, 13),
        (-21, 72, -15, 12.5),
        (-3, 79, -37, 12),
        (7, 62, -62, 11),
        (5, 20, -70, 10),
    )
    aorta = np.minimum(aorta, grid.limb((5, 20, -70, 10), (-4, -52, -66, 9.5)))
    for root, tip in (
        ((-21, 76, -17, 5.5), (-29, 108, -18, 4.8)),
        ((-10, 80, -27, 4.4), (-9, 108, -28, 3.8)),
        ((0, 80, -39, 4.6), (8, 108, -41, 4)),
    ):
        aorta = blend(aorta, grid.limb(root, tip), 4)

    heart = blend(ventricles, pulmonary, 4)
    for part in (right_atrium, left_atrium, aorta):
        heart = blend(heart, part, 2)

    mesh = grid.mesh(heart, crease_depth=9)
    x, y, z = mesh.vertices.T * 1e3
    above_atria = ramp(y, 36, 42)
    behind = ramp(z, -50, -56)
    sideways = 1 - above_atria * (1 - ramp(x, 48, 28) * ramp(x, -72, -56))
    downwards = 1 - np.maximum(behind, ramp(x, -28, -34) * ramp(z, -12, -18)) * ramp(y, -20, -48)
    return mesh.faded(ramp(y, 106, 88) * sideways * downwards)
