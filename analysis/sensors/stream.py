"""What a source or a file delivers: a description, then blocks of samples."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Raw
from ..cards import ExamCard
from ..head.values import Digitisation
from .array import SensorArray

# Other programs, too, leave out what begins with BAD.
OPERATORS_SPAN = "BAD_operator"


@dataclass(frozen=True)
class Provenance:
    """What a report says of an opened file. It is never stored, exported or logged.

    `answers` are the facts that the operator gave for it, in words. `positions` counts those of
    a scan that were recorded.
    """

    file_name: str = field(default="", repr=False)
    answers: tuple[str, ...] = ()
    positions: int | None = None


@dataclass(frozen=True)
class TrialCut:
    """Trials of `length` samples lie end to end, one for each of the `conditions`.

    Each begins `before` samples ahead of its stimulus; that is negative if it begins after it.
    """

    length: int
    before: int
    conditions: tuple[str, ...]
    baseline_corrected: bool = False


@dataclass(frozen=True, eq=False)
class StreamInfo:
    """Samples arrive as `dtype`; times `gains` (channels,) they are in each channel's unit.

    Sample `i` lies at `start_s + i / sfreq`. `full_scale` (channels,) is where each input clips,
    in its unit, and is None or NaN where that is unknown. `source` names the kind of source or
    file; it never holds a file name, which may be a patient's. `limits` are the lowest and
    highest acceptable value of slow readings, by channel name. `head_coils_hz` are the frequencies
    at which the coils on the head are driven. `exam` is the kind of exam, if one is stated.
    `active_shielding` says that the fields are distorted by internal active shielding.
    `sss_rank` counts the components that MaxFilter or another SSS has left in the field channels.
    `average_name` is what a file calls its average. `trial_cut` describes a file of epochs.
    """

    array: SensorArray
    sfreq: float
    gains: Floats
    source: str
    dtype: np.dtype = field(default_factory=lambda: np.dtype(np.float64))
    profile: str = ""
    simulated: bool = False
    start_s: float = 0.0
    mains_hz: float | None = None
    full_scale: Floats | None = None
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    card: ExamCard | None = None
    head_coils_hz: tuple[float, ...] = ()
    digitisation: Digitisation | None = None
    exam: str = ""
    provenance: Provenance = field(default_factory=Provenance)
    active_shielding: bool = False
    sss_rank: int | None = None
    average_name: str = ""
    trial_cut: TrialCut | None = None

    def to_si(self, raw: Raw) -> Floats:
        """Convert `raw` samples (channels, times) to each channel's own unit."""
        return raw * self.gains[:, None]

    def time_of(self, sample: float) -> float:
        return self.start_s + sample / self.sfreq

    def sample_at(self, time_s: float) -> int:
        return round((time_s - self.start_s) * self.sfreq)


@dataclass(frozen=True)
class Gap:
    """Samples `start` to `start + length` (exclusive) never arrived."""

    start: int
    length: int
    reason: str = ""

    @property
    def stop(self) -> int:
        return self.start + self.length


@dataclass(frozen=True)
class Marker:
    """An instant, or with a `length` in samples, a span."""

    sample: int
    text: str
    length: int = 0

    @property
    def stop(self) -> int:
        return self.sample + self.length

    @property
    def caption(self) -> str:
        """The text as the operator reads it."""
        return "Marked bad" if self.text == OPERATORS_SPAN else self.text

    @property
    def is_bad_span(self) -> bool:
        """Whether analyses leave these samples out. The rule is MNE-Python's."""
        return self.length > 0 and self.text.lower().startswith("bad")


@dataclass(frozen=True, eq=False)
class Block:
    """Raw samples (channels, times). `start`, the index of the first, is the only clock.

    `restart` says that these samples do not continue the ones before, as at a new trial.
    `lost_because` says why samples are missing just before this block, if any are.
    """

    start: int
    samples: Raw
    markers: tuple[Marker, ...] = ()
    restart: bool = False
    lost_because: str = ""

    @property
    def stop(self) -> int:
        return self.start + int(self.samples.shape[1])
