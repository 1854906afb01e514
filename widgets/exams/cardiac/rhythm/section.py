"""The rhythm on the report. What is notable in it is said among the remarks on page 1."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from .....analysis.beats.strip import window_around
from .....analysis.exams.cardiac.rhythm import words
from .....analysis.exams.cardiac.rhythm.events import Events
from .....analysis.exams.cardiac.rhythm.traces import RhythmTraces
from ....plots.chart import paint_chart
from ....report.flow import WIDTH
from ....report.section import Section
from ....rhythm.charts import tachogram
from ....rhythm.paper import paint_strip, strip_height, strip_length_s
from ....theme import Theme

_LEAD_ROWS = 4
_ATRIAL_ROWS = 3
_TACHOGRAM_HEIGHT = 105
_AROUND_S = 2.0
_LONGEST_SHOWN_S = 25.0


def rhythm_sections(traces: RhythmTraces | None) -> list[Section]:
    """A steady rhythm gets its figures and one strip; any other also a tachogram."""
    if traces is None or not isinstance(events := traces.rhythm.events, Events):
        return []
    rhythm = traces.rhythm
    notable = rhythm.notable_spans_s[:2] or [(rhythm.span_s[0], rhythm.span_s[0])]
    with_atria = events.is_irregular or rhythm.readings["p_waves_per_beat"] != 1
    with_atria &= events.is_irregular or not isinstance(rhythm.atria, str)
    strips = []
    spans: list[tuple[float, float]] = []
    for start_s, stop_s in notable:
        if spans and spans[0][0] <= start_s and stop_s <= spans[0][1]:
            continue
        stop_s = min(stop_s, start_s + _LONGEST_SHOWN_S)
        length_s = strip_length_s(stop_s - start_s + _AROUND_S)
        span_s = window_around((start_s + stop_s) / 2, length_s, rhythm.span_s)
        lead, atrial = traces.strips(*span_s)
        strips.append((lead, lead.channel.name, span_s, _LEAD_ROWS))
        if with_atria and not spans:
            title = f"{atrial.channel.name} less the mean QRS and T wave"
            strips.append((atrial, title, span_s, _ATRIAL_ROWS))
        spans.append(span_s)
    chart = tachogram(rhythm.times, events.rr_s, events.ectopic, rhythm.span_s, spans[0])
    chart_height = _TACHOGRAM_HEIGHT if words.findings(rhythm) else 0

    def paint(painter: QPainter, area: QRectF, theme: Theme) -> None:
        top = area.top()
        for strip, title, span_s, rows in strips:
            cell = QRectF(area.left(), top, area.width(), strip_height(rows))
            paint_strip(painter, cell, strip, title, span_s, theme)
            top = cell.bottom()
        if chart_height:
            paint_chart(painter, QRectF(area.left(), top, area.width(), chart_height), chart, theme)

    height = sum(strip_height(rows) for *_, rows in strips) + chart_height
    table = tuple(zip(*words.figures(rhythm), strict=True))
    return [Section("Rhythm", words.notes(rhythm), table, paint, height / WIDTH, is_to_scale=True)]
