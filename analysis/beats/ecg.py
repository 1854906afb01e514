"""The heart's rate and intervals from an ECG that accompanies some other exam."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..measures import Measure
from ..sensors.stream import StreamInfo
from .average import average
from .catalogue import INTERVALS, tabulate
from .intake import take_in
from .marked import marked
from .neighbours import without_neighbours
from .quality import judge
from .timing import heart_rate_bpm, intervals, rate_reading


@dataclass(frozen=True)
class EcgMeasures:
    n_beats_found: int
    n_beats_used: int
    intervals: tuple[Measure, ...]


def measure_ecg(info: StreamInfo, values: Floats) -> EcgMeasures | None:
    """Measure the heart rate and the intervals of an ECG. None with too few clean beats.

    `values` (ECG leads, times) are unfiltered, in volts, with NaN in gaps.
    """
    intake = take_in(info, values)
    signals = intake.signals
    beats = without_neighbours(intake.beats)
    used = np.array([not flaw for flaw in beats.flaws], dtype=bool) & (beats.template == 0)
    beat = average(signals, beats, used, whole_cycle=True)
    if beat is None:
        return None
    beat = replace(beat, array=beat.array.with_bads(beat.array.bads | intake.clipped))
    found = marked(signals, beats, used, beat)
    if not judge(found.beat, beats, used, has_ecg=True).usable:
        return None
    readings = rate_reading(heart_rate_bpm(beats)) | intervals(found.beat, found.marks)
    keys = {quantity.key for quantity in INTERVALS}
    table = tuple(measure for measure in tabulate(readings, "") if measure.key in keys)
    return EcgMeasures(len(beats.samples), int(used.sum()), table)
