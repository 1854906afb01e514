"""Fits one current dipole to one instant."""

import math

import numpy as np

from ..arrays import Floats
from ..conductors.forward import forward_for, mix
from ..conductors.space import source_space
from ..sensors.array import SensorArray
from ..sensors.operator import SpatialOperator
from .dipole import Dipole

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

    def __init__(self, array: SensorArray, operator: SpatialOperator) -> None:
        self._operator = operator
        self._forward = forward_for(array, operator.pickup)
        self._space = source_space(array)
        self._starts = self._space.starts()
        lead = self._lead_field(self._starts)
        strengths, axes = np.linalg.eigh(lead.transpose(0, 2, 1) @ lead)
        # Two orthonormal patterns per start; the weakest of the three directions is silent.
        patterns = lead @ axes[..., 1:] / np.sqrt(np.maximum(strengths[:, None, 1:], 1e-300))
        self._patterns = np.ascontiguousarray(patterns.transpose(2, 0, 1), dtype=np.float32)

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

        residual, moment = self._linearise(position, field)
        slope = residual[1:] @ residual[0]
        curvature = residual[1:] @ residual[1:].T
        curvature += (1e-6 * np.trace(curvature) + 1e-30) * np.eye(3)
        reach = _LONGEST_STEP_M
        for _ in range(_MAX_STEPS if explained.max() >= refine_above else 0):
            step = -np.linalg.solve(curvature, slope)
            step = self._space.confine(position + step * min(1, reach / _length(step))) - position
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

    def _lead_field(self, positions: Floats) -> Floats:
        """(sources, rows, 3), through the same operator as the samples."""
        return mix(self._operator.for_leads, self._forward.lead_field(positions)).transpose(1, 0, 2)

    def _linearise(self, position: Floats, field: Floats) -> tuple[Floats, Floats]:
        """The residual (4, rows) and the best moment (4, 3): the value, then its derivatives."""
        probes = position + _PROBES_M
        lead = self._lead_field(probes)
        gram = lead.transpose(0, 2, 1) @ lead
        # Weight on the silent direction makes the system regular and leaves that moment zero.
        silent = self._forward.silent_directions(probes)
        gram += np.trace(gram[0]) * silent[:, :, None] * silent[:, None, :]
        moments = np.linalg.solve(gram, (field @ lead)[..., None])
        residuals = field - (lead @ moments)[..., 0]
        return _DIFFERENCES @ residuals, _DIFFERENCES @ moments[..., 0]


def _length(step: Floats) -> float:
    return max(math.hypot(*step.tolist()), 1e-12)
