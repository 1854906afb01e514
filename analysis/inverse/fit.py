"""Fits one current dipole to one instant."""

import math

import numpy as np

from ..arrays import Floats
from ..conductors.interface import Conductor
from ..sensors.operator import SpatialOperator
from .dipole import Dipole
from .directions import SourceModel, gram, least_squares, standardising
from .scouting import scouted

_PROBES_M = np.vstack([np.zeros(3), 1e-6 * np.eye(3)])
_DIFFERENCES = np.linalg.inv(np.column_stack([np.ones(4), _PROBES_M]))
_LAST_STEP_M = 5e-4
_LONGEST_STEP_M = 0.02
_MAX_STEPS = 25


class DipoleFitter:
    """Whitened least squares: a coarse scan, then quasi-Newton (BFGS) steps in position alone.

    The loop is written out because SciPy's costs more per call than a frame allows, and cannot
    take the Jacobian's probes in the same vectorised pass as the residual.
    """

    def __init__(self, conductor: Conductor, operator: SpatialOperator) -> None:
        self._operator = operator
        self._model = SourceModel(conductor, operator.pickup, operator.for_leads)
        self._region = conductor.region
        self._starts = self._region.starts()
        fields = self._model.seen(self._starts)[1]
        patterns = standardising(gram(fields)) @ fields
        self._patterns = np.ascontiguousarray(patterns.transpose(1, 0, 2), dtype=np.float32)

    def fit(self, values: Floats, refine_above: float = 0.0) -> Dipole | None:
        """`values` (channels,) in SI units. None when they hold no field or are not finite.

        A scan that explains less than `refine_above` is returned as it is: noise converges slowly.
        """
        field = self._operator.whiten(values)
        size = float(np.linalg.norm(field))
        if not 0 < size < np.inf:
            return None
        field = field / size
        explained = ((self._patterns @ field.astype(np.float32)) ** 2).sum(axis=0)
        position = self._starts[np.argmax(explained)]
        if len(self._patterns) == 3 and explained.max() >= refine_above:
            scan = (self._starts, explained[None], field[None])
            position = scouted(self._model, self._region, *scan)[0]

        residual, moment = self._linearise(position, field)
        slope = residual[1:] @ residual[0]
        curvature = residual[1:] @ residual[1:].T
        curvature += (1e-6 * np.trace(curvature) + 1e-30) * np.eye(3)
        reach = _LONGEST_STEP_M
        for _ in range(_MAX_STEPS if explained.max() >= refine_above else 0):
            step = -np.linalg.solve(curvature, slope)
            step = self._region.confine(position + step * min(1, reach / _length(step))) - position
            if _length(step) < _LAST_STEP_M:
                # So short a step needs no new lead field: the derivatives say where it ends.
                position = position + step
                residual[0] += step @ residual[1:]
                moment[0] += step @ moment[1:]
                break
            tried, tried_moment = self._linearise(position + step, field)
            change = tried[1:] @ tried[0] - slope
            # Gauss–Newton's curvature is far off when one dipole leaves much unexplained.
            if (bend := change @ step) > 0:
                expected = curvature @ step
                curvature += change[:, None] * (change / bend)
                curvature -= expected[:, None] * (expected / (expected @ step))
            if tried[0] @ tried[0] < residual[0] @ residual[0]:
                position = position + step
                residual = tried
                moment = tried_moment
                slope = slope + change
                reach = min(2 * reach, _LONGEST_STEP_M)
            else:
                reach = _length(step) / 2
        return Dipole(position, moment[0] * size, max(0.0, 1 - float(residual[0] @ residual[0])))

    def _linearise(self, position: Floats, field: Floats) -> tuple[Floats, Floats]:
        """The residual (4, rows) and the best moment (4, 3): the value, then its derivatives."""
        basis, fields = self._model.seen(position + _PROBES_M, alike=True)
        shares = least_squares(fields, field)[:, None]
        residuals = field - (shares @ fields)[:, 0]
        return _DIFFERENCES @ residuals, _DIFFERENCES @ (shares @ basis)[:, 0]


def _length(step: Floats) -> float:
    return max(math.hypot(*step.tolist()), 1e-12)
