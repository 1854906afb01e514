"""The adult template torso as small patches.

Sculpting the template takes longer than a launch may, so its patches are kept in a resource, which
`packaging/simulated_chest.py` writes.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....analysis.arrays import Floats
from ....resources import FOLDER

RESOURCE = "simulated_chest.csv"
THORAX, ATRIA, OUTER_WALL, LEFT_LINING, RIGHT_LINING = range(5)


class Patches(NamedTuple):
    """A closed surface. `places` (n, 3) are in metres from the ventricles' centre.

    `areas` (n, 3) point outwards, in m². `parts` (n,) say what each patch belongs to.
    """

    places: Floats
    areas: Floats
    parts: Floats

    def nearest(self, place_mm: ArrayLike, part: int | None = None) -> int:
        distances = np.linalg.norm(self.places - 1e-3 * np.asarray(place_mm), axis=1)
        if part is not None:
            distances[self.parts != part] = np.inf
        return int(np.argmin(distances))

    @property
    def sizes(self) -> Floats:
        return np.linalg.norm(self.areas, axis=1)


class HeartAnatomy(NamedTuple):
    thorax: Patches
    atria: Patches
    ventricles: Patches


@cache
def anatomy() -> HeartAnatomy:
    table = np.loadtxt(FOLDER / RESOURCE, delimiter=",")

    def patches(*parts: int) -> Patches:
        rows = table[np.isin(table[:, 0], parts)]
        return Patches(1e-3 * rows[:, 1:4], 1e-6 * rows[:, 4:], rows[:, 0])

    return HeartAnatomy(
        patches(THORAX), patches(ATRIA), patches(OUTER_WALL, LEFT_LINING, RIGHT_LINING)
    )


def squared_distances(a: Floats, b: Floats) -> Floats:
    """(n, m) between (n, 3) and (m, 3)."""
    squares = np.vecdot(a, a)[:, None] + np.vecdot(b, b) - 2 * a @ b.T
    return np.maximum(squares, 0, out=squares)
