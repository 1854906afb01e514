"""Chooses the sequence of peaks that makes the most plausible heartbeat."""

import numpy as np

from ..arrays import Floats, Ints

# A little over the interval at 20 beats a minute.
LONGEST_RR_S = 3.4
_REFRACTORY_S = 0.2
# How far a T wave lies behind its QRS, and a P wave ahead of it, at 60 beats a minute.
_T_WAVE_S = 0.42
_P_WAVE_S = 0.36
_PAUSE_COST = 2.0


def best_path(times: Floats, evidence: Floats, sharpness: Floats, expected: Floats | None) -> Ints:
    """The peaks whose `evidence`, less the cost of their intervals, is greatest (Viterbi).

    `expected` is the usual interval around each peak, if known. Straying from it costs less than
    a clear QRS brings, so rhythm decides only the doubtful peaks.
    """
    kept = np.flatnonzero(evidence > (0 if expected is None else -_PAUSE_COST))
    times = times[kept]
    index = np.arange(len(kept))
    reachable = index - np.searchsorted(times, times - LONGEST_RR_S)
    # Every pair of a peak and one within reach before it, by peak and then by the earlier one.
    later = np.repeat(index, reachable)
    earlier = later + np.arange(len(later)) - np.repeat(np.cumsum(reachable), reachable)
    costs = _costs(
        times[later] - times[earlier],
        np.log(sharpness[kept[earlier]] / sharpness[kept[later]]),
        None if expected is None else expected[kept[later]],
    )
    cost_of_next_pair = iter(costs.tolist()).__next__
    pause = 0.0 if expected is None else _PAUSE_COST

    totals: list[float] = []
    parents: list[int] = []
    # The best total, and its last peak, among the first so many peaks.
    leaders = [(0.0, -1)]
    for i, (gain, reach) in enumerate(
        zip(evidence[kept].tolist(), reachable.tolist(), strict=True)
    ):
        best, parent = leaders[i - reach]
        # The first beat of a recording follows no pause.
        best -= pause if reach < i or times[i] > LONGEST_RR_S else 0.0
        for other in range(i - reach, i):
            if (total := totals[other] - cost_of_next_pair()) > best:
                best = total
                parent = other
        totals.append(best + gain)
        parents.append(parent)
        leaders.append((best + gain, i) if best + gain > leaders[i][0] else leaders[i])
    path = []
    last = leaders[-1][1]
    while last >= 0:
        path.append(last)
        last = parents[last]
    return kept[path[::-1]]


def _costs(interval: Floats, blunter: Floats, expected: Floats | None) -> Floats:
    """Of a peak following another after `interval`, and being `blunter` by this log ratio."""
    stretch = 0.9 if expected is None else np.sqrt(expected)
    as_t_wave = np.clip(blunter - 0.3, 0, 1) * np.clip(
        (_T_WAVE_S * stretch - interval) / 0.08 + 0.5, 0, 1
    )
    after_p_wave = np.clip(-blunter - 0.3, 0, 1) * (interval < _P_WAVE_S * stretch)
    cost = 4.5 * (as_t_wave + after_p_wave)
    if expected is not None:
        ratio = np.log(interval / expected)
        cost += np.where(ratio < 0, 2.2 * ratio**2, np.minimum(3 * ratio**2, _PAUSE_COST))
    return np.where(interval < _REFRACTORY_S, np.inf, cost)
