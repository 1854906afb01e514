"""The one spatial operator that samples and lead fields both pass through."""

import copy
from dataclasses import replace
from enum import StrEnum
from typing import Self

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..wording import listed
from .array import Kind, SensorArray
from .coils import Coil
from .covariance import Covariance
from .flat_electrodes import dead_electrodes
from .pickup import Pickup
from .shrinkage import usable_powers

MIN_GOOD_CHANNELS = 6
# Equal noise within each kind of sensor. The ratios, as in MNE-Python's ad hoc covariance,
# weigh planar gradiometers, magnetometers and electrodes against each other.
_NOISE = {"T": 20e-15, "T/m": 5e-13, "V": 2e-7}
_DEPENDENT_PATTERN = 1e-2


class Channels(StrEnum):
    """Which sensors a fit or an image rests on."""

    MEG = "meg"
    EEG = "eeg"
    BOTH = "both"

    @property
    def caption(self) -> str:
        return "MEG and EEG" if self is Channels.BOTH else self.name

    @property
    def has_meg(self) -> bool:
        return self is not Channels.EEG

    @property
    def has_eeg(self) -> bool:
        return self is not Channels.MEG


def channel_choices(array: SensorArray) -> tuple[Channels, ...]:
    """Those for which the array has placed sensors, the usual one first."""
    return tuple(
        choice
        for choice in Channels
        if (len(array.placed) or not choice.has_meg)
        and (len(array.electrodes) or not choice.has_eeg)
    )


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


class ElectrodeProjector(Projector):
    """Gives the good EEG channels the average reference, and removes their noise patterns."""

    def __init__(self, array: SensorArray) -> None:
        self.rows = good_eeg(array)
        self.noise = channel_noise(array, self.rows)
        self.basis = reference_basis(array, self.rows)


def good_eeg(array: SensorArray) -> Ints:
    """The rows of the good EEG channels that are in volts, placed or not."""
    rows = array.good_picks(Kind.EEG)
    return rows[np.array([array.channels[row].unit == "V" for row in rows], bool)]


def is_eeg_alone(array: SensorArray) -> bool:
    return not len(array.picks(Kind.FIELD)) and bool(len(array.picks(Kind.EEG)))


def main_projector(array: SensorArray) -> Projector:
    """That of the field channels, or of the EEG where that is all there is."""
    return ElectrodeProjector(array) if is_eeg_alone(array) else Projector(array)


