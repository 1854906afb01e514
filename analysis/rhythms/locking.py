"""The stimuli of one condition, and the time about each that is its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..averages.values import Trial
from ..errors import InputError
from ..signal.signals import Signals

FEWEST_TRIALS = 5
_LONGEST_BEFORE_S = 1.0
_LONGEST_AFTER_S = 2.5
_SHARE_BEFORE = 0.3


@dataclass(frozen=True)
class Locking:
    """`samples` ascend. Most trials have `before_s` and `after_s` to themselves."""

    samples: tuple[int, ...]
    before_s: float
    after_s: float


def locking(signals: Signals, trials: Sequence[Trial], condition: str) -> Locking:
    """Rhythms recover slowly, so this is longer than the averages' epoch wherever it can be."""
    own = sorted(trial.sample for trial in trials if trial.condition == condition)
    used = sorted(trial.sample for trial in trials if trial.condition == condition and trial.used)
    rooms = [(at - a, b - at) for at in used for a, b in signals.runs if a <= at < b]
    require_trials(len(rooms))
    interval = float(np.median(np.diff(own))) / signals.sfreq
    room_before, room_after = np.median(rooms, axis=0) / signals.sfreq
    return Locking(
        tuple(used),
        min(_SHARE_BEFORE * interval, _LONGEST_BEFORE_S, room_before),
        min((1 - _SHARE_BEFORE) * interval, _LONGEST_AFTER_S, room_after),
    )


def require_trials(count: int) -> None:
    if count < FEWEST_TRIALS:
        raise InputError(
            f"This needs {FEWEST_TRIALS} or more whole, accepted trials of the condition, "
            f"and there {'is' if count == 1 else 'are'} {count}."
        )
