"""Tells the operator how the patient should move their head. Directions are the patient's own."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ..arrays import Floats
from ..geometry import fit_sphere, moved
from .shape import Scalp
from .travel import BRAIN_RADIUS_M, distance

# A verdict ends only this far past its limit, so that noise does not make it flicker.
_RELEASE = 1.25
# Another direction is named only once it is this much longer than the one being followed.
_OVERTAKE = 1.5
# From the top of the scalp to the sensors: a dewar's wall, and hair.
_TOP_GAP_M = 0.025
_WORDS = (
    ("Move {} to their right", "Move {} to their left"),
    ("Move {} forward", "Move {} back"),
    ("Move {} up into the helmet", "Move {} down"),
    ("Lift the chin {}", "Lower the chin {}"),
    ("Tilt {} to their right shoulder", "Tilt {} to their left shoulder"),
    ("Turn {} to their left", "Turn {} to their right"),
)


class Nearness(Enum):
    THERE = auto()
    CLOSE = auto()
    FAR = auto()


@dataclass(frozen=True, eq=False)
class PoseTarget:
    """An earlier `pose`, or with None the helmet's centre. Within `there_m` it is reached."""

    pose: Floats | None = None
    there_m: float = 0.010
    close_m: float = 0.020


def earlier(pose: Floats) -> PoseTarget:
    """The target of returning the head to an earlier `pose` (4, 4)."""
    return PoseTarget(pose, 0.0015, 0.003)


@dataclass(frozen=True, eq=False)
class HeadGuidance:
    """`shift` (3,) in metres and `turn` (3,) in radians take the head to the pose `wanted`.

    Both are along the head's own axes. `step` is the one to do now, as an index into the two, and
    the signed whole millimetres or degrees that the headline gives for it.
    """

    nearness: Nearness
    headline: str
    distance_m: float
    shift: Floats
    turn: Floats
    wanted: Floats
    step: tuple[int, int] | None = None


class Guide:
    """Follows one head to one target."""

    def __init__(self, scalp: Scalp, target: PoseTarget) -> None:
        self.target = target
        self._origin = scalp.origin
        self._before: HeadGuidance | None = None
        self._centre = fit_sphere(scalp.sensors)[0]
        if scalp.measured:
            upright = np.eye(4)
            upright[:3, 3] = scalp.origin - self._centre
            above = scalp.sensors - self._centre
            top = above[:, 2] > 0.8 * np.linalg.norm(above, axis=1)
            if top.any():
                self._centre[2] += scalp.gaps(upright)[top].min() - _TOP_GAP_M

    def follow(self, pose: Floats) -> HeadGuidance:
        wanted = self._centred(pose) if self.target.pose is None else self.target.pose
        move = pose @ np.linalg.inv(wanted)
        shift = moved(move, self._origin) - self._origin
        turn = _rotation_vector(move)
        apart = float(distance(pose, wanted, self._origin))
        nearness = self._nearness(apart)
        headline = "In position"
        step = None
        if nearness is not Nearness.THERE:
            step = self._step(shift, turn)
            axis, amount = step
            size = f"{abs(amount)} mm" if axis < 3 else f"{abs(amount)}°"
            headline = _WORDS[axis][amount < 0].format(size)
        self._before = HeadGuidance(nearness, headline, apart, shift, turn, wanted, step)
        return self._before

    def _centred(self, pose: Floats) -> Floats:
        """Facing straight ahead. The nod is left to comfort, and no head is asked to come down."""
        nod = np.arctan2(pose[2, 1] - pose[1, 2], pose[1, 1] + pose[2, 2])
        wanted = np.eye(4)
        wanted[1:3, 1:3] = (np.cos(nod), -np.sin(nod)), (np.sin(nod), np.cos(nod))
        height = moved(np.linalg.inv(pose), self._origin)[2]
        centre = np.append(self._centre[:2], max(self._centre[2], height))
        wanted[:3, 3] = self._origin - wanted[:3, :3] @ centre
        return wanted

    def _nearness(self, apart: float) -> Nearness:
        was = self._before.nearness if self._before else Nearness.FAR
        if apart <= self.target.there_m * (_RELEASE if was is Nearness.THERE else 1):
            return Nearness.THERE
        if apart <= self.target.close_m * (1 if was is Nearness.FAR else _RELEASE):
            return Nearness.CLOSE
        return Nearness.FAR

    def _step(self, shift: Floats, turn: Floats) -> tuple[int, int]:
        before = self._before.step if self._before else None
        sizes = np.abs(np.append(shift, BRAIN_RADIUS_M * turn))
        # Shifts come first, as long as they alone would miss the target.
        turning = before is not None and before[0] >= 3
        if np.linalg.norm(shift) > self.target.there_m * (2 if turning else 1):
            sizes[3:] = 0
        if before is not None:
            sizes[before[0]] *= _OVERTAKE
        axis = int(np.argmax(sizes))
        amount = float(np.append(1e3 * shift, np.degrees(turn))[axis])
        same_way = before is not None and before[0] == axis and before[1] * amount > 0
        if before and same_way and abs(amount - before[1]) < max(0.8, 0.08 * abs(amount)):
            return before
        return axis, round(amount) or int(np.sign(amount))


def _rotation_vector(transform: Floats) -> Floats:
    sine = (transform[[2, 0, 1], [1, 2, 0]] - transform[[1, 2, 0], [2, 0, 1]]) / 2
    size = float(np.linalg.norm(sine))
    return sine * np.arctan2(size, (np.trace(transform[:3, :3]) - 1) / 2) / max(size, 1e-30)