class SpatialOperator:
    """Whitens the good, placed channels (`rows`) and projects noise patterns out.

    Field channels come first and electrodes after them. Each kind is whitened by its own noise,
    and electrodes get the average reference. `is_eeg` marks their part of the result.
    Without a `covariance`, all channels of a kind count as equally noisy. With one, the result has
    `rank` rows of unit variance, and `left_out` names the good channels that it does not cover.
    `electrodes_left_out` says which EEG channels are not used, and why.
    `for_samples` (…, rows) acts on the samples of `rows`.
    `for_leads` (…, pickup) acts on the lead fields of `pickup`, and adds the compensation that the
    samples already carry. `for_placed` turns those into readings of the channels `modelled`.
    Both multiply the potentials of the model by `eeg_scale`.
    """

    def __init__(
        self,
        array: SensorArray,
        covariance: Covariance | None = None,
        channels: Channels = Channels.MEG,
    ) -> None:
        self.channels = channels
        self.eeg_scale = 1.0
        self.left_out: tuple[str, ...] = ()
        self.electrodes_left_out = ""
        self.rank = 0
        # Field channels less projected patterns, and how many of those there are.
        self._field_rank = 0
        self._n_projected = 0
        placed: Ints = np.zeros(0, int)
        fields: Ints = np.zeros(0, int)
        electrodes: Ints = np.zeros(0, int)
        for_fields: Floats = np.zeros((0, 0))
        for_electrodes: Floats = np.zeros((0, 0))
        if channels.has_meg:
            placed = array.placed
            fields, for_fields = self._whiten_fields(array, covariance)
        if channels.has_eeg:
            electrodes, for_electrodes = self._whiten_electrodes(array, covariance)
        self.rows = np.concatenate([fields, electrodes])
        self.n_electrodes = len(electrodes)
        self.modelled = np.concatenate([placed, electrodes])
        self.noise = channel_noise(array, self.rows)
        self.for_samples = _stacked(for_fields, for_electrodes)
        self.is_eeg: Bools = np.arange(len(self.for_samples)) >= len(for_fields)

        mixing = np.eye(len(array)) if array.compensation is None else array.compensation
        used = np.flatnonzero(np.abs(mixing[placed]).sum(axis=0))
        places = array.electrode_positions[np.searchsorted(array.electrodes, electrodes)]
        self.pickup = Pickup.of_coils(_coils(array, used)).with_electrodes(places)
        self.sensor_positions = np.vstack([array.positions[: len(placed)], places])
        referencing = np.eye(len(electrodes)) - 1 / max(len(electrodes), 1)
        self.for_placed = _stacked(mixing[np.ix_(placed, used)], referencing)
        self.for_leads = _stacked(for_fields @ mixing[np.ix_(fields, used)], for_electrodes)

    def whiten(self, values: Floats) -> Floats:
        """`values` holds all channels, (channels,) or (channels, times)."""
        return self.for_samples @ values[self.rows]

    def with_eeg_scale(self, scale: float) -> Self:
        """The same, for potentials that are `scale` times those of the conductor."""
        columns = np.ones(self.for_leads.shape[1])
        columns[len(columns) - self.n_electrodes :] = scale / self.eeg_scale
        scaled = copy.copy(self)
        scaled.eeg_scale = scale
        scaled.for_leads = self.for_leads * columns
        scaled.for_placed = self.for_placed * columns
        return scaled

    def rank_after_sss(self, sss_rank: int | None) -> int:
        """`rank`, less the components that SSS has taken from the field channels."""
        if sss_rank is None or not self.channels.has_meg:
            return self.rank
        return self.rank - max(self._field_rank - (sss_rank - self._n_projected), 0)

    def _whiten_fields(
        self, array: SensorArray, covariance: Covariance | None
    ) -> tuple[Ints, Floats]:
        rows = np.intersect1d(array.placed, array.good_picks(Kind.FIELD))
        if covariance is not None:
            covered = _covered(array, rows, covariance)
            self.left_out += tuple(array.names[row] for row in rows[~covered])
            rows = rows[covered]
        basis = _pattern_basis(array, rows)
        matrix, rank = _whitening(array, rows, basis, covariance, "field channels")
        self._field_rank = rank
        self._n_projected = basis.shape[1]
        self.rank += rank
        return rows, matrix

    def _whiten_electrodes(
        self, array: SensorArray, covariance: Covariance | None
    ) -> tuple[Ints, Floats]:
        if reason := why_no_electrodes(array):
            raise InputError(reason)
        good = array.good_picks(Kind.EEG)
        rows = np.intersect1d(array.electrodes, good)
        unused = {
            "bad": np.setdiff1d(array.picks(Kind.EEG), good),
            "without a position": np.setdiff1d(good, rows),
        }
        if covariance is not None:
            measured = _measured_electrodes(array, rows, covariance)
            unused["without measured noise"] = rows[~measured]
            rows = rows[measured]
            dead = dead_electrodes(array, rows, _part(array, rows, covariance))
            unused["flat"] = rows[dead]
            rows = rows[~dead]
            covariance = replace(covariance, rank=None)
        self.electrodes_left_out = "; ".join(
            f"{listed([array.names[row] for row in which])} ({why})"
            for why, which in unused.items()
            if len(which)
        )
        basis = reference_basis(array, rows)
        matrix, rank = _whitening(array, rows, basis, covariance, "electrodes")
        self.rank += rank
        return rows, matrix


def why_no_electrodes(array: SensorArray) -> str:
    """Empty if some EEG channel has a place."""
    if not len(array.picks(Kind.EEG)):
        return "This recording has no EEG channels."
    if not len(array.electrodes):
        return "The electrodes' positions are unknown. Choose a file of them or a standard layout."
    return ""


def channel_noise(array: SensorArray, rows: np.ndarray) -> Floats:
    """The usual noise (n,) of the channels in `rows` (n,), in T, T/m or V."""
    return np.array([_NOISE[array.channels[row].unit] for row in rows])


