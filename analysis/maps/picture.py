"""From a map's nodes to what is drawn: pixels, contours, poles and arrows."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from contourpy import LineType, contour_generator

from ..arrays import Floats, Raw
from ..units import round_up_125
from .frame import Component, MapFrame, Method
from .mapper import Mapper
from .poles import find_poles
from .surface import MapSurface

_SMALLEST_LIMIT_T = 1e-15
_MAX_LEVELS_PER_SIGN = 12
_LIMIT_STEPS = np.array([1, 1.5, 2, 3, 4, 5, 6, 8, 10])


@dataclass(frozen=True)
class MapStyle:
    """What a map shows and how it is scaled.

    `method` None is the default; `limit` is in the component's unit, or None to fit the data.
    """

    method: Method | None = None
    limit: float | None = None
    contours: bool = True
    poles: bool = True
    arrows: bool = True
    component: Component = Component.NORMAL
    vectors: bool = False


def make_frame(
    mapper: Mapper,
    values: Floats,
    time_s: float,
    style: MapStyle,
    size: tuple[int, int] | None = None,
    recent_peak: float = 0.0,
    recent_values: Floats | None = None,
) -> MapFrame:
    """The map of `values` (channels,), with pixels if `size` (width, height) is given.

    An automatic scale reaches at least `recent_peak`, so that the quiet between two beats is not
    blown up to look like a beat. That peak is of the normal component; the others take theirs
    from the `recent_values` that had it.
    """
    if style.component is Component.NORMAL:
        frame = _normal_frame(mapper, values, time_s, style, size, recent_peak)
    else:
        plain = replace(style, limit=None, contours=False)
        normal = _normal_frame(mapper, values, time_s, plain, None, recent_peak)
        frame = _component_frame(mapper, values, normal, style, size, recent_values)
    return _with_vectors(mapper, values, frame) if style.vectors else frame


def _normal_frame(
    mapper: Mapper,
    values: Floats,
    time_s: float,
    style: MapStyle,
    size: tuple[int, int] | None,
    recent_peak: float,
) -> MapFrame:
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


def _component_frame(
    mapper: Mapper,
    values: Floats,
    normal: MapFrame,
    style: MapStyle,
    size: tuple[int, int] | None,
    recent_values: Floats | None,
) -> MapFrame:
    components = mapper.components
    component = style.component
    methods = components.methods(component)
    method = style.method if style.method in methods else methods[0]
    field = components.field(values, component, method)
    instants = [values] if recent_values is None else [values, np.nan_to_num(recent_values)]
    limit = style.limit or round_limit(max(components.peak(v, component, method) for v in instants))
    step = round_up_125(limit / 10)
    return replace(
        normal,
        method=method,
        field=field,
        limit=limit,
        pixels=colour_indices(field, limit, size) if size else None,
        contour_step=step if style.contours else None,
        contours=contour_lines(mapper.surface, field, step) if style.contours else (),
        component=component,
        normal=normal,
        methods=methods,
        gradiometers=components.shows_gradiometers(component, method),
    )


def _with_vectors(mapper: Mapper, values: Floats, frame: MapFrame) -> MapFrame:
    """They shrink with the normal map, as the current arrows do."""
    components = mapper.components
    normal = frame.normal or frame
    measured = frame.method is Method.MEASURED and components.measures_tangential
    vectors = components.vectors(values, Method.MEASURED if measured else Method.MODEL)
    strength = min(1.5 * peak_of(mapper.surface, normal.field) / normal.limit, 1)
    arrows = mapper.arrows.tangential(vectors, strength)
    return replace(frame, vectors=arrows, vectors_measured=measured)


def peak_of(surface: MapSurface, field: Floats) -> float:
    """The largest magnitude of `field` (ny, nx) on the nodes that the sensors cover."""
    return float(np.abs(field[surface.inside]).max())


def round_limit(peak: float) -> float:
    peak = max(peak, _SMALLEST_LIMIT_T)
    steps = _LIMIT_STEPS * 10 ** np.floor(np.log10(peak))
    return float(steps[np.searchsorted(steps, peak * (1 - 1e-9))])


def bilinear(field: Floats, size: tuple[int, int]) -> Floats:
    """The map at the centres of (width, height) pixels, top row first, as two matrix products."""
    across = _linear_weights(field.shape[1], size[0])
    down = _linear_weights(field.shape[0], size[1])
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
