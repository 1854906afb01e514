"""Pulses on one trigger channel: digital codes, or an analogue voltage."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints

# Whole numbers that change more often than this are a converter's counts, not codes.
_MOST_STEPS = 0.25
_PULSE_OVER_NOISE = 10
_LEAST_PULSE_V = 0.1
# A line that is high for more of the time than this rests high, and its pulses go down.
_RESTING_SHARE = 0.75
# Pulses start and end at rest. Of the changes among held codes, fewer than this share do.
_PULSED_SHARE = 0.3
_WORD = 2**16


@dataclass(frozen=True)
class TriggerLevels:
    """Where a channel rests, and the signed size of a pulse: ±1 per code if `digital`.

    With `held`, each code stays until the next replaces it, so every change is an event.
    """

    rest: float
    swing: float
    digital: bool
    held: bool = False


def find_levels(values: Floats, unit: str) -> TriggerLevels | None:
    """None while the values show no pulse."""
    values = values[np.isfinite(values)]
    if not values.size or not np.ptp(values):
        return None
    whole = np.rint(values)
    steps = np.flatnonzero(np.diff(whole)) + 1
    if np.abs(values - whole).max() > 1e-3 or len(steps) > _MOST_STEPS * len(values):
        return _analogue_levels(values, unit)
    return _digital_levels(_unsigned(whole), steps) if steps.size else None


def _digital_levels(whole: Floats, steps: Ints) -> TriggerLevels:
    """`steps` are the samples at which the code changes."""
    entered = whole[np.append(0, steps)]
    # Lines that switch a sample apart show a code that nobody sent.
    brief = np.diff(steps) == 1
    entered = np.delete(entered, 1 + np.flatnonzero(brief & (entered[:-2] != entered[2:])))

    def share_of_changes(code: float) -> float:
        return float(np.mean((entered[1:] == code) | (entered[:-1] == code)))

    # Every pulse returns to rest, so no value is entered more often.
    codes, visits = np.unique(entered, return_counts=True)
    likely = codes[visits >= visits.max() - 1]
    longest = max(likely, key=lambda code: np.count_nonzero(whole == code))
    dominant = np.mean(whole == longest) > _RESTING_SHARE
    rest = longest if dominant and likely[0] != 0 else likely[0]
    if rest != 0 and np.mean(whole == 0) < 0.5:
        # An offset is lines that stay on. A port that rests high has all its lines on.
        stay_on = all(int(code) & int(rest) == rest for code in codes if code)
        all_on = rest == codes[-1] and rest >= 15 and int(rest + 1).bit_count() == 1
        pulsed = share_of_changes(rest)
        if codes[0] == 0:
            rests = dominant and (stay_on or all_on) and pulsed > _PULSED_SHARE
        else:
            rests = pulsed > 0.9 and (stay_on or all_on or np.mean(whole == rest) > 2 / 3)
            rests = rests or (dominant and pulsed > 0.5)
        if rests:
            return TriggerLevels(float(rest), -1.0 if rest == codes[-1] else 1.0, digital=True)
    return TriggerLevels(0.0, 1.0, digital=True, held=share_of_changes(0) < _PULSED_SHARE)


def _analogue_levels(values: Floats, unit: str) -> TriggerLevels | None:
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
    return TriggerLevels(rest, swing, digital=False)


def _unsigned(codes: Floats) -> Floats:
    """Some systems store their sixteenth line as the sign."""
    return np.where(codes < 0, codes + _WORD, codes)


class PulseReader:
    """Gives the same pulses however the samples are cut. Each is reported one sample late."""

    def __init__(self, levels: TriggerLevels) -> None:
        self.levels = levels
        self._tail = np.full(2, np.nan)
        self._stop = 0
        self._last_pulse = -2
        self._replacing = False

    def add(self, start: int, values: Floats) -> list[tuple[int, int]]:
        """The (sample, code) of each new code. One that began in a gap has no known time."""
        if start != self._stop:
            self._tail[:] = np.nan
        codes = np.concatenate([self._tail, self._codes(values)])
        self._tail = codes[-2:].copy()
        self._stop = start + len(values)
        pulses = []
        for at in (np.flatnonzero(np.abs(np.diff(codes[:-1])) > 0) + 1).tolist():
            sample = start - 2 + at
            before, now, after = np.nan_to_num(codes[at - 1 : at + 2]).tolist()
            if code := self._new_code(int(before), int(now), int(after)):
                # The lines of one code may switch a sample apart.
                if sample > self._last_pulse + 1:
                    pulses.append((sample, code))
                self._last_pulse = sample
        return pulses

    def _new_code(self, before: int, now: int, after: int) -> int:
        """What begins at a change from `before` to `now`; 0 if a pulse only ends."""
        if not now:
            self._replacing = self._replacing and after > 0
            return 0
        if not before:
            return max(now, after)
        settled = after if after not in (0, before) else now
        # Where pulses overlap, lines go on or off. Only a new code does both at once.
        if now == after and now & ~before and before & ~now:
            self._replacing = True
        if now > before or (after and (self.levels.held or self._replacing)):
            return settled
        return 0

    def _codes(self, values: Floats) -> Floats:
        levels = self.levels
        values = np.where(np.isfinite(values), values, np.nan)
        if levels.digital:
            return np.maximum((_unsigned(np.rint(values)) - levels.rest) * levels.swing, 0)
        # On above a half and off below a quarter, so that a noisy edge counts once.
        share = (values - levels.rest) / levels.swing
        states = np.append(self._tail[-1], np.where(np.isnan(share), np.nan, share > 0.5))
        decided = np.append(True, ~((share > 0.25) & (share <= 0.5)))
        return states[np.maximum.accumulate(np.arange(len(states)) * decided)][1:]
