"""The head's sphere, and the room between the scalp and the sensors."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..geometry import fit_sphere, moved, sphere_points
from ..sensors.array import SensorArray
from .rigid import FEWEST_COILS
from .values import Digitisation

_FEWEST_POINTS = 10
_RADII_M = (0.035, 0.13)
# Points that stand out less than this from one plane leave the centre open.
_LEAST_SPREAD_M = 0.006
# A stylus that was pressed in the air lies further than this from the sphere.
_STRAY_M = 0.035
USUAL_RADIUS_M = 0.085
_MOST_SCALP_POINTS = 400


def head_sphere(digitisation: Digitisation | None) -> tuple[Floats, float] | None:
    """Fit a sphere to the head shape. None where the shape does not fix one.

    Gives the origin (3,) in the head frame and the radius, in metres.
    """
    points = cranium(digitisation)
    if len(points) < _FEWEST_POINTS:
        return None
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[-1]
    if spread / np.sqrt(len(points)) < _LEAST_SPREAD_M:
        return None
    origin, radius = fit_sphere(points)
    return (origin, radius) if _RADII_M[0] < radius < _RADII_M[1] else None


def cranium(digitisation: Digitisation | None) -> Floats:
    """The head shape (n, 3) without stray points and the face: what is low and before the ears."""
    points = np.array(digitisation.shape_m if digitisation else ()).reshape(-1, 3)
    points = points[(points[:, 2] > -1e-6) | (points[:, 1] < 1e-6)]
    if len(points) < _FEWEST_POINTS:
        return points
    # Far points would pull the sphere to themselves, so the ears' midpoint judges them first.
    reach = np.linalg.norm(points, axis=1)
    points = points[reach < 2 * np.median(reach) + 1e-9]
    origin, radius = fit_sphere(points)
    return points[np.linalg.norm(points - origin, axis=1) < radius + _STRAY_M]


def with_head_sphere(array: SensorArray, digitisation: Digitisation | None) -> SensorArray:
    sphere = head_sphere(digitisation)
    return array if sphere is None else replace(array, origin=sphere[0])


class Scalp:
    """The head shape, or without one a sphere of the usual size about the array's origin."""

    def __init__(self, array: SensorArray, digitisation: Digitisation | None) -> None:
        sphere = head_sphere(digitisation)
        self.measured = sphere is not None
        self.origin, self.radius = sphere or (array.origin, USUAL_RADIUS_M)
        points = cranium(digitisation)
        if sphere is None:
            points = self.origin + self.radius * sphere_points(_MOST_SCALP_POINTS)
        points = points[:: -(-len(points) // _MOST_SCALP_POINTS)] - self.origin
        self._radii = np.linalg.norm(points, axis=1)
        self._directions = points / self._radii[:, None]
        self.sensors = sensor_sites(array)

    def gaps(self, pose: Floats) -> Floats:
        """From each sensor site down to the scalp, towards the sphere's centre, in metres."""
        sensors = moved(pose, self.sensors) - self.origin
        beneath = np.argmax(sensors @ self._directions.T, axis=1)
        return np.linalg.norm(sensors, axis=1) - self._radii[beneath]


def sensor_sites(array: SensorArray) -> Floats:
    """The places (n, 3) at which there are sensors, in the device frame."""
    return moved(np.linalg.inv(array.device_to_head), np.unique(array.positions.round(4), axis=0))


def is_anchored(digitisation: Digitisation | None) -> bool:
    """Without digitised coils, poses tell how the head moves but not where it is."""
    return digitisation is not None and len(digitisation.coils_m) >= FEWEST_COILS
