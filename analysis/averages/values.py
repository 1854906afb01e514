"""What the steps of averaging hand to each other. Samples are those of `Signals`."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ..arrays import Floats
from ..sensors.array import SensorArray
from ..sensors.covariance import Covariance
from ..sensors.stream import Marker, StreamInfo
from ..signal.band import Band
from ..signal.signals import Signals
from .edits import EpochPlan, TrialEdits


@dataclass(frozen=True)
class Trial:
    """The stimulus at `sample`. `condition` is a trigger's code or a marker's text.

    `flaw` says why it is unfit, and is else empty. The operator can overrule that in `used`.
    """

    sample: int
    condition: str
    flaw: str = ""
    used: bool = True


@dataclass(frozen=True, eq=False)
class Average:
    """The mean of one condition's trials, in SI units.

    `values` (channels, times) hold all channels, less each one's mean before the stimulus.
    `array.projections` are still to be applied. `odd` and `even` are the averages of alternate
    trials, and None with fewer than two. `name` is the condition as the operator calls it.
    """

    condition: str
    name: str
    array: SensorArray
    sfreq: float
    start_s: float
    values: Floats
    n_averaged: int
    n_rejected: int = 0
    odd: Floats | None = None
    even: Floats | None = None

    @property
    def times(self) -> Floats:
        """(times,) in seconds from the stimulus."""
        return self.start_s + np.arange(self.values.shape[1]) / self.sfreq

    def index(self, time_s: float) -> int:
        return min(max(round((time_s - self.start_s) * self.sfreq), 0), self.values.shape[1] - 1)


@dataclass(frozen=True, eq=False)
class Evoked:
    """An exam's trials and averages. A file of averages has no `signals` and no `trials`.

    `array` has the bad channels. `noise` is that of a single trial, or None where none can be
    had. `problems` make the exam unusable; `remarks` go on the report.
    A file of averages has its stimulus at `stimulus_s` of its own times.
    """

    info: StreamInfo
    array: SensorArray
    started: datetime | None
    duration_s: float
    edits: TrialEdits
    plan: EpochPlan
    band: Band
    signals: Signals | None
    markers: tuple[Marker, ...] = ()
    trials: tuple[Trial, ...] = ()
    averages: tuple[Average, ...] = ()
    noise: Covariance | None = None
    problems: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    stimulus_s: float = 0.0
