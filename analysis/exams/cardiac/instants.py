"""Reads the model map and the current dipole at instants of an averaged beat."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats
from ...beats.catalogue import DIPOLE, INSTANT, POLES, Readings, withheld
from ...beats.timing import IN_NOISE, LEAST_SNR, values_at
from ...beats.values import AveragedBeat
from ...inverse.series import Fits, fit_current_dipoles
from ...maps.arrows import derivative_matrix
from ...maps.frame import CREDIBLE_GOF
from ...maps.mapper import Mapper
from ...maps.poles import axis_angle_deg, find_poles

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
        self.beat = beat
        self.mapper = mapper
        noise = np.linalg.norm(mapper.operator.whiten(np.nan_to_num(beat.noise)), axis=0)
        # The median ignores what beat-to-beat changes leave in the QRS.
        self._least_size = LEAST_SNR * float(np.median(noise))
        surface = mapper.surface
        self._d_dx = derivative_matrix(surface.x)
        self._d_dy = derivative_matrix(surface.y)
        self._areas = np.outer(_widths(surface.y), _widths(surface.x))[surface.inside]

    def sizes(self, values: Floats) -> Floats:
        """The length (times,) of the whitened field, for `values` (channels, times)."""
        return np.asarray(np.linalg.norm(self.mapper.operator.whiten(values), axis=0))

    def clear(self, values: Floats) -> Bools:
        """Where the field stands out of the noise."""
        return self.sizes(values) > self._least_size

    def depth(self, position: Floats) -> float:
        return float(self.mapper.surface.centre[2] - position[2])

    def doubts(self, fits: Fits) -> list[str]:
        """Why each fit is not to be believed, or nothing."""
        around = fits.positions + _WALL_M * np.vstack([-np.eye(3), np.eye(3)])[:, None]
        free = (self.mapper.conductor.region.confine(around) == around).all(axis=(0, 2))
        return [
            _POOR_FIT if not gof >= CREDIBLE_GOF else "" if is_free else _OUT_OF_REACH
            for gof, is_free in zip(fits.gof, free, strict=True)
        ]

    def read(self, times: Floats) -> list[Instant]:
        values = values_at(self.beat, times)
        instants = [Instant(withheld(INSTANT, IN_NOISE))] * len(times)
        clear = np.flatnonzero(self.clear(values))
        fits = fit_current_dipoles(self.mapper.conductor, self.mapper.operator, values[:, clear])
        for index, position, moment, gof, doubt in zip(
            clear, fits.positions, fits.moments, fits.gof, self.doubts(fits), strict=True
        ):
            field = self.mapper.model.field(values[:, index])
            dipole = withheld(DIPOLE, doubt) if doubt else self._dipole(position, moment)
            readings = self.poles(field) | self._currents(field) | dipole | {"dipole_gof": gof}
            instants[index] = Instant(readings, None if doubt else position)
        return instants

    def poles(self, field: Floats) -> Readings:
        poles = find_poles(self.mapper.surface, field)
        if (found := poles.measures) is None:
            return withheld(POLES, poles.withheld)
        return {
            "map_angle_deg": found.angle_deg,
            "pole_distance_m": found.distance_m,
            "pole_ratio": found.ratio,
        }

    def _dipole(self, position: Floats, moment: Floats) -> Readings:
        return {
            "dipole_moment_am": float(np.linalg.norm(moment)),
            "dipole_angle_deg": axis_angle_deg(moment),
            "dipole_depth_m": self.depth(position),
        }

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
