"""Positions, directions and gains from the sphere of 31 coils.

Moving the whole array changes the readings just as moving the sphere does. The sphere's pose is
therefore chosen so that the corrected field sensors, taken together, neither shift nor turn.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError
from ..geometry import rigid_fit, rotations
from ..libraries import scipy_part
from ..progress import Progress, unwatched
from ..sensors.array import Channel, Kind
from ..sensors.pickup import Pickup
from .rigs import SPHERE_COILS, CoilSphere
from .sensor_fit import MovableCoils, SensorFit, applied, best_scales, fit_sensors
from .turns import Turns, turn_numbers
from .values import FAILED, MISFIT, ODD_GAIN, UNCERTAIN, Calibration, Correction, is_plausible

FEWEST_COILS = 20
FEWEST_SENSORS = 4
# Standard errors of position, direction and gain beyond which the drawing is the better guess.
LARGEST_ERRORS = (1e-3, np.radians(1), 0.015)
_LARGEST_MISFIT = 0.05
_ODD_COIL = 4.0
_COIL_SPREAD = 0.01
_MOST_ROUNDS = 8
_SETTLED = 2e-5
# Sensors in a row would leave the turn about it open, so their directions count too.
_LEVER_M = 0.02


def calibrate_sensors(
    channels: Sequence[Channel], sphere: CoilSphere, turns: Turns, progress: Progress = unwatched
) -> Calibration:
    coils = MovableCoils([channel.coil for channel in channels if channel.coil is not None])
    drawn = coils.pickup(coils.unmoved)
    stated = sphere.pose[:3, 3]
    measured, weights = _by_coil(turns, sphere.turn_s)
    if (found := weights.any(axis=0).sum()) < FEWEST_COILS:
        raise InputError(
            f"Only {found} of the {SPHERE_COILS} coils were found; {FEWEST_COILS} are needed. "
            "Measure a whole round, or raise the current."
        )
    working = (weights > 0).sum(axis=1) >= FEWEST_COILS
    weights[~working] = 0
    fields = working & [channel.kind is Kind.FIELD for channel in channels]
    if fields.sum() < FEWEST_SENSORS:
        raise InputError(f"The sphere needs {FEWEST_SENSORS} or more working field channels.")
    shift = _numbering(sphere.readings(drawn)[fields], measured[fields], weights[fields])
    measured = np.roll(measured, shift, 1)
    weights = np.roll(weights, shift, 1)
    silent = np.flatnonzero(weights.sum(axis=0) == 0)
    sphere, measured = _fit_pose(sphere, drawn, measured, weights * fields[:, None])

    moves = coils.unmoved
    strengths = np.ones(SPHERE_COILS)
    odd = list[int]()
    for done in range(_MOST_ROUNDS):
        progress(done / _MOST_ROUNDS)
        fit = fit_sensors(coils, sphere, measured / strengths, weights, moves)
        misfits = np.median(np.abs(fit.residuals[fields]), axis=0)
        if misfits.max() > _ODD_COIL * max(np.median(misfits), 1) and len(odd) < 3:
            odd.append(int(misfits.argmax()))
            weights[:, odd[-1]] = 0
            continue
        before = _unexplained(sphere.readings(drawn), measured, weights)
        corrections = _corrections(channels, coils, fit, before, measured * weights)
        trusted = fields & [not correction.why_unchanged for correction in corrections]
        if trusted.sum() < FEWEST_SENSORS:
            raise InputError(
                "The readings do not determine the sensors. Check the sphere's place, diameter and "
                "moment and the order of its coils, or raise the current."
            )
        back = _common_move(coils, fit.found[:, :6], trusted)
        change = _strength_change(fit, measured / strengths * weights, trusted, strengths)
        if max(np.abs(back - np.eye(4)).max(), np.abs(change).max()) < _SETTLED:
            break
        strengths = strengths * (1 + change)
        sphere = replace(sphere, pose=back @ sphere.pose)
        moves = fit.found[:, :6] * trusted[:, None]

    away = 1e3 * np.linalg.norm(sphere.pose[:3, 3] - stated)
    notes = [f"The sphere was found {away:.1f} mm from its stated place."]
    for numbers, what in ((silent, "not found"), (sorted(odd), "that do not fit")):
        if len(numbers):
            notes.append(f"Coils {what}, left out: {', '.join(str(n + 1) for n in numbers)}.")
    return Calibration("the 31-coil sphere", tuple(corrections), tuple(notes))


def _by_coil(turns: Turns, turn_s: float) -> tuple[Floats, Floats]:
    """Each coil's longest turn and its weights (channels, coils), in order but from any coil on."""
    numbers = turn_numbers(turns, turn_s) % SPHERE_COILS
    measured, weights = np.zeros((2, len(turns.amplitudes), SPHERE_COILS))
    for turn in np.argsort(turns.lengths, kind="stable"):
        measured[:, numbers[turn]] = np.nan_to_num(turns.amplitudes[:, turn])
        weights[:, numbers[turn]] = np.nan_to_num(1 / turns.errors[:, turn])
    return measured, weights


