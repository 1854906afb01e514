"""Fits a current or a magnetic dipole to many instants at once.

`DipoleFitter` takes one instant at a time, which is ten times slower over a whole beat.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..conductors.interface import Conductor, SourceRegion, mix
from ..sensors.operator import SpatialOperator
from .directions import SourceModel, gram, least_squares, standardising
from .magnetic import magnetic_lead_field
from .scouting import scouted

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


def fit_current_dipoles(conductor: Conductor, operator: SpatialOperator, values: Floats) -> Fits:
    """`values` (channels, n) in SI units. An instant without a finite field gives NaN."""
    model = SourceModel(conductor, operator.pickup, operator.for_leads)
    return _Fitter(conductor.region, operator, model.seen, model).fit(values)


def fit_magnetic_dipoles(region: SourceRegion, operator: SpatialOperator, values: Floats) -> Fits:
    """As `fit_current_dipoles`. A magnetic dipole's field depends on no conductor."""

    def seen(positions: Floats) -> tuple[Floats, Floats]:
        lead = mix(operator.for_leads, magnetic_lead_field(operator.pickup, positions))
        return np.eye(3), lead.transpose(1, 2, 0)

    return _Fitter(region, operator, seen).fit(values)


class _Fitter:
    """Whitened least squares: a coarse scan, then Gauss–Newton steps in position alone."""

    def __init__(
        self,
        region: SourceRegion,
        operator: SpatialOperator,
        seen: Callable[[Floats], tuple[Floats, Floats]],
        currents: SourceModel | None = None,
    ) -> None:
        self._currents = currents
        self._region = region
        self._operator = operator
        self._seen = seen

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
        starts = self._region.starts(coarse=True)
        leads = self._seen(starts)[1]
        patterns = standardising(gram(leads)) @ leads
        shares = patterns.reshape(-1, fields.shape[1]) @ fields.T
        explained = (shares * shares).reshape(*leads.shape[:2], -1).sum(axis=1)
        if self._currents is not None and leads.shape[1] == 3:
            return scouted(self._currents, self._region, starts, explained.T, fields)
        return starts[explained.argmax(axis=0)]

    def _search(self, fields: Floats) -> Floats:
        positions = self._scan(fields)
        residuals = self._solve(positions, fields)[0]
        reach = np.full(len(fields), _LONGEST_STEP_M)
        moving = np.arange(len(fields))
        for _ in range(_MAX_STEPS):
            here = positions[moving]
            steps = self._steps(here, fields[moving], residuals[moving])
            steps *= np.minimum(1, reach[moving] / _lengths(steps))[:, None]
            there = self._region.confine(here + steps)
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
        jacobian = (np.stack(probed, axis=1) - residuals[:, None]) / _PROBE_M
        return -least_squares(jacobian, residuals)

    def _solve(self, positions: Floats, fields: Floats) -> tuple[Floats, Floats]:
        """The residuals (n, rows) and the best moments (n, 3)."""
        basis, leads = self._seen(positions)
        shares = least_squares(leads, fields)[:, None]
        return fields - (shares @ leads)[:, 0], (shares @ basis)[:, 0]


def _lengths(vectors: Floats) -> Floats:
    return np.maximum(np.linalg.norm(vectors, axis=1), 1e-300)
