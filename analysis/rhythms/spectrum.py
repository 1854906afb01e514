"""Welch's amplitude spectra: Hann segments that overlap by half, each less its mean."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Bools, Floats, Raw
from ..errors import InputError
from ..signal.band import Band

SEGMENT_S = 2.0
_FEWEST_SAMPLES = 8
_BESIDE_MAINS_HZ = 3.0


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`amplitude` (channels, frequencies) is one-sided, in each channel's unit per √Hz."""

    hz: Floats
    amplitude: Floats

    def band_amplitude(self, band: Band) -> Floats:
        """Each channel's rms within the band."""
        return np.sqrt((self.amplitude[:, in_band(self.hz, band)] ** 2).sum(axis=1) * self.hz[1])


def amplitude_spectrum(values: Floats, sfreq: float, segment_s: float = SEGMENT_S) -> Spectrum:
    """The amplitude spectrum of unbroken `values` (channels, times).

    Fewer samples than `segment_s` make one segment. A channel leaves out the segments in which it
    lacks a sample, and is NaN if none remains.
    """
    size = segment_size(min(round(segment_s * sfreq), values.shape[1]))
    power = np.abs(fourier_segments(values, sfreq, size)) ** 2
    with np.errstate(invalid="ignore"):
        mean = np.nansum(power, axis=1) / np.isfinite(power[..., :1]).sum(axis=1)
    return Spectrum(np.fft.rfftfreq(size, 1 / sfreq), np.sqrt(mean))


def segment_size(samples: int) -> int:
    """Even, so that segments overlap by exactly half."""
    if samples < _FEWEST_SAMPLES:
        raise InputError(f"A spectrum needs {_FEWEST_SAMPLES} or more unbroken samples.")
    return samples - samples % 2


def fourier_segments(values: Floats, sfreq: float, size: int) -> Raw:
    """(channels, segments, frequencies), scaled so that their squares are power densities."""
    taper = np.hanning(size + 1)[:-1]
    segments = sliding_window_view(values, size, axis=1)[:, :: size // 2]
    tapered = segments - segments.mean(axis=2, keepdims=True)
    tapered *= taper * np.sqrt(2 / (sfreq * taper @ taper))
    coefficients = np.fft.rfft(tapered)
    # 0 Hz and the Nyquist frequency have no negative twin.
    coefficients[..., [0, -1]] /= np.sqrt(2)
    return coefficients


def in_band(hz: Floats, band: Band) -> Bools:
    """Mark which of the frequencies `hz` (n,) lie in the band, away from its notches.

    The lower edge counts and the upper does not, so that neighbouring bands add up.
    """
    inside = (hz >= (band.low_hz or 0) - 1e-9) & (hz < (band.high_hz or np.inf) - 1e-9)
    if band.notch_hz:
        lines = np.maximum(np.round(hz / band.notch_hz), 1) * band.notch_hz
        inside &= np.abs(hz - lines) >= _BESIDE_MAINS_HZ
    if not inside.any():
        raise InputError(
            f"The band {band} holds no frequency of this spectrum, which runs to {hz[-1]:.0f} Hz "
            f"in steps of {hz[1]:.2g} Hz."
        )
    return inside
