"""The surface through the sensors on which a map is drawn, and its flat picture."""

from abc import ABC, abstractmethod

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..geometry import fit_sphere
from ..libraries import scipy_part
from ..sensors.array import Body, Kind, SensorArray
from ..sensors.coils import local_axes
from ..sensors.grid import find_grid

MIN_SITES = 6
_PLANE_NODES = 41
_HELMET_NODES = 51
_OUTLINE_POINTS = 120
# The mean of the directions from the head to the sensors: a hemisphere's is 0.5 long, a point's 1.
_CAP_LENGTH = 0.8
_HEAD_RADII_M = (0.04, 0.16)


class MapSurface(ABC):
    """Map nodes `x` (nx,) and `y` (ny,), ascending, in metres.

    Node arrays are indexed [y, x]: `points` and `normals` (ny, nx, 3) are in the body's frame
    and `inside` (ny, nx) marks the nodes that the sensors cover. `outline` (m, 2) bounds those,
    anticlockwise, and `sensor_xy` (n, 2) are the sensors in the array's `rows`.
    `centre` (3,) is the array's.
    """

    def __init__(
        self, array: SensorArray, centre: Floats, outline: Floats, shape: tuple[int, int]
    ) -> None:
        assert array.body is not None
        self.centre = centre
        self._lay_out(array.body, array.placed, array.positions, outline, shape)

    def _lay_out(
        self, body: Body, rows: Ints, positions: Floats, outline: Floats, shape: tuple[int, int]
    ) -> None:
        self.body = body
        self.is_flat = body.facts.flat
        self.rows = rows
        self.outline = outline
        self.sensor_xy = self.project(positions)
        self.pitch = site_pitch(positions)
        low = outline.min(axis=0)
        high = outline.max(axis=0)
        self.x = np.linspace(low[0], high[0], shape[1])
        self.y = np.linspace(low[1], high[1], shape[0])
        self.nodes = np.stack(np.meshgrid(self.x, self.y), axis=-1)
        self.points, self.normals = self.locate(self.nodes)
        self.inside = self.covers(self.nodes)

    @abstractmethod
    def project(self, points: Floats) -> Floats:
        """Map coordinates (…, 2) of points (…, 3) in the body's frame."""

    @abstractmethod
    def locate(self, xy: Floats) -> tuple[Floats, Floats]:
        """Points on the surface and its outward normals, each (…, 3), for map coordinates."""

    def covers(self, xy: Floats) -> Bools:
        """Whether map coordinates (…, 2) lie within the outline, which is star-shaped."""
        middle = self.outline.mean(axis=0)
        corners = self.outline - middle
        offsets = xy - middle
        angles = np.arctan2(corners[:, 1], corners[:, 0])
        corners = corners[np.argsort(angles)]
        angles = np.sort(angles)
        after = np.searchsorted(angles, np.arctan2(offsets[..., 1], offsets[..., 0])) % len(angles)
        edge = corners[after] - corners[after - 1]
        reach = offsets - corners[after - 1]
        return edge[..., 0] * reach[..., 1] - edge[..., 1] * reach[..., 0] >= -1e-10


class PlaneSurface(MapSurface):
    """The lowest sensor plane over the chest, seen from the front."""

    def __init__(self, array: SensorArray) -> None:
        xy = array.positions[:, :2]
        self._height = float(array.positions[:, 2].min())
        centre = np.append((xy.min(axis=0) + xy.max(axis=0)) / 2, self._height)
        grid = find_grid(array)
        if grid is None:
            outline = xy[scipy_part("spatial").ConvexHull(xy).vertices]
            shape = (_PLANE_NODES, _PLANE_NODES)
        else:
            outline = np.column_stack([grid.x[[0, -1, -1, 0]], grid.y[[0, 0, -1, -1]]])
            shape = (_grid_nodes(len(grid.y)), _grid_nodes(len(grid.x)))
        super().__init__(array, centre, outline, shape)

    def project(self, points: Floats) -> Floats:
        return points[..., :2]

    def locate(self, xy: Floats) -> tuple[Floats, Floats]:
        points = np.concatenate([xy, np.full((*xy.shape[:-1], 1), self._height)], axis=-1)
        return points, np.broadcast_to([0.0, 0.0, 1.0], points.shape)


