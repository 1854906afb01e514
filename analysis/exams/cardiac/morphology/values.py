"""What the measures of the beat's finer shape start from, and what they leave for pictures."""

from dataclasses import dataclass, field

import numpy as np

from ....arrays import Floats, Ints
from ....beats.values import AveragedBeat


@dataclass(frozen=True, eq=False)
class WideBeat:
    """The averaged beats once more, through no filter.

    `spikes_s` are the times, on the beat's axis, of the pacing spikes near any of those beats.
    `clipped` are the rows that sat at a limit in more than a few of them.
    """

    beat: AveragedBeat
    spikes_s: Floats = field(default_factory=lambda: np.zeros(0))
    clipped: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))


@dataclass(frozen=True, eq=False)
class StField:
    """`values` (channels,) at an instant of the ST segment, in each channel's unit."""

    title: str
    time_s: float
    values: Floats


@dataclass(frozen=True, eq=False)
class FilteredQrs:
    """Simson's `magnitude` at `times`, in `unit`. Below `low_level` it is of low amplitude.

    `bounds` are its onset and end in seconds, or None where they are withheld.
    """

    times: Floats
    magnitude: Floats
    unit: str
    low_level: float
    bounds: tuple[float, float] | None


@dataclass(frozen=True, eq=False)
class ChannelQt:
    """`qt_s` (channels,), NaN where not read. Noise alone would spread them over `noise_s`."""

    qt_s: Floats
    noise_s: float


@dataclass(frozen=True, eq=False)
class Morphology:
    """Each part is empty where its measures are withheld. `caution` goes with the late fields."""

    st: tuple[StField, ...] = ()
    filtered_qrs: FilteredQrs | None = None
    channel_qt: ChannelQt | None = None
    caution: str = ""
