"""Everything that the map and the 3D view show for one instant."""

from dataclasses import dataclass
from enum import StrEnum

from ..arrays import Floats, Raw
from ..sources.dipole import Dipole
from .poles import Poles

CREDIBLE_GOF = 0.7


class Method(StrEnum):
    AKIMA = "akima"
    MODEL = "model"


@dataclass(frozen=True, eq=False)
class Arrows:
    """Current arrows on a coarse lattice, with lengths from 0 to 1.

    `xy` and `flat` (n, 2) are their middles and vectors on the map; `points` and `vectors` (n, 3)
    are the same on the sensor surface. An arrow of length 1 is drawn `spacing` metres long.
    """

    xy: Floats
    flat: Floats
    points: Floats
    vectors: Floats
    spacing: float


@dataclass(frozen=True, eq=False)
class MapFrame:
    """`field` (ny, nx) is in tesla on the surface's nodes; colours span ±`limit`.

    `pixels` (height, width) are colour indices, top row first. `contours` pairs each level with
    its lines (n, 2). An overlay that is switched off, or cannot be had, is None.
    """

    time_s: float
    method: Method
    field: Floats
    limit: float
    pixels: Raw | None = None
    contour_step: float | None = None
    contours: tuple[tuple[float, list[Floats]], ...] = ()
    poles: Poles | None = None
    arrows: Arrows | None = None


@dataclass(frozen=True, eq=False)
class DipoleOverlay:
    """The newest fit, and the positions (n, 3) of those before it, oldest first."""

    dipole: Dipole
    trail: Floats

    @property
    def credible(self) -> bool:
        """Whether the fit is good enough to draw."""
        return self.dipole.gof >= CREDIBLE_GOF
