"""A course's trends as charts, for the panel and the report."""

import numpy as np

from .....analysis.beats.catalogue import is_direction
from .....analysis.exams.cardiac.stress.course import StressCourse
from .....analysis.exams.cardiac.stress.stages import Stage
from ....plots.chart import Chart, Line

# Each chart's title, the least range that it shows, and its measures with their names.
_CHARTS = {
    "rate": ("Rate", 20.0, {"heart_rate_bpm": ""}),
    "qt": ("QT", 60.0, {"qt_s": "QT", "qtc_fridericia_s": "QTc (Fridericia)"}),
    "st": ("ST field", 1.0, {"st_j_amplitude_t": "J", "st_60_amplitude_t": "J + 60 ms"}),
    "st angle": ("ST map angle", 40.0, {"st_60_map_angle_deg": ""}),
    "t": ("T amplitude", 2.0, {"t_amplitude_t": ""}),
    "t current": ("T current angle", 40.0, {"t_total_current_angle_deg": ""}),
    "t angle": ("T map angle", 40.0, {"t_map_angle_deg": ""}),
    "t distance": ("T pole distance", 30.0, {"t_pole_distance_m": ""}),
    "t ratio": ("T pole ratio", 0.5, {"t_pole_ratio": ""}),
}


def trend_charts(course: StressCourse, names: tuple[str, ...]) -> list[Chart]:
    """On one time axis, with stress shaded and the stages named above the first."""
    if (trends := course.trends) is None:
        return []
    periods = [each.period for each in course.stages]
    charts: list[Chart] = []
    for name in names:
        title, least, keys = _CHARTS[name]
        lines = []
        for look, (key, line_name) in enumerate(keys.items()):
            curve = trends.curves[key]
            values = curve.values / curve.size
            if is_direction(key):
                values[np.isfinite(values)] = np.unwrap(values[np.isfinite(values)], period=360)
            lines.append(Line(trends.times, values, line_name, look))
            lines.append(Line(trends.times, values, look=look, dots=True))
        shown = np.concatenate([line.y[np.isfinite(line.y)] for line in lines])
        # A narrow range would blow noise up into a trend.
        middle = (shown.max() + shown.min()) / 2 if shown.size else least / 2
        half = max(0.65 * np.ptp(shown) if shown.size else 0, least / 2)
        low = middle - half if is_direction(key) else max(middle - half, 0)
        named = [((p.start_s + p.stop_s) / 2, str(p.stage)) for p in periods if p.stage]
        charts.append(
            Chart(
                "Time (s)",
                f"{title} ({curve.unit})" if curve.unit else title,
                tuple(lines),
                x_range=(periods[0].start_s, periods[-1].stop_s),
                y_range=(low, low + 2 * half),
                spans=tuple((p.start_s, p.stop_s) for p in periods if p.stage is Stage.STRESS),
                labels=() if charts else tuple(named),
                angular=is_direction(key),
                note="" if shown.size else "Not measured",
            )
        )
    return charts
