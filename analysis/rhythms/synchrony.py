"""The synchronisation index: the length of the mean of exp(i(φ1 − φ2)) over 50 ms.

Within 50 ms the phases of a narrow band hardly drift, so unrelated signals come near 1 too. What
chance gives is measured on the same signals, with one of them shifted in time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Raw
from ..errors import InputError
from ..libraries import scipy_part
from ..progress import Progress, part_of, unwatched
from ..signal.band import Band, band_pass
from ..signal.signals import Signals
from .locking import Locking, require_trials
from .reading import channel_series

WINDOW_S = 0.05
_SHORTEST_S = 4.0
_BLOCK_S = 0.5
_MOST_BLOCKS = 300
_SHIFTS = 24


@dataclass(frozen=True, eq=False)
class SynchronyIndex:
    """By chance alone `values` (times,) are `chance` on average, and 95 % stay below `level`."""

    values: Floats
    chance: float
    level: float


@dataclass(frozen=True, eq=False)
class Synchrony:
    """`within` is the 50 ms index, averaged over a block of the recording or over the trials.

    `across` takes the mean over the trials too before its length: it asks for the same phase
    difference in every trial.
    """

    times: Floats
    within: SynchronyIndex
    across: SynchronyIndex | None = None
    n_trials: int = 0


def synchrony(
    signals: Signals,
    rows: tuple[int, int],
    band: Band,
    locking: Locking | None = None,
    progress: Progress = unwatched,
) -> Synchrony:
    sfreq = signals.sfreq
    phasors = _phasors(signals, channel_series(signals, rows, part_of(progress, 0, 0.8)), band)
    known = np.flatnonzero(np.isfinite(phasors).all(axis=0))
    if len(known) < _SHORTEST_S * sfreq:
        raise InputError(
            f"The synchronisation index needs {_SHORTEST_S:.0f} s or more of signal in both "
            f"channels, and there is {len(known) / sfreq:.1f} s."
        )
    size = max(round(WINDOW_S * sfreq), 2)
    breaks = [start for start, _ in signals.runs]
    # Seeded, so that a report can be reproduced; uneven, so that none keeps step with the stimuli.
    shifts = np.random.default_rng(0).integers(int(sfreq), len(known) - int(sfreq), _SHIFTS)

    def running_mean(shift: int) -> Raw:
        turns = np.full(signals.length, np.nan, np.complex64)
        turns[known] = phasors[0, known] * np.roll(phasors[1, known], shift).conj()
        return _running_mean(turns, size, breaks)

    def indices(measure: Callable[[Raw], Floats]) -> list[SynchronyIndex]:
        unrelated = []
        for done, shift in enumerate(shifts):
            progress(0.8 + 0.2 * done / _SHIFTS)
            unrelated.append(measure(running_mean(shift)))
        return [
            SynchronyIndex(values, float(np.nanmean(chance)), float(np.nanpercentile(chance, 95)))
            for values, chance in zip(measure(measured), np.stack(unrelated, 1), strict=True)
        ]

    measured = running_mean(0)
    if locking is None:
        block = max(round(_BLOCK_S * sfreq), signals.length // _MOST_BLOCKS)
        times = _block_means(signals.start_s + np.arange(signals.length) / sfreq, block)
        (within,) = indices(lambda means: _block_means(np.abs(means), block)[None])
        return Synchrony(times, within)
    offsets = np.arange(size - int(locking.before_s * sfreq), int(locking.after_s * sfreq) - size)
    if locking.before_s <= WINDOW_S or not (offsets > 0).any():
        raise InputError("These stimuli follow each other too quickly. Choose the whole recording.")
    picks = np.add.outer(locking.samples, offsets)
    picks = picks[(picks[:, 0] >= 0) & (picks[:, -1] < signals.length)]
    picks = picks[np.isfinite(measured[picks]).all(axis=1)]
    require_trials(len(picks))
    within, across = indices(
        lambda means: np.array([np.abs(means[picks]).mean(axis=0), np.abs(means[picks].mean(0))])
    )
    return Synchrony(offsets / sfreq, within, across, len(picks))


def analytic(values: Floats, sfreq: float, band: Band) -> Raw:
    """The band's analytic signal, of unbroken `values` (channels, times)."""
    length = values.shape[1]
    padded = scipy_part("fft").next_fast_len(length + round(band.settling_s * sfreq))
    filtered = band_pass(values, sfreq, band)
    return np.asarray(scipy_part("signal").hilbert(filtered, padded))[:, :length]


def _phasors(signals: Signals, series: Floats, band: Band) -> Raw:
    """exp(iφ) within each unbroken stretch, and NaN elsewhere."""
    phasors = np.full(series.shape, np.nan, np.complex64)
    known = np.isfinite(series.sum(axis=0))
    edges = np.union1d(np.ravel(signals.runs), np.flatnonzero(np.diff(known)) + 1)
    for start, stop in pairwise(edges):
        if known[start] and np.ptp(part := series[:, start:stop], axis=1).all():
            phasors[:, start:stop] = np.exp(1j * np.angle(analytic(part, signals.sfreq, band)))
    return phasors


def _running_mean(turns: Raw, size: int, breaks: list[int]) -> Raw:
    """Centred; NaN where the window would lack a sample or reach across a break."""
    missing = np.isnan(turns)
    missing[breaks] = True
    sums = np.cumsum(np.where(missing, 0, turns), dtype=complex)
    lacking = np.cumsum(missing)
    means = np.full_like(turns, np.nan)
    first = (size + 1) // 2
    means[first : first + len(turns) - size] = np.where(
        lacking[size:] == lacking[:-size], (sums[size:] - sums[:-size]) / size, np.nan
    )
    return means


def _block_means(values: Floats, block: int) -> Floats:
    starts = np.arange(0, len(values), block)
    with np.errstate(invalid="ignore"):
        return np.add.reduceat(np.nan_to_num(values), starts, dtype=float) / np.add.reduceat(
            np.isfinite(values), starts, dtype=int
        )
