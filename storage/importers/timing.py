"""Turns a column of rounded, perhaps jittering, time stamps into a rate and gaps."""

import math
from dataclasses import dataclass

import numpy as np

from ...analysis.arrays import Floats, Ints
from ...analysis.sensors.stream import Gap

_CRYSTAL_TOLERANCE = 1e-5
_LONGEST_GAP_S = 86_400.0
_LARGEST_DRIFT_S = 0.05
# A late stamp has caught up within half this many rows; after lost samples it never does.
_JITTER_ROWS = 101
# In fewer rows, a signal may well rise throughout.
_ROWS_FOR_JITTER = 20


class StampError(Exception):
    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


@dataclass(frozen=True)
class SampleClock:
    """The rate and gaps that fit the stamps. `tolerance` is the rate's possible relative error."""

    sfreq: float
    tolerance: float
    gaps: tuple[Gap, ...]
    notes: tuple[str, ...]


def fit_clock(stamps: Floats) -> SampleClock:
    """`stamps` are at least two finite times in seconds."""
    times = stamps - stamps[0]
    steps = np.diff(times)
    if not (steps > 0).any():
        raise StampError(1, "time runs backwards." if steps[0] else "time does not advance.")
    usual = float(np.quantile(steps[steps > 0], 0.5, method="lower"))
    _refuse(steps < -usual / 2, "time runs backwards.")
    longest_s = min(_LONGEST_GAP_S, usual * 1e12)
    limit = f"{longest_s / 3600:.3g} hours"
    _refuse(steps > longest_s, f"time jumps too far to be a gap; the limit is {limit}.")
    notes = []
    lost = _lost_between_coarse_stamps(times, usual)
    if lost is None:
        lost = _lost(times, usual)
    else:
        notes.append("The time stamps are too coarse to show single lost samples.")
    period, residual = _fit_runs(times, lost)
    if not period > 1e-9:
        raise StampError(1, "the time stamps give no usable sampling rate.")
    # The fitted lines measure a long gap better than the two stamps at its ends do.
    spans = np.rint((steps - np.diff(residual)) / period).astype(np.int64)
    lost = np.where(lost > 0, np.maximum(spans - 1, 1), 0)
    index = np.arange(len(times)) + np.concatenate([[0], np.cumsum(lost)])
    if np.ptp(residual) > 2 * max(2 * period, _LARGEST_DRIFT_S):
        drift = np.abs(_settled(residual))
        if drift.max() > max(2 * period, _LARGEST_DRIFT_S):
            raise StampError(int(drift.argmax()), "the samples are not evenly spaced in time.")
    longest_run = np.diff([-1, *np.flatnonzero(lost), len(lost)]).max() - 1
    scatter = np.ptp(residual) + 4 * np.spacing(np.abs(stamps).max())
    # Gaps that fit one unbroken clock lengthen the baseline, and so sharpen the rate.
    through = np.polyfit(index, times, 1)[0] if lost.any() else period
    if np.ptp(times - through * index) <= 1.5 * scatter:
        period = through
        longest_run = index[-1]
    tolerance = max(float(scatter / (period * longest_run)), 1e-12)
    sfreq = _roundest(1 / period, tolerance, int(index[-1]))
    error = float(np.abs(times - index / sfreq).max())
    if error > 0.25 / sfreq:
        notes.append(
            f"The time stamps stray up to {error * 1e3:.2g} ms from an even {sfreq:g} Hz; "
            "the samples were taken as evenly spaced."
        )
    gaps = tuple(
        Gap(int(index[row]) + 1, int(lost[row]), "jump in the time column")
        for row in np.flatnonzero(lost)
    )
    return SampleClock(sfreq, tolerance, gaps, tuple(notes))


def _refuse(steps: np.ndarray, problem: str) -> None:
    if steps.any():
        raise StampError(int(steps.argmax()) + 1, problem)


def _lost(times: Floats, usual: float) -> Ints:
    """How many samples are missing after each row but the last."""
    steps = np.diff(times)
    period = steps[np.abs(steps / usual - 1) < 0.501].mean()
    ticks = np.rint(steps / period).astype(np.int64)
    if (ticks == 1).all():
        return ticks - 1
    repeats = "time repeats, or advances by less than half a sample."
    if (ticks < 1).sum() < 3 and np.quantile(np.abs(steps / period - ticks), 0.8) < 0.1:
        _refuse(ticks < 1, repeats)
        return ticks - 1
    # With jitter, only a shift that lasts is a loss or a repeat.
    level = np.pad(_settled(times / period - np.arange(len(times))), 3, mode="edge")
    shift = level[7:] - level[:-7]
    _refuse((ticks < 1) & (shift < -0.75), repeats)
    lost = np.zeros_like(ticks)
    for row in sorted(np.flatnonzero((ticks > 1) & (shift > 0.75)), key=lambda row: -steps[row]):
        explained = lost[max(row - 3, 0) : row + 4].sum()
        lost[row] = np.clip(round(shift[row]) - explained, 0, ticks[row])
    return lost


def _lost_between_coarse_stamps(times: Floats, usual: float) -> Ints | None:
    """For stamps rounded to about a sample, such as 800 Hz in whole milliseconds; else None."""
    steps = np.diff(times) / usual
    ticks = np.rint(steps)
    if np.abs(steps - ticks).max() > 0.01 or np.isin(ticks, (0, 2)).sum() < 5:
        return None
    digits = math.log10(usual)
    if abs(digits - round(digits)) > 0.005:  # Rounding gives steps of a power of ten.
        return None
    jumps = (ticks > 2).astype(np.int64)
    period, residual = _fit_runs(times, jumps)
    if period <= 0 or np.ptp(residual) > 1.2 * usual:
        return None
    return jumps * (np.rint(np.diff(times) / period).astype(np.int64) - 1)


def _fit_runs(times: Floats, lost: Ints) -> tuple[float, Floats]:
    """The period and residuals of parallel lines, one through each run between gaps."""
    run = np.concatenate([[0], np.cumsum(lost > 0)])
    rows, centred = (
        values - (np.bincount(run, values) / np.bincount(run))[run]
        for values in (np.arange(len(times), dtype=float), times)
    )
    period = float(rows @ centred / (rows @ rows))
    return period, centred - period * rows


def _settled(values: Floats) -> Floats:
    from scipy.ndimage import median_filter

    half = _JITTER_ROWS // 2
    return median_filter(np.pad(values, half, mode="edge"), _JITTER_ROWS)[half:-half]


def _roundest(rate: float, tolerance: float, n_samples: int) -> float:
    """The rate with the fewest digits that the stamps allow."""
    # A logger's clock and a converter's differ by a few parts in a million.
    if abs(round(rate) / rate - 1) <= min(_CRYSTAL_TOLERANCE, 0.5 / n_samples):
        return float(round(rate))
    candidates = (float(f"{rate:.{digits}g}") for digits in range(1, 18))
    return next(c for c in candidates if abs(c / rate - 1) <= min(tolerance, 0.01))


def rises_like_time(values: Floats) -> bool:
    """Lenient, so that a faulty clock is refused as a clock, and not shown as a field."""
    with np.errstate(all="ignore"):
        steps = np.diff(values.astype(float))
        if len(values) < _ROWS_FOR_JITTER:
            return len(steps) > 1 and bool((np.abs(steps - steps[0]) < 0.05 * steps[0]).all())
    rises = np.count_nonzero(steps > 0)
    falls = np.count_nonzero(steps < 0)
    # Stamps may be coarse, such as 10 kHz in whole milliseconds.
    return bool(rises > max(len(steps) / 12, 10) and falls <= rises / 20)
