"""The measured, modelled and residual maps of a fit, on one scale."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...averages.values import Average
from ...eeg.potential_map import PotentialMapper
from ...inverse.dipole import Dipole
from ...maps.mapper import Mapper
from ...maps.picture import peak_of
from ...maps.tiles import MapQuantity, Tile, make_tile
from .fits import AverageFitter, Fit
from .values import MegExam

_FIELD = MapQuantity("fT", 1e-15)
_POTENTIAL = MapQuantity("µV", 1e-6)
_CONTOURS = 6


@dataclass(frozen=True, eq=False)
class FitMaps:
    """One instant of `fit`. `tiles` are its three maps, and `dipoles` have its moments."""

    fit: Fit
    time_s: float
    dipoles: tuple[Dipole, ...]
    tiles: tuple[Tile, ...]


def fit_maps(mapper: Mapper | PotentialMapper, fit: Fit, index: int) -> FitMaps:
    """`index` must be the peak if the dipole moves."""
    values = {"Measured": fit.measured, "Modelled": fit.modelled, "Residual": fit.residual}
    fields = {title: _field(mapper, part[:, index]) for title, part in values.items()}
    quantity = _FIELD if isinstance(mapper, Mapper) else _POTENTIAL
    limit = quantity.limit(max(peak_of(mapper.surface, field) for field in fields.values()))
    tiles = tuple(
        make_tile(title, mapper.surface, field, quantity, limit, levels=_CONTOURS)
        for title, field in fields.items()
    )
    dipoles = fit.dipoles if len(fit.dipoles) == 1 else fit.dipoles_at(index)
    return FitMaps(fit, float(fit.times[index]), dipoles, tiles)


def _field(mapper: Mapper | PotentialMapper, values: Floats) -> Floats:
    if isinstance(mapper, Mapper):
        return mapper.model.field(values)
    return mapper.potentials(values, 0.0).frame.field


class AverageMaps:
    """An average's fitter and mapper. They are slow to make, so that waits for their first use."""

    def __init__(self, exam: MegExam, average: Average) -> None:
        self._exam = exam
        self.average = average

    @cached_property
    def fitter(self) -> AverageFitter:
        return AverageFitter(self._exam, self.average)

    @cached_property
    def _mapper(self) -> Mapper | PotentialMapper:
        """Of the field, unless the fit is of the potentials alone."""
        array = self.fitter.average.array
        operator = self.fitter.fields.operator
        if operator.channels.has_meg:
            return Mapper(array)
        # An electrode that the fit has left out has no modelled value.
        unused = np.setdiff1d(array.electrodes, operator.rows)
        return PotentialMapper(array.with_bads(array.bads | {array.names[row] for row in unused}))

    def at(self, time_s: float, fit: Fit | None = None) -> FitMaps:
        """The fixed dipoles of `fit` within its interval; else one dipole fitted to the instant."""
        time_s = float(self.average.times[self.average.index(time_s)])
        if fit is None or len(fit.dipoles) == 1 or not fit.times[0] <= time_s <= fit.times[-1]:
            fit = self.fitter.fit(time_s, time_s)
        return fit_maps(self._mapper, fit, int(np.argmin(np.abs(fit.times - time_s))))

    def at_peak(self, fit: Fit) -> FitMaps:
        return replace(fit_maps(self._mapper, fit, fit.peak), dipoles=fit.dipoles)
