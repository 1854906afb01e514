"""Display filters: causal for a stream, zero-phase for a stretch that is already there."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Floats, Ints
from ..libraries import scipy_part
from .sections import Cascade, low_pass_sections, notch_section

HIGH_PASS_HZ = 0.05
_NOTCH_WIDTH_HZ = 2.0


@dataclass(frozen=True)
class Filters:
    """None switches the low-pass or the notch off. The notch includes the harmonics."""

    high_pass: bool = True
    low_pass_hz: float | None = 100.0
    notch_hz: float | None = 50.0


@lru_cache(maxsize=32)
def _sections(filters: Filters, sfreq: float) -> Floats:
    """The low-pass and notches that fit below the Nyquist frequency; each passes DC unchanged."""
    sections: list[Floats] = [np.array([[1.0, 0, 0, 1, 0, 0]])]
    highest = sfreq / 2 - _NOTCH_WIDTH_HZ
    if filters.low_pass_hz and filters.low_pass_hz < sfreq / 2:
        sections = [low_pass_sections(filters.low_pass_hz, sfreq)]
        # The low-pass alone takes 38 dB off at three times its corner.
        highest = min(highest, 3 * filters.low_pass_hz)
    if filters.notch_hz:
        for hz in np.arange(filters.notch_hz, min(highest, 1000), filters.notch_hz):
            sections.append(notch_section(float(hz), _NOTCH_WIDTH_HZ, sfreq))
    return np.concatenate(sections)


def _high_pass_samples(sfreq: float) -> float:
    return sfreq / (2 * np.pi * HIGH_PASS_HZ)


class StreamFilter:
    """Filters chunk after chunk, with the same result however the stream is cut.

    Two things make it settle at once despite SQUID offsets. Each channel starts from its own
    first value. And the high-pass subtracts the plain mean of all samples so far until that
    spans its time constant, so the first sample's chance value is forgotten quickly.
    """

    def __init__(self, filters: Filters, sfreq: float, n_channels: int) -> None:
        self._high_pass = filters.high_pass
        self._cascade = Cascade(_sections(filters, sfreq), n_channels)
        self._memory = _high_pass_samples(sfreq)
        self._level = np.full((n_channels, 1), np.nan)
        self._mean = np.zeros((n_channels, 1))
        self._count = np.ones((n_channels, 1))

    def restart(self, rows: Ints | slice = slice(None)) -> None:
        """Forget the past of these channels, after a gap or a jump in their level."""
        self._level[rows] = np.nan

    def __call__(self, values: Floats) -> Floats:
        """(channels, times). What is not finite comes out as NaN and does no further harm."""
        missing = ~np.isfinite(values)
        fresh = np.flatnonzero(np.isnan(self._level[:, 0]))
        if fresh.size:
            first = values[fresh, np.argmin(missing[fresh], axis=1)]
            self._level[fresh, 0] = np.where(np.isfinite(first), first, np.nan)
            self._cascade.state[fresh] = 0
            self._mean[fresh] = 0
            self._count[fresh] = 1
        centred = values - self._level
        centred[missing] = 0
        filtered = self._cascade(centred)
        filtered += -self._running_mean(filtered) if self._high_pass else self._level
        filtered[missing] = np.nan
        self.restart(np.flatnonzero(missing[:, -1]))
        return filtered

    def _running_mean(self, values: Floats) -> Floats:
        """Solves mean += share · (value − mean) for the whole chunk at once."""
        count = self._count if np.ptp(self._count) else self._count[:1]
        share = 1 / np.minimum(count + np.arange(1, values.shape[1] + 1), self._memory)
        kept = np.cumprod(1 - share, axis=1)
        means = kept * (self._mean + np.cumsum(values * (share / kept), axis=1))
        self._mean = means[:, -1:].copy()
        self._count = np.minimum(self._count + values.shape[1], self._memory)
        return means


def filter_stretch(values: Floats, sfreq: float, filters: Filters) -> Floats:
    """Filter (channels, times) without shifting the waves in time. NaN stays NaN.

    The high-pass is the stream's, started from each channel's median.
    """
    signal = scipy_part("signal")
    missing = ~np.isfinite(values)
    sampled = values[:, :: max(1, values.shape[1] // 256)]
    if missing.any():
        level = np.ma.median(np.ma.masked_invalid(sampled), axis=1).filled(0)[:, None]
    else:
        level = np.median(sampled, axis=1, keepdims=True)
    centred = values - level
    centred[missing] = 0
    padding = min(values.shape[1] - 1, round(0.3 * sfreq))
    filtered = signal.sosfiltfilt(
        _sections(filters, sfreq), centred, padtype="even", padlen=padding
    )
    if filters.high_pass:
        keep = 1 - 1 / _high_pass_samples(sfreq)
        filtered = signal.lfilter([keep, -keep], [1, -keep], filtered)
    else:
        filtered = filtered + level
    filtered[missing] = np.nan
    return filtered


def join_filtered(early: Floats, late: Floats, sfreq: float, filters: Filters) -> Floats:
    """Join two separately filtered pieces (channels, times) as if they were filtered as one.

    The pieces share one sample. They differ only in the high-pass's starting level, and that
    difference fades at its rate.
    """
    joined = np.concatenate([early[:, :-1], late], axis=1)
    if filters.high_pass:
        fading = ((1 - 1 / _high_pass_samples(sfreq)) ** np.arange(late.shape[1])).astype(
            late.dtype
        )
        for row, step in zip(joined, np.nan_to_num(early[:, -1] - late[:, 0]), strict=True):
            row[early.shape[1] - 1 :] += step * fading
    return joined
