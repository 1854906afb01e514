"""Prepares mappers in the pool as the cleaning, the bad channels and the head's sphere change."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.maps.frame import Component
from ...analysis.maps.mapper import Mapper, Mappers
from ...analysis.maps.picture import MapStyle, make_frame
from ...analysis.sensors.array import SensorArray
from ..pool import AnalysisPool


class MapperSupply:
    """Keeps a mapper ready for the array in view.

    `mappers` stays the old one until its successor is ready, and `ready` is then called. `array` is
    the newest that was asked for. A successor comes ready for `style`.
    """

    def __init__(
        self,
        pool: AnalysisPool,
        ready: Callable[[Mapper], object],
        refused: Callable[[InputError], object],
    ) -> None:
        self._pool = pool
        self._ready = ready
        self._refused = refused
        self.array = SensorArray(())
        self.mappers = Mappers(self.array)
        self._wanted = self.mappers
        self._origin: Floats | None = None
        self._has_map = False
        self.style = MapStyle()

    def start(self, array: SensorArray, has_map: bool) -> None:
        self._pool.cancel("prepare", "sphere")
        self.array = array
        self._origin = None
        self._has_map = has_map
        self.style = MapStyle()
        self.mappers = Mappers(array)
        self._wanted = self.mappers
        self._prepare()

    def set_array(self, array: SensorArray) -> None:
        self.array = array
        self._wanted = _about(array, self._origin)
        self._prepare()

    def set_bads(self, bads: frozenset[str]) -> None:
        self.array = self.array.with_bads(bads)
        self._prepare()

    def set_sphere(self, origin: Floats) -> None:
        array = self.array
        mappers = _about(array, origin)

        def done(_: object) -> None:
            self._origin = origin
            self._wanted = mappers if array is self.array else _about(self.array, origin)
            self._prepare()

        # A head that no sphere fits about keeps the last one.
        self._pool.submit("sphere", lambda: mappers.get(array.bads).fitter, done, lambda _: None)

    def _prepare(self) -> None:
        mappers = self._wanted
        bads = self.array.bads
        style = self.style
        takes_over = mappers is not self.mappers

        def work() -> Mapper:
            mapper = mappers.get(bads)
            # Or the running map would stall while its next frame builds these.
            if takes_over:
                _ = mapper.fitter
            if style.vectors or style.component is not Component.NORMAL:
                make_frame(mapper, np.zeros(len(mapper.array)), 0.0, style)
            return mapper

        def done(mapper: Mapper) -> None:
            self.mappers = mappers
            self._ready(mapper)

        if self._has_map:
            self._pool.submit("prepare", work, done, self._refused)


def _about(array: SensorArray, origin: Floats | None) -> Mappers:
    return Mappers(array if origin is None else replace(array, origin=origin))
