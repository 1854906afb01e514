"""What every fit and image asks of a volume conductor. Places are in the array's frame."""

from collections.abc import Callable
from typing import Protocol

from ..arrays import Floats
from ..sensors.pickup import Pickup
from .grid import SourceGrid

MU0_OVER_4PI = 1e-7

# From places (sources, 3) in metres to (channels, sources, 3): the reading per A·m along x, y, z.
# The channels are a pickup's coils and then its electrodes.
LeadField = Callable[[Floats], Floats]


class SourceRegion(Protocol):
    """Where sources may lie. All lengths are in metres."""

    # Of a model map, as a share of the mean power that its layers give a channel.
    map_regularisation: float
    # A third direction whose field is less than this share of the strongest one's counts as silent.
    weakest_gain: float

    def confine(self, positions: Floats) -> Floats:
        """The nearest allowed places to (…, 3). Allowed places come back exactly as they are."""

    def outward(self, positions: Floats) -> Floats:
        """(n, 3): the unit vectors along which depth is measured at (n, 3)."""

    def starts(self, coarse: bool = False) -> Floats:
        """(n, 3): places to scan before a fit. `coarse` ones serve many instants at once."""

    def grid(self, step: float) -> SourceGrid:
        """The nodes of an image."""

    def map_layers(self) -> list[tuple[Floats, float]]:
        """The sources (n, 3) of a model map, in layers, each with its share of the signal."""


class Conductor(Protocol):
    """A body's conductivity. It is used from several threads, and does not change."""

    # For sentences, as in "a half-space".
    name: str

    @property
    def region(self) -> SourceRegion: ...

    def lead_field(self, pickup: Pickup) -> LeadField:
        """For these sensors. Slow preparation belongs here: the result is called in every step."""

    def moment_basis(self, positions: Floats) -> Floats:
        """(n, k, 3): orthonormal moments that make a field outside, at places (n, 3).

        k is 2 in a sphere or a half-space, and 3 in a real body.
        """


def mix(matrix: Floats, lead: Floats) -> Floats:
    """Apply a (rows, channels) matrix to a lead field (channels, sources, 3)."""
    return (matrix @ lead.reshape(len(lead), -1)).reshape(len(matrix), -1, 3)
