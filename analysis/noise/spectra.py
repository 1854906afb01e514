"""The noise of some channels before and after cleaning, ready to be shown."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..rhythms.spectrum import SEGMENT_S, amplitude_spectrum
from ..sensors.array import Kind, SensorArray
from .bands import DENSITY_UNITS, band_densities, noise_bands

_PERCENTILES = (10, 50, 90)
_POINTS_PER_DECADE = 80
_GROUPS = {
    (Kind.FIELD, "T"): "Field channels",
    (Kind.FIELD, "T/m"): "Planar channels",
    (Kind.REFERENCE, "T"): "References",
    (Kind.REFERENCE, "T/m"): "Planar references",
}


@dataclass(frozen=True, eq=False)
class NoiseLevels:
    """`curves` (3, frequencies) are the channels' 10th, 50th and 90th percentile.

    `in_bands` (bands,) is their median.
    """

    curves: Floats
    in_bands: Floats


@dataclass(frozen=True, eq=False)
class NoiseSpectra:
    """In `unit`, over `count` channels. Without cleaning there is no `after` or `removed_db`."""

    hz: Floats
    unit: str
    count: int
    bands: tuple[str, ...]
    before: NoiseLevels
    after: NoiseLevels | None
    removed_db: Floats | None


def selections(array: SensorArray) -> list[tuple[str, tuple[int, ...]]]:
    """The title and rows of each group of like magnetic channels, then of each such channel."""
    groups = [
        (title, tuple(i for i, c in enumerate(array.channels) if (c.kind, c.unit) == key))
        for key, title in _GROUPS.items()
    ]
    singles = [(array.names[row], (row,)) for _, rows in groups for row in rows]
    return [(title, rows) for title, rows in groups if len(rows) > 1] + singles


def noise_spectra(
    before: Floats, after: Floats | None, unit: str, sfreq: float, mains_hz: float
) -> NoiseSpectra:
    """Of (channels, times) in `unit`. Channels without a signal before cleaning are left out."""
    if before.shape[1] < round(SEGMENT_S * sfreq):
        raise InputError(f"A noise spectrum needs {SEGMENT_S:g} s of unbroken samples.")
    spectra = [amplitude_spectrum(side, sfreq) for side in (before, after) if side is not None]
    usable = np.isfinite([spectrum.amplitude[:, 1] for spectrum in spectra]).all(axis=0)
    usable &= np.fmax.reduce(before, axis=1) > np.fmin.reduce(before, axis=1)
    if not usable.any():
        raise InputError("There is no signal here: the samples are missing or constant.")
    scale, shown_unit = DENSITY_UNITS[unit]
    bands = noise_bands(sfreq, mains_hz)
    hz = spectra[0].hz[1:]
    densities = [scale * band_densities(spectrum, bands)[usable] for spectrum in spectra]
    levels = []
    for spectrum, density in zip(spectra, densities, strict=True):
        amplitude = scale * np.sqrt(_pooled(spectrum.amplitude[usable, 1:] ** 2, hz))
        levels.append(
            NoiseLevels(np.percentile(amplitude, _PERCENTILES, axis=0), np.median(density, 0))
        )
    cleaned = None
    removed = None
    if after is not None:
        with np.errstate(divide="ignore", invalid="ignore"):
            cleaned = levels[1]
            removed = np.median(20 * np.log10(densities[0] / densities[1]), 0)
    count = int(usable.sum())
    return NoiseSpectra(
        _pooled(hz, hz), shown_unit, count, tuple(bands), levels[0], cleaned, removed
    )


def _pooled(values: Floats, hz: Floats) -> Floats:
    """Means over the frequencies that a logarithmic axis cannot tell apart."""
    points = np.floor(_POINTS_PER_DECADE * np.log10(hz))
    _, starts, counts = np.unique(points, return_index=True, return_counts=True)
    return np.add.reduceat(values, starts, axis=-1) / counts
