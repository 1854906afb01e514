"""Finds where an amplifier or converter cut off a channel's peaks, whatever its range was."""

import numpy as np

from ..arrays import Bools, Floats, Ints, runs
from ..signal.spans import touches

_SHORTEST_RUN = 3
_FEWEST_SAMPLES = 3
# Of a channel's range: the band next to the limit, and the least distance from the baseline.
_BAND = 0.02
_OFF_BASELINE = 0.1
# From the largest deflection of the QRS to the start of P and the end of T.
_BEAT_S = (0.25, 0.45)
# A channel is given up beyond this share of its beats. Below it, those beats are.
_MOST_BEATS = 0.3


def clipped_runs(values: Floats, rows: Ints) -> Ints:
    """(runs, 3): the row, start and stop of each flat peak in raw `values` (channels, times)."""
    found = [np.zeros((0, 3), dtype=int)]
    for row in rows if values.shape[1] else ():
        samples = values[row]
        # No run escapes these, and most channels need no closer look.
        some = np.ascontiguousarray(samples[::_SHORTEST_RUN])
        low = np.fmin.reduce(some)
        high = np.fmax.reduce(some)
        for limit in (low, high) if high > low else ():
            is_common = np.count_nonzero(some == limit) >= _FEWEST_SAMPLES
            if is_common and limit in (np.fmin.reduce(samples), np.fmax.reduce(samples)):
                flat = _flat_peaks(np.abs(samples - limit) / (high - low), samples == limit)
                found.append(np.column_stack([np.full(len(flat), row), flat]))
    return np.vstack(found)


def clipped_beats(clipped: Ints, samples: Ints, sfreq: float) -> dict[int, Bools]:
    """For each row that has `clipped` runs, which of the beats at `samples` they touch."""
    starts = samples - round(_BEAT_S[0] * sfreq)
    stops = samples + round(_BEAT_S[1] * sfreq)
    return {
        row: touches(clipped[clipped[:, 0] == row, 1:], starts, stops)
        for row in np.unique(clipped[:, 0]).tolist()
    }


def mostly_clipped(clipped: Ints, samples: Ints, sfreq: float) -> list[int]:
    """The rows that are clipped in too many of the beats to be averaged."""
    touched = clipped_beats(clipped, samples, sfreq)
    return [row for row, beats in touched.items() if beats.sum() > _MOST_BEATS * len(beats)]


def _flat_peaks(distance: Floats, at_limit: Bools) -> Ints:
    """(runs, 2). A rounded peak repeats its value too, but has more samples just below it."""
    distance = distance[np.isfinite(distance)]
    inner = distance[distance > 0]
    beside = np.count_nonzero(inner <= max(_BAND, 4.5 * inner.min()))
    flat = runs(at_limit)
    is_clipped = (
        at_limit.sum() > beside
        and (flat[:, 1] - flat[:, 0]).max() >= _SHORTEST_RUN
        and np.median(distance) > _OFF_BASELINE
    )
    return flat if is_clipped else flat[:0]
