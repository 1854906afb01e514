"""An averaged beat's traces and marks as charts, for the screen and for paper."""

from collections import Counter
from dataclasses import replace

import numpy as np

from .....analysis.arrays import Floats, Ints
from .....analysis.beats.values import AveragedBeat, Marks
from .....analysis.sensors.array import Kind
from .....analysis.units import screen_unit
from ....plots.chart import Chart, Line


def shown_rows(beat: AveragedBeat, kind: Kind) -> Ints:
    """The good channels of a kind; of those in different units, the commonest."""
    rows = [row for row in beat.array.good_picks(kind) if np.isfinite(beat.values[row]).any()]
    units = [beat.array.channels[row].unit for row in rows]
    commonest = max(units, key=Counter(units).__getitem__, default="")
    return np.array([r for r, unit in zip(rows, units, strict=True) if unit == commonest], int)


def beat_chart(beat: AveragedBeat, kind: Kind) -> Chart:
    """The channels of a kind over time in ms. It has no lines if there are none."""
    rows = shown_rows(beat, kind)
    ms = 1e3 * beat.times
    whole = (float(ms[0]), float(ms[-1]))
    if not len(rows):
        return Chart("ms", "", (), whole)
    values = beat.values[rows]
    size, unit = _screen_unit(values, beat.array.channels[rows[0]].unit)
    name = "ECG" if kind is Kind.ECG else "Field"
    line = Line(ms, values / size, thin=len(rows) > 3, colour="trace")
    return Chart("ms", f"{name} ({unit})", (line,), whole)


def strengths_chart(times: Floats, strengths: Floats) -> Chart:
    """Two exams' field strengths, (2, times) in T, at `times` in seconds."""
    size, unit = _screen_unit(strengths, "T")
    lines = (
        Line(1e3 * times, strengths[0] / size, "A", colour="trace"),
        Line(1e3 * times, strengths[1] / size, "B, aligned", look=1, colour="warning"),
    )
    return Chart("ms", f"rms ({unit})", lines, levels=(0.0,))


def with_marks(chart: Chart, marks: Marks, named: bool = True) -> Chart:
    """Dashed lines at the waves' bounds and dotted ones at their peaks; names go above."""
    bounds = (marks.p_onset, marks.p_end, marks.qrs_onset, marks.qrs_end, marks.t_end)
    waves = (
        ("P", marks.p_onset, marks.p_end),
        ("QRS", marks.qrs_onset, marks.qrs_end),
        ("ST-T", marks.qrs_end, marks.t_end),
    )
    return replace(
        chart,
        bounds=tuple(1e3 * time_s for time_s in bounds if time_s is not None),
        peaks=tuple(1e3 * each for each in (marks.qrs_peak, marks.t_peak) if each is not None),
        labels=tuple(
            (1e3 * (start + stop) / 2, name)
            for name, start, stop in waves
            if named and start is not None and stop is not None
        ),
    )


def _screen_unit(values: Floats, unit: str) -> tuple[float, str]:
    low = float(np.nanmin(values, initial=0))
    high = float(np.nanmax(values, initial=0))
    if unit == "V" and high - low > 1e-4:
        return 1e-3, "mV"
    return screen_unit(max(high, -low), unit)
