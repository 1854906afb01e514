"""The bands in which noise is stated, and the units it is shown in."""

import numpy as np

from ..arrays import Floats
from ..rhythms.spectrum import Spectrum, in_band
from ..signal.band import Band

MAINS = "Mains"
# From a channel's unit per √Hz to the screen's.
DENSITY_UNITS = {"T": (1e15, "fT/√Hz"), "T/m": (1e13, "fT/cm/√Hz")}
_EDGES_HZ = ((0.5, 2), (2, 10), (10, 30), (30, 100), (100, 300))
_MAINS_HALF_WIDTH_HZ = 1.5


def noise_bands(sfreq: float, mains_hz: float, from_hz: float = 0.0) -> dict[str, Band]:
    """Those that this rate holds whole. Only the last has the mains in it."""
    bands = {f"{low:g}–{high:g} Hz": Band(low, high, mains_hz) for low, high in _EDGES_HZ}
    bands[MAINS] = Band(mains_hz - _MAINS_HALF_WIDTH_HZ, mains_hz + _MAINS_HALF_WIDTH_HZ)
    return {
        name: band
        for name, band in bands.items()
        if (band.low_hz or 0) >= from_hz and (band.high_hz or 0) <= sfreq / 2
    }


def band_densities(spectrum: Spectrum, bands: dict[str, Band]) -> Floats:
    """(channels, bands): the rms of the density, so white noise reads the same in every band."""
    power = spectrum.amplitude**2
    means = [power[:, in_band(spectrum.hz, band)].mean(axis=1) for band in bands.values()]
    return np.sqrt(np.column_stack(means))
