"""ERD/ERS: band power against a baseline, in per cent, with the evoked part removed.

The power is the variance over the trials at each instant, to which their average adds nothing.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..libraries import scipy_part
from ..progress import Progress, unwatched
from ..sensors.operator import Projector
from ..signal.band import Band
from ..signal.signals import Signals
from .locking import Locking, require_trials
from .maps import NormalField
from .reading import field_rows

_SLOT_S = 0.1


@dataclass(frozen=True, eq=False)
class PowerChange:
    """`percent` (rows, times) is negative for ERD; `amplitude` (rows,) is the baseline's rms.

    `covariances` (slots, rows, rows) are those between `edges_s`; the first `n_baseline` slots
    are the baseline.
    """

    rows: Ints
    times: Floats
    percent: Floats
    amplitude: Floats
    edges_s: Floats
    covariances: Floats
    n_baseline: int
    n_trials: int

    @property
    def baseline_s(self) -> tuple[float, float]:
        return float(self.edges_s[0]), float(self.edges_s[self.n_baseline])

    def mapped(self, field: NormalField, time_s: float) -> tuple[Floats, tuple[float, float]]:
        """Per cent at the nodes, over the two slots about `time_s`, and their interval."""
        edge = 1 + int(np.argmin(np.abs(self.edges_s[1:-1] - time_s)))
        power = field.power(self.covariances[edge - 1 : edge + 1].mean(axis=0))
        baseline = field.power(self.covariances[: self.n_baseline].mean(axis=0))
        return _percent(power, baseline), (self.edges_s[edge - 1], self.edges_s[edge + 1])


def power_change(
    signals: Signals, locking: Locking, band: Band, progress: Progress = unwatched
) -> PowerChange:
    sfreq = signals.sfreq
    rows = field_rows(signals.array)
    slot = max(round(_SLOT_S * sfreq), 1)
    before, after = (int(s * sfreq / slot + 1e-6) for s in (locking.before_s, locking.after_s))
    # A zero-phase filter spreads a change backwards too, so the baseline ends early.
    width_hz = (band.high_hz or sfreq / 2) - (band.low_hz or 0)
    guard = math.ceil(0.5 / width_hz / _SLOT_S - 1e-6)
    if before <= guard or after < 2:
        raise InputError(
            f"ERD/ERS at {band} needs {(guard + 1) * _SLOT_S:.1f} s before each stimulus for its "
            f"baseline and {2 * _SLOT_S:.1f} s after it. These trials leave "
            f"{locking.before_s:.2f} and {locking.after_s:.2f} s."
        )
    n_slots = before + after
    projector = Projector(signals.array)
    total, squares = np.zeros((2, len(rows), n_slots * slot))
    products = np.zeros((n_slots, len(rows), len(rows)))
    count = 0
    starts = [sample - before * slot for sample in locking.samples]
    for epoch in signals.epochs(starts, n_slots * slot, band, progress):
        if epoch is not None and np.isfinite(epoch[rows]).all():
            values = projector.clean(epoch)[rows]
            total += values
            squares += values**2
            products += _slot_products(values, n_slots)
            count += 1
    require_trials(count)
    variance = (squares - total**2 / count).clip(0) / (count - 1)
    covariances = (products - _slot_products(total, n_slots) / count) / ((count - 1) * slot)
    baseline = variance[:, : (before - guard) * slot].mean(axis=1)
    smoothing = max(slot, round(sfreq / ((band.low_hz or 0) + width_hz / 2)))
    power = scipy_part("ndimage").uniform_filter1d(variance, smoothing, axis=1)
    return PowerChange(
        rows,
        (np.arange(n_slots * slot) - before * slot) / sfreq,
        _percent(power, baseline[:, None]),
        np.sqrt(baseline),
        np.arange(-before, after + 1) * slot / sfreq,
        covariances,
        before - guard,
        count,
    )


def _slot_products(values: Floats, n_slots: int) -> Floats:
    slots = values.reshape(len(values), n_slots, -1).swapaxes(0, 1)
    return slots @ slots.swapaxes(1, 2)


def _percent(power: Floats, baseline: Floats) -> Floats:
    return 100 * (power / np.where(baseline > 0, baseline, np.nan) - 1)
