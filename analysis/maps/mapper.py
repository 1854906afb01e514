"""Turns one instant's channel values into a map and a dipole."""

import threading
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Floats
from ..conductors.usual import conductor_for
from ..errors import InputError
from ..inverse.fit import DipoleFitter
from ..sensors.array import SensorArray
from ..sensors.grid import find_grid
from ..sensors.operator import SpatialOperator
from .akima import Akima2D
from .arrows import ArrowField
from .components import Components
from .frame import Method
from .model import ModelMap
from .surface import map_surface, why_no_map


class Mapper:
    """All that is precomputed for one array and its set of bad channels."""

    def __init__(self, array: SensorArray) -> None:
        self.array = array
        self.surface = map_surface(array)
        self.operator = SpatialOperator(array)
        self.conductor = conductor_for(array)
        self.model = ModelMap(self.conductor, self.surface, self.operator)
        self.arrows = ArrowField(self.surface)
        self._grid = find_grid(array)
        self._good = np.isin(array.placed, self.operator.rows)
        if self._grid is not None:
            self._akima = Akima2D(self._grid.x, self._grid.y, self.surface.x, self.surface.y)

    @cached_property
    def fitter(self) -> DipoleFitter:
        return DipoleFitter(self.conductor, self.operator)

    @cached_property
    def components(self) -> Components:
        return Components(self.array, self.surface, self.model, self.arrows, self._all_readings)

    @property
    def methods(self) -> tuple[Method, ...]:
        """Those that this array allows, the default first."""
        return (Method.MODEL,) if self._grid is None else (Method.AKIMA, Method.MODEL)

    def field(self, values: Floats, method: Method) -> Floats:
        """The map [y, x] in tesla of `values` (channels,)."""
        if method is Method.MODEL:
            return self.model.field(values)
        if self._grid is None:
            raise InputError(
                "Akima interpolation needs a rectangular grid of alike sensors. Use the model map."
            )
        return self._akima(self._readings(values)[self._grid.index])

    def _readings(self, values: Floats) -> Floats:
        """Of the placed channels, less the noise patterns, with bad ones filled from the model."""
        readings = np.empty(len(self._good)) if self._good.all() else self.model.readings(values)
        readings[self._good] = self.operator.noise * self.operator.whiten(values)
        return readings

    def _all_readings(self, values: Floats) -> Floats:
        readings = np.zeros(len(self.array))
        readings[self.array.placed] = self._readings(values)
        return readings


class Mappers:
    """The mappers of one array for the last few sets of bad channels. Safe from any thread."""

    def __init__(self, array: SensorArray) -> None:
        self._array = array
        self._no_map = why_no_map(array)
        self._lock = threading.Lock()
        self._build = lru_cache(maxsize=4)(lambda bads: Mapper(array.with_bads(bads)))

    def get(self, bads: frozenset[str], values: Floats | None = None) -> Mapper:
        """Channels that have no number in `values` (channels,) count as bad too."""
        if reason := self._no_map:
            raise InputError(reason)
        names = self._array.names
        placed = self._array.placed
        if values is not None and (missing := placed[~np.isfinite(values[placed])]).size:
            if missing.size == placed.size:
                raise InputError("There are no samples at this time.")
            bads |= {names[row] for row in missing}
        with self._lock:
            return self._build(bads)
