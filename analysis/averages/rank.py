"""Noise for samples in which SSS has left fewer components than there are channels."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..sensors.array import Kind, SensorArray
from ..sensors.covariance import Covariance
from ..sensors.harmonics import internal_basis
from ..sensors.operator import Projector, channel_noise
from ..sensors.pickup import Pickup

# MaxFilter's usual series. It only fills in what the samples are too few to show.
_INTERNAL_ORDER = 8
_SERIES_WEIGHT = 1e-4
# Of a middling component's power. Rounding leaves less than this in those that SSS has removed.
_EMPTY = 1e-3


def confined(noise: Covariance, array: SensorArray, values: Floats, rank: int) -> Covariance:
    """Noise from a file. Unless it has been through SSS, it is cut to the components of `values`.

    `values` (channels, times) are of all channels.
    """
    rows, matrix = _good_part(noise, array)
    scale = channel_noise(array, rows)
    powers = np.linalg.eigvalsh(matrix / np.outer(scale, scale))
    if rank >= len(rows) or powers[-rank - 1] < _EMPTY * powers[-max(rank // 2, 1)]:
        return replace(noise, rank=rank)
    kept = _projection(array, rows, scale, values, rank)
    names = tuple(array.names[row] for row in rows)
    origin = f"{noise.origin}; not cleaned by SSS as the exam is, so χ² and limits are rough"
    cut = Covariance(names, kept @ matrix @ kept.T, noise.n_samples, origin, rank)
    return cut.joined(noise, array.eeg_names)


def concentrated(noise: Covariance, array: SensorArray, values: Floats, rank: int) -> Covariance:
    """The channels' variances after SSS, all shared out among the components of `values`."""
    rows, matrix = _good_part(noise, array)
    left = rank - Projector(array).basis.shape[1]
    if not 0 < left < len(rows):
        return noise
    cleaned = Projector(array).clean(values)
    kept = _projection(array, rows, np.sqrt(np.diag(matrix)), cleaned, left)
    names = tuple(array.names[row] for row in rows)
    shared = kept @ matrix @ kept.T * len(rows) / left
    return replace(noise, names=names, matrix=shared, rank=rank).joined(noise, array.eeg_names)


def _good_part(noise: Covariance, array: SensorArray) -> tuple[Ints, Floats]:
    place = {name: index for index, name in enumerate(noise.names)}
    good = np.intersect1d(array.placed, array.good_picks(Kind.FIELD))
    rows = np.array([row for row in good if array.names[row] in place], int)
    picks = [place[array.names[row]] for row in rows]
    return rows, noise.matrix[np.ix_(picks, picks)]


def _projection(array: SensorArray, rows: Ints, scale: Floats, values: Floats, rank: int) -> Floats:
    """(rows, rows) onto the strongest components, orthogonal once rows are divided by `scale`."""
    if rank >= len(rows):
        return np.eye(len(rows))
    coils = [coil for row in rows if (coil := array.channels[row].coil) is not None]
    series = internal_basis(Pickup.of_coils(coils), array.origin, _INTERNAL_ORDER) / scale[:, None]
    series /= np.linalg.norm(series, axis=0).clip(1e-300)
    samples = np.nan_to_num(values[rows]) / scale[:, None]
    samples /= np.linalg.norm(samples) or 1.0
    both = np.hstack([samples, _SERIES_WEIGHT * series])
    axes = np.linalg.svd(both, full_matrices=False)[0][:, :rank]
    return (axes * scale[:, None]) @ (axes.T / scale)
