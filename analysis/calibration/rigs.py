"""The known sources that an array is calibrated against, in the array's own frame."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..inverse.magnetic import magnetic_lead_field
from ..sensors.array import Body, Kind, SensorArray
from ..sensors.pickup import Pickup

SPHERE_COILS = 31
# The share of its turn for which a coil of the sphere is driven; the rest is silence.
DRIVEN_SHARE = 0.8
KNOWN_FIELD_T = 100e-12
_COIL_S = 10.0
_SPHERE_PEAK_T = 2e-9
_SPHERE_SHARE_OF_RANGE = 0.4
_SPHERE_CLEARANCE_M = 0.03
# Noise hides a planar gradiometer's tilt most, and the inputs' range forbids a stronger current.
_PLANAR_TURN_S = 6.0
# Rings of five below the top coil: the angle from the top, and the first coil's from +x.
_RINGS_DEG = (
    (37.37737, 36),
    (63.43495, 0),
    (79.18768, 36),
    (100.81232, 0),
    (116.56505, 36),
    (142.62263, 0),
)


@dataclass(frozen=True, eq=False)
class OneCoil:
    """A small coil at `place` whose moment has the amplitude `strength`, in A·m², along `axis`.

    Without a `place` it is a large one, whose field is uniform and has that amplitude in T.
    """

    axis: Floats
    strength: float
    place: Floats | None = None
    hz: float = 20.0

    @property
    def seconds(self) -> float:
        return _COIL_S

    def readings(self, pickup: Pickup) -> Floats:
        """(channels, 1)"""
        vector = self.strength * self.axis
        if self.place is None:
            return pickup.read(np.broadcast_to(vector, pickup.points.shape))[:, None]
        return magnetic_lead_field(pickup, self.place[None]) @ vector


@dataclass(frozen=True, eq=False)
class CoilSphere:
    """`pose` (4, 4) places the sphere. Each coil has the amplitude `moment`, for `turn_s`."""

    pose: Floats
    moment: float
    radius: float = 0.05
    hz: float = 20.0
    turn_s: float = 1.5

    @property
    def seconds(self) -> float:
        """A turn more than a round, because the first and the last are cut."""
        return (SPHERE_COILS + 1) * self.turn_s

    def readings(self, pickup: Pickup) -> Floats:
        """(channels, coils)"""
        axes = coil_directions() @ self.pose[:3, :3].T
        lead = magnetic_lead_field(pickup, self.pose[:3, 3] + self.radius * axes)
        return self.moment * np.einsum("csj,sj->cs", lead, axes)


Rig = OneCoil | CoilSphere


def coil_directions() -> Floats:
    """(31, 3): the corners of an icosahedron and its dodecahedron, less the lowest, in order."""
    rings = [(down, first + 72 * step) for down, first in _RINGS_DEG for step in range(5)]
    down, around = np.radians([(0, 0), *rings]).T
    return np.column_stack(
        [np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)]
    )


def magnetic_pickup(array: SensorArray) -> Pickup:
    return Pickup.of_coils([c.coil for c in array.channels if c.coil is not None])


def usual_sphere(array: SensorArray, full_scale: Floats) -> CoilSphere:
    """An upright coil sphere, as strong as the inputs take with room to spare.

    `full_scale` (channels,) is each input's range, in its channel's unit.
    """
    pose = np.eye(4)
    pose[:3, 3] = usual_place(array, CoilSphere.radius + _SPHERE_CLEARANCE_M)
    planar = any(array.channels[row].unit == "T/m" for row in array.placed)
    sphere = CoilSphere(pose, 1.0, turn_s=_PLANAR_TURN_S if planar else CoilSphere.turn_s)
    peaks = np.abs(sphere.readings(magnetic_pickup(array))).max(axis=1)
    ranges = np.abs(full_scale[array.picks(Kind.FIELD, Kind.REFERENCE)])
    fitting = _SPHERE_SHARE_OF_RANGE / (peaks / ranges).max()
    return replace(
        sphere, moment=two_digits(min(fitting, _SPHERE_PEAK_T / largest_field(sphere, array)))
    )


def largest_field(rig: Rig, array: SensorArray) -> float:
    """The largest reading in T. A planar gradiometer's counts over a centimetre."""
    lengths = [0.01 if array.channels[row].unit == "T/m" else 1.0 for row in array.placed]
    return float(np.abs(rig.readings(Pickup.of_coils(array.placed_coils)).T * lengths).max())


def usual_place(array: SensorArray, depth: float) -> Floats:
    """The middle of a helmet, or `depth` under the middle of a flat array."""
    if array.body is Body.HEAD:
        return array.origin
    low = array.positions.min(axis=0)
    high = array.positions.max(axis=0)
    return np.append((low[:2] + high[:2]) / 2, low[2] - depth).round(3)


def two_digits(value: float) -> float:
    return float(f"{value:.2g}")
