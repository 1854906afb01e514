"""Finds head coils, each as a magnetic dipole, from their amplitudes in the channels."""

import numpy as np

from ..arrays import Floats
from ..sensors.array import SensorArray
from ..sensors.operator import SpatialOperator

_START_DEPTHS_M = (0.02, 0.045)
_START_SENSORS = 3
_LONGEST_STEP_M = 0.012
# Convergence is quadratic, so the error left after a step this short is far below the noise.
_LAST_STEP_M = 1e-3
_MOST_STEPS = 20


class CoilFitter:
    """Positions are in the array's frame; patterns (coils, rows) have passed through `operator`.

    All coils take their Gauss-Newton steps together and with exact derivatives, because this runs
    many times a second beside the display.
    """

    def __init__(self, array: SensorArray) -> None:
        self.operator = SpatialOperator(array)
        self._sensors = array.positions[np.searchsorted(array.placed, self.operator.rows)]
        self._origin = array.origin
        self._points = np.ascontiguousarray(self.operator.pickup.points.T)
        self._normals = np.ascontiguousarray(self.operator.pickup.normals.T)

    def start_for(self, pattern: Floats) -> Floats:
        """The best of a few places under the sensors that see most of a coil."""
        sensors = self._sensors[np.argsort(np.abs(pattern))[-_START_SENSORS:]]
        inwards = self._origin - sensors
        inwards /= np.linalg.norm(inwards, axis=1, keepdims=True)
        places = np.vstack([sensors + depth * inwards for depth in _START_DEPTHS_M])
        _, misfits = self._step(places, np.tile(pattern, (len(places), 1)))
        return places[np.argmin(misfits)]

    def fit(self, patterns: Floats, starts: Floats) -> tuple[Floats, Floats]:
        """The positions (coils, 3), and each one's goodness of fit."""
        positions = starts.copy()
        misfits = np.ones(len(starts))
        moving = np.arange(len(starts))
        for _ in range(_MOST_STEPS):
            steps, misfits[moving] = self._step(positions[moving], patterns[moving])
            lengths = np.linalg.norm(steps, axis=1)
            positions[moving] += steps / np.maximum(lengths / _LONGEST_STEP_M, 1)[:, None]
            moving = moving[lengths > _LAST_STEP_M]
            if not moving.size:
                break
        return positions, 1 - misfits

    def _step(self, positions: Floats, patterns: Floats) -> tuple[Floats, Floats]:
        """Towards better positions, and the share of each pattern that is unexplained."""
        apart = self._points - positions[:, :, None]
        normals = self._normals
        inverse_square = 1 / (apart * apart).sum(axis=1, keepdims=True)
        inverse_cube = inverse_square * np.sqrt(inverse_square)
        facing = (apart * normals).sum(axis=1, keepdims=True)
        leads = self._read((3 * facing * inverse_square * apart - normals) * inverse_cube)
        moments = _least_squares(leads, patterns)
        left = patterns - (moments[:, None] @ leads)[:, 0]
        along = moments[:, None] @ apart
        across = moments[:, None] @ normals
        slopes = (5 * along * facing * inverse_square - across) * apart
        slopes -= moments[:, :, None] * facing + normals * along
        slopes = self._read(slopes * (3 * inverse_cube * inverse_square))
        columns = np.concatenate([slopes, leads], axis=1)
        changes = _least_squares(columns, left)
        steps = changes[:, :3]
        last = np.linalg.norm(steps, axis=1) <= _LAST_STEP_M
        left[last] -= (changes[:, None] @ columns)[last, 0]
        return steps, (left**2).sum(axis=1) / (patterns**2).sum(axis=1)

    def _read(self, fields: Floats) -> Floats:
        """From (coils, 3, points) to (coils, 3, rows)."""
        summed = self.operator.pickup.summing @ fields.reshape(-1, fields.shape[2]).T
        return (summed.T @ self.operator.for_leads.T).reshape(len(fields), 3, -1)


def _least_squares(columns: Floats, targets: Floats) -> Floats:
    """For each coil, the weights of its `columns` (k, rows) that come closest to its target."""
    gram = columns @ columns.transpose(0, 2, 1)
    gram += np.eye(gram.shape[1]) * (1e-10 * gram + 1e-300)
    return np.linalg.solve(gram, columns @ targets[:, :, None])[:, :, 0]
