"""A rhythm strip on a grid of 5 mm, as on ECG paper."""

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QPainter, QPen

from ...analysis.arrays import runs
from ...analysis.beats.strip import Strip
from ...analysis.units import round_up_125
from ..drawing import LEFT, RIGHT, draw_trace, label_at
from ..report.flow import PAGE_WIDTH, WIDTH
from ..theme import Theme
from .charts import strip_unit

_SQUARE_MM = 5
_SQUARE = _SQUARE_MM * PAGE_WIDTH / 210
_COLUMNS = int(WIDTH // _SQUARE)
_CAPTION = 14
_USUAL_SQUARE_S = 0.2


def strip_height(rows: int) -> float:
    """In the report's units, for that many squares and the caption."""
    return rows * _SQUARE + _CAPTION + 2


def strip_length_s(needed_s: float) -> float:
    """What a strip across the page shows: at 25 mm/s, or at half that as often as needed."""
    length_s = _COLUMNS * _USUAL_SQUARE_S
    while length_s < needed_s:
        length_s *= 2
    return length_s


def paint_strip(
    painter: QPainter,
    area: QRectF,
    strip: Strip,
    title: str,
    span_s: tuple[float, float],
    theme: Theme,
) -> None:
    """The caption states both scales, which hold when the page is printed on A4 at full size."""
    rows = int((area.height() - _CAPTION) // _SQUARE)
    box = QRectF(area.left(), area.top() + _CAPTION, _COLUMNS * _SQUARE, rows * _SQUARE)
    painter.save()
    painter.setPen(QPen(theme.grid, 0.6))
    for x in box.left() + _SQUARE * np.arange(_COLUMNS + 1):
        painter.drawLine(QLineF(x, box.top(), x, box.bottom()))
    for y in box.top() + _SQUARE * np.arange(rows + 1):
        painter.drawLine(QLineF(box.left(), y, box.right(), y))

    size, unit = strip_unit(strip)
    values = strip.values / size
    known = np.isfinite(values)
    low, high = (values[known].min(), values[known].max()) if known.any() else (0.0, 0.0)
    square = round_up_125(float(high - low) / (rows - 0.5)) if high > low else 1.0
    start_s, stop_s = span_s
    per_second = box.width() / (stop_s - start_s)
    xs = box.left() + (strip.times - start_s) * per_second
    ys = box.center().y() - (values - (low + high) / 2) / square * _SQUARE
    painter.setPen(QPen(theme.text, 0.8))
    for first, last in runs(known).tolist():
        draw_trace(painter, xs[first:last], ys[first:last])
    painter.setPen(theme.warning)
    for time_s, text in strip.labels:
        label_at(painter, box.left() + (time_s - start_s) * per_second + 9, box.top() + 6, text)

    caption = QRectF(box.left(), area.top(), box.width(), _CAPTION)
    square_s = (stop_s - start_s) / _COLUMNS
    scales = f"{_SQUARE_MM / square_s:.3g} mm/s; a square is {square_s:.3g} s and {square:g} {unit}"
    painter.setPen(theme.muted)
    painter.drawText(caption, LEFT, f"{title}, from {start_s:.1f} s")
    painter.drawText(caption, RIGHT, scales)
    painter.restore()
