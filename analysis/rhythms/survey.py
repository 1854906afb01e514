"""One pass over a recording: every field channel's spectrum, and their covariance in bands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..progress import Progress, unwatched
from ..signal.band import Band
from ..signal.signals import Signals
from .reading import field_rows, fitting_size, recording_segments
from .spectrum import SEGMENT_S, Spectrum, in_band

BANDS = {
    "Delta": Band(1, 4),
    "Theta": Band(4, 8),
    "Alpha": Band(8, 13),
    "Beta": Band(13, 30),
    "Gamma": Band(30, 80),
}


@dataclass(frozen=True, eq=False)
class Survey:
    """Of the good field channels, `rows`, from `count` segments.

    `covariances` (rows, rows) are the real part of the cross-spectral matrix, summed over a band.
    """

    rows: Ints
    spectrum: Spectrum
    covariances: dict[Band, Floats]
    count: int


def survey(signals: Signals, bands: Sequence[Band], progress: Progress = unwatched) -> Survey:
    rows = field_rows(signals.array)
    size = fitting_size(signals, SEGMENT_S)
    hz = np.fft.rfftfreq(size, 1 / signals.sfreq)
    bins = {band: in_band(hz, band) for band in bands}
    sums = {band: np.zeros((len(rows), len(rows))) for band in bands}
    power = np.zeros((len(rows), len(hz)))
    count = 0
    for coefficients in recording_segments(signals, rows, size, progress):
        count += coefficients.shape[1]
        power += (coefficients.real**2 + coefficients.imag**2).sum(axis=1)
        for band, inside in bins.items():
            within = coefficients[..., inside].reshape(len(rows), -1)
            parts = np.hstack([within.real, within.imag])
            sums[band] += parts @ parts.T
    covariances = {band: total * hz[1] / count for band, total in sums.items()}
    return Survey(rows, Spectrum(hz, np.sqrt(power / count)), covariances, count)
