"""The heart's rate and intervals from an ECG that accompanies some other exam."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..measures import Measure
from ..sensors.stream import StreamInfo
from .average import average
from .catalogue import INTERVALS, tabulate
from .classify import classify
from .delineate import delineate
from .detect import detect_beats
from .failed_leads import failed_leads
from .prepare import prepare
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
    array = info.array.with_bads(info.array.bads | set(failed_leads(info, values)))
    samples, timed_by = detect_beats(array, values, info.sfreq)
    signals = prepare(array, values, info.sfreq, info.mains_hz, ())
    beats = classify(signals, samples, timed_by, [])
    used = np.array([not flaw for flaw in beats.flaws], dtype=bool) & (beats.template == 0)
    beat = average(signals, beats, used)
    if beat is None or not judge(beat, beats, used, has_ecg=True).usable:
        return None
    readings = rate_reading(heart_rate_bpm(beats)) | intervals(beat, delineate(beat))
    keys = {quantity.key for quantity in INTERVALS}
    table = tuple(measure for measure in tabulate(readings, "") if measure.key in keys)
    return EcgMeasures(len(beats.samples), int(used.sum()), table)
