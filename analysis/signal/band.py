"""Zero-phase band-pass filters for analysis."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..libraries import scipy_part
from .sections import notch_section

_ORDER = 3
_NOTCH_WIDTH_HZ = 2.0
# SciPy holds three padded copies of what it filters.
_CHANNELS_AT_ONCE = 64


@dataclass(frozen=True)
class Band:
    """None leaves that side open. `notch_hz` takes out the mains and its harmonics in the band."""

    low_hz: float | None = None
    high_hz: float | None = None
    notch_hz: float | None = None

    @property
    def settling_s(self) -> float:
        edges = [hz for hz in (self.low_hz, self.high_hz) if hz]
        slowest = min([*edges, *np.abs(np.diff(edges)) / 2], default=np.inf)
        return min(max(2 / max(slowest, 0.2), 0.7 if self.notch_hz else 0.0), 10.0)

    def __str__(self) -> str:
        low = self.low_hz
        high = self.high_hz
        edges = f"from {low:g} Hz" if low else f"up to {high:g} Hz" if high else "all frequencies"
        edges = f"{low:g}–{high:g} Hz" if low and high else edges
        return f"{edges}, without {self.notch_hz:g} Hz" if self.notch_hz else edges


def band_pass(values: Floats, sfreq: float, band: Band) -> Floats:
    """(channels, times). What is not finite stays NaN, and counts as the channel's level."""
    sections = _sections(band, sfreq)
    if not len(sections) or values.shape[1] < 2:
        return values
    missing = ~np.isfinite(values)
    if incomplete := missing.any():
        level = np.ma.masked_invalid(values).mean(axis=1).filled(0)
        values = np.where(missing, level[:, None], values)
    padding = min(values.shape[1] - 1, round(band.settling_s * sfreq / 4))
    both_ways = scipy_part("signal").sosfiltfilt
    filtered = np.empty(values.shape)
    for first in range(0, len(values), _CHANNELS_AT_ONCE):
        rows = slice(first, first + _CHANNELS_AT_ONCE)
        filtered[rows] = both_ways(sections, values[rows], padtype="even", padlen=padding)
    if incomplete:
        filtered[missing] = np.nan
    return filtered


@lru_cache(maxsize=32)
def _sections(band: Band, sfreq: float) -> Floats:
    low = band.low_hz
    high = band.high_hz
    nyquist = sfreq / 2
    if low and low >= min(high or nyquist, nyquist):
        raise InputError(
            f"The band {band} is empty: these data hold frequencies up to {nyquist:g} Hz."
        )
    high = high if high and high < nyquist else None
    butter = scipy_part("signal").butter
    parts: list[Floats] = [np.zeros((0, 6))]
    if low and high:
        parts.append(butter(_ORDER, (low, high), "bandpass", fs=sfreq, output="sos"))
    elif low or high:
        parts.append(butter(_ORDER, low or high, "high" if low else "low", fs=sfreq, output="sos"))
    if band.notch_hz:
        highest = min(nyquist - _NOTCH_WIDTH_HZ, 2.1 * (high or 500))
        lines = np.arange(band.notch_hz, highest, band.notch_hz)
        parts += [notch_section(float(hz), _NOTCH_WIDTH_HZ, sfreq) for hz in lines]
    return np.concatenate(parts)
