"""Pulses on one trigger channel: digital codes, or an analogue voltage."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats

# Whole numbers that change more often than this are a converter's counts, not codes.
_MOST_STEPS = 0.25
_PULSE_OVER_NOISE = 10
_LEAST_PULSE_V = 0.1
# A line that is high for more of the time than this rests high, and its pulses go down.
_RESTING_SHARE = 0.75
_WORD = 2**16


@dataclass(frozen=True)
class Levels:
    """Where a channel rests, and the signed size of a pulse: ±1 per code if `digital`."""

    rest: float
    swing: float
    digital: bool


def find_levels(values: Floats, unit: str) -> Levels | None:
    """None while the values show no pulse."""
    values = values[np.isfinite(values)]
    if not values.size or not np.ptp(values):
        return None
    whole = np.rint(values)
    steps = np.flatnonzero(np.diff(whole)) + 1
    if np.abs(values - whole).max() > 1e-3 or len(steps) > _MOST_STEPS * len(values):
        return _analogue_levels(values, unit)
    if not steps.size:
        return None
    # Every pulse returns to rest, so no value is entered more often.
    whole = _unsigned(whole)
    codes, visits = np.unique(whole[np.append(0, steps)], return_counts=True)
    likely = codes[visits >= visits.max() - 1]
    rests_high = likely[0] != 0 and np.mean(whole == likely[-1]) > _RESTING_SHARE
    rest = likely[-1] if rests_high else likely[0]
    return Levels(float(rest), -1.0 if rest == codes[-1] else 1.0, digital=True)


def _analogue_levels(values: Floats, unit: str) -> Levels | None:
    high = values > (float(values.min()) + float(values.max())) / 2
    if high.all() or not high.any():
        return None
    resting = high if high.mean() > _RESTING_SHARE else ~high
    rest = float(np.median(values[resting]))
    swing = float(np.median(values[~resting])) - rest
    # A quiet converter flickers by one count, which the median deviation does not see.
    distinct = np.unique(values[resting][:100_000])
    count = float(np.diff(distinct).min()) if len(distinct) > 1 else 0.0
    noise = max(1.48 * float(np.median(np.abs(values[resting] - rest))), count)
    flickers = np.mean(high[1:] != high[:-1]) > _MOST_STEPS
    if flickers or abs(swing) < max(_PULSE_OVER_NOISE * noise, _LEAST_PULSE_V * (unit == "V")):
        return None
    return Levels(rest, swing, digital=False)


def _unsigned(codes: Floats) -> Floats:
    """Some systems store their sixteenth line as the sign."""
    return np.where(codes < 0, codes + _WORD, codes)


class PulseReader:
    """Gives the same pulses however the samples are cut. Each is told one sample late."""

    def __init__(self, levels: Levels) -> None:
        self._levels = levels
        self._tail = np.full(3, np.nan)
        self._stop = 0

    def add(self, start: int, values: Floats) -> list[tuple[int, int]]:
        """The (sample, code) of each rise. One that began in a gap has no known time."""
        if start != self._stop:
            self._tail[:] = np.nan
        codes = np.concatenate([self._tail, self._codes(values)])
        self._tail, self._stop = codes[-3:].copy(), start + len(values)
        rises = codes[1:] > codes[:-1]
        # The lines of one code may switch a sample apart.
        at = np.flatnonzero(rises[1:-1] & ~rises[:-2]) + 2
        settled = np.fmax(codes[at], codes[at + 1])
        return [(start - 3 + int(i), int(code)) for i, code in zip(at, settled, strict=True)]

    def _codes(self, values: Floats) -> Floats:
        levels = self._levels
        values = np.where(np.isfinite(values), values, np.nan)
        if levels.digital:
            return np.maximum((_unsigned(np.rint(values)) - levels.rest) * levels.swing, 0)
        # On above a half and off below a quarter, so that a noisy edge counts once.
        share = (values - levels.rest) / levels.swing
        states = np.append(self._tail[-1], np.where(np.isnan(share), np.nan, share > 0.5))
        decided = np.append(True, ~((share > 0.25) & (share <= 0.5)))
        return states[np.maximum.accumulate(np.arange(len(states)) * decided)][1:]
