"""The measured, modelled and residual maps of a fit, on one scale."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...averages.values import Average
from ...inverse.dipole import Dipole
from ...maps.mapper import Mapper
from ...maps.picture import peak_of
from ...maps.tiles import MapQuantity, Tile, make_tile
from .fits import AverageFitter, Fit
from .values import MegExam

_FIELD = MapQuantity("fT", 1e-15)
_CONTOURS = 6


@dataclass(frozen=True, eq=False)
class FitMaps:
    """One instant of `fit`. `tiles` are its three maps, and `dipoles` have its moments."""

    fit: Fit
    time_s: float
    dipoles: tuple[Dipole, ...]
    tiles: tuple[Tile, ...]


def fit_maps(mapper: Mapper, fit: Fit, index: int) -> FitMaps:
    """`index` must be the peak if the dipole moves."""
    values = {"Measured": fit.measured, "Modelled": fit.modelled, "Residual": fit.residual}
    fields = {title: mapper.model.field(part[:, index]) for title, part in values.items()}
    limit = _FIELD.limit(max(peak_of(mapper.surface, field) for field in fields.values()))
    tiles = tuple(
        make_tile(title, mapper.surface, field, _FIELD, limit, levels=_CONTOURS)
        for title, field in fields.items()
    )
    dipoles = fit.dipoles if len(fit.dipoles) == 1 else fit.dipoles_at(index)
    return FitMaps(fit, float(fit.times[index]), dipoles, tiles)


class AverageMaps:
    """An average's fitter and mapper. They are slow to make, so that waits for their first use."""

    def __init__(self, exam: MegExam, average: Average) -> None:
        self._exam = exam
        self.average = average

    @cached_property
    def fitter(self) -> AverageFitter:
        return AverageFitter(self._exam, self.average)

    @cached_property
    def _mapper(self) -> Mapper:
        return Mapper(self.fitter.average.array)

    def at(self, time_s: float, fit: Fit | None = None) -> FitMaps:
        """The fixed dipoles of `fit` within its interval; else one dipole fitted to the instant."""
        time_s = float(self.average.times[self.average.index(time_s)])
        if fit is None or len(fit.dipoles) == 1 or not fit.times[0] <= time_s <= fit.times[-1]:
            fit = self.fitter.fit(time_s, time_s)
        return fit_maps(self._mapper, fit, int(np.argmin(np.abs(fit.times - time_s))))

    def at_peak(self, fit: Fit) -> FitMaps:
        return replace(fit_maps(self._mapper, fit, fit.peak), dipoles=fit.dipoles)
