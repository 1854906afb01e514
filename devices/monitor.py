"""Follows the health of a stream's channels, and its slow readings."""

import numpy as np

from ..analysis.arrays import Floats
from ..analysis.sensors.array import Kind
from ..analysis.sensors.stream import StreamInfo
from ..analysis.signal.display import Stretch
from ..analysis.signal.health import OVERLAP, SHORTEST_WINDOW, ChannelCheck, Fault

_WINDOW_S = 0.5
# Until the fault has left the seconds that positioning looks back on.
_RECOVERY_S = 5.0


class HealthMonitor:
    """`faults` and `readings` are replaced, never changed, so any thread may read them."""

    def __init__(self, info: StreamInfo, sfreq: float, live: bool) -> None:
        self.faults: dict[str, Fault] = {}
        self.readings: dict[str, float] = {}
        self._check = ChannelCheck(info, live, sfreq)
        self._aux = {info.array.names[row]: row for row in info.array.picks(Kind.AUX)}
        self._window = max(round(_WINDOW_S * sfreq), SHORTEST_WINDOW)
        self._recovery = _RECOVERY_S * sfreq
        self._parts: list[Floats] = []
        self._count = 0
        self._seen: dict[str, tuple[Fault, int]] = {}

    def add(self, stretch: Stretch, continues: bool) -> list[str]:
        """Takes unfiltered samples; returns the channels whose level has just changed abruptly."""
        if not continues:
            self._parts = []
            self._count = 0
        self._parts.append(stretch.values.copy())
        self._count += stretch.values.shape[1]
        if self._count < self._window:
            return []
        values = np.concatenate(self._parts, axis=1)
        self._parts = [values[:, -OVERLAP:].copy()]
        self._count = OVERLAP
        self.readings = {name: float(np.median(values[row])) for name, row in self._aux.items()}
        found = self._check.faults(values)
        self._seen = {n: s for n, s in self._seen.items() if stretch.stop - s[1] < self._recovery}
        self._seen |= {name: (fault, stretch.stop) for name, fault in found.items()}
        self.faults = {name: fault for name, (fault, _) in self._seen.items()}
        return [name for name, fault in found.items() if fault is not Fault.NOISY]
