"""Lays a sheet's maps out, and makes a picture of a whole sheet for a file."""

import math
from dataclasses import replace

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QFont, QImage, QPainter

from .....analysis.exams.cardiac.comparison import exam_name
from .....analysis.exams.cardiac.sheets import Sheet
from .....analysis.exams.cardiac.values import CardiacExam
from .....analysis.sensors.array import Kind
from ....drawing import LEFT, RIGHT, draw_message, label_at, layer, sized
from ....plots.chart import Chart, paint_chart
from ....plots.tiles import ABOVE_PX, BAR_PX, BELOW_PX, TilePainter, limit_words, shape_of
from ....theme import Theme, load_theme
from .beat_plot import beat_chart, strengths_chart, with_marks

SIMULATED = "SIMULATED DATA"
_GAP_PX = 6
_LINE_PX = 14
_SMALLEST_PX = 58
_PICTURE_PX = 1100


def _common_scale(sheet: Sheet) -> bool:
    return len({tile.limit for tile in sheet.tiles}) == 1


def _around(sheet: Sheet) -> int:
    """The height of a small map's words, and of the gap below it."""
    return _GAP_PX + (_LINE_PX if _common_scale(sheet) else 2 * _LINE_PX + 3)


def least_height(sheet: Sheet, width: float) -> int:
    """Any lower, and the maps would be too small to read."""
    if not sheet.series:
        return ABOVE_PX + BELOW_PX + _SMALLEST_PX
    columns = max(int((width - BAR_PX - _GAP_PX) // (_SMALLEST_PX + _GAP_PX)), 1)
    row = _SMALLEST_PX * shape_of(sheet.tiles[0]) + _around(sheet)
    return math.ceil(math.ceil(len(sheet.tiles) / columns) * row)


def series_boxes(sheet: Sheet, area: QRectF) -> list[QRectF]:
    """Each map's place, in the number of columns that makes them largest."""
    count = len(sheet.tiles)
    shape = shape_of(sheet.tiles[0])
    around = _around(sheet)
    room = area.width() - BAR_PX - _GAP_PX

    def width_in(columns: int) -> float:
        rows = math.ceil(count / columns)
        return min(room / columns - _GAP_PX, (area.height() / rows - around) / shape)

    columns = max(range(1, count + 1), key=width_in)
    width = max(math.floor(width_in(columns)), 4)
    across = width + _GAP_PX
    down = round(width * shape) + around
    left = area.left() + _GAP_PX + (room - columns * across) // 2
    top = area.top() + _LINE_PX + (area.height() - math.ceil(count / columns) * down) // 2
    return [
        QRectF(left + i % columns * across, top + i // columns * down, width, down - around)
        for i in range(count)
    ]


def paint_maps(painter: QPainter, sheet: Sheet, area: QRectF, theme: Theme, font: QFont) -> None:
    tiles = TilePainter(painter, theme, font)
    if not sheet.tiles:
        draw_message(painter, area, sheet.note, theme.muted)
    elif sheet.series:
        boxes = series_boxes(sheet, area)
        common = _common_scale(sheet)
        for tile, box in zip(sheet.tiles, boxes, strict=True):
            line = QRectF(box.left() - 3, box.top() - _LINE_PX, box.width() + 6, _LINE_PX)
            tiles.words(line, tile.title, 11 if box.width() > 70 else 10)
            tiles.map(tile, box)
            if not common:
                tiles.words(line.translated(0, box.height() + _LINE_PX), limit_words(tile), 10)
        first = boxes[0]
        painter.setFont(sized(font, 10, bold=True))
        painter.setPen(theme.text)
        label_at(painter, first.left() + 3, first.top() + 8, "R", LEFT)
        label_at(painter, first.right() - 3, first.top() + 8, "L", RIGHT)
        height = min(max(boxes[-1].bottom() - first.top() - 56, 64), 150)
        bar = QRectF(max(box.right() for box in boxes) + 14, first.top() + 12, 10, height)
        tiles.upright_bar(sheet.tiles[0], bar, common)
    else:
        width = area.width() / len(sheet.tiles)
        for place, tile in enumerate(sheet.tiles):
            tiles.labelled(
                tile, QRectF(area.left() + place * width, area.top(), width, area.height())
            )


def strip_chart(exam: CardiacExam, sheet: Sheet | None = None) -> Chart:
    """The beat under the maps: a butterfly, or the strengths of two exams."""
    assert exam.beat is not None
    if sheet is not None and sheet.strengths is not None:
        chart = strengths_chart(exam.beat.times, sheet.strengths)
    else:
        chart = beat_chart(exam.beat, Kind.FIELD)
    spans = tuple((1e3 * start, 1e3 * stop) for start, stop in sheet.spans) if sheet else ()
    return with_marks(replace(chart, spans=spans), exam.marks)


def paint_cursor(
    painter: QPainter, box: QRectF, exam: CardiacExam, time_s: float, theme: Theme
) -> None:
    """Over a `strip_chart` whose lines were painted into `box`."""
    assert exam.beat is not None
    times = exam.beat.times
    share = (time_s - times[0]) / (times[-1] - times[0])
    if 0 <= share <= 1:
        x = box.left() + share * box.width()
        painter.fillRect(QRectF(x - 1, box.top(), 2, box.height()), theme.accent)


def sheet_picture(exam: CardiacExam, sheet: Sheet, cursor_s: float | None, font: QFont) -> QImage:
    theme = load_theme("light")
    width = _PICTURE_PX
    top = 64 if sheet.warning else 40
    maps = QRectF(8, top, width - 16, max(least_height(sheet, width - 16), 570 - top))
    strip = QRectF(8, maps.bottom() + 4, width - 16, 150)
    image = layer(QSize(width, int(strip.bottom()) + 50), 1.5, theme.plot)
    with QPainter(image) as painter:
        painter.setFont(sized(font, 14, bold=True))
        painter.setPen(theme.text)
        title = sheet.title if sheet.strengths is not None else f"{sheet.title} · {exam_name(exam)}"
        if sheet.strengths is None and not exam.quality.usable:
            title += " · NOT USABLE"
        title = painter.fontMetrics().elidedText(title, Qt.TextElideMode.ElideMiddle, width - 200)
        painter.drawText(QRectF(16, 8, width, 24), LEFT, title)
        painter.setPen(theme.warning)
        label_at(painter, width - 16, 20, SIMULATED * sheet.simulated, RIGHT)
        painter.setFont(sized(font, 12, bold=True))
        painter.drawText(
            QRectF(16, 30, width - 32, 32), LEFT | Qt.TextFlag.TextWordWrap, sheet.warning
        )
        paint_maps(painter, sheet, maps, theme, font)
        painter.setFont(sized(font, 10))
        box = paint_chart(painter, strip, strip_chart(exam, sheet), theme)
        if cursor_s is not None:
            paint_cursor(painter, box, exam, cursor_s, theme)
        painter.setFont(sized(font, 11))
        note = f"{sheet.finding} {sheet.note}".strip()
        draw_message(painter, QRectF(0, strip.bottom() - 8, width, 62), note, theme.muted)
    return image
