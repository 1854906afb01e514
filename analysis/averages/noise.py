"""Measures the channels' noise, and chooses the noise that goes with an average."""

import numpy as np

from ..arrays import Floats
from ..sensors.array import Kind, SensorArray
from ..sensors.covariance import Covariance
from ..sensors.operator import (
    ElectrodeProjector,
    Projector,
    channel_noise,
    is_eeg_alone,
    main_projector,
)
from ..signal.band import Band
from ..wording import count
from .rank import concentrated
from .values import Average, Evoked

EQUAL_NOISE = "equal noise in all channels of a kind, since none was measured"
_FEWEST_SAMPLES = 10
# A short baseline gives rough variances, so each is drawn towards those of its kind of sensor.
_POOLED_SHARE = 0.3


class CovarianceSum:
    """Gathers pieces of noise, each less its own mean.

    Instants at which a good channel has no value are not counted. A channel that has none in a
    whole piece, or a bad one that lacks any, is left out of the result. Beside field channels,
    an electrode costs no instants: it is left out if it lacks any.
    """

    def __init__(self, array: SensorArray, with_eeg: bool = True) -> None:
        self._rows = array.picks(Kind.FIELD, Kind.EEG) if with_eeg else array.picks(Kind.FIELD)
        self._names = [array.names[row] for row in self._rows]
        self._good = np.isin(
            self._rows, array.good_picks(Kind.EEG if is_eeg_alone(array) else Kind.FIELD)
        )
        self._whole = np.ones(len(self._rows), bool)
        self._sum = np.zeros((len(self._rows),) * 2)
        self._freedom = 0
        self._groups: dict[str, tuple[Floats, int]] = {}

    def add(self, values: Floats, group: str | None = None) -> None:
        """`values` (channels, times) of all channels.

        What the pieces of a `group` have in common is a response to earlier stimuli, and no noise.
        """
        piece = np.asarray(values[self._rows], float)
        if not (known := np.isfinite(piece)).all():
            present = self._good & known.any(axis=1)
            times = known[present].all(axis=0) & present.any()
            piece = np.where(known, piece, 0)[:, times]
            known = known[:, times]
        if piece.shape[1] > 1:
            piece -= piece.mean(axis=1, keepdims=True)
            self._whole &= known.all(axis=1)
            self._sum += piece @ piece.T
            self._freedom += piece.shape[1] - 1
            if group is not None and piece.shape[1] == values.shape[1]:
                total, pieces = self._groups.get(group, (0, 0))
                self._groups[group] = total + piece, pieces + 1

    def result(self, origin: str, independent_share: float = 1.0) -> Covariance | None:
        """None with too few samples, or where nothing varied."""
        common = [(total, pieces) for total, pieces in self._groups.values() if pieces > 1]
        matrix = self._sum - sum(total @ total.T / pieces for total, pieces in common)
        freedom = self._freedom - sum(total.shape[1] - 1 for total, _ in common)
        n_samples = freedom * independent_share
        kept = np.flatnonzero(self._whole)
        matrix = matrix[np.ix_(kept, kept)]
        if n_samples < _FEWEST_SAMPLES or not matrix.any():
            return None
        names = tuple(self._names[index] for index in kept)
        return Covariance(names, matrix / freedom, n_samples, origin)


def as_cleaned(noise: Covariance, array: SensorArray) -> Covariance:
    """Noise from elsewhere, after the SSS or SSP that `array`'s samples have been through."""
    rows = array.good_picks(Kind.FIELD)
    if array.compensation is None:
        return noise
    if np.array_equal(mixing := array.compensation[np.ix_(rows, rows)], np.eye(len(rows))):
        return noise
    names = [array.names[row] for row in rows]
    scale = channel_noise(array, rows)
    known = np.flatnonzero(np.isin(names, noise.names))
    picks = [noise.names.index(names[index]) for index in known]
    usual = np.median(np.diag(noise.matrix)[picks] / scale[known] ** 2)
    matrix = np.diag(usual * scale**2)
    matrix[np.ix_(known, known)] = noise.matrix[np.ix_(picks, picks)]
    origin = f"{noise.origin}; cleaned like the exam"
    if lacking := len(names) - len(known):
        origin += f", with the median noise for {count(lacking, 'channel')} that it lacks"
    cleaned = Covariance(tuple(names), mixing @ matrix @ mixing.T, noise.n_samples, origin)
    return cleaned.joined(noise, array.eeg_names)


def independent_share(band: Band, sfreq: float) -> float:
    """The share of samples that are independent once white noise is filtered to `band`."""
    nyquist = sfreq / 2
    return (min(band.high_hz or nyquist, nyquist) - (band.low_hz or 0)) / nyquist


def baseline_of(average: Average) -> Floats | None:
    """(channels, times) before the stimulus, or None where that is too short to tell the noise."""
    baseline = average.values[:, average.times < 0]
    return baseline if baseline.shape[1] >= _FEWEST_SAMPLES else None


def noise_of_average(exam: Evoked, average: Average) -> Covariance | None:
    """The exam's noise, else the variances of the average's own baseline, else None."""
    if exam.noise is not None:
        return exam.noise.of_average(average.n_averaged)
    if (baseline := baseline_of(average)) is None:
        return None
    array = average.array
    if (noise := _variances(array, main_projector(array), baseline)) is None:
        return None
    if (of_eeg := _variances(array, ElectrodeProjector(array), baseline)) is not None:
        noise = noise.joined(of_eeg, array.eeg_names)
    if (rank := exam.info.sss_rank) is None:
        return noise
    return concentrated(noise, array, average.values, rank)


def _variances(array: SensorArray, projector: Projector, baseline: Floats) -> Covariance | None:
    """Of the projector's channels. None where most of a kind are flat."""
    rows = projector.rows[np.isfinite(baseline[projector.rows]).all(axis=1)]
    variances = projector.clean(baseline)[rows].var(axis=1, ddof=1)
    units = np.array([array.channels[row].unit for row in rows])
    for unit in set(units):
        alike = units == unit
        if not (typical := np.median(variances[alike])) > 0:
            return None
        variances[alike] += _POOLED_SHARE * (typical - variances[alike])
    origin = (
        "the variance of this average's baseline, which ignores correlation between channels, "
        "so any limits are too narrow"
    )
    return Covariance(tuple(array.names[row] for row in rows), np.diag(variances), None, origin)
