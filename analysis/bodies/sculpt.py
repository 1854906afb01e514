"""Organic shapes, blended as signed distances on a grid and then meshed. Lengths are in mm."""

from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints
from ..libraries import scipy_part
from .mesh import Mesh, split_quads, unit

Point = tuple[float, float, float]
# A point on a limb's axis, and the radius there.
Joint = tuple[float, float, float, float]


class DistanceGrid:
    """Gives each shape as its distance from the nodes, (nx, ny, nz), negative inside.

    A mirrored grid spans ±`high[0]` but models x > 0 only, which halves the work.
    """

    def __init__(self, low: Point, high: Point, step: float, mirrored: bool = False) -> None:
        start = (step / 2, low[1], low[2]) if mirrored else low
        spans = zip(start, high, strict=True)
        axes = [np.arange(a, b + step, step, dtype=np.float32) for a, b in spans]
        self.x, self.y, self.z = np.meshgrid(*axes, indexing="ij", sparse=True)
        self._corner = np.array([-axes[0][-1] if mirrored else low[0], low[1], low[2]])
        self._step = step
        self._mirrored = mirrored

    def ellipsoid(self, centre: Point, radii: Point, roll: float = 0, yaw: float = 0) -> Floats:
        """`roll` raises its +x end and `yaw` turns that end backwards, both in degrees."""
        x = self.x - centre[0]
        y = self.y - centre[1]
        z = self.z - centre[2]
        x, z = _turn(x, z, -yaw)
        x, y = _turn(x, y, roll)
        x = (x / radii[0]) ** 2
        y = (y / radii[1]) ** 2
        z = (z / radii[2]) ** 2
        level = np.sqrt(x + y + z) + 1e-6
        slope = np.sqrt(x / radii[0] ** 2 + y / radii[1] ** 2 + z / radii[2] ** 2) + 1e-9
        return level * (level - 1) / slope

    def limb(self, start: Joint, end: Joint) -> Floats:
        """A cone with rounded ends."""
        x = self.x - start[0]
        y = self.y - start[1]
        z = self.z - start[2]
        dx, dy, dz, growth = (b - a for a, b in zip(start, end, strict=True))
        length_squared = dx * dx + dy * dy + dz * dz
        reach = (x * dx + y * dy) / length_squared + z * (dz / length_squared)
        along = np.clip(reach, 0, 1)
        squared = x * x + y * y + z * z + along * (along - 2 * reach) * length_squared
        return np.sqrt(np.abs(squared)) - growth * along - start[3]

    def tube(self, *joints: Joint) -> Floats:
        """A smooth curve of limbs through the joints."""
        places = np.linspace(0, len(joints) - 1, 2 * len(joints) - 1)
        curve = (
            scipy_part("interpolate").CubicSpline(np.arange(len(joints)), joints)(places).tolist()
        )
        return np.minimum.reduce([self.limb(a, b) for a, b in pairwise(curve)])

    def at(self, distance: Floats, points: Floats) -> Floats:
        """The distances (n,) in mm at `points` (n, 3) in metres. Not for a mirrored grid."""
        return _sample(distance, (1e3 * points - self._corner) / self._step)

    def mesh(self, distance: Floats, crease_depth: float) -> Mesh:
        """The surface, in metres. Hollows narrower than about `crease_depth` lose exposure."""
        if self._mirrored:
            distance = np.concatenate([distance[::-1], distance])
        distance = scipy_part("ndimage").gaussian_filter(distance, 0.6, mode="nearest")
        slopes = [np.gradient(distance, axis=axis) for axis in range(3)]
        nodes, faces = _surface_net(distance)
        normals = unit(np.column_stack([_sample(slope, nodes) for slope in slopes]))
        clearance = _sample(distance, nodes + normals * crease_depth / self._step)
        exposure = np.clip(clearance / crease_depth, 0, 1)
        vertices = (self._corner + nodes * self._step) / 1e3
        return Mesh(vertices, normals, faces, np.ones(len(nodes)), exposure)


def blend(a: Floats, b: Floats, fillet: float) -> Floats:
    """The union of two shapes, with the seam rounded over about `fillet`."""
    overlap = np.maximum(fillet - np.abs(a - b), 0)
    return np.minimum(a, b) - overlap * overlap * (0.25 / fillet)


def carve(shape: Floats, tool: Floats, fillet: float) -> Floats:
    return -blend(-shape, tool, fillet)


def _turn(a: Floats, b: Floats, degrees: float) -> tuple[Floats, Floats]:
    if not degrees:
        return a, b
    cos = float(np.cos(np.radians(degrees)))
    sin = float(np.sin(np.radians(degrees)))
    return a * cos + b * sin, b * cos - a * sin


def _sample(volume: Floats, nodes: Floats) -> Floats:
    return scipy_part("ndimage").map_coordinates(
        volume, nodes.T, order=1, mode="nearest", output=float
    )


def _surface_net(distance: Floats) -> tuple[Floats, Ints]:
    """One vertex, in grid steps, in each cell that the surface cuts; one quad on each cut edge."""
    inside = distance < 0
    steps = np.eye(3, dtype=int)
    crossings = []
    cells = []
    for axis in range(3):
        u = steps[(axis + 1) % 3]
        v = steps[(axis + 2) % 3]
        starts = np.argwhere(np.diff(inside, axis=axis))
        within = (starts > 0) & (starts < np.array(distance.shape) - 1)
        starts = starts[np.delete(within, axis, axis=1).all(axis=1)]
        near = distance[tuple(starts.T)]
        far = distance[tuple((starts + steps[axis]).T)]
        crossings.append(starts + (near / (near - far))[:, None] * steps[axis])
        around = starts[:, None] - np.array([u + v, v, 0 * u, u])
        ring = np.ravel_multi_index(tuple(np.moveaxis(around, -1, 0)), distance.shape)
        cells.append(np.where((near < 0)[:, None], ring, ring[:, ::-1]))
    corners = np.unique(np.concatenate(cells).ravel(), return_inverse=True)[1]
    points = np.repeat(np.concatenate(crossings), 4, axis=0)
    sums = np.column_stack([np.bincount(corners, coordinate) for coordinate in points.T])
    return sums / np.bincount(corners)[:, None], split_quads(corners.reshape(-1, 4))
