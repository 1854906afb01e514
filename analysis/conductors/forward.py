"""Fields of dipoles in a half-space and in a sphere (Sarvas 1987)."""

from typing import Protocol

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..sensors.array import SensorArray
from ..sensors.pickup import Pickup

MU0_OVER_4PI = 1e-7
# Sources per pass, so that the (points, sources) temporaries stay in the processor's cache.
_BATCH = 32


class Forward(Protocol):
    def lead_field(self, positions: Floats) -> Floats:
        """(channels, sources, 3): the reading per A·m along x, y and z, for (sources, 3)."""

    def silent_directions(self, positions: Floats) -> Floats:
        """(sources, 3): the unit moments that make no field outside."""


class HalfSpace:
    """A conductor that fills the space below the sensors; its surface is any plane z = const."""

    def __init__(self, pickup: Pickup) -> None:
        self._pickup = pickup

    def lead_field(self, positions: Floats) -> Floats:
        points = self._pickup.points
        nx, ny, nz = self._pickup.normals.T[:, :, None]
        ax, ay, az = points.T[:, :, None] - positions.T[:, None, :]
        a = np.sqrt(ax * ax + ay * ay + az * az)
        over_k = 1 / (a * (a + az))
        gradient = ((2 + az / a) * (ax * nx + ay * ny + az * nz) + a * nz) * over_k
        lead = np.zeros((len(self._pickup), len(positions), 3))
        lead[..., 0] = self._pickup.summing @ ((ay * gradient - ny) * over_k)
        lead[..., 1] = self._pickup.summing @ ((nx - ax * gradient) * over_k)
        return MU0_OVER_4PI * lead

    def silent_directions(self, positions: Floats) -> Floats:
        return np.broadcast_to([0.0, 0.0, 1.0], positions.shape)


class Sphere:
    """A spherically symmetric conductor about `origin`."""

    def __init__(self, pickup: Pickup, origin: Floats) -> None:
        self._origin = origin
        self._r = pickup.points - origin
        self._n = pickup.normals
        self._r_squared = (self._r**2).sum(axis=1)
        self._r_length = np.sqrt(self._r_squared)
        self._r_dot_n = (self._r * self._n).sum(axis=1)
        # B·n = (Q×r0)·(αn + βr), so one product sums α and β into a vector per channel.
        self._sum = MU0_OVER_4PI * sparse.block_array(
            [[pickup.summing * self._n[:, j], pickup.summing * self._r[:, j]] for j in range(3)],
            format="csr",
        )

    def lead_field(self, positions: Floats) -> Floats:
        r0 = positions - self._origin
        parts = [self._lead_field(r0[i : i + _BATCH]) for i in range(0, len(r0), _BATCH)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def _lead_field(self, r0: Floats) -> Floats:
        r = self._r_length
        a_dot_r = self._r_squared - r0 @ self._r.T
        a_squared = 2 * a_dot_r - self._r_squared + (r0 * r0).sum(axis=1, keepdims=True)
        a = np.sqrt(a_squared)
        along_r0 = a + 2 * r + a_dot_r / a
        gradient = (along_r0 + a + a_squared / r) * self._r_dot_n - along_r0 * (r0 @ self._n.T)
        alpha = 1 / (a * (r * a + a_dot_r))
        terms = np.concatenate([alpha, -gradient * alpha * alpha], axis=1)
        gx, gy, gz = (self._sum @ terms.T).reshape(3, -1, len(r0))
        x, y, z = r0.T
        return np.stack([y * gz - z * gy, z * gx - x * gz, x * gy - y * gx], axis=-1)

    def silent_directions(self, positions: Floats) -> Floats:
        r0 = positions - self._origin
        return r0 / np.linalg.norm(r0, axis=-1, keepdims=True)


def forward_for(array: SensorArray, pickup: Pickup) -> Forward:
    return HalfSpace(pickup) if array.is_flat else Sphere(pickup, array.origin)


def mix(matrix: Floats, lead: Floats) -> Floats:
    """Apply a (rows, channels) matrix to a lead field (channels, sources, 3)."""
    return (matrix @ lead.reshape(len(lead), -1)).reshape(len(matrix), -1, 3)
