"""How far a place lies outside an organ."""

import numpy as np

from ..arrays import Floats
from ..conductors.surfaces import Surface

# The atria reach this far past the ventricles, and a template's heart may be this far off.
NEAR_HEART_M = 0.02


class Hull:
    """The organ's convex hull, which takes in its cavities."""

    def __init__(self, organ: Surface) -> None:
        from scipy.spatial import ConvexHull

        self._planes = np.asarray(ConvexHull(organ.vertices).equations)

    def outside_m(self, position: Floats) -> float:
        """0 for a place (3,) within."""
        return max(float((self._planes[:, :3] @ position + self._planes[:, 3]).max()), 0.0)
