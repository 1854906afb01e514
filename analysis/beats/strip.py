"""A few seconds of one lead, as a rhythm strip shows them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..sensors.array import Channel
from .stretches import epochs
from .values import BeatSignals

_QRS_S = 0.06
_MOST_BEATS = 60


@dataclass(frozen=True, eq=False)
class Strip:
    """SI `values` of a `channel` at `times` (times,), NaN in gaps. `labels` name its beats."""

    channel: Channel
    times: Floats
    values: Floats
    labels: tuple[tuple[float, str], ...] = ()


def tallest_row(signals: BeatSignals, rows: Ints, samples: Ints) -> int:
    """The one of `rows` in which the beats at `samples` are tallest."""
    if not len(samples):
        return int(rows[0])
    half = round(_QRS_S * signals.sfreq)
    picked = samples[:: -(-len(samples) // _MOST_BEATS)]
    waves = epochs(signals.values, picked, np.arange(-half, half + 1))[:, rows]
    return int(rows[np.median(np.nan_to_num(np.ptp(waves, axis=2)), axis=0).argmax()])


def window_around(
    time_s: float, length_s: float, within: tuple[float, float]
) -> tuple[float, float]:
    """A start and stop with `time_s` in the middle, moved to lie `within` the recording."""
    first, last = within
    start = max(min(time_s - length_s / 2, last - length_s), first)
    return start, start + length_s
