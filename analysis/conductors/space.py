"""Where a source can be: bounds for a fit, and lattices to start it from."""

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..geometry import sphere_points
from ..maps.surface import site_pitch
from ..sensors.array import SensorArray

_SENSOR_CLEARANCE_M = 0.005


class ChestSpace:
    """A box under the sensors that reaches well past the array's edges."""

    def __init__(self, array: SensorArray) -> None:
        self._low = array.positions.min(axis=0)
        self._high = array.positions.max(axis=0)
        self._top = min(coil.points[:, 2].min() for coil in array.placed_coils)
        self.pitch = site_pitch(array.positions)

    def confine(self, position: Floats) -> Floats:
        low = (*(self._low[:2] - 0.15), self._top - 0.3)
        high = (*(self._high[:2] + 0.15), self._top - _SENSOR_CLEARANCE_M)
        return np.minimum(np.maximum(position, low), high)

    def starts(self) -> Floats:
        depths = np.geomspace(max(self.pitch / 2, 2 * _SENSOR_CLEARANCE_M), 0.15, 6)
        return np.concatenate([self.layer(depth) for depth in depths])

    def layer(self, depth: float) -> Floats:
        """A horizontal lattice, as fine as fields from that depth can be told apart."""
        low = self._low[:2] - depth
        high = self._high[:2] + depth
        counts = np.minimum(np.ceil((high - low) / (0.35 * depth)).astype(int) + 1, 36)
        x, y = np.meshgrid(*(np.linspace(low[i], high[i], counts[i]) for i in (0, 1)))
        return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, self._top - depth)])


class HeadSpace:
    """The ball about the head's origin that stays clear of every sensor."""

    def __init__(self, array: SensorArray) -> None:
        self._origin = array.origin
        points = np.concatenate([coil.points for coil in array.placed_coils])
        self.sensor_distance = float(np.linalg.norm(points - array.origin, axis=1).min())
        if not 0.03 < self.sensor_distance < 0.2:
            raise InputError(
                f"The sphere's origin is {1e3 * self.sensor_distance:.0f} mm from the nearest "
                "sensor, so it is not inside the helmet. Give it in metres, in the head frame."
            )
        self._radius = self.sensor_distance - _SENSOR_CLEARANCE_M

    def confine(self, position: Floats) -> Floats:
        offset = position - self._origin
        length = max(float(np.linalg.norm(offset)), 1e-9)
        return self._origin + offset * (min(max(length, 1e-3), self._radius) / length)

    def starts(self) -> Floats:
        shares = (0.2, 0.4, 0.58, 0.74, 0.88)
        return np.concatenate([self.shell(s * self._radius, int(560 * s * s)) for s in shares])

    def shell(self, radius: float, count: int) -> Floats:
        return self._origin + radius * sphere_points(count)


def source_space(array: SensorArray) -> ChestSpace | HeadSpace:
    return ChestSpace(array) if array.is_flat else HeadSpace(array)