def _numbering(model: Floats, measured: Floats, weights: Floats) -> int:
    """By how many places the turns must move to look most like their coils."""
    scale = weights.max(axis=1, keepdims=True)
    likeness = np.abs(_unit(measured * scale, 0).T @ _unit(model * scale, 0))
    return int(np.argmax([np.roll(likeness, n, axis=0).trace() for n in range(SPHERE_COILS)]))


def _fit_pose(
    sphere: CoilSphere, drawn: Pickup, measured: Floats, weights: Floats
) -> tuple[CoilSphere, Floats]:
    """Also gives each turn its sign: the one that most channels agree with."""
    known = weights > 0
    shapes = _unit(measured * known, 1)

    def placed(move: Floats) -> CoilSphere:
        pose = sphere.pose.copy()
        pose[:3, :3] = rotations(move[3:]) @ pose[:3, :3]
        pose[:3, 3] += move[:3]
        return replace(sphere, pose=pose)

    def compared(move: Floats) -> tuple[Floats, Floats]:
        model = _unit(placed(move).readings(drawn) * known, 1)
        signs = np.where((model * shapes).sum(axis=0) < 0, -1.0, 1.0)
        polarities = np.sign(best_scales(model, shapes * signs))[:, None]
        signs = np.where((polarities * model * shapes).sum(axis=0) < 0, -1.0, 1.0)
        return (shapes * signs - polarities * model).ravel(), signs

    least_squares = scipy_part("optimize").least_squares
    move = least_squares(
        lambda move: compared(move)[0], np.zeros(6), x_scale="jac", loss="soft_l1", f_scale=0.05
    ).x
    return placed(move), measured * compared(move)[1]


def _common_move(coils: MovableCoils, moves: Floats, trusted: Bools) -> Floats:
    """The rigid transform that brings the trusted sensors closest to their drawing."""
    drawn = coils.positions + _LEVER_M * np.multiply.outer((-1, 1), coils.normals)
    transforms = coils.transforms(moves)
    found = applied(transforms[:, :3, :3], drawn) + transforms[:, :3, 3]
    return rigid_fit(found[:, trusted].reshape(-1, 3), drawn[:, trusted].reshape(-1, 3))


def _strength_change(fit: SensorFit, target: Floats, trusted: Bools, strengths: Floats) -> Floats:
    """No two coils are quite equal. On average they are taken to have the stated moment."""
    target = target[trusted]
    spare = fit.spare[trusted]
    curvature = np.einsum("ci,cij,cj->ij", target, spare, target)
    curvature += np.eye(SPHERE_COILS) / _COIL_SPREAD**2
    downhill = (target * applied(spare, fit.residuals[trusted])).sum(axis=0)
    used = np.sign(np.abs(target).sum(axis=0))
    # The sum is held by a multiplier, because a change in all coils passes for one in all gains.
    system = np.block([[curvature, used[:, None]], [used, np.zeros(1)]])
    wanted = np.append(downhill + (1 - strengths) / _COIL_SPREAD**2, (1 - strengths) @ used)
    return np.linalg.solve(system, wanted)[:-1]


def _corrections(
    channels: Sequence[Channel], coils: MovableCoils, fit: SensorFit, before: Floats, target: Floats
) -> list[Correction]:
    corrections = []
    for row, transform in enumerate(coils.transforms(fit.found[:, :6])):
        channel = channels[row]
        found = fit.found[row]
        covariance = fit.covariance[row]
        if channel.coil is None or not target[row].any():
            corrections.append(Correction(channel, channel, why_unchanged=FAILED))
            continue
        coil = channel.coil.transformed(transform)
        axis = coils.normals[row]
        tilt = covariance[3:6, 3:6].trace() - axis @ covariance[3:6, 3:6] @ axis
        errors = np.sqrt([covariance[:3, :3].trace(), tilt, covariance[6, 6] / found[6] ** 2])
        after = float(np.linalg.norm(fit.residuals[row]) / np.linalg.norm(target[row]))
        correction = Correction(
            channel,
            replace(channel, coil=coil),
            1 / found[6],
            float(np.linalg.norm(found[:3])),
            float(np.linalg.norm(np.cross(found[3:6], axis))),
            tuple(errors),
            before[row],
            after,
        )
        reasons = (
            (MISFIT, after > _LARGEST_MISFIT and fit.residuals[row].std() > 3),
            (UNCERTAIN, (errors > LARGEST_ERRORS).any()),
            (ODD_GAIN, not is_plausible(found[6])),
        )
        corrections.append(correction.withheld(next((why for why, holds in reasons if holds), "")))
    return corrections


def _unexplained(model: Floats, measured: Floats, weights: Floats) -> Floats:
    sizes = np.linalg.norm(measured * weights, axis=1)
    return np.linalg.norm((measured - model) * weights, axis=1) / np.maximum(sizes, 1e-300)


def _unit(values: Floats, axis: int) -> Floats:
    return values / np.maximum(np.linalg.norm(values, axis=axis, keepdims=True), 1e-300)
