"""A conductor that fills the space below the sensors (Sarvas 1987)."""

from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..sensors.array import SensorArray
from ..sensors.pickup import Pickup
from .interface import MU0_OVER_4PI, LeadField
from .regions import Box

_LEVEL = np.eye(3)[None, :2]


class HalfSpace:
    """Its surface is any plane z = const, and a vertical current makes no field above it."""

    name = "a half-space"

    def __init__(self, array: SensorArray) -> None:
        self._array = array

    @cached_property
    def region(self) -> Box:
        return Box(self._array)

    def lead_field(self, pickup: Pickup) -> LeadField:
        pickup.require_coils_only(self.name)
        return HalfSpaceLeads(pickup)

    def moment_basis(self, positions: Floats) -> Floats:
        return _LEVEL.repeat(len(positions), axis=0)


class HalfSpaceLeads:
    """The `LeadField` of a half-space."""

    def __init__(self, pickup: Pickup) -> None:
        self._pickup = pickup
        self._is_level = not pickup.normals[:, :2].any()

    def __call__(self, positions: Floats) -> Floats:
        points = self._pickup.points
        nx, ny, nz = self._pickup.normals.T[:, :, None]
        ax, ay, az = points.T[:, :, None] - positions.T[:, None, :]
        a = np.sqrt(ax * ax + ay * ay + az * az)
        lead = np.zeros((len(self._pickup), len(positions), 3))
        if self._is_level:
            # Volume currents add nothing to the vertical field, which halves the work.
            falloff = MU0_OVER_4PI * nz / (a * a * a)
            lead[..., 0] = self._pickup.summing @ (ay * falloff)
            lead[..., 1] = -(self._pickup.summing @ (ax * falloff))
            return lead
        over_k = 1 / (a * (a + az))
        gradient = ((2 + az / a) * (ax * nx + ay * ny + az * nz) + a * nz) * over_k
        lead[..., 0] = self._pickup.summing @ ((ay * gradient - ny) * over_k)
        lead[..., 1] = self._pickup.summing @ ((nx - ax * gradient) * over_k)
        return MU0_OVER_4PI * lead