def reference_basis(array: SensorArray, rows: Ints) -> Floats:
    """Orthonormal columns for these electrodes: their mean, then the array's noise patterns."""
    mean = np.ones((len(rows), 1)) / np.sqrt(max(len(rows), 1))
    if array.projections is None:
        return mean
    patterns = array.projections[:, rows]
    lengths = np.linalg.norm(patterns, axis=1)
    patterns = patterns[lengths > 0] / lengths[lengths > 0, None]
    basis, strengths, _ = np.linalg.svd(
        patterns.T - mean @ (mean.T @ patterns.T), full_matrices=False
    )
    return np.hstack([mean, basis[:, strengths > _DEPENDENT_PATTERN]])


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


def _coils(array: SensorArray, rows: Ints) -> list[Coil]:
    coils = []
    for channel in (array.channels[row] for row in rows):
        if channel.coil is None:
            raise InputError(f"The compensation uses {channel.name}, whose place is unknown.")
        coils.append(channel.coil)
    return coils


def _stacked(first: Floats, second: Floats) -> Floats:
    """The two as blocks along the diagonal."""
    if not second.size:
        return first
    both = np.zeros(np.add(first.shape, second.shape))
    both[: len(first), : first.shape[1]] = first
    both[len(first) :, first.shape[1] :] = second
    return both


def _variances(array: SensorArray, rows: Ints, covariance: Covariance) -> Floats:
    """NaN for a channel that the covariance lacks."""
    variances = dict(zip(covariance.names, np.diag(covariance.matrix), strict=True))
    return np.array([variances.get(array.names[row], np.nan) for row in rows])


def _covered(array: SensorArray, rows: np.ndarray, covariance: Covariance) -> Bools:
    variances = _variances(array, rows, covariance)
    covered = (variances > 0) & np.isfinite(variances)
    if 2 * covered.sum() < len(rows):
        raise InputError(
            f"The noise covariance lacks {(~covered).sum()} of the {len(rows)} good channels, "
            f"such as {array.names[rows[~covered][0]]}. Choose noise from this instrument."
        )
    return covered


def _measured_electrodes(array: SensorArray, rows: Ints, covariance: Covariance) -> Bools:
    """No variance is no reason to leave one out: it may be the reference."""
    variances = _variances(array, rows, covariance)
    if 2 * (lacking := int(np.sum(~(variances > 0)))) > len(rows):
        raise InputError(
            f"The noise covariance lacks {lacking} of the {len(rows)} good electrodes. "
            "EEG needs noise that was measured on the patient, such as the baseline's."
        )
    return np.isfinite(variances)


def _part(array: SensorArray, rows: Ints, covariance: Covariance) -> Floats:
    place = {name: index for index, name in enumerate(covariance.names)}
    picks = [place[array.names[row]] for row in rows]
    return covariance.matrix[np.ix_(picks, picks)]


def _whitening(
    array: SensorArray, rows: Ints, basis: Floats, covariance: Covariance | None, sensors: str
) -> tuple[Floats, int]:
    """What takes `basis` out of one kind of `sensors` and whitens the rest, and its rank."""
    rank = max(len(rows) - basis.shape[1], 0)
    if rank < MIN_GOOD_CHANNELS:
        raise InputError(
            f"Only {rank} independent good {sensors} are left. "
            f"Maps and fits need {MIN_GOOD_CHANNELS} or more."
        )
    projection = np.eye(len(rows)) - basis @ basis.T
    cleaning = projection / channel_noise(array, rows)
    if covariance is None:
        return cleaning, rank
    # Within the space that the projections leave, so that no regularisation brings them back.
    space = np.linalg.eigh(projection)[1][:, -rank:].T @ cleaning
    powers, axes = np.linalg.eigh(space @ _part(array, rows, covariance) @ space.T)
    if covariance.rank is not None:
        # Each projected pattern is one of the components that SSS has left.
        powers = powers[-max(covariance.rank - (len(rows) - rank), 1) :]
    powers = usable_powers(powers, covariance.n_samples)
    if len(powers) < MIN_GOOD_CHANNELS:
        raise InputError(
            f"The noise covariance holds only {len(powers)} independent patterns. "
            f"Fits need {MIN_GOOD_CHANNELS} or more."
        )
    return (axes[:, -len(powers) :] / np.sqrt(powers)).T @ space, len(powers)
