"""Trains of evenly spaced stimuli, found from the events' own times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools
from ..averages.values import Trial

LOWEST_RATE_HZ = 1.5
_FEWEST_STIMULI = 4
_JITTER = 0.1
_SAME_RATE = 0.015


@dataclass(frozen=True, eq=False)
class Train:
    """Stimulus `k` is at sample `first + k * period`, both fractional, and is `used[k]`."""

    first: float
    period: float
    used: Bools


def trains_by_rate(trials: Sequence[Trial], sfreq: float) -> dict[float, list[Train]]:
    """By ascending rate in Hz. The events' codes play no part."""
    groups: list[list[Train]] = []
    for train in sorted(_trains(trials, sfreq), key=lambda train: -train.period):
        if groups and train.period > (1 - _SAME_RATE) * groups[-1][0].period:
            groups[-1].append(train)
        else:
            groups.append([train])
    return {float(np.mean([sfreq / train.period for train in group])): group for group in groups}


def _trains(trials: Sequence[Trial], sfreq: float) -> list[Train]:
    used = {trial.sample: trial.used for trial in trials}
    samples = np.array(sorted(used))
    trains = []
    start = 0
    while start < len(samples) - 1:
        last = start + 1
        while last + 1 < len(samples) and _continues(samples, start, last):
            last += 1
        members = samples[start : last + 1]
        if len(members) >= _FEWEST_STIMULI:
            # The line through all of them times the train more finely than one sample.
            period, first = np.polyfit(np.arange(len(members)), members, 1)
            if sfreq / period >= LOWEST_RATE_HZ:
                trains.append(Train(first, period, np.array([used[at] for at in members])))
        start = last
    return trains


def _continues(samples: np.ndarray, start: int, last: int) -> bool:
    """Whether the next event keeps the step. Checking the drift tells 26 Hz from 27 Hz."""
    middle = (start + last + 1) // 2
    expected = samples[middle] + (samples[middle] - samples[start]) * (
        (last + 1 - middle) / (middle - start)
    )
    period = (samples[last] - samples[start]) / (last - start)
    return bool(abs(samples[last + 1] - expected) <= max(_JITTER * period, 2.5))
