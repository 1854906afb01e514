"""Takes the mains out of an averaged beat without a notch, and finds traces of earlier filters."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....arrays import Floats, Ints
from ....beats.values import AveragedBeat

# Late fields are sought this long after the QRS, so nothing is fitted there.
LATE_REACH_S = 0.09
_BEFORE_QRS_S = 0.02
_SHORTEST_STRETCH_S = 0.06
_MAINS_HZ = (50.0, 60.0)
_HIGHEST_LINE_HZ = 400.0
# Enough to follow P and T, and too few to follow the mains.
_SLOW_TERMS_PER_S = 60
_CURVED_GAIN = 0.5
_RINGING_TIMES_S = (0.015, 0.03, 0.06, 0.12, 0.3)
_RINGING_SHARE = 0.8
_NOTCH_DEPTH = 0.15


class Edge(NamedTuple):
    """A low-pass between two bands leaves the upper one less than `power` of the lower's."""

    passed_hz: tuple[float, float]
    stopped_hz: tuple[float, float]
    power: float


# Noise that falls as 1/f² stays above both.
AT_70_HZ = Edge((25.0, 45.0), (85.0, 115.0), 0.07)
AT_120_HZ = Edge((65.0, 90.0), (135.0, 190.0), 0.1)


def quiet_stretches(beat: AveragedBeat, qrs: tuple[float, float]) -> tuple[slice, slice] | None:
    """The samples before and after the QRS that hold no QRS; None if either are too few."""
    rr_s = beat.rr_s if beat.rr_s > 0 else math.inf
    first = qrs[0] - _BEFORE_QRS_S
    last = qrs[1] + LATE_REACH_S
    before = slice(beat.index(max(last - rr_s, first - 0.25)), beat.index(first))
    after = slice(beat.index(last), beat.index(min(first + rr_s, last + 0.25)))
    shortest = min(before.stop - before.start, after.stop - after.start)
    return (before, after) if shortest >= _SHORTEST_STRETCH_S * beat.sfreq else None


def without_mains(
    beat: AveragedBeat, rows: Ints, quiet: tuple[slice, slice], below_hz: float = _HIGHEST_LINE_HZ
) -> AveragedBeat:
    """The mains of `rows` is fitted in the `quiet` stretches and subtracted throughout.

    This also undoes a narrow zero-phase notch, whose ringing runs through the QRS as mains does.
    """
    waves = np.vstack([beat.values[rows], np.nan_to_num(beat.noise[rows])])
    slow = [_slow_basis(part.stop - part.start, beat.sfreq) for part in quiet]

    def fast(some: Floats) -> Floats:
        parts = zip(quiet, slow, strict=True)
        return np.hstack([some[:, at] - some[:, at] @ basis @ basis.T for at, basis in parts])

    seen = fast(waves)

    def fit(hz: float, degree: int) -> tuple[float, float, Floats, Floats]:
        """What it leaves of the stretches, then the frequency, the weights and their waves."""
        lines = _lines(beat.times, hz, min(below_hz, 0.45 * beat.sfreq), degree)
        basis = fast(lines)
        gram = basis @ basis.T + 1e-9 * np.eye(len(basis))
        weights = np.linalg.solve(gram, basis @ seen.T).T
        return float(((seen - weights @ basis) ** 2).sum()), hz, weights, lines

    fits = [fit(hz, 1) for hz in _MAINS_HZ if hz < 0.45 * beat.sfreq]
    if not fits:
        return beat
    best = min(fits, key=lambda each: each[0])
    # Strong mains that is off its nominal frequency needs more freedom, which costs noise.
    left = float((seen**2).sum())
    for degree in (2, 3):
        if best[0] < _CURVED_GAIN * left:
            left = best[0]
            curved = fit(best[1], degree)
            best = curved if curved[0] < _CURVED_GAIN * left else best
    values = beat.values.copy()
    noise = beat.noise.copy()
    values[rows], noise[rows] = np.split(waves - best[2] @ best[3], 2)
    return replace(beat, values=values, noise=noise)


def is_low_passed(beat: AveragedBeat, rows: Ints, qrs_end: float, edge: Edge = AT_70_HZ) -> bool:
    """Whether the noise after the QRS has lost its fast part, and so the beat has too."""
    if beat.sfreq < 2 * edge.stopped_hz[1]:
        return True
    part = slice(beat.index(qrs_end + 0.02), beat.index(qrs_end + 0.32))
    if part.stop - part.start < 0.1 * beat.sfreq:
        return False
    noise = np.nan_to_num(beat.noise[rows, part])
    # Differences keep drift from leaking into the spectrum; their gain is taken out again.
    steps = np.diff(noise, axis=1)
    hz = np.fft.rfftfreq(steps.shape[1], 1 / beat.sfreq)[1:]
    spectrum = np.fft.rfft(steps * np.hanning(steps.shape[1]))[:, 1:]
    power = (np.abs(spectrum) ** 2).mean(axis=0) / (2 * np.sin(np.pi * hz / beat.sfreq)) ** 2
    passed, stopped = (
        np.median(power[(hz >= low) & (hz <= high)])
        for low, high in (edge.passed_hz, edge.stopped_hz)
    )
    # Where there is next to no noise, it tells nothing.
    telling = math.sqrt(passed / steps.shape[1]) > 1e-5 * np.ptp(beat.values[rows], axis=1).mean()
    return bool(telling and stopped < edge.power * passed)


def rings(beat: AveragedBeat, rows: Ints, qrs_end: float) -> bool:
    """Whether a notch before the recording has made a tail of its own.

    Such a tail is a dying wave at the mains frequency, and cancels that frequency in the beat.
    """
    part = slice(beat.index(qrs_end + 0.005), beat.index(qrs_end + 0.2))
    times = np.arange(part.stop - part.start) / beat.sfreq
    slow = _slow_basis(part.stop - part.start, beat.sfreq)
    tail, noise = (w[rows, part] - w[rows, part] @ slow @ slow.T for w in (beat.values, beat.noise))
    energy = (tail**2).sum() - (noise**2).sum()
    if not energy > 0.2 * (noise**2).sum():
        return False
    steps = np.diff(beat.values[rows], axis=1)
    for hz in _MAINS_HZ:
        around = np.exp(-2j * np.pi * np.outer(beat.times[1:], hz + np.array([-8, 0, 8])))
        below, at, above = (np.abs(steps @ around) ** 2).sum(axis=0)
        if at > _NOTCH_DEPTH * (below + above) / 2:
            continue
        for lasting_s in _RINGING_TIMES_S:
            wave = np.exp(times * (2j * np.pi * hz - 1 / lasting_s))
            pair = np.column_stack([wave.real, wave.imag])
            basis = np.linalg.qr(pair - slow @ (slow.T @ pair))[0]
            if ((tail @ basis) ** 2).sum() > _RINGING_SHARE * energy:
                return True
    return False


@lru_cache(maxsize=32)
def _slow_basis(length: int, sfreq: float) -> Floats:
    """Orthonormal polynomials (times, terms)."""
    degree = math.ceil(_SLOW_TERMS_PER_S * length / sfreq)
    return np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, length), degree))[0]


def _lines(times: Floats, hz: float, below_hz: float, degree: int) -> Floats:
    """(waves, times): the harmonics, each times the powers of time up to `degree`."""
    turns = np.exp(2j * np.pi * hz * times)
    harmonics = np.cumprod(np.tile(turns, (math.ceil(below_hz / hz) - 1, 1)), axis=0)
    waves = np.vstack([harmonics.real, harmonics.imag])
    return np.vstack([waves * (4 * times) ** power for power in range(degree + 1)])
