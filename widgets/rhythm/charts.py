"""A tachogram and a rhythm strip as charts."""

import numpy as np

from ...analysis.arrays import Bools, Floats
from ...analysis.beats.strip import Strip
from ...analysis.units import screen_unit
from ..plots.chart import Chart, Line

TIME_TITLE = "Time (s)"
# A steady rhythm must not fill the chart with its smallest changes.
_LEAST_RR_RANGE_MS = 200.0
_MOST_DOTS = 400


def tachogram(
    times: Floats,
    rr_s: Floats,
    marked: Bools,
    span_s: tuple[float, float],
    shown_s: tuple[float, float] | None = None,
) -> Chart:
    """The interval before each beat. `marked` beats get a large dot, and `shown_s` is shaded."""
    rr_ms = 1e3 * rr_s
    known = rr_ms[np.isfinite(rr_ms)]
    limits = None
    if known.size:
        room = max(0.1 * np.ptp(known), (_LEAST_RR_RANGE_MS - np.ptp(known)) / 2)
        limits = (float(max(known.min() - room, 0)), float(known.max() + room))
    many = marked.sum() > _MOST_DOTS
    lines = (
        Line(times, rr_ms, thin=True, colour="trace"),
        Line(times, rr_ms, dots=True, thin=True, colour="trace"),
        Line(times[marked], rr_ms[marked], dots=True, thin=many, colour="warning"),
    )
    spans = () if shown_s is None else (shown_s,)
    return Chart(TIME_TITLE, "RR (ms)", lines, span_s, limits, spans=spans)


def strip_chart(strip: Strip, title: str, span_s: tuple[float, float]) -> Chart:
    size, unit = strip_unit(strip)
    line = Line(strip.times, strip.values / size, thin=True, colour="trace")
    return Chart(TIME_TITLE, f"{title} ({unit})", (line,), span_s, labels=strip.labels)


def strip_unit(strip: Strip) -> tuple[float, str]:
    """The size in SI and the name of the unit in which a strip is read: mV for any ECG."""
    if strip.channel.unit == "V":
        return 1e-3, "mV"
    return screen_unit(
        float(np.abs(np.nan_to_num(strip.values)).max(initial=0)), strip.channel.unit
    )
