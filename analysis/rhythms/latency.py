"""Latency as the slope of phase lag against stimulus rate."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..libraries import scipy_part

FEWEST_RATES = 3
_SEARCHED_S = np.arange(-0.02, 0.3, 0.0005)
_EQUALLY_GOOD = 0.98


@dataclass(frozen=True, eq=False)
class Latency:
    """`lags` and the regression's `line` are in cycles, at `rates_hz`.

    The 95 % limits are ±`limit_s`, and `p` is that of the two-sided test against zero.
    `aliases_s` are longer latencies that these rates cannot tell from it.
    """

    rates_hz: Floats
    lags: Floats
    line: Floats
    latency_s: float
    limit_s: float
    p: float
    aliases_s: tuple[float, ...]


def fit_latency(rates_hz: Floats, wrapped: Floats) -> Latency:
    """`wrapped` are the lags in cycles, known but for whole cycles.

    At 157 ms, rates over 3.2 Hz apart differ by more than half a cycle, so unwrapping from one to
    the next would fail. Each lag is taken nearest to the line that suits all of them best.
    """
    turns = np.exp(2j * np.pi * (wrapped - np.outer(_SEARCHED_S, rates_hz))).mean(axis=1)
    fit = np.abs(turns)
    around = np.pad(fit, 1)
    peaks = (fit > around[:-2]) & (fit >= around[2:]) & (fit >= _EQUALLY_GOOD * fit.max())
    best, *others = np.flatnonzero(peaks)
    guess = _SEARCHED_S[best] * rates_hz + np.angle(turns[best]) / (2 * np.pi)
    lags = wrapped + np.round(guess - wrapped)
    stats = scipy_part("stats")
    line = stats.linregress(rates_hz, lags)
    return Latency(
        rates_hz,
        lags,
        line.intercept + line.slope * rates_hz,
        float(line.slope),
        float(stats.t.ppf(0.975, len(rates_hz) - 2) * line.stderr),
        float(line.pvalue),
        tuple(_SEARCHED_S[others].tolist()),
    )
