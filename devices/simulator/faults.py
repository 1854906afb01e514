"""The failures that the simulator can be told to have."""

from enum import StrEnum

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.sensors.array import Kind
from ...analysis.sensors.profile import Instrument
from ...analysis.signal.health import Fault

_JUMP_EVERY_S = 4.0
_JUMP_SHARE_OF_RANGE = 0.05
_NOISE_FACTOR = 30


class Trouble(StrEnum):
    """Failures of the whole instrument. Those of one channel are `Fault`s."""

    LOW_READING = "low helium"
    DROPOUTS = "dropped samples"
    STALL = "stalled source"
    UNPLUGGED = "unplugged source"


class Failures:
    """Replace `active` from any thread. Each channel fault has a field channel of its own."""

    def __init__(self, instrument: Instrument, rng: np.random.Generator, noise: Floats) -> None:
        self.active: frozenset[Fault | Trouble] = frozenset()
        self._instrument = instrument
        self._rng = rng
        self._noise = noise
        rows = instrument.array.picks(Kind.FIELD)
        self.rows = {f: int(rows[(2 * i + 2) * len(rows) // 11]) for i, f in enumerate(Fault)}
        self._jump = 0.0
        self._next_jump_s = 0.0

    @property
    def titles(self) -> dict[StrEnum, str]:
        names = self._instrument.array.names
        titles: dict[StrEnum, str] = {f: f"{names[row]}: {f}" for f, row in self.rows.items()}
        possible = [t for t in Trouble if t is not Trouble.LOW_READING or self._instrument.limits]
        return titles | {trouble: trouble.capitalize() for trouble in possible}

    def apply(self, times: Floats, values: Floats) -> None:
        """Spoil `values` (times, channels) in place."""
        active = self.active
        rows = self.rows
        instrument = self._instrument
        jumper = rows[Fault.JUMP]
        values[:, jumper] += self._jump
        if Fault.JUMP in active and times[0] >= self._next_jump_s:
            step = -self._jump or _JUMP_SHARE_OF_RANGE * instrument.full_scale[jumper]
            values[:, jumper] += step
            self._jump = self._jump + step
            self._next_jump_s = times[0] + _JUMP_EVERY_S
        if Fault.NOISY in active:
            size = _NOISE_FACTOR * self._noise[rows[Fault.NOISY]]
            values[:, rows[Fault.NOISY]] += size * self._rng.standard_normal(len(times))
        stuck = {
            Fault.FLAT: 0.0,
            Fault.SATURATED: instrument.full_scale[rows[Fault.SATURATED]],
            Fault.NOT_A_NUMBER: np.nan,
        }
        for fault in active.intersection(stuck):
            values[:, rows[Fault(fault)]] = stuck[Fault(fault)]
        if Trouble.LOW_READING in active:
            for name, (low, _) in list(instrument.limits.items())[:1]:
                values[:, instrument.array.names.index(name)] = low - abs(low) / 4
