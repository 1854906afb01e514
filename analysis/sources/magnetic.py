"""Fits one magnetic dipole under a chest array to each of many instants at once."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..sensors.array import SensorArray
from ..sensors.operator import SpatialOperator
from ..sensors.pickup import Pickup
from .forward import MU0_OVER_4PI, mix
from .space import ChestSpace

_START_DEPTHS_M = (0.06, 0.1, 0.16)
_PROBE_M = 1e-6
_LAST_STEP_M = 2e-5
_LONGEST_STEP_M = 0.03
_MAX_STEPS = 30


@dataclass(frozen=True, eq=False)
class MagneticDipoles:
    """`positions` (n, 3) in metres, `moments` (n, 3) in A·m², and goodness of fit (n,)."""

    positions: Floats
    moments: Floats
    gof: Floats


def magnetic_lead_field(pickup: Pickup, positions: Floats) -> Floats:
    """(channels, sources, 3): the reading per A·m² along x, y and z, for (sources, 3)."""
    apart = pickup.points.T[:, :, None] - positions.T[:, None, :]
    normals = pickup.normals.T[:, :, None]
    squared = (apart * apart).sum(axis=0)
    along = 3 * (apart * normals).sum(axis=0) / squared
    fields = (along * apart - normals) * (MU0_OVER_4PI / (squared * np.sqrt(squared)))
    return np.stack([pickup.summing @ field for field in fields], axis=-1)


class MagneticFitter:
    """Whitened least squares: a coarse scan, then Gauss–Newton steps in position alone."""

    def __init__(self, array: SensorArray, operator: SpatialOperator) -> None:
        self._operator = operator
        self._space = ChestSpace(array)
        self._starts = np.concatenate([self._space.layer(depth) for depth in _START_DEPTHS_M])
        self._patterns = np.linalg.qr(self._lead_field(self._starts))[0].transpose(0, 2, 1)

    def fit(self, values: Floats) -> MagneticDipoles:
        """`values` (channels, n) in SI units. An instant without a finite field gives NaN."""
        fields = self._operator.whiten(values).T
        sizes = np.linalg.norm(fields, axis=1)
        fitted = np.flatnonzero((sizes > 0) & np.isfinite(sizes))
        positions, moments = np.full((2, len(sizes), 3), np.nan)
        gof = np.full(len(sizes), np.nan)
        if fitted.size:
            fields = fields[fitted] / sizes[fitted, None]
            positions[fitted] = self._search(fields)
            residuals, moments[fitted] = self._solve(positions[fitted], fields)
            gof[fitted] = np.maximum(1 - (residuals**2).sum(axis=1), 0)
        return MagneticDipoles(positions, moments * sizes[:, None], gof)

    def _search(self, fields: Floats) -> Floats:
        positions = self._starts[((self._patterns @ fields.T) ** 2).sum(axis=1).argmax(axis=0)]
        residuals = self._solve(positions, fields)[0]
        reach = np.full(len(fields), _LONGEST_STEP_M)
        moving = np.arange(len(fields))
        for _ in range(_MAX_STEPS):
            here = positions[moving]
            steps = self._steps(here, fields[moving], residuals[moving])
            steps *= np.minimum(1, reach[moving] / _lengths(steps))[:, None]
            there = self._space.confine(here + steps)
            tried = self._solve(there, fields[moving])[0]
            better = _lengths(tried) < _lengths(residuals[moving])
            positions[moving[better]], residuals[moving[better]] = there[better], tried[better]
            moved = _lengths(there - here)
            reach[moving] = np.where(better, _LONGEST_STEP_M, moved / 3)
            moving = moving[moved > _LAST_STEP_M]
            if not moving.size:
                break
        return positions

    def _steps(self, positions: Floats, fields: Floats, residuals: Floats) -> Floats:
        probed = [self._solve(positions + probe, fields)[0] for probe in _PROBE_M * np.eye(3)]
        jacobian = (np.stack(probed, axis=-1) - residuals[..., None]) / _PROBE_M
        return -_least_squares(jacobian, residuals)

    def _solve(self, positions: Floats, fields: Floats) -> tuple[Floats, Floats]:
        """The residuals (n, rows) and the best moments (n, 3)."""
        lead = self._lead_field(positions)
        moments = _least_squares(lead, fields)
        return fields - (lead @ moments[..., None])[..., 0], moments

    def _lead_field(self, positions: Floats) -> Floats:
        """(sources, rows, 3), through the same operator as the samples."""
        lead = magnetic_lead_field(self._operator.pickup, positions)
        return mix(self._operator.for_leads, lead).transpose(1, 0, 2)


def _least_squares(matrices: Floats, targets: Floats) -> Floats:
    """(n, 3) for (n, rows, 3) and (n, rows). The ridge only keeps a blind direction regular."""
    gram = matrices.transpose(0, 2, 1) @ matrices
    gram += (1e-12 * np.trace(gram, axis1=1, axis2=2) + 1e-300)[:, None, None] * np.eye(3)
    return np.linalg.solve(gram, matrices.transpose(0, 2, 1) @ targets[..., None])[..., 0]


def _lengths(vectors: Floats) -> Floats:
    return np.maximum(np.linalg.norm(vectors, axis=1), 1e-300)
