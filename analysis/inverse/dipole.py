"""A fitted current dipole."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class Dipole:
    """`position` (3,) in metres, `moment` (3,) in A·m, and goodness of fit from 0 to 1."""

    position: Floats
    moment: Floats
    gof: float

    @property
    def strength(self) -> float:
        return float(np.linalg.norm(self.moment))
