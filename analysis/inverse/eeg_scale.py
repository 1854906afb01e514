"""The one factor by which measured potentials differ from the model's, when MEG is fitted too.

Potentials scale with conductivities that are only assumed, and magnetic fields hardly do.
"""

import numpy as np

from ..arrays import Floats
from ..conductors.interface import Conductor
from ..sensors.array import SensorArray
from ..sensors.operator import Channels, SpatialOperator
from .directions import SourceModel
from .series import fit_current_dipoles
from .several import FixedDipoles

SCALE_LIMITS = (0.2, 5.0)
_MOST_INSTANTS = 12
_PROBE_M = 1e-6
_MAX_STEPS = 30
# The factor is kept only if the data fix it to about this share.
_LOOSEST = 0.25


def with_fitted_eeg_scale(
    conductor: Conductor, operator: SpatialOperator, values: Floats, count: int = 1
) -> SpatialOperator:
    """The operator with the factor that suits `values` (channels, times) best.

    One dipole may move between the strongest instants. Several (`count`) stay in their places.
    The factor stays 1 for MEG or EEG alone, and where the data do not fix it: MEG hardly sees a
    radial source, whose strength and the factor can then make up for each other.
    """
    if operator.channels is not Channels.BOTH:
        return operator
    operator = operator.with_eeg_scale(1.0)
    data = operator.whiten(values)
    powers = (data**2).sum(axis=0)
    usable = np.flatnonzero(np.isfinite(powers) & (powers > 0))
    if not usable.size:
        return operator
    if count == 1:
        chosen = usable[np.argsort(-powers[usable])[:_MOST_INSTANTS]]
        places = fit_current_dipoles(conductor, operator, values[:, chosen]).positions[:, None]
        targets = data[:, chosen].T[:, :, None]
    else:
        places = FixedDipoles(conductor, operator).fit(data[:, usable], count).positions[None]
        axes, strengths, _ = np.linalg.svd(data[:, usable], full_matrices=False)
        targets = (axes * strengths)[None, :, :count]
    targets = targets / np.linalg.norm(targets)
    return operator.with_eeg_scale(_Search(conductor, operator, targets).best_scale(places))


def eeg_words(array: SensorArray, operator: SpatialOperator) -> str:
    """Sentences on the part that EEG has in a fit or an image. Empty for MEG alone."""
    if not operator.channels.has_eeg:
        return ""
    used = operator.n_electrodes
    words = [f"From {operator.channels.caption}: {used} electrodes, average reference."]
    if array.assumed_layout:
        words.append(f"Their positions are assumed, from the {array.assumed_layout} layout.")
    if operator.electrodes_left_out:
        words.append(f"Left out: {operator.electrodes_left_out}.")
    if operator.channels is Channels.BOTH:
        words.append(_scale_words(operator.eeg_scale))
    return " ".join(words)


def _scale_words(scale: float) -> str:
    if scale == 1:
        return "No EEG scale factor was fitted: these data do not fix one."
    if not 1.01 * SCALE_LIMITS[0] < scale < SCALE_LIMITS[1] / 1.01:
        return (
            f"The EEG scale factor is at its limit of {scale:.2g}: "
            "check the EEG's calibration and the conductivities."
        )
    return f"Fitted EEG scale factor: {scale:.2f}."


class _Search:
    """Gauss–Newton steps in all places and the factor's logarithm, with the moments solved.

    Each of the groups of dipoles, at places (groups, count, 3), explains its own whitened
    `targets` (groups, rows, times).
    """

    def __init__(self, conductor: Conductor, operator: SpatialOperator, targets: Floats) -> None:
        self._model = SourceModel(conductor, operator.pickup, operator.for_leads)
        self._region = conductor.region
        self._is_eeg = operator.is_eeg
        self._rank = operator.rank
        self._targets = targets

    def best_scale(self, places: Floats) -> float:
        level = 0.0
        share = 1.0
        residuals = self._residuals(places, level)
        for _ in range(_MAX_STEPS):
            moves, change, firmness = self._step(places, level, residuals)
            tried_places = self._region.confine((places + share * moves).reshape(-1, 3))
            tried_places = tried_places.reshape(places.shape)
            tried_level = float(np.clip(level + share * change, *np.log(SCALE_LIMITS)))
            tried = self._residuals(tried_places, tried_level)
            last = abs(tried_level - level) < 1e-3 and np.abs(tried_places - places).max() < 1e-4
            if (tried**2).sum() < (residuals**2).sum():
                places = tried_places
                level = tried_level
                residuals = tried
                share = min(2 * share, 1)
            else:
                share /= 3
            if last:
                break
        # Neighbouring instants share their errors, so together they count as one.
        variance = (residuals**2).sum() / self._rank
        return float(np.exp(level)) if variance < _LOOSEST**2 * firmness else 1.0

    def _residuals(self, places: Floats, level: float) -> Floats:
        """(groups, rows · times)"""
        fields = self._model.along_axes(places.reshape(-1, 3))
        fields = fields * np.where(self._is_eeg, np.exp(level), 1)
        axes = np.linalg.qr(fields.reshape(len(places), -1, len(self._is_eeg)).mT)[0]
        return (self._targets - axes @ (axes.mT @ self._targets)).reshape(len(places), -1)

    def _step(self, places: Floats, level: float, residuals: Floats) -> tuple[Floats, float, float]:
        """The moves, the change of the level, and the misfit's curvature along that."""
        probes = _PROBE_M * np.eye(places[0].size).reshape(-1, *places[0].shape)
        probed = np.stack([self._residuals(places + probe, level) for probe in probes], axis=-1)
        by_place = (probed - residuals[..., None]) / _PROBE_M
        by_level = (self._residuals(places, level + 1e-4) - residuals) / 1e-4
        solving = np.linalg.pinv(by_place)
        # What a change of the factor does that no move can make up for.
        own = by_level - (by_place @ (solving @ by_level[..., None]))[..., 0]
        firmness = float((own**2).sum())
        change = float(np.clip(-(own * residuals).sum() / max(firmness, 1e-300), -0.5, 0.5))
        moves = -(solving @ (residuals + change * by_level)[..., None]).reshape(places.shape)
        return np.clip(moves, -0.01, 0.01), change, firmness
