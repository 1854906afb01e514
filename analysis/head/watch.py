"""Judges a live head's poses: when to raise an alarm, and when it has settled somewhere else."""

from enum import Enum, auto

import numpy as np

from ..arrays import Floats
from .travel import distance

# One stray update raises no alarm.
_MOVED_FOR_S = 0.15
_LOST_FOR_S = 1.0
_BACK_WITHIN = 0.8
_ELSEWHERE_M = 0.003
_STILL_M = 0.002
_STILL_FOR_S = 1.0


class HeadTrouble(Enum):
    NONE = auto()
    MOVED = auto()
    LOST = auto()


class MovementWatch:
    """One recording. Without a `start` pose, movement counts from the first that is found."""

    def __init__(self, start: Floats | None, origin: Floats) -> None:
        self.start = start
        self._origin = origin
        self.trouble = HeadTrouble.NONE
        self.moved_m: float | None = None
        self.largest_m = 0.0
        self._seen = HeadTrouble.NONE
        self._since_s = 0.0

    def add(self, time_s: float, pose: Floats | None, limit_m: float) -> None:
        seen = HeadTrouble.LOST
        self.moved_m = None
        if pose is not None:
            self.start = pose if self.start is None else self.start
            self.moved_m = float(distance(pose, self.start, self._origin))
            self.largest_m = max(self.largest_m, self.moved_m)
            limit_m *= _BACK_WITHIN if self.trouble is HeadTrouble.MOVED else 1
            seen = HeadTrouble.MOVED if self.moved_m > limit_m else HeadTrouble.NONE
        if seen is not self._seen:
            self._seen = seen
            self._since_s = time_s
        if time_s - self._since_s >= (_LOST_FOR_S if seen is HeadTrouble.LOST else _MOVED_FOR_S):
            self.trouble = seen


class Settling:
    """`place` is where a point last came to rest, some millimetres from its place before."""

    def __init__(self, place: Floats) -> None:
        self.place = place
        self._resting = place
        self._since_s = np.inf

    def add(self, time_s: float, place: Floats) -> bool:
        """Whether `place` has just changed."""
        if np.linalg.norm(place - self._resting) > _STILL_M or time_s < self._since_s:
            self._resting = place
            self._since_s = time_s
        rested = time_s - self._since_s >= _STILL_FOR_S
        if settled := bool(rested and np.linalg.norm(self._resting - self.place) > _ELSEWHERE_M):
            self.place = place
            self._resting = place
        return settled
