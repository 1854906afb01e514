"""The one spatial operator that samples and lead fields both pass through."""

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError
from .array import Kind, SensorArray
from .covariance import Covariance
from .pickup import Pickup
from .shrinkage import usable_powers

MIN_GOOD_CHANNELS = 6
# Equal noise within each kind of sensor. The ratio, as in MNE-Python's ad hoc covariance,
# weighs planar gradiometers against magnetometers.
_NOISE = {"T": 20e-15, "T/m": 5e-13}
_DEPENDENT_PATTERN = 1e-2


class Projector:
    """Removes the array's noise patterns from its good field channels, `rows`."""

    def __init__(self, array: SensorArray) -> None:
        self.rows = array.good_picks(Kind.FIELD)
        self.noise = channel_noise(array, self.rows)
        self.basis = _pattern_basis(array, self.rows)

    def clean(self, values: Floats) -> Floats:
        """`values` (channels, times) of all channels, cleaned; the input is left alone."""
        if not self.basis.size:
            return values
        cleaned = values.copy()
        noise = self.noise[:, None]
        # A channel without a value must not spread NaN over the others.
        amounts = (self.basis / noise).T @ np.nan_to_num(values[self.rows])
        cleaned[self.rows] -= (self.basis * noise) @ amounts
        return cleaned


class SpatialOperator:
    """Whitens the good, placed field channels (`rows`) and projects noise patterns out.

    Without a `covariance`, all channels of a kind count as equally noisy. With one, the result has
    `rank` rows of unit variance, and `left_out` names the good channels that it does not cover.
    `for_samples` (…, rows) acts on the samples of `rows`.
    `for_leads` (…, coils) acts on the lead fields of `pickup`, and adds the compensation that the
    samples already carry.
    """

    def __init__(self, array: SensorArray, covariance: Covariance | None = None) -> None:
        self.rows = np.intersect1d(array.placed, array.good_picks(Kind.FIELD))
        self.left_out: tuple[str, ...] = ()
        if covariance is not None:
            covered = _covered(array, self.rows, covariance)
            self.left_out = tuple(array.names[row] for row in self.rows[~covered])
            self.rows = self.rows[covered]
        basis = _pattern_basis(array, self.rows)
        self.rank = len(self.rows) - basis.shape[1]
        if self.rank < MIN_GOOD_CHANNELS:
            raise InputError(
                f"Only {self.rank} independent good field channels are left. "
                f"Maps and fits need {MIN_GOOD_CHANNELS} or more."
            )
        self.noise = channel_noise(array, self.rows)
        self.for_samples: Floats = (np.eye(len(self.rows)) - basis @ basis.T) / self.noise
        if covariance is not None:
            self.for_samples = _whitener(array, self.rows, self.for_samples, self.rank, covariance)
            self.rank = len(self.for_samples)

        mixing = np.eye(len(array)) if array.compensation is None else array.compensation
        used = np.flatnonzero(np.abs(mixing[array.placed]).sum(axis=0))
        coils = []
        for channel in (array.channels[row] for row in used):
            if channel.coil is None:
                raise InputError(f"The compensation uses {channel.name}, whose place is unknown.")
            coils.append(channel.coil)
        self.pickup = Pickup.of_coils(coils)
        self.for_placed = mixing[np.ix_(array.placed, used)]
        self.for_leads = self.for_samples @ mixing[np.ix_(self.rows, used)]

    def whiten(self, values: Floats) -> Floats:
        """`values` holds all channels, (channels,) or (channels, times)."""
        return self.for_samples @ values[self.rows]


def channel_noise(array: SensorArray, rows: np.ndarray) -> Floats:
    """The usual noise (n,) of the channels in `rows` (n,), in T or T/m."""
    return np.array([_NOISE[array.channels[row].unit] for row in rows])


def _pattern_basis(array: SensorArray, rows: np.ndarray) -> Floats:
    """Orthonormal columns that span the whitened noise patterns on these rows."""
    if array.projections is None:
        return np.zeros((len(rows), 0))
    patterns = array.projections[:, rows] / channel_noise(array, rows)
    lengths = np.linalg.norm(patterns, axis=1)
    if not lengths.any():
        return np.zeros((len(rows), 0))
    patterns = patterns[lengths > 0] / lengths[lengths > 0, None]
    basis, strengths, _ = np.linalg.svd(patterns.T, full_matrices=False)
    return basis[:, strengths > _DEPENDENT_PATTERN * strengths[0]]


def _covered(array: SensorArray, rows: np.ndarray, covariance: Covariance) -> Bools:
    variances = dict(zip(covariance.names, np.diag(covariance.matrix), strict=True))
    covered = np.array([0 < variances.get(array.names[row], 0) < np.inf for row in rows], bool)
    if 2 * covered.sum() < len(rows):
        raise InputError(
            f"The noise covariance lacks {(~covered).sum()} of the {len(rows)} good channels, "
            f"such as {array.names[rows[~covered][0]]}. Choose noise from this instrument."
        )
    return covered


def _whitener(
    array: SensorArray, rows: np.ndarray, cleaning: Floats, rank: int, covariance: Covariance
) -> Floats:
    place = {name: index for index, name in enumerate(covariance.names)}
    picks = [place[array.names[row]] for row in rows]
    # Within the space that the projections leave, so that no regularisation brings them back.
    space = np.linalg.eigh(cleaning * channel_noise(array, rows))[1][:, -rank:].T @ cleaning
    powers, axes = np.linalg.eigh(space @ covariance.matrix[np.ix_(picks, picks)] @ space.T)
    if covariance.rank is not None:
        # Each projected pattern is one of the components that SSS has left.
        powers = powers[-max(covariance.rank - (len(rows) - rank), 1) :]
    powers = usable_powers(powers, covariance.n_samples)
    if len(powers) < MIN_GOOD_CHANNELS:
        raise InputError(
            f"The noise covariance holds only {len(powers)} independent patterns. "
            f"Fits need {MIN_GOOD_CHANNELS} or more."
        )
    return (axes[:, -len(powers) :] / np.sqrt(powers)).T @ space
