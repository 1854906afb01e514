"""Small finished maps, for sheets and reports."""

from dataclasses import dataclass

from ..arrays import Floats, Raw
from ..units import round_up_125
from .arrows import ArrowField
from .frame import Arrows
from .picture import colour_indices, contour_lines, peak_of, round_limit
from .surface import MapSurface

_SMALLEST_LIMIT = 1e-3
_PIXELS = (160, 160)


@dataclass(frozen=True)
class MapQuantity:
    """People read a value in SI, divided by `size`, in `unit`."""

    unit: str
    size: float
    signed: bool = True

    def limit(self, peak: float) -> float:
        """The round end of a colour scale that holds `peak`."""
        return round_limit(max(peak / self.size, _SMALLEST_LIMIT)) * self.size


@dataclass(frozen=True, eq=False)
class Tile:
    """One map, `field` [y, x] in SI. Its colours end at `limit`, and start at −limit or at zero."""

    title: str
    surface: MapSurface
    field: Floats
    quantity: MapQuantity
    limit: float
    pixels: Raw
    contour_step: float
    contours: tuple[tuple[float, list[Floats]], ...]
    arrows: Arrows | None = None
    detail: str = ""
    time_s: float | None = None


def make_tile(
    title: str,
    surface: MapSurface,
    field: Floats,
    quantity: MapQuantity,
    limit: float | None = None,
    arrows: ArrowField | None = None,
    levels: int = 10,
) -> Tile:
    """With at most `levels` contours of each sign."""
    peak = peak_of(surface, field)
    limit = limit or quantity.limit(peak)
    step = round_up_125(limit / levels)
    pixels = colour_indices(field if quantity.signed else 2 * field - limit, limit, _PIXELS)
    lattice = arrows.lattice(field, min(1.5 * peak / limit, 1)) if arrows else None
    lines = contour_lines(surface, field, step)
    return Tile(title, surface, field, quantity, limit, pixels, step, lines, lattice)
