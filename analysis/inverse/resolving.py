"""How well MEG, EEG and both tell that a region is silent while the rest of the brain is active."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..conductors.interface import Conductor
from ..errors import InputError
from ..progress import Progress, unwatched
from ..sensors.array import SensorArray
from ..sensors.covariance import Covariance
from ..sensors.operator import Channels, SpatialOperator
from .directions import SourceModel

REGION_SIGMA_M = 0.01
_STEP_M = 0.008
_BATCH = 512
# Patterns with less of the strongest one's power are the model's rounding, or projected out.
_EMPTY = 1e-10


@dataclass(frozen=True)
class Resolving:
    """The symmetric Kullback–Leibler `divergence` between the two states."""

    divergence: float

    @property
    def roc_area(self) -> float:
        """From 0.5, which is chance, to 1. An empirical fit."""
        return float(1 - np.exp(-np.exp(-0.5) * np.sqrt(self.divergence)) / 2)


def divergence(active: Floats, silent: Floats) -> float:
    """½ tr[(C − C0)(C0⁻¹ − C⁻¹)] of covariances (n, n), within the space that C fills."""
    powers, axes = np.linalg.eigh(active)
    filled = powers > _EMPTY * powers[-1]
    white = axes[:, filled] / np.sqrt(powers[filled])
    ratios = np.maximum(np.linalg.eigvalsh(white.T @ silent @ white), _EMPTY)
    return float(np.sum((1 - ratios) ** 2 / ratios) / 2)


class ResolvingPower:
    """For any region of one head. It is slow to make, and quick to ask.

    It covers those channel choices that the array, the conductor and the noise allow.
    """

    def __init__(
        self,
        array: SensorArray,
        conductor: Conductor,
        noise: Covariance | None,
        progress: Progress = unwatched,
    ) -> None:
        operator, model = _widest_model(array, conductor, noise)
        self._grid = conductor.region.grid(_STEP_M)
        points = self._grid.points
        self._gains = np.empty((len(points), 3, len(operator.is_eeg)))
        for first in range(0, len(points), _BATCH):
            progress(first / len(points))
            self._gains[first : first + _BATCH] = model.along_axes(points[first : first + _BATCH])
        columns = self._gains.reshape(-1, len(operator.is_eeg))
        self._active = columns.T @ columns
        self._rows = {operator.channels: np.ones_like(operator.is_eeg)}
        if operator.channels is Channels.BOTH:
            self._rows = {
                Channels.MEG: ~operator.is_eeg,
                Channels.EEG: operator.is_eeg,
            } | self._rows

    def at(self, centre: Floats, sigma_m: float = REGION_SIGMA_M) -> dict[Channels, Resolving]:
        """For a Gaussian region about `centre` (3,), in metres."""
        mask = np.exp(-((self._grid.points - centre) ** 2).sum(axis=1) / (2 * sigma_m**2))
        near = mask > 1e-6
        lost = self._gains[near] * np.sqrt(1 - (1 - mask[near]) ** 2)[:, None, None]
        lost = lost.reshape(-1, len(self._active))
        silent = self._active - lost.T @ lost
        # Each kind by its own strength, so that neither passes for the other's rounding.
        sizes = np.sqrt(np.maximum(np.diag(self._active), 1e-300))
        scaling = 1 / np.outer(sizes, sizes)
        found = {}
        for channels, rows in self._rows.items():
            part = np.ix_(rows, rows)
            found[channels] = Resolving(
                divergence((self._active * scaling)[part], (silent * scaling)[part])
            )
        return found


def resolving_power(
    array: SensorArray,
    conductor: Conductor,
    noise: Covariance | None,
    centre: Floats,
    progress: Progress = unwatched,
) -> dict[Channels, Resolving]:
    """As `ResolvingPower.at`, for one region."""
    return ResolvingPower(array, conductor, noise, progress).at(centre)


def _widest_model(
    array: SensorArray, conductor: Conductor, noise: Covariance | None
) -> tuple[SpatialOperator, SourceModel]:
    refusals = []
    for channels in (Channels.BOTH, Channels.MEG, Channels.EEG):
        try:
            operator = SpatialOperator(array, noise, channels)
            return operator, SourceModel(conductor, operator.pickup, operator.for_leads)
        except InputError as error:
            refusals.append(error)
    raise refusals[1 if len(array.placed) else 2]
