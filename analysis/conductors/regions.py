"""The source regions of a flat array and of a helmet. `SourceRegion` describes their methods."""

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..geometry import sphere_points
from ..maps.surface import site_pitch
from ..sensors.array import SensorArray
from .grid import SourceGrid

USUAL_HEAD_M = 0.09
_SENSOR_CLEARANCE_M = 0.005
_HEART_DEPTH_M = 0.09
_COARSE_DEPTHS_M = (0.045, 0.075, 0.12)
_IMAGED_DEPTHS_M = (0.02, 0.15)
# Scalp and skull hold no sources, and no source lies this close to a sensor.
_COVER_M = 0.01
_SILENT_CENTRE_M = 1e-3


class Box:
    """A box under the sensors that reaches well past the array's edges."""

    map_regularisation = 2e-4
    weakest_gain = 0.05

    def __init__(self, array: SensorArray) -> None:
        self._low = array.positions.min(axis=0)[:2]
        self._high = array.positions.max(axis=0)[:2]
        self._top = min(coil.points[:, 2].min() for coil in array.placed_coils)
        self._pitch = site_pitch(array.positions)
        self._least = np.append(self._low - 0.15, self._top - 0.3)
        self._most = np.append(self._high + 0.15, self._top - _SENSOR_CLEARANCE_M)

    def confine(self, positions: Floats) -> Floats:
        return np.minimum(np.maximum(positions, self._least), self._most)

    def outward(self, positions: Floats) -> Floats:
        return np.broadcast_to([0.0, 0.0, 1.0], positions.shape)

    def starts(self, coarse: bool = False) -> Floats:
        fine = np.geomspace(max(self._pitch / 2, 2 * _SENSOR_CLEARANCE_M), 0.15, 6)
        return np.concatenate([self._layer(d) for d in (_COARSE_DEPTHS_M if coarse else fine)])

    def grid(self, step: float) -> SourceGrid:
        """Straight under the array."""
        low = np.append(self._low - step, self._top - _IMAGED_DEPTHS_M[1])
        high = np.append(self._high + step, self._top - _IMAGED_DEPTHS_M[0])

        def beyond(points: Floats) -> Floats:
            return np.maximum(low - points, points - high).max(axis=-1)

        return SourceGrid.filling((low + high) / 2, (high - low) / 2, step, beyond)

    def map_layers(self) -> list[tuple[Floats, float]]:
        # A dense array resolves sources shallower than the heart, so it gets layers for them too.
        depths = [_HEART_DEPTH_M]
        while depths[-1] / 1.6 > 1.3 * self._pitch and len(depths) < 6:
            depths.append(depths[-1] / 1.6)
        return [(self._layer(depth), 0.3**index) for index, depth in enumerate(depths)]

    def _layer(self, depth: float) -> Floats:
        """A horizontal lattice, as fine as fields from that depth can be told apart."""
        low = self._low - depth
        high = self._high + depth
        counts = np.minimum(np.ceil((high - low) / (0.35 * depth)).astype(int) + 1, 36)
        x, y = np.meshgrid(*(np.linspace(low[i], high[i], counts[i]) for i in (0, 1)))
        return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, self._top - depth)])


class Ball:
    """The ball about the head's origin that stays clear of every sensor."""

    map_regularisation = 3e-3
    weakest_gain = 0.05

    def __init__(self, array: SensorArray, scalp_radius: float = USUAL_HEAD_M) -> None:
        self._origin = array.origin
        points = np.concatenate([coil.points for coil in array.placed_coils])
        self.sensor_distance = float(np.linalg.norm(points - array.origin, axis=1).min())
        if not 0.03 < self.sensor_distance < 0.2:
            raise InputError(
                f"The sphere's origin is {1e3 * self.sensor_distance:.0f} mm from the nearest "
                "sensor, so it is not inside the helmet. Give it in metres, in the head frame."
            )
        self._radius = self.sensor_distance - _SENSOR_CLEARANCE_M
        self.scalp_radius = min(scalp_radius, self.sensor_distance)

    def confine(self, positions: Floats) -> Floats:
        offsets = positions - self._origin
        lengths = np.maximum(np.sqrt(np.vecdot(offsets, offsets)), 1e-9)[..., None]
        allowed = np.minimum(np.maximum(lengths, _SILENT_CENTRE_M), self._radius)
        return positions + offsets * (allowed / lengths - 1)

    def outward(self, positions: Floats) -> Floats:
        offsets = positions - self._origin
        return offsets / np.linalg.norm(offsets, axis=-1, keepdims=True)

    def starts(self, coarse: bool = False) -> Floats:
        shares = (0.2, 0.4, 0.58, 0.74, 0.88)
        return np.concatenate([self._shell(s * self._radius, int(560 * s * s)) for s in shares])

    def grid(self, step: float) -> SourceGrid:
        radius = self.scalp_radius - _COVER_M

        def beyond(points: Floats) -> Floats:
            distances = np.linalg.norm(points - self._origin, axis=-1)
            return np.where(distances < _SILENT_CENTRE_M, np.inf, distances - radius)

        return SourceGrid.filling(self._origin, np.full(3, radius), step, beyond)

    def map_layers(self) -> list[tuple[Floats, float]]:
        radius = max(self.sensor_distance - 0.025, 0.6 * self.sensor_distance)
        return [(self._shell(radius, 320), 1.0)]

    def _shell(self, radius: float, count: int) -> Floats:
        return self._origin + radius * sphere_points(count)
