"""What a running map remembers of the last seconds: its scale, and the dipole's trail."""

import time
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.maps.frame import DipoleOverlay, Method
from ...analysis.maps.mapper import Mapper
from ...analysis.maps.picture import peak_of

_SCALE_MEMORY_S = 4.0
_TRAIL_LENGTH = 8
_TRAIL_S = 0.25
_HELD_TRAIL_S = 8.0


class Strongest(NamedTuple):
    """The largest value of a normal-component map, and the channels' values that made it."""

    peak: float = 0.0
    values: Floats | None = None


class RecentPeaks:
    def __init__(self) -> None:
        self._peaks: deque[tuple[float, Strongest]] = deque()

    @property
    def largest(self) -> Strongest | None:
        return self._peaks[0][1] if self._peaks else None

    def add(self, new: Strongest) -> None:
        """Keeps the largest peak of the last seconds at the front."""
        now = time.monotonic()
        peaks = self._peaks
        while peaks and peaks[-1][1].peak <= new.peak:
            peaks.pop()
        peaks.append((now, new))
        while peaks[0][0] < now - _SCALE_MEMORY_S:
            peaks.popleft()


def strongest_of(mapper: Mapper, values: Floats, method: Method | None) -> Strongest:
    """Of (channels, times)."""
    column = values[:, np.argmax((mapper.operator.whiten(values) ** 2).sum(axis=0))]
    field = mapper.field(column, method if method in mapper.methods else mapper.methods[0])
    return Strongest(peak_of(mapper.surface, field), column)


class Trail:
    def __init__(self) -> None:
        self._places: deque[tuple[float, Floats]] = deque(maxlen=_TRAIL_LENGTH)
        self._model = ""

    def clear(self) -> None:
        self._places.clear()

    def follow(self, fit: DipoleOverlay, time_s: float, held: bool) -> DipoleOverlay:
        """The fit with its trail, which holds only places that the same model gave."""
        if fit.model != self._model:
            self._model = fit.model
            self.clear()
        horizon = _HELD_TRAIL_S if held else _TRAIL_S
        trail = [place for then, place in self._places if 0 < time_s - then < horizon]
        overlay = replace(fit, trail=np.array(trail).reshape(-1, 3))
        if overlay.credible:
            if self._places and self._places[-1][0] == time_s:
                self._places.pop()
            self._places.append((time_s, fit.dipole.position))
        return overlay
