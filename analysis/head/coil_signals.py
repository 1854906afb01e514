"""Takes the head coils' signals out of the magnetic channels.

A moving head changes their amplitudes, so each line is stopped with a band whose floor is flat.
Both filters start from a continuation of the lines, so that they do not ring where samples begin.
"""

from functools import lru_cache

import numpy as np

from ..arrays import Bools, Floats, runs
from ..libraries import scipy_part
from ..sensors.array import Kind
from ..sensors.stream import StreamInfo
from ..signal.display import Stretch
from ..signal.sections import Cascade, notch_section
from .lines import LineFit, coil_lines, waves

SETTLING_S = 0.25
_HALF_WIDTH_SHARE = 0.045
_NARROWEST_HZ = 6.0
_ROWS_AT_ONCE = 32


def remove_coils(values: Floats, sfreq: float, info: StreamInfo) -> Floats:
    """(channels, times) of all channels, zero-phase. NaN stays NaN, and the input is left alone.

    Within `SETTLING_S` of an end or a gap, a little is left if the head moves just then.
    """
    lines = tuple(coil_lines(info, sfreq).values())
    if not lines:
        return values
    cleaned = values.copy()
    magnetic = info.array.picks(Kind.FIELD, Kind.REFERENCE)
    finite = np.isfinite(values)
    for run in _runs(finite[magnetic].sum(axis=0) > 0):
        whole = finite[magnetic, run].all(axis=1)
        for first in range(0, whole.sum(), _ROWS_AT_ONCE):
            rows = magnetic[whole][first : first + _ROWS_AT_ONCE]
            cleaned[rows, run] = _without_lines(values[rows, run], lines, sfreq, info.mains_hz)
        for row in magnetic[~whole]:
            channel = cleaned[row : row + 1, run]
            for part in _runs(finite[row, run]):
                channel[:, part] = _without_lines(channel[:, part], lines, sfreq, info.mains_hz)
    return cleaned


def _without_lines(
    values: Floats, lines: tuple[float, ...], sfreq: float, mains_hz: float | None
) -> Floats:
    """For rows that have every value."""
    fft = scipy_part("fft")
    ends = _ends(lines, sfreq, mains_hz)
    centred = values - values.mean(axis=1, keepdims=True, dtype=float)
    before = ends.before(centred)
    after = ends.before(centred[:, ::-1])[:, ::-1]
    length = fft.next_fast_len(values.shape[1] + 2 * ends.length, real=True)
    spectrum = fft.rfft(np.hstack([before, centred, after], dtype=np.float32), length)
    hz = fft.rfftfreq(length, 1 / sfreq)
    kept = 1.0
    for line in lines:
        kept *= 1 - np.exp(-np.square(np.square((hz - line) / _half_width(line))))
    coils = fft.irfft(spectrum * np.float32(1 - kept), length)
    return values - coils[:, ends.length : ends.length + values.shape[1]]


class CoilFilter:
    """For a stream: causal, with two notches on each line. Make a new one after a gap.

    The first samples are held back until there are enough of them to measure the lines.
    """

    def __init__(self, info: StreamInfo, sfreq: float) -> None:
        lines = tuple(coil_lines(info, sfreq).values())
        self._rows = info.array.picks(Kind.FIELD, Kind.REFERENCE)
        self._ends = _ends(lines, sfreq, info.mains_hz) if lines else None
        notches = [notch_section(hz, 1.5 * _half_width(hz), sfreq)[0] for hz in 2 * lines]
        self._cascade = Cascade(np.array(notches), len(self._rows))
        self._held: Stretch | None = None
        self._level: Floats | None = None

    def __call__(self, stretch: Stretch) -> Stretch:
        """Works in place."""
        if self._ends is None:
            return stretch
        if self._level is None:
            if self._held is not None:
                stretch = Stretch(self._held.start, np.hstack([self._held.values, stretch.values]))
            if stretch.values.shape[1] < self._ends.window:
                self._held = stretch
                return stretch.cut(stretch.start, stretch.start)
            first = np.nan_to_num(stretch.values[self._rows], posinf=0, neginf=0)
            self._held = None
            self._level = first.mean(axis=1, keepdims=True)
            self._cascade(self._ends.before(first - self._level))
        centred = stretch.values[self._rows] - self._level
        centred[~np.isfinite(centred)] = 0
        stretch.values[self._rows] += self._cascade(centred) - centred
        return stretch


class _Ends:
    """Continues the lines and the level of (channels, times) backwards, for `length` samples."""

    def __init__(self, lines: tuple[float, ...], sfreq: float, mains_hz: float | None) -> None:
        fit = LineFit(lines, sfreq, mains_hz)
        self.window = fit.length
        self.length = round(SETTLING_S * sfreq)
        self._solver = fit.solver
        self._waves = waves(lines, (np.arange(-self.length, fit.length) - fit.length // 2) / sfreq)

    def before(self, values: Floats) -> Floats:
        first = values[:, : self.window]
        if first.shape[1] == self.window:
            amplitudes = first @ self._solver
        else:
            inside = self._waves[self.length : self.length + first.shape[1]]
            amplitudes = first @ np.linalg.pinv(inside, rcond=1e-2).T
        lines = amplitudes @ self._waves[: self.length + 1].T
        return lines[:, :-1] + (first[:, :1] - lines[:, -1:])


_ends = lru_cache(maxsize=8)(_Ends)


def _half_width(line_hz: float) -> float:
    return max(_HALF_WIDTH_SHARE * line_hz, _NARROWEST_HZ)


def _runs(present: Bools) -> list[slice]:
    return [slice(start, stop) for start, stop in runs(present)]
