"""Fits one current dipole to one instant."""

import numpy as np

from ..arrays import Floats
from ..sensors.array import SensorArray
from ..sensors.operator import SpatialOperator
from .dipole import Dipole
from .forward import forward_for, mix
from .space import source_space

_PROBES_M = np.vstack([np.zeros(3), 1e-6 * np.eye(3)])
_CONVERGED_M = 5e-5
_LONGEST_STEP_M = 0.02
_MAX_STEPS = 25


class DipoleFitter:
    """Whitened least squares: a coarse scan, then Levenberg–Marquardt over the position alone.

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

        residual, jacobian, moment = self._linearise(position, field)
        damping = 1e-4
        for _ in range(_MAX_STEPS if explained.max() >= refine_above else 0):
            curvature = jacobian @ jacobian.T
            curvature += (damping * np.trace(curvature) + 1e-30) * np.eye(3)
            step = -np.linalg.solve(curvature, jacobian @ residual)
            step *= _LONGEST_STEP_M / max(float(np.linalg.norm(step)), _LONGEST_STEP_M)
            trial = self._space.confine(position + step)
            if np.linalg.norm(trial - position) < _CONVERGED_M:
                break
            attempt = self._linearise(trial, field)
            if attempt[0] @ attempt[0] < residual @ residual:
                position, (residual, jacobian, moment) = trial, attempt
                damping /= 10
            else:
                damping = max(10 * damping, 0.03)
        return Dipole(position, moment * size, max(0.0, 1 - float(residual @ residual)))

    def _lead_field(self, positions: Floats) -> Floats:
        """(sources, rows, 3), through the same operator as the samples."""
        return mix(self._operator.for_leads, self._forward.lead_field(positions)).transpose(1, 0, 2)

    def _linearise(self, position: Floats, field: Floats) -> tuple[Floats, Floats, Floats]:
        """The residual (rows,), its derivatives (3, rows) and the best moment (3,) there."""
        probes = position + _PROBES_M
        lead = self._lead_field(probes)
        gram = lead.transpose(0, 2, 1) @ lead
        # Weight on the silent direction makes the system regular and leaves that moment zero.
        silent = self._forward.silent_directions(probes)
        gram += np.trace(gram[0]) * silent[:, :, None] * silent[:, None, :]
        moments = np.linalg.solve(gram, (field @ lead)[..., None])
        residuals = field - (lead @ moments)[..., 0]
        return residuals[0], (residuals[1:] - residuals[0]) / _PROBES_M[1, 0], moments[0, :, 0]
