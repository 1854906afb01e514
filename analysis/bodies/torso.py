"""A generic adult torso, from the neck to the waist."""

from functools import cache

import numpy as np

from ..arrays import Floats
from ..libraries import scipy_part
from .mesh import Mesh, ramp
from .sculpt import DistanceGrid, blend, carve

# The ventricles' centre in the sculpted body: left of the breastbone, a third of the way back.
HEART_MM = (26.0, 0.0, -74.0)
HEART_LEFT = HEART_MM[0] / 1e3

# Height above the heart, half width, front and back of the trunk's sections, in mm. The breastbone
# slopes forwards to its lower end, which is the highest point of a person lying down.
_SECTIONS = np.array(
    [
        (-270, 152, -18, -212),
        (-210, 137, -10, -198),
        (-160, 131, -5, -194),
        (-105, 139, 1, -203),
        (-50, 150, 4, -216),
        (10, 158, -1, -224),
        (70, 158, -22, -224),
        (120, 146, -50, -214),
        (170, 110, -88, -192),
        (270, 60, -110, -170),
    ]
)


@cache
def torso_mesh() -> Mesh:
    """In the chest frame, with the ventricles' centre at the origin."""
    grid = DistanceGrid((0, -235, -245), (285, 255, 24), step=7, mirrored=True)
    body = chest_distance(grid)

    deltoid = grid.ellipsoid((187, 74, -123), (45, 68, 55), roll=14)
    arm = grid.limb((194, 60, -126, 38), (232, -190, -134, 33))
    arm = blend(arm, grid.ellipsoid((212, -40, -126), (40, 105, 50), roll=9), 10)
    arm = blend(arm, deltoid, 12)
    # The shoulder flows into the trunk, while the arm below the armpit hangs free.
    body = np.minimum(blend(body, deltoid, 16), blend(body, arm, 5))

    mesh = grid.mesh(body, crease_depth=22)
    x, y, _ = mesh.vertices.T * 1e3
    on_arm = ramp(np.abs(x), 160, 175)
    opacity = ramp(y, 240, 196) * ramp(y - 85 * on_arm, -222, -135)
    return mesh.faded(opacity).placed(-np.array(HEART_MM) / 1e3)


def chest_distance(grid: DistanceGrid) -> Floats:
    """The trunk with its muscles and the neck, without arms. The breastbone is at x = 0."""
    body = trunk_distance(grid)

    pectoral = grid.ellipsoid((76, 22, -41), (84, 64, 39), roll=14, yaw=12)
    pectoral = blend(pectoral, grid.limb((105, 42, -56, 32), (178, 84, -92, 27)), 20)
    body = blend(body, pectoral, 9)
    body = blend(body, grid.limb((70, 88, -66, 30), (155, 96, -108, 33)), 14)  # Upper chest
    body = blend(body, grid.ellipsoid((32, -150, -29), (50, 130, 24)), 12)  # Straight abdominal
    body = blend(body, grid.limb((92, -100, -150, 40), (128, 45, -156, 46)), 20)  # Latissimus
    body = blend(body, grid.ellipsoid((80, 55, -200), (62, 80, 30), yaw=-14), 14)  # Shoulder blade

    body = blend(body, grid.limb((0, 130, -132, 57), (0, 290, -108, 52)), 16)  # Neck
    body = blend(body, grid.limb((22, 172, -148, 30), (170, 116, -132, 27)), 26)  # Trapezius
    body = blend(body, grid.limb((15, 132, -72, 8), (48, 255, -116, 15)), 12)  # Sternomastoid
    collarbone = grid.tube((22, 124, -61, 8), (85, 128, -76, 8), (168, 136, -118, 9))
    body = blend(body, collarbone, 14)
    return carve(body, grid.ellipsoid((0, 143, -57), (10, 14, 12)), 10)  # Jugular notch


def trunk_distance(grid: DistanceGrid) -> Floats:
    """Superelliptic sections, flatter in front and behind than an ellipse, domed at the top."""
    sections = (
        scipy_part("interpolate")
        .CubicSpline(_SECTIONS[:, 0], _SECTIONS[:, 1:])(grid.y)
        .astype(np.float32)
    )
    width, front, back = np.moveaxis(sections, -1, 0)
    depth = (front - back) / 2
    across = np.abs(grid.x) / width
    through = np.abs(grid.z - (front + back) / 2) / depth
    level = (across**2.5 + through**2.5) ** 0.4
    slope = np.hypot(across / width, through / depth) / np.hypot(across, through)
    return carve((level - 1) / slope, 160 - 0.2 * grid.x - grid.y, 30)
