"""Maps of two exams on the same nodes, where both arrays reach."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...maps.layer import CurrentLayer
from ...maps.mapper import Mapper
from ...maps.surface import MapSurface, PlaneSurface
from .registration import Shift
from .sheets import (
    mapped,
)
from .values import CardiacExam

_NODES = (41, 41)
_LEAST_OVERLAP_M = 0.03


class Overlap(PlaneSurface):
    """The part of the chest that two arrays both cover, in the first one's frame."""

    def __init__(self, first: Mapper, second: Mapper, shift: Shift) -> None:
        outline = _intersection(first.surface.outline, shift.in_a(second.surface.outline))
        if len(outline) < 3 or np.ptp(outline, axis=0).min() < _LEAST_OVERLAP_M:
            raise InputError(
                "The two exams' sensors cover different parts of the chest: they must share "
                f"{1e3 * _LEAST_OVERLAP_M:g} mm each way."
            )
        self._height = float(first.surface.centre[2])
        MapSurface.__init__(self, first.array, first.surface.centre, outline, _NODES)
        # The exams' sensors may differ, so none are drawn.
        self.sensor_xy = np.zeros((0, 2))


def _intersection(outline: Floats, window: Floats) -> Floats:
    """Of two convex, anticlockwise polygons (Sutherland–Hodgman)."""
    for start, edge in zip(window, np.roll(window, -1, axis=0) - window, strict=True):
        depth = (outline - start) @ (-edge[1], edge[0])
        depth[np.abs(depth) < 1e-12] = 0
        kept = []
        for i in range(len(outline)):
            if depth[i - 1] * depth[i] < 0:
                share = depth[i - 1] / (depth[i - 1] - depth[i])
                kept.append(outline[i - 1] + share * (outline[i] - outline[i - 1]))
            if depth[i] >= 0:
                kept.append(outline[i])
        outline = np.array(kept).reshape(-1, 2)
    return outline


class MappedExam:
    """One exam on the common nodes. `field` makes a map [y, x] of all channels' values."""

    def __init__(
        self, exam: CardiacExam, common: MapSurface, field: Callable[[Floats], Floats]
    ) -> None:
        self.beat = mapped(exam)[0]
        self.field = field
        self._inside = common.inside

    @cached_property
    def _covered(self) -> Floats:
        return np.array([self.field(values)[self._inside] for values in self.beat.values.T])

    @cached_property
    def peak(self) -> float:
        return float(np.abs(self._covered).max())

    @cached_property
    def strength(self) -> Floats:
        return np.asarray(np.sqrt(np.mean(self._covered**2, axis=1)))


def as_recorded(mapper: Mapper, common: MapSurface) -> Callable[[Floats], Floats]:
    down = _resampling(mapper.surface.y, common.y)
    across = _resampling(mapper.surface.x, common.x)
    return lambda values: down @ mapper.model.field(values) @ across.T


def carried(layer: CurrentLayer, points: Floats) -> Callable[[Floats], Floats]:
    matrix = layer.to_points(points) @ layer.inverse
    return lambda values: (matrix @ layer.whiten(values)).reshape(_NODES)


def _resampling(nodes: Floats, places: Floats) -> Floats:
    return np.column_stack([np.interp(places, nodes, unit) for unit in np.eye(len(nodes))])