class HelmetSurface(MapSurface):
    """A smooth shell through the sensors, seen from above with the nose up.

    The projection is azimuthal equidistant: distance from the map's origin is arc length from
    the vertex, on the sphere of `radius` that fits the sensors best. A cap, which covers only
    part of the head, is seen along its own axis instead, so that it is not distorted.
    """

    def __init__(self, array: SensorArray) -> None:
        self.centre, self.radius = fit_sphere(array.positions)
        self._axes: Floats = np.eye(3)
        if (axis := _cap_axis(array)) is not None:
            self._axes = _axes_tilted_to(axis)
            below = (array.positions.mean(axis=0) - self.centre) @ axis
            if not _HEAD_RADII_M[0] < below < self.radius < _HEAD_RADII_M[1]:
                # Too flat to have a sphere of its own.
                self.centre = array.origin
                self.radius = float(np.linalg.norm(array.positions - self.centre, axis=1).mean())
        xy = self.project(array.positions)
        excess = np.linalg.norm(array.positions - self.centre, axis=1) - self.radius
        terms = self._shape_terms(xy)
        ridge = 1e-4 * len(xy) * np.eye(terms.shape[1])
        self._shape = np.linalg.solve(terms.T @ terms + ridge, terms.T @ excess)
        outline = _rim(xy, site_pitch(array.positions))
        super().__init__(array, self.centre, outline, (_HELMET_NODES, _HELMET_NODES))

    def project(self, points: Floats) -> Floats:
        offset = (points - self.centre) @ self._axes.T
        sideways = np.maximum(np.hypot(offset[..., 0], offset[..., 1]), 1e-12)
        arc = self.radius * np.arctan2(sideways, offset[..., 2])
        return offset[..., :2] * (arc / sideways)[..., None]

    def locate(self, xy: Floats) -> tuple[Floats, Floats]:
        points = self._points(xy)
        along_x, along_y = (self._points(xy + step) - points for step in 1e-5 * np.eye(2))
        normals = np.cross(along_x, along_y)
        # Map corners can reach past the antipode, where the projection turns inside out.
        normals *= np.sign((normals * (points - self.centre)).sum(axis=-1, keepdims=True))
        return points, normals / np.linalg.norm(normals, axis=-1, keepdims=True)

    def _directions(self, xy: Floats) -> Floats:
        polar = np.linalg.norm(xy, axis=-1, keepdims=True) / self.radius
        return np.concatenate([xy / self.radius * np.sinc(polar / np.pi), np.cos(polar)], axis=-1)

    def _shape_terms(self, xy: Floats) -> Floats:
        x, y, z = np.moveaxis(self._directions(xy), -1, 0)
        powers = [(i, j, k) for i in range(5) for j in range(5 - i) for k in range(2)]
        return np.stack([x**i * y**j * z**k for i, j, k in powers], axis=-1)

    def _points(self, xy: Floats) -> Floats:
        distance = self.radius + self._shape_terms(xy) @ self._shape
        return self.centre + distance[..., None] * self._directions(xy) @ self._axes


def why_no_map(array: SensorArray) -> str | None:
    """The reason that these channels cannot make a map, in words for the operator."""
    n_field = len(array.picks(Kind.FIELD))
    if n_field < MIN_SITES:
        count = {0: "no field channels", 1: "only one field channel"}.get(
            n_field, f"only {n_field} field channels"
        )
        return f"These data have {count}. Maps and fits need sensors at {MIN_SITES} or more places."
    if array.body is None or len(array.placed) == 0:
        return "The sensor positions are unknown. A profile or a sensors file gives them."
    sites = _sites(array.positions)
    if len(sites) < MIN_SITES:
        return f"The sensors sit at only {len(sites)} places. A map needs {MIN_SITES} or more."
    spread = sites[:, :2] if array.is_flat else sites
    extents = np.linalg.svd(spread - spread.mean(axis=0), compute_uv=False)
    if extents[-1 if array.is_flat or _cap_axis(array) is None else 1] < 1e-3:
        return "The sensors do not spread over an area of the body, so they make no map."
    return None


def map_surface(array: SensorArray) -> MapSurface:
    if reason := why_no_map(array):
        raise InputError(reason)
    return PlaneSurface(array) if array.is_flat else HelmetSurface(array)


def site_pitch(positions: Floats) -> float:
    """The usual distance between neighbouring sensor sites."""
    sites = _sites(positions)
    return float(np.median([np.partition(np.linalg.norm(sites - s, axis=1), 1)[1] for s in sites]))


def _sites(positions: Floats) -> Floats:
    return np.unique(positions.round(4), axis=0)


def _cap_axis(array: SensorArray) -> Floats | None:
    """The direction from the head to the sensors, if they all lie to one side of it."""
    offsets = array.positions - array.origin
    lengths = np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), 1e-9)
    mean = (offsets / lengths).mean(axis=0)
    length = np.linalg.norm(mean)
    return mean / length if length > _CAP_LENGTH else None


def _axes_tilted_to(axis: Floats) -> Floats:
    """The head's x, y and z as rows, after the shortest turn that takes z to `axis`."""
    down, across, _ = local_axes(axis)
    sine = -across[0]
    cosine = across[1]
    return np.array([cosine * down - sine * across, sine * down + cosine * across, axis])


def _grid_nodes(n_sensors: int) -> int:
    """Eight steps between sensors make 41 nodes of six; larger grids need fewer."""
    return (n_sensors - 1) * min(8, max(1, 80 // (n_sensors - 1))) + 1


def _rim(xy: Floats, pitch: float) -> Floats:
    """A smooth outline that follows the outermost sensors, into the opening for the face too."""
    middle = xy.mean(axis=0)
    angles = np.linspace(-np.pi, np.pi, _OUTLINE_POINTS, endpoint=False)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    along = rays @ (xy - middle).T
    across_squared = ((xy - middle) ** 2).sum(axis=1) - along**2
    reach = np.where(across_squared < (1.2 * pitch) ** 2, along, 0).max(axis=1)
    apart = np.angle(np.exp(1j * (angles[:, None] - angles)))
    smoothing = np.exp(-0.5 * (apart / 0.13) ** 2)
    reach = smoothing @ reach / smoothing.sum(axis=1) + 0.35 * pitch
    return middle + reach[:, None] * rays
