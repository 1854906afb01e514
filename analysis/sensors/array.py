"""The channels of an instrument or a file."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..bodies.facts import FACTS, BodyFacts
from ..conductors.interface import Conductor
from ..errors import InputError
from .coils import Coil

DEFAULT_HEAD_ORIGIN = (0.0, 0.0, 0.04)


class Kind(StrEnum):
    FIELD = "field"
    REFERENCE = "reference"
    ECG = "ecg"
    EEG = "eeg"
    TRIGGER = "trigger"
    AUX = "aux"


MAGNETIC_KINDS = (Kind.FIELD, Kind.REFERENCE)


class Body(StrEnum):
    """What the sensors look at. It fixes the coordinate frame."""

    CHEST = "chest"
    BACK = "back"
    HEAD = "head"

    @property
    def facts(self) -> BodyFacts:
        return FACTS[self]


@dataclass(frozen=True, eq=False)
class Channel:
    """`unit` is SI (`T`, `T/m`, `V`), `a.u.`, or an auxiliary reading's own unit.

    `position` (3,) is an EEG electrode's place in the head frame, in metres.
    """

    name: str
    kind: Kind
    unit: str
    coil: Coil | None = None
    position: Floats | None = None


@dataclass(frozen=True, eq=False)
class SensorArray:
    """Channels in the order of the samples' rows, with coils in the body's frame.

    `body` is None when no geometry is known. `compensation` (channels, channels) is what the
    instrument has already done to the samples, so it is applied to lead fields only.
    `projections` (k, channels) are noise patterns, removed from samples and lead fields alike.
    `origin` is the centre of the head's sphere. `grades` are the vendor's own compensations
    (channels, channels) by gradiometer order, each for uncompensated samples.
    `conductor` is one chosen in place of the usual. Read it through `conductor_for`.
    `assumed_layout` names the standard layout that the electrodes' places come from, if any.
    """

    channels: tuple[Channel, ...]
    body: Body | None = None
    bads: frozenset[str] = frozenset()
    compensation: Floats | None = None
    projections: Floats | None = None
    origin: Floats = field(default_factory=lambda: np.array(DEFAULT_HEAD_ORIGIN))
    device_to_head: Floats = field(default_factory=lambda: np.eye(4))
    grades: Mapping[int, Floats] = field(default_factory=dict)
    conductor: Conductor | None = None
    assumed_layout: str = ""

    def __post_init__(self) -> None:
        repeated = [name for name, count in Counter(self.names).items() if count > 1]
        if repeated:
            raise InputError(f"More than one channel is called {repeated[0]!r}.")

    def __len__(self) -> int:
        return len(self.channels)

    @property
    def is_flat(self) -> bool:
        """False for a helmet, and where no geometry is known."""
        return self.body is not None and self.body.facts.flat

    @property
    def heart_is_signal(self) -> bool:
        return self.body is not None and self.body.facts.heart_is_signal

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels)

    def picks(self, *kinds: Kind) -> Ints:
        """The rows of the channels of these kinds, bad ones included."""
        return np.flatnonzero([channel.kind in kinds for channel in self.channels])

    def good_picks(self, *kinds: Kind) -> Ints:
        """The rows of the channels of these kinds, less the bad ones."""
        return np.flatnonzero([c.kind in kinds and c.name not in self.bads for c in self.channels])

    @cached_property
    def placed(self) -> Ints:
        """The rows of the field channels whose geometry is known, bad ones included."""
        return np.flatnonzero([c.kind is Kind.FIELD and c.coil is not None for c in self.channels])

    @cached_property
    def placed_coils(self) -> tuple[Coil, ...]:
        return tuple(c.coil for c in self.channels if c.kind is Kind.FIELD and c.coil is not None)

    @cached_property
    def positions(self) -> Floats:
        """(placed, 3)"""
        return np.array([coil.position for coil in self.placed_coils]).reshape(-1, 3)

    @cached_property
    def normals(self) -> Floats:
        """(placed, 3)"""
        return np.array([coil.normal for coil in self.placed_coils]).reshape(-1, 3)

    @cached_property
    def eeg_names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels if channel.kind is Kind.EEG)

    @cached_property
    def electrodes(self) -> Ints:
        """The rows of the EEG channels in volts whose place is known, bad ones included."""
        return np.flatnonzero(
            [c.kind is Kind.EEG and c.unit == "V" and c.position is not None for c in self.channels]
        )

    @cached_property
    def electrode_positions(self) -> Floats:
        """(electrodes, 3)"""
        return np.array([self.channels[row].position for row in self.electrodes]).reshape(-1, 3)

    def at_pose(self, device_to_head: Floats) -> "SensorArray":
        """The same sensors about a head at another pose. The sphere and electrodes stay with it."""
        move = device_to_head @ np.linalg.inv(self.device_to_head)
        channels = (replace(c, coil=c.coil and c.coil.transformed(move)) for c in self.channels)
        return replace(self, channels=tuple(channels), device_to_head=device_to_head)

    def with_bads(self, bads: Iterable[str]) -> "SensorArray":
        return replace(self, bads=frozenset(bads))
