"""What the steps from a recording to an averaged beat hand to each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..sensors.array import SensorArray

MARK_TITLES = {
    "p_onset": "P onset",
    "p_end": "P end",
    "qrs_onset": "QRS onset",
    "qrs_peak": "QRS peak",
    "qrs_end": "QRS end",
    "t_peak": "T peak",
    "t_end": "T end",
}


@dataclass(frozen=True, eq=False)
class BeatSignals:
    """Filtered samples (channels, times) in SI units, with NaN in gaps.

    `filters` says in words what was done. In a scan, `segments` are the (start, stop) samples of
    its positions: the field differs between them, and only the ECG is comparable throughout.
    `clipped` (runs, 3) has the row, start and stop of each run of samples that sat at a limit.
    """

    array: SensorArray
    sfreq: float
    values: Floats
    filters: str
    segments: tuple[tuple[int, int], ...] = ()
    clipped: Ints = field(default_factory=lambda: np.zeros((0, 3), dtype=int))


@dataclass(frozen=True, eq=False)
class Template:
    """A shape of beat. `waves` (leads, times) from `start_s` are for showing it, in any scale."""

    count: int
    start_s: float
    waves: Floats


@dataclass(frozen=True, eq=False)
class Beats:
    """Every beat found, at its finely aligned `samples`, ascending.

    `template` is each one's index in `templates`, or -1; template 0 is the normal beat. `flaws`
    says why a beat is unfit for an average of its template, such as `noisy`, and is else empty.
    `rr_s` is the interval before each beat, NaN after a gap or a stretch that could not have shown
    beats. `timed_by` is `ECG` or `field`. `spikes` are the samples of the pacing spikes, ascending,
    and `paced` (beats,) marks the beats that follow one, whichever chamber it paced.
    """

    samples: Ints
    template: Ints
    flaws: tuple[str, ...]
    rr_s: Floats
    templates: tuple[Template, ...]
    timed_by: str
    spikes: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))
    paced: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))

    def __post_init__(self) -> None:
        if not self.paced.size:
            object.__setattr__(self, "paced", np.zeros(len(self.samples), dtype=bool))


@dataclass(frozen=True, eq=False)
class AveragedBeat:
    """`values` (channels, times) from `start_s`, with 0 s in the QRS and a baseline of zero.

    `noise` is the sign-alternating average: what is left of the noise, without the beat.
    `rr_s` is the prevailing interval around those beats. For a beat that was averaged
    elsewhere, `noise` is an estimate, `rr_s` is NaN and `n_beats` may be 0, for unknown.
    `unmarked` says for a mark's name why it is withheld, where more is known than "not found".
    """

    array: SensorArray
    sfreq: float
    start_s: float
    values: Floats
    noise: Floats
    n_beats: int
    rr_s: float
    unmarked: Mapping[str, str] = field(default_factory=dict)

    @property
    def times(self) -> Floats:
        """The time of each sample, (times,), in seconds."""
        return self.start_s + np.arange(self.values.shape[1]) / self.sfreq

    def index(self, time_s: float) -> int:
        """The nearest sample that the beat has."""
        return min(max(round((time_s - self.start_s) * self.sfreq), 0), self.values.shape[1] - 1)


@dataclass(frozen=True)
class Marks:
    """Seconds on the averaged beat's axis, in this order; None where a wave was not found."""

    p_onset: float | None = None
    p_end: float | None = None
    qrs_onset: float | None = None
    qrs_peak: float | None = None
    qrs_end: float | None = None
    t_peak: float | None = None
    t_end: float | None = None


@dataclass(frozen=True)
class Quality:
    """`reasons` tell the operator why to repeat, and what to do; `remarks` do not forbid use.

    `snr` is the QRS's size over the remaining noise, and `halves` the correlation between the
    averages of the odd and the even beats. Both are of the field, or of the ECG if there is none.
    """

    reasons: tuple[str, ...]
    remarks: tuple[str, ...] = ()
    snr: float | None = None
    halves: float | None = None

    @property
    def usable(self) -> bool:
        return not self.reasons
