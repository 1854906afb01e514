"""Fits the place, direction and sensitivity of every sensor to a known source, all at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..geometry import rotations
from ..sensors.coils import Coil
from ..sensors.pickup import Pickup
from .rigs import Rig

# How far a sensor may be expected to lie from its drawing: in m, in rad and in sensitivity. So
# loose that it only holds what no field can tell, such as a round coil's turn about its own axis.
_PRIOR = np.array([0.02] * 3 + [0.2] * 3 + [10.0])
_PROBE = 1e-6
_MOST_STEPS = 12
_SETTLED = 3e-3


def applied(matrices: Floats, vectors: Floats) -> Floats:
    """Each matrix times its own vector."""
    return (matrices @ vectors[..., None])[..., 0]


class MovableCoils:
    """`moves` are (channels, 6): a shift, and a rotation vector about the coil's own position."""

    def __init__(self, coils: Sequence[Coil]) -> None:
        self._coils = coils
        self._pickup = Pickup.of_coils(coils)
        self._owners = np.repeat(np.arange(len(coils)), [len(coil.weights) for coil in coils])
        self.positions = np.array([coil.position for coil in coils])
        self.normals = np.array([coil.normal / np.linalg.norm(coil.normal) for coil in coils])
        self.unmoved = np.zeros((len(coils), 6))

    def transforms(self, moves: Floats) -> Floats:
        """(channels, 4, 4)"""
        result = np.tile(np.eye(4), (len(moves), 1, 1))
        # The roll about the coil's axis comes first, so that it leaves a round coil as it is.
        rolls = (moves[:, 3:6] * self.normals).sum(axis=1, keepdims=True) * self.normals
        turns = rotations(moves[:, 3:6] - rolls) @ rotations(rolls)
        result[:, :3, :3] = turns
        result[:, :3, 3] = self.positions + moves[:, :3] - applied(turns, self.positions)
        return result

    def pickup(self, moves: Floats) -> Pickup:
        each = self.transforms(moves)[self._owners]
        old = self._pickup
        points = applied(each[:, :3, :3], old.points) + each[:, :3, 3]
        return Pickup(points, applied(each[:, :3, :3], old.normals), old.summing)

    def slopes(self, rig: Rig, moves: Floats) -> tuple[Floats, Floats]:
        """The readings (channels, coils), and their derivatives (channels, coils, 6)."""
        readings = rig.readings(self.pickup(moves))
        probed = [rig.readings(self.pickup(moves + _PROBE * way)) for way in np.eye(6)]
        return readings, (np.stack(probed, axis=-1) - readings[..., None]) / _PROBE


@dataclass(frozen=True, eq=False)
class SensorFit:
    """`found` (channels, 7) is a move and a sensitivity, with its `covariance` (channels, 7, 7).

    `residuals` (channels, coils) are in standard errors. `spare` (channels, coils, coils) keeps the
    part of a change in them that no move of the sensor could absorb.
    """

    found: Floats
    covariance: Floats
    residuals: Floats
    spare: Floats


def best_scales(model: Floats, measured: Floats) -> Floats:
    """The factor on each row of `model` that brings it closest to that of `measured`."""
    return (model * measured).sum(axis=1) / np.maximum((model**2).sum(axis=1), 1e-300)


def fit_sensors(
    coils: MovableCoils, rig: Rig, measured: Floats, weights: Floats, moves: Floats
) -> SensorFit:
    """Levenberg–Marquardt from `moves`. `weights` are 1 / error, and 0 for what is missing."""
    target = measured * weights
    scales = best_scales(rig.readings(coils.pickup(moves)) * weights, target)
    found = np.column_stack([moves, scales])
    damping = np.full(len(moves), 1e-4)

    def cost(trial: Floats) -> Floats:
        model = trial[:, 6:] * rig.readings(coils.pickup(trial[:, :6])) * weights
        return ((target - model) ** 2).sum(axis=1) + ((trial / _PRIOR) ** 2).sum(axis=1)

    costs = cost(found)
    for _ in range(_MOST_STEPS):
        readings, slopes = coils.slopes(rig, found[:, :6])
        jacobian = np.dstack([found[:, 6:, None] * slopes, readings]) * weights[..., None] * _PRIOR
        residuals = target - found[:, 6:] * readings * weights
        curvature = jacobian.mT @ jacobian + np.eye(7)
        downhill = applied(jacobian.mT, residuals) - found / _PRIOR
        damped = curvature * (1 + damping[:, None, None] * np.eye(7))
        step = np.linalg.solve(damped, downhill[..., None])[..., 0]
        if ((step * downhill).sum(axis=1) < _SETTLED * (1 + costs)).all():
            break
        tried = cost(found + step * _PRIOR)
        better = tried < costs
        found = found + better[:, None] * step * _PRIOR
        costs = np.minimum(tried, costs)
        damping = damping * np.where(better, 0.03, 10)
    # What the model cannot explain makes the result as uncertain as more noise would.
    freedom = np.maximum((weights > 0).sum(axis=1) - 7, 1)
    excess = np.maximum((residuals**2).sum(axis=1) / freedom, 1)
    covariance = np.linalg.inv(jacobian.mT @ jacobian / excess[:, None, None] + np.eye(7))
    spare = np.eye(measured.shape[1]) - jacobian @ np.linalg.solve(curvature, jacobian.mT)
    return SensorFit(found, covariance * np.outer(_PRIOR, _PRIOR), residuals, spare)
