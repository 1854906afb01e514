"""What a calibration finds."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..sensors.array import Channel

FAILED = "flat, clipped or missing"
MARKED_BAD = "marked bad"
TOO_WEAK = "sees too little"
UNCERTAIN = "too uncertain"
MISFIT = "does not fit the model"
ODD_GAIN = "gain beyond ½ to 2"


@dataclass(frozen=True, eq=False)
class Correction:
    """`new` is the channel as found, and `gain` multiplies its readings to make them right.

    Both are as they were if there is a reason `why_unchanged`. The `errors` are standard errors of
    the position (m), the direction (rad) and the gain (a share). `before` and `after` are the
    shares of the readings that the model leaves unexplained. NaN stands for what was not measured.
    """

    old: Channel
    new: Channel
    gain: float = 1.0
    shift: float = np.nan
    turn: float = np.nan
    errors: tuple[float, float, float] = (np.nan, np.nan, np.nan)
    before: float = np.nan
    after: float = np.nan
    why_unchanged: str = ""

    def withheld(self, why: str) -> "Correction":
        """Itself, if there is no reason."""
        if not why:
            return self
        return replace(
            self,
            new=self.old,
            gain=1.0,
            shift=np.nan,
            turn=np.nan,
            after=self.before,
            why_unchanged=why,
        )


@dataclass(frozen=True, eq=False)
class Calibration:
    """A correction for each magnetic channel, in the array's order and frame."""

    method: str
    corrections: tuple[Correction, ...]
    notes: tuple[str, ...] = ()
    simulated: bool = False

    @property
    def corrected(self) -> list[Correction]:
        return [c for c in self.corrections if not c.why_unchanged]

    @property
    def gains(self) -> Floats:
        return np.array([c.gain for c in self.corrections])


def is_plausible(sensitivity: float) -> bool:
    """Further off, a channel is broken or the coil's strength was misstated."""
    return 0.5 <= abs(sensitivity) <= 2
