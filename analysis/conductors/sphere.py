"""A spherically symmetric conductor (Sarvas 1987)."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..geometry import perpendiculars
from ..sensors.array import SensorArray
from ..sensors.pickup import Pickup
from .interface import MU0_OVER_4PI, LeadField
from .regions import USUAL_HEAD_M, Ball

# Sources per pass, so that the (points, sources) temporaries stay in the processor's cache.
_BATCH = 32


class Sphere:
    """About `array.origin`. A radial current makes no field, and the radius bounds only images."""

    name = "a spherical head"

    def __init__(self, array: SensorArray, scalp_radius: float = USUAL_HEAD_M) -> None:
        self._array = array
        self._scalp_radius = scalp_radius

    @cached_property
    def region(self) -> Ball:
        return Ball(self._array, self._scalp_radius)

    def lead_field(self, pickup: Pickup) -> LeadField:
        pickup.require_coils_only(self.name)
        return SphereLeads(pickup, self._array.origin)

    def moment_basis(self, positions: Floats) -> Floats:
        return perpendiculars(positions - self._array.origin)


class SphereLeads:
    """The `LeadField` of a sphere about `origin` (3,)."""

    def __init__(self, pickup: Pickup, origin: Floats) -> None:
        self._origin = origin
        # (3, points), which is the quickest order for the products below.
        self._r = np.ascontiguousarray((pickup.points - origin).T)
        self._n = np.ascontiguousarray(pickup.normals.T)
        self._r_squared = (self._r**2).sum(axis=0)
        self._r_length = np.sqrt(self._r_squared)
        self._r_dot_n = (self._r * self._n).sum(axis=0)
        # B·n = (Q×r0)·(αn + βr), so one product sums α and β into a vector per channel.
        self._sum = MU0_OVER_4PI * sparse.block_array(
            [[pickup.summing * self._n[j], pickup.summing * self._r[j]] for j in range(3)],
            format="csr",
        )

    def __call__(self, positions: Floats) -> Floats:
        r0 = positions - self._origin
        parts = [self._lead_field(r0[i : i + _BATCH]) for i in range(0, len(r0), _BATCH)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def _lead_field(self, r0: Floats) -> Floats:
        r = self._r_length
        a_dot_r = self._r_squared - r0 @ self._r
        a_squared = 2 * a_dot_r - self._r_squared + (r0 * r0).sum(axis=1, keepdims=True)
        a = np.sqrt(a_squared)
        along_r0 = a + 2 * r + a_dot_r / a
        gradient = (along_r0 + a + a_squared / r) * self._r_dot_n - along_r0 * (r0 @ self._n)
        alpha = 1 / (a * (r * a + a_dot_r))
        terms = np.concatenate([alpha, -gradient * alpha * alpha], axis=1)
        gx, gy, gz = (self._sum @ terms.T).reshape(3, -1, len(r0))
        x, y, z = r0.T
        return np.stack([y * gz - z * gy, z * gx - x * gz, x * gy - y * gx], axis=-1)
