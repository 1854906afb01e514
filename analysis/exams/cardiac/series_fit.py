"""Fits a current or a magnetic dipole under a chest array to many instants at once.

`DipoleFitter` takes one instant at a time, which is ten times slower over a whole beat.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Floats
from ...conductors.forward import HalfSpace, mix
from ...conductors.space import ChestSpace
from ...inverse.magnetic import magnetic_lead_field
from ...sensors.array import SensorArray
from ...sensors.operator import SpatialOperator

_START_DEPTHS_M = (0.045, 0.075, 0.12)
_PROBE_M = 1e-6
_LAST_STEP_M = 2e-5
_LONGEST_STEP_M = 0.03
_MAX_STEPS = 30


@dataclass(frozen=True, eq=False)
class Fits:
    """`positions` (n, 3) in metres, `moments` (n, 3) in A·m or A·m², and goodness of fit (n,)."""

    positions: Floats
    moments: Floats
    gof: Floats


def fit_current_dipoles(array: SensorArray, operator: SpatialOperator, values: Floats) -> Fits:
    """`values` (channels, n) in SI units. An instant without a finite field gives NaN."""
    return _Fitter(array, operator, HalfSpace(operator.pickup).lead_field).fit(values)


def fit_magnetic_dipoles(array: SensorArray, operator: SpatialOperator, values: Floats) -> Fits:
    """As `fit_current_dipoles`."""
    return _Fitter(array, operator, partial(magnetic_lead_field, operator.pickup)).fit(values)


class _Fitter:
    """Whitened least squares: a coarse scan, then Gauss–Newton steps in position alone."""

    def __init__(
        self, array: SensorArray, operator: SpatialOperator, forward: Callable[[Floats], Floats]
    ) -> None:
        self._operator = operator
        self._forward = forward
        self._space = ChestSpace(array)

    def fit(self, values: Floats) -> Fits:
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
        return Fits(positions, moments * sizes[:, None], gof)

    def _scan(self, fields: Floats) -> Floats:
        starts = np.concatenate([self._space.layer(depth) for depth in _START_DEPTHS_M])
        lead = self._lead_field(starts)
        patterns = np.linalg.inv(np.linalg.cholesky(_gram(lead))) @ lead.transpose(0, 2, 1)
        shares = patterns.reshape(-1, fields.shape[1]) @ fields.T
        return starts[(shares * shares).reshape(len(starts), 3, -1).sum(axis=1).argmax(axis=0)]

    def _search(self, fields: Floats) -> Floats:
        positions = self._scan(fields)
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
            positions[moving[better]] = there[better]
            residuals[moving[better]] = tried[better]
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
        return mix(self._operator.for_leads, self._forward(positions)).transpose(1, 0, 2)


def _gram(matrices: Floats) -> Floats:
    """The ridge keeps a silent direction regular, and leaves its moment zero."""
    gram = matrices.transpose(0, 2, 1) @ matrices
    return gram + (1e-12 * np.trace(gram, axis1=1, axis2=2) + 1e-300)[:, None, None] * np.eye(3)


def _least_squares(matrices: Floats, targets: Floats) -> Floats:
    """(n, 3) for (n, rows, 3) and (n, rows)."""
    projected = matrices.transpose(0, 2, 1) @ targets[..., None]
    return np.linalg.solve(_gram(matrices), projected)[..., 0]


def _lengths(vectors: Floats) -> Floats:
    return np.maximum(np.linalg.norm(vectors, axis=1), 1e-300)
