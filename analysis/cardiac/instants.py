"""Reads the model map and the current dipole at instants of an averaged beat."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..beats.values import AveragedBeat
from ..maps.frame import CREDIBLE_GOF
from ..maps.mapper import Mapper
from ..maps.poles import axis_angle_deg, find_poles
from ..sources.space import ChestSpace
from .catalogue import DIPOLE, INSTANT, POLES, Readings, withheld
from .timing import IN_NOISE, LEAST_SNR, values_at

_POOR_FIT = f"One dipole explains less than {100 * CREDIBLE_GOF:.0f} % of the field."
_OUT_OF_REACH = "The fit finds no source under the array."
_WALL_M = 1e-3


@dataclass(frozen=True, eq=False)
class Instant:
    """`readings` has the keys of `INSTANT`. `position` (3,) is that of a credible dipole."""

    readings: Readings
    position: Floats | None = None


class BeatReader:
    """One beat under one chest array."""

    def __init__(self, beat: AveragedBeat, mapper: Mapper) -> None:
        self.beat, self.mapper = beat, mapper
        noise = np.linalg.norm(mapper.operator.whiten(np.nan_to_num(beat.noise)), axis=0)
        # The median ignores what beat-to-beat changes leave in the QRS.
        self._least_size = LEAST_SNR * float(np.median(noise))
        self._space = ChestSpace(mapper.array)
        surface = mapper.surface
        self._d_dx, self._d_dy = (
            np.gradient(np.eye(len(nodes)), nodes, axis=0, edge_order=2)
            for nodes in (surface.x, surface.y)
        )
        self._areas = np.outer(_widths(surface.y), _widths(surface.x))[surface.inside]

    def sizes(self, values: Floats) -> Floats:
        """The length (times,) of the whitened field, for `values` (channels, times)."""
        return np.asarray(np.linalg.norm(self.mapper.operator.whiten(values), axis=0))

    def clear(self, values: Floats) -> Bools:
        """Where the field stands out of the noise."""
        return self.sizes(values) > self._least_size

    def depth(self, position: Floats) -> float:
        return float(self.mapper.surface.centre[2] - position[2])

    def doubt(self, position: Floats, gof: float) -> str:
        """Why a fit is not to be believed, or nothing."""
        if not gof >= CREDIBLE_GOF:
            return _POOR_FIT
        around = position + np.array([[-_WALL_M], [_WALL_M]])
        return "" if (self._space.confine(around) == around).all() else _OUT_OF_REACH

    def read(self, times: Floats) -> list[Instant]:
        values = values_at(self.beat, times)
        quiet = Instant(withheld(INSTANT, IN_NOISE))
        return [
            self._instant(column) if clear else quiet
            for column, clear in zip(values.T, self.clear(values), strict=True)
        ]

    def poles(self, field: Floats) -> Readings:
        poles = find_poles(self.mapper.surface, field)
        if (found := poles.measures) is None:
            return withheld(POLES, poles.withheld)
        return {
            "map_angle_deg": found.angle_deg,
            "pole_distance_m": found.distance_m,
            "pole_ratio": found.ratio,
        }

    def _instant(self, values: Floats) -> Instant:
        field = self.mapper.model.field(values)
        readings = self.poles(field) | self._currents(field)
        dipole = self.mapper.fitter.fit(values, refine_above=CREDIBLE_GOF / 2)
        if dipole is None:
            return Instant(readings | withheld(DIPOLE, IN_NOISE))
        if doubt := self.doubt(dipole.position, dipole.gof):
            return Instant(readings | withheld(DIPOLE, doubt) | {"dipole_gof": dipole.gof})
        readings |= {
            "dipole_moment_am": dipole.strength,
            "dipole_angle_deg": axis_angle_deg(dipole.moment),
            "dipole_depth_m": self.depth(dipole.position),
            "dipole_gof": dipole.gof,
        }
        return Instant(readings, dipole.position)

    def _currents(self, field: Floats) -> Readings:
        """`ArrowField`'s arrows, without the helmet's geometry that makes them slow."""
        inside = self.mapper.surface.inside
        arrows = np.array([(self._d_dy @ field)[inside], -(field @ self._d_dx.T)[inside]])
        longest = arrows[:, (arrows * arrows).sum(axis=0).argmax()]
        # Each arrow counts by its area, so that the sum does not depend on how many there are.
        total = arrows @ self._areas
        return {
            "max_current_angle_deg": axis_angle_deg(longest),
            "max_current_t_per_m": float(np.hypot(*longest)),
            "total_current_angle_deg": axis_angle_deg(total),
            "total_current_tm": float(np.hypot(*total)),
        }


def _widths(nodes: Floats) -> Floats:
    """The trapezoid rule's weights."""
    return np.convolve(np.diff(nodes), [0.5, 0.5])
