"""Channels that share a vertical scale, and how large that scale is."""

from dataclasses import dataclass

import numpy as np

from ...analysis.arrays import Floats, Ints
from ...analysis.sensors.array import Kind, SensorArray

_ORDER = (Kind.ECG, Kind.FIELD, Kind.EEG, Kind.REFERENCE, Kind.TRIGGER, Kind.AUX)
_TITLES = {Kind.FIELD: "Field", Kind.ECG: "ECG", Kind.EEG: "EEG", Kind.TRIGGER: "Trigger"}
_FIRST_GUESS = {"T": 1e-11, "T/m": 1e-10, "V": 1e-3}
# These wander further than the first seconds suggest.
_HEADROOM = {Kind.REFERENCE: 2, Kind.AUX: 4}
MAX_GAIN_STEPS = 24
_GAIN_STEP = 1.5


@dataclass(eq=False)
class Group:
    """`amplitude` is the value, in `unit`, that reaches from a lane's middle to its edge."""

    kind: Kind
    unit: str
    rows: Ints
    amplitude: float

    @property
    def title(self) -> str:
        if self.kind is Kind.FIELD and self.unit == "T/m":
            return "Planar"
        return _TITLES.get(self.kind, self.kind.capitalize())


class Scales:
    def __init__(self, array: SensorArray) -> None:
        self.groups: list[Group] = []
        for kind in _ORDER:
            rows = array.picks(kind)
            units = np.array([array.channels[row].unit for row in rows])
            for unit in sorted(set(units.tolist())):
                self.groups.append(
                    Group(kind, unit, rows[units == unit], _FIRST_GUESS.get(unit, 1))
                )
        self._gain_steps = 0

    def fit(self, values: Floats, good: Ints) -> None:
        """Scale each group to the stronger of its good channels in centred (channels, times)."""
        self._gain_steps = 0
        peaks = np.fmax.reduce(np.abs(values), axis=1, initial=0)
        for group in self.groups:
            usable = peaks[np.intersect1d(group.rows, good)]
            if (usable := usable[(usable > 0) & np.isfinite(usable)]).size:
                group.amplitude = _HEADROOM.get(group.kind, 1) * float(np.quantile(usable, 0.97))

    def change_gain(self, steps: int) -> None:
        """Gain acts on the field channels, or on all where there are none."""
        if abs(self._gain_steps + steps) > MAX_GAIN_STEPS:
            return
        self._gain_steps += steps
        for group in [g for g in self.groups if g.kind is Kind.FIELD] or self.groups:
            group.amplitude = group.amplitude / _GAIN_STEP**steps
