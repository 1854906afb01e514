"""The conduction as a table, charts and report sections. None of it needs a widget."""

import math
from functools import partial

import numpy as np

from ....analysis.averages.values import Average
from ....analysis.exams.spine.conduction import Conduction, Volley
from ....analysis.wording import number
from ....widgets.plots.chart import Chart, Line
from ....widgets.report.section import Section
from ...kinds.reports import paint_side_by_side
from .result import velocity_words

_TIME = "Time from the stimulus (ms)"
# As on the map, whose top is the head.
_SIDES = ("+x", "the head", "−x", "the feet")


def figures(volley: Volley) -> tuple[tuple[str, ...], ...]:
    side = _SIDES[round(-volley.angle_deg / 90) % 4]
    x, y = (number(1e3 * value, ".0f") for value in volley.path.middle[:2])
    return (
        ("Towards", "Through x, y", "At", "Depth", "Fit"),
        (
            f"{side} ({number(volley.angle_deg, '.0f')}°)",
            f"{x}, {y} mm",
            f"{1e3 * volley.latency_s:.2f} ms",
            f"{1e3 * volley.depth_m:.0f} mm",
            f"{100 * volley.gof:.1f} %",
        ),
    )


def position_chart(volley: Volley) -> Chart:
    ms = 1e3 * volley.times
    placed = np.isfinite(volley.positions_m)
    fitted = volley.velocity_m_per_s * (volley.times - volley.latency_s)
    lines = (
        Line(ms[placed], 1e3 * fitted[placed], "Fitted"),
        Line(ms, 1e3 * volley.positions_m, "Samples", look=1, dots=True),
    )
    return Chart(_TIME, "Along the path (mm)", lines)


def current_chart(volley: Volley) -> Chart:
    """The first, the middle and the last place are named."""
    ms = 1e3 * volley.times
    nanoamperes = 1e9 * volley.currents_a
    last = len(volley.places_m) - 1
    named = (
        Line(ms, nanoamperes[place], f"{number(1e3 * volley.places_m[place], '.0f')} mm", look)
        for look, place in enumerate((0, math.ceil(last / 2), last))
    )
    return Chart(_TIME, "Current (nA)", (Line(ms, nanoamperes, faint=True), *named))


def conduction_section(average: Average, found: Conduction) -> Section:
    title = f"Conduction: {average.name}"
    volley = found.volley
    if volley is None or found.interval_s is None:
        return Section(title, f"No velocity is given. {found.reason}")
    paint = partial(paint_side_by_side, (position_chart(volley), current_chart(volley)))
    start_ms, stop_ms = (1e3 * time_s for time_s in found.interval_s)
    text = (
        f"{velocity_words(volley)}, fitted from {start_ms:.1f} to {stop_ms:.1f} ms as one current "
        "that travels along a straight, level path. The limits count the noise, not errors of "
        "that model. The depth is from the lowest sensors."
    )
    return Section(title, text, figures(volley), paint, height=0.28)
