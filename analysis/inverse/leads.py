"""Whitened lead fields of the two or three directions at each node of an image."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from ..averages.values import Average
from ..conductors.interface import Conductor
from ..errors import InputError
from ..progress import Progress, unwatched
from ..sensors.array import SensorArray
from ..sensors.covariance import Covariance
from ..sensors.operator import Channels, SpatialOperator
from .directions import without_faint
from .eeg_scale import eeg_words

# Moments are in nAm inside, so that squares of lead fields suit single precision.
NAM = 1e-9
_BATCH = 512


class LeadFields:
    """`fields` (nodes, k, rows of the operator) are per nAm, in single precision.

    The nodes are `step` metres apart, and k is that of the conductor's `moment_basis`.
    """

    def __init__(
        self,
        array: SensorArray,
        conductor: Conductor,
        noise: Covariance | None,
        step: float,
        progress: Progress = unwatched,
        channels: Channels = Channels.MEG,
        eeg_scale: float = 1.0,
    ) -> None:
        self.array = array
        self.noise = noise
        self.grid = conductor.region.grid(step)
        self.operator = SpatialOperator(array, noise, channels).with_eeg_scale(eeg_scale)
        self._conductor = conductor
        self._lead_field = conductor.lead_field(self.operator.pickup)
        self._whitener = (NAM * self.operator.for_leads).T.astype(np.float32)
        points = self.grid.points
        n_directions = conductor.moment_basis(points[:1]).shape[1]
        self.fields = np.empty((len(points), n_directions, self._whitener.shape[1]), np.float32)
        for nodes in self.batches(progress):
            self.fields[nodes] = self.at(points[nodes])

    def batches(self, progress: Progress) -> Iterator[slice]:
        for first in range(0, len(self.fields), _BATCH):
            progress(first / len(self.fields))
            yield slice(first, first + _BATCH)

    def at(self, points: Floats) -> Floats:
        """As `fields`, for any (n, 3) places in the region."""
        return self._seen(points)[1].astype(np.float32, copy=False)

    def basis(self, points: Floats) -> Floats:
        """(n, k, 3): the directions that the fields at these places belong to."""
        return self._seen(points)[0]

    def _seen(self, points: Floats) -> tuple[Floats, Floats]:
        basis = self._conductor.moment_basis(points)
        along_axes = self._lead_field(points).transpose(1, 2, 0).astype(np.float32)
        fields = mapped(basis.astype(np.float32) @ along_axes, self._whitener)
        return without_faint(self._conductor, basis, fields)

    def direction(self, point: Floats, mixture: Floats) -> tuple[Floats, float]:
        """A mixture (k,) of the basis as a unit vector, and the sign that it was given.

        Data do not tell a direction from its opposite, so the largest component is made positive.
        """
        direction = mixture @ self.basis(point[None])[0]
        sign = float(np.sign(direction[np.argmax(np.abs(direction))]))
        return sign * direction, sign


def mapped(fields: Floats, matrix: Floats) -> Floats:
    """`fields @ matrix` as one product in single precision, and not one for each node."""
    flat = fields.reshape(-1, fields.shape[-1]) @ matrix.astype(np.float32, copy=False)
    return flat.reshape(*fields.shape[:2], matrix.shape[1])


def samples_of(leads: LeadFields, average: Average) -> Floats:
    """Whitened as a single trial is, which keeps the moments' size."""
    values = leads.operator.whiten(average.values)
    if not np.isfinite(values).all():
        raise InputError(f"The average of {average.name} lacks samples of a good channel.")
    return values


def set_up_words(leads: LeadFields) -> str:
    noise = leads.noise.origin if leads.noise else "not measured, taken as equal in like channels"
    words = f"Grid: {1e3 * leads.grid.step:g} mm. Noise: {noise}."
    return f"{words} {eeg_words(leads.array, leads.operator)}".strip()
