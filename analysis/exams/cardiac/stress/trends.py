"""Some measures over the time of a recording, each point from a short average of its own."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ....arrays import Bools, Floats
from ....beats.catalogue import GROUPS, Readings, prefixed
from ....beats.quality import judge
from ....beats.timing import amplitudes, heart_rate_bpm, intervals, rate_reading
from ....beats.values import AveragedBeat, Marks
from ....measures import Curve
from ....progress import Progress, unwatched
from ....sensors.array import Kind
from ..beat_mapper import BeatMapper
from ..edits import CardiacEdits
from ..exam import Study
from ..instants import BeatReader
from ..morphology.read import read_morphology
from .part import PartStudy
from .stages import Period
from .steady import SteadyStretch, usual_shape

# The measures that are followed, with titles that need no heading.
TITLES = {
    "heart_rate_bpm": "Heart rate",
    "qrs_s": "QRS",
    "qt_s": "QT",
    "qtc_bazett_s": "QTc (Bazett)",
    "qtc_fridericia_s": "QTc (Fridericia)",
    "st_j_amplitude_t": "ST field at J",
    "st_60_amplitude_t": "ST field at J + 60 ms",
    "st_60_map_angle_deg": "ST map angle at J + 60 ms",
    "t_amplitude_t": "T amplitude",
    "t_total_current_angle_deg": "T current angle",
    "t_map_angle_deg": "T map angle",
    "t_pole_distance_m": "T pole distance",
    "t_pole_ratio": "T pole ratio",
}
_SHORTEST_S = 10.0
_FEWEST_BEATS = 10
_MOST_POINTS = 48


@dataclass(frozen=True, eq=False)
class Trends:
    """`curves` have the keys of `TITLES`, at `times` on the recording's axis. NaN is a gap."""

    times: Floats
    curves: dict[str, Curve]

    def with_rate_alone(self) -> "Trends":
        curves = {
            key: each if key == "heart_rate_bpm" else replace(each, values=each.values * np.nan)
            for key, each in self.curves.items()
        }
        return Trends(self.times, curves)


def find_trends(
    study: Study,
    periods: tuple[Period, ...],
    edits: CardiacEdits,
    bads: tuple[str, ...],
    progress: Progress = unwatched,
) -> Trends:
    """No point reaches over a stage's bound. `bads` are the channels that the exam has left out."""
    rate = heart_rate_bpm(study.beats) or 60.0
    whole_s = sum(period.stop_s - period.start_s for period in periods)
    length_s = max(_SHORTEST_S, 60 * _FEWEST_BEATS / rate, whole_s / _MOST_POINTS)
    windows = [
        bounds
        for period in periods
        for count in [max(int((period.stop_s - period.start_s) / length_s), 1)]
        for bounds in pairwise(np.linspace(period.start_s, period.stop_s, count + 1))
    ]
    mapper = BeatMapper()
    points = []
    for place, (start_s, stop_s) in enumerate(windows):
        progress(place / len(windows))
        within = (study.times >= start_s) & (study.times < stop_s)
        points.append(_point(study, edits, bads, mapper, within))
    quantities = {each.key: each for group in GROUPS.values() for each in group}
    curves = {}
    for key, title in TITLES.items():
        readings = (point.get(key, "") for point in points)
        values = np.array([math.nan if isinstance(each, str) else each for each in readings])
        curves[key] = Curve(key, title, values, quantities[key].unit, quantities[key].size)
    return Trends(np.mean(windows, axis=1), curves)


def _point(
    study: Study, edits: CardiacEdits, bads: tuple[str, ...], mapper: BeatMapper, within: Bools
) -> Readings:
    stretch = SteadyStretch(within, usual_shape(study.beats, within))
    part = PartStudy(study, stretch)
    readings = rate_reading(heart_rate_bpm(part.beats))
    used = edits.fit(part.beats, study.times) & within & (part.beats.template == 0)
    if (found := part.marked(used, ())) is None:
        return readings
    array = found.beat.array
    beat = replace(found.beat, array=array.with_bads(array.bads | set(bads)))
    if not judge(beat, part.beats, used, bool(array.picks(Kind.ECG).size)).usable:
        return readings
    return readings | _measured(beat, found.marks, mapper)


def _measured(beat: AveragedBeat, marks: Marks, beat_mapper: BeatMapper) -> Readings:
    """As in the table of measures, less the curves and paths."""
    mapper, no_map = beat_mapper.of(beat)
    if mapper is not None and not np.isfinite(beat.values[mapper.operator.rows]).all():
        mapper = None
    readings = intervals(beat, marks) | amplitudes(beat, marks)
    readings |= read_morphology(beat, marks, mapper or no_map, None)[0]
    if mapper is not None and marks.t_peak is not None:
        (peak,) = BeatReader(beat, mapper).read(np.array([marks.t_peak]))
        readings |= prefixed("t", peak.readings)
    return readings
