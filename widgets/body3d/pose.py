"""How the head is turned in the picture. Sliding it is free; turning it means drawing it again."""

from dataclasses import dataclass

import numpy as np

from ...analysis.arrays import Floats

# One degree moves the scalp by less than 2 mm. The counts are of the panel's frames.
_LEAST_COSINE = np.cos(np.radians(1.0))
_BETWEEN_TURNS = 5
_UNTIL_SMOOTH = 30


@dataclass(frozen=True, eq=False)
class Turn:
    """A `rotation` (3, 3) about the body's centre. A `draft` is not supersampled."""

    rotation: Floats
    draft: bool = False


UPRIGHT = Turn(np.eye(3))


class BodyPose:
    """Follows `move`, the head's rigid 4×4 displacement, with as few new turns as will do."""

    def __init__(self) -> None:
        self.move: Floats = np.eye(4)
        self.turn = UPRIGHT
        self._age = _UNTIL_SMOOTH

    def shift(self, centre: Floats) -> Floats:
        return self.move[:3, :3] @ centre + self.move[:3, 3] - centre

    def advance(self) -> bool:
        """Call once a frame. True if `turn` is another."""
        self._age += 1
        rotation = self.move[:3, :3]
        turned = ((rotation * self.turn.rotation).sum() - 1) / 2 < _LEAST_COSINE
        if self._age < (_BETWEEN_TURNS if turned else _UNTIL_SMOOTH):
            return False
        if not (turned or self.turn.draft):
            return False
        self.turn = Turn(rotation, draft=bool(turned))
        self._age = 0
        return True
