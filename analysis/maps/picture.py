"""From a map's nodes to what is drawn: pixels, contours, poles and arrows."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from contourpy import LineType, contour_generator

from ..arrays import Floats, Raw
from ..units import round_up_125
from .frame import MapFrame, Method
from .mapper import Mapper
from .poles import find_poles
from .surface import MapSurface

_SMALLEST_LIMIT_T = 1e-15
_MAX_LEVELS_PER_SIGN = 12
_LIMIT_STEPS = np.array([1, 1.5, 2, 3, 4, 5, 6, 8, 10])


@dataclass(frozen=True)
class MapStyle:
    """`method` None is the array's default; `limit` None scales to the data."""

    method: Method | None = None
    limit: float | None = None
    contours: bool = True
    poles: bool = True
    arrows: bool = True


def make_frame(
    mapper: Mapper,
    values: Floats,
    time_s: float,
    style: MapStyle,
    size: tuple[int, int] | None = None,
    recent_peak: float = 0.0,
) -> MapFrame:
    """The map of `values` (channels,), with pixels if `size` (width, height) is given.

    An automatic scale reaches at least `recent_peak`, so that the quiet between two beats is not
    blown up to look like a beat.
    """
    surface = mapper.surface
    method = style.method if style.method in mapper.methods else mapper.methods[0]
    field = mapper.field(values, method)
    peak = peak_of(surface, field)
    limit = style.limit or round_limit(max(peak, recent_peak))
    step = round_up_125(limit / 10)
    poles = None
    if style.poles:
        # Akima's extrema cling to the sensors, so poles always come from the model map.
        poles = find_poles(surface, field if method is Method.MODEL else mapper.model.field(values))
    return MapFrame(
        time_s,
        method,
        field,
        limit,
        pixels=colour_indices(field, limit, size) if size else None,
        contour_step=step if style.contours else None,
        contours=contour_lines(surface, field, step) if style.contours else (),
        poles=poles,
        arrows=mapper.arrows.lattice(field, min(1.5 * peak / limit, 1)) if style.arrows else None,
    )


def peak_of(surface: MapSurface, field: Floats) -> float:
    return float(np.abs(field[surface.inside]).max())


def round_limit(peak: float) -> float:
    peak = max(peak, _SMALLEST_LIMIT_T)
    steps = _LIMIT_STEPS * 10 ** np.floor(np.log10(peak))
    return float(steps[np.searchsorted(steps, peak * (1 - 1e-9))])


def bilinear(field: Floats, size: tuple[int, int]) -> Floats:
    """The map at the centres of (width, height) pixels, top row first, as two matrix products."""
    across, down = (
        _linear_weights(field.shape[1], size[0]),
        _linear_weights(field.shape[0], size[1]),
    )
    return (down @ field[::-1].astype(np.float32)) @ across.T


def colour_indices(field: Floats, limit: float, size: tuple[int, int]) -> Raw:
    """Values are interpolated, not colours: 0 is −limit and 255 is +limit."""
    levels = bilinear(128 + field * (128 / limit), size)
    return np.clip(levels, 0, 255, out=levels).astype(np.uint8)


def contour_lines(
    surface: MapSurface, field: Floats, step: float
) -> tuple[tuple[float, list[Floats]], ...]:
    """Lines at every multiple of `step` but zero, where noise would draw a tangle."""
    covered = field[surface.inside]
    lowest = max(int(np.ceil(covered.min() / step)), -_MAX_LEVELS_PER_SIGN)
    highest = min(int(np.floor(covered.max() / step)), _MAX_LEVELS_PER_SIGN)
    levels = [k * step for k in range(lowest, highest + 1) if k]
    if not levels:
        return ()
    generator = contour_generator(surface.x, surface.y, field, line_type=LineType.Separate)
    return tuple((level, [np.asarray(line) for line in generator.lines(level)]) for level in levels)


@lru_cache(maxsize=8)
def _linear_weights(n_nodes: int, n_pixels: int) -> Floats:
    places = (np.arange(n_pixels) + 0.5) / n_pixels * (n_nodes - 1)
    return np.maximum(0, 1 - np.abs(places[:, None] - np.arange(n_nodes))).astype(np.float32)
