"""Steady-state responses: their phase lag at each stimulus rate, and the two latencies.

The published method passes 15–40 Hz before it correlates with a sinusoid at the rate. A zero-phase
filter turns no phase, so that gives the lag of the response's fundamental, but leaves only a
millionth of it at 2 Hz. The fundamental is therefore read without that filter. Where slow stimuli
evoke no fundamental, the lag is that of the 15–40 Hz band's envelope.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, Raw
from ..averages.values import Trial
from ..errors import InputError
from ..progress import Progress, part_of, unwatched
from ..sensors.operator import Projector
from ..signal.band import Band
from ..signal.signals import Signals
from .channels import strongest
from .latency import FEWEST_RATES, Latency, fit_latency
from .reading import field_rows
from .synchrony import analytic
from .trains import LOWEST_RATE_HZ, Train, trains_by_rate

BORDER_HZ = 8.0
BURST_BAND = Band(15, 40)
_WITHOUT_DRIFT = Band(1.0)
# The response needs this long to follow a new train.
_ONSET_S = 0.3
_BLOCK_S = 0.3


@dataclass(frozen=True, eq=False)
class Branch:
    """The rates on one side of the border, as the channel `row` sees them.

    `latency` comes from the rates that `respond`, and is None with fewer than three.
    """

    rates_hz: Floats
    row: int
    respond: Bools
    latency: Latency | None
    from_envelope: bool


def steady_state(
    signals: Signals,
    trials: Sequence[Trial],
    row: int | None = None,
    progress: Progress = unwatched,
) -> tuple[Branch | None, Branch | None]:
    """Below the border, and from it up; None without rates. Each takes its strongest channel."""
    trains = trains_by_rate(trials, signals.sfreq)
    if len(trains) < FEWEST_RATES:
        found = "only " + ", ".join(f"{rate:.3g} Hz" for rate in trains) if trains else "none"
        raise InputError(
            f"A latency needs trains of stimuli at {FEWEST_RATES} or more rates, from "
            f"{LOWEST_RATE_HZ:g} Hz up. This recording has {found}."
        )
    slow = {rate: group for rate, group in trains.items() if round(rate, 1) < BORDER_HZ}
    fast = {rate: group for rate, group in trains.items() if rate not in slow}
    below = _branch(signals, slow, row, False, part_of(progress, 0, 0.4))
    if below and not below.latency and len(slow) >= FEWEST_RATES and signals.sfreq > 80:
        bursts = _branch(signals, slow, row, True, part_of(progress, 0.4, 0.6))
        below = bursts if bursts and bursts.latency else below
    return below, _branch(signals, fast, row, False, part_of(progress, 0.6, 1))


def _branch(
    signals: Signals,
    trains: dict[float, list[Train]],
    row: int | None,
    envelope: bool,
    progress: Progress,
) -> Branch | None:
    if not trains:
        return None
    rates = np.array(list(trains))
    rows = field_rows(signals.array) if row is None else np.array([row])
    amplitudes = np.zeros((len(rates), len(rows)), complex)
    p = np.ones((len(rates), len(rows)))
    for index, group in enumerate(trains.values()):
        part = part_of(progress, index / len(rates), (index + 1) / len(rates))
        blocks = [b for train in group for b in _blocks(signals, train, rows, envelope, part)]
        if len(blocks) > 1:
            amplitudes[index], p[index] = _mean_and_chance(np.array(blocks))
    if row is None:
        # The median, since a spontaneous rhythm may outdo the response at one of the rates.
        row = strongest(signals.array, rows, np.median(np.abs(amplitudes), axis=0))
    column = int(np.searchsorted(rows, row))
    respond = p[:, column] < 0.05
    lags = -np.angle(amplitudes[respond, column]) / (2 * np.pi)
    latency = fit_latency(rates[respond], lags) if len(lags) >= FEWEST_RATES else None
    return Branch(rates, row, respond, latency, envelope)


def _blocks(
    signals: Signals, train: Train, rows: Ints, envelope: bool, progress: Progress
) -> Iterator[Raw]:
    """Each row's correlation with the stimuli's sinusoid, over blocks of whole, used cycles."""
    rate = signals.sfreq / train.period
    projector = Projector(signals.array)
    cycles = int(np.ceil(_BLOCK_S * rate))
    firsts = range(int(np.ceil(_ONSET_S * rate)), len(train.used) - cycles + 1, cycles)
    starts = [
        round(train.first + k * train.period) for k in firsts if train.used[k:][:cycles].all()
    ]
    length = round(cycles * train.period)
    band = BURST_BAND if envelope else _WITHOUT_DRIFT
    for start, epoch in zip(starts, signals.epochs(starts, length, band, progress), strict=True):
        if epoch is not None and np.isfinite(epoch[rows]).all():
            values = projector.clean(epoch)[rows]
            if envelope:
                values = np.abs(analytic(values, signals.sfreq, Band()))
            angles = 2 * np.pi * (start + np.arange(length) - train.first) / train.period
            # Least squares, as a block of samples is not exactly a whole number of cycles.
            terms = np.array([np.cos(angles), -np.sin(angles), np.ones(length)])
            yield values @ np.linalg.pinv(terms) @ np.array([1, 1j, 0])


def _mean_and_chance(blocks: Raw) -> tuple[Raw, Floats]:
    """The circular T² test: noise alone gives F with 2 and 2(n − 1) degrees of freedom."""
    scattered = blocks.var(axis=0)
    whole = (np.abs(blocks) ** 2).mean(axis=0)
    share = np.divide(scattered, whole, out=np.ones_like(whole), where=whole > 0)
    return blocks.mean(axis=0), share ** (len(blocks) - 1)
