"""What lies under the simulator's sensors: a patient for one kind of exam, or a rig."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.head.values import Digitisation
from ...analysis.sensors.array import Body
from ...analysis.sensors.pickup import Pickup
from ...analysis.sensors.profile import Instrument
from .chest.condition import Condition


class Readings(NamedTuple):
    """`magnetic` is (times, field and reference channels), in T or T/m.

    `ecg` (times,) in volts goes to every ECG channel, and `trigger` (times,) to every trigger one.
    """

    magnetic: Floats
    ecg: Floats | None = None
    trigger: Floats | None = None


class Emitter(Protocol):
    def readings(self, times: Floats, bed: Floats) -> Readings:
        """For ascending `times` in seconds, with the bed shifted by `bed` (3,) metres.

        It is called on the device thread.
        """


@dataclass(frozen=True, eq=False)
class Setup:
    """`pickup` holds the coils of the magnetic channels. `rngs` are independent and seeded."""

    instrument: Instrument
    pickup: Pickup
    rngs: tuple[np.random.Generator, np.random.Generator, np.random.Generator]

    def under_centre(self, depth_m: float) -> Floats:
        """The point (3,) that lies this far under the middle of a flat array."""
        low = self.instrument.array.positions.min(axis=0)
        high = self.instrument.array.positions.max(axis=0)
        return np.append((low[:2] + high[:2]) / 2, low[2] - depth_m)


class Subject:
    """A simulated patient. A subclass is made from a `Setup`, and gives `readings`.

    `body` is the one that it needs, or None for any. `switches` are the titles of the boolean
    attributes that the room's menu offers, by name. They may be set from any thread, as may
    `condition`, which is None unless the heart has conditions to choose from.
    """

    body: Body | None = None
    switches: Mapping[str, str] = {}
    digitisation: Digitisation | None = None
    condition: Condition | None = None

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    def readings(self, times: Floats, bed: Floats) -> Readings:
        """See `Emitter`."""
        raise NotImplementedError
