"""The ST maps, the filtered QRS and the map of QT by channel, for the screen and for paper."""

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPen

from .....analysis.exams.cardiac.morphology.late_fields import LAST_S
from .....analysis.exams.cardiac.values import CardiacExam
from .....analysis.maps.tiles import Tile
from ....drawing import LEFT, RIGHT, label_at, sized
from ....plots.chart import Chart, Line
from ....plots.tiles import TilePainter, shape_of
from ....theme import Theme

_UNITS = {"T": (1e-12, "pT"), "T/m": (1e-10, "pT/cm")}
# Neither red nor blue, which stand for polarity. Dark text reads on both.
_SHORT_QT = QColor("#f2f7e4")
_LONG_QT = QColor("#35b597")
_QT_TEXT = QColor("#10201c")
# A narrower scale would make noise look like a pattern.
_LEAST_SCALE_MS = 40
_BAR_PX = 44
_ST_BAR_PX = 62


def filtered_qrs_chart(exams: Sequence[CardiacExam]) -> Chart | None:
    """With the first one's bounds and level. Its last 40 ms are shaded."""
    named = zip("AB", (exam.measures.morphology.filtered_qrs for exam in exams), strict=False)
    found = [(name, each) for name, each in named if each is not None]
    if not found:
        return None
    first = found[0][1]
    size, unit = _UNITS.get(first.unit, (1.0, first.unit))
    lines = tuple(
        Line(
            1e3 * each.times,
            each.magnitude / size,
            name if len(exams) > 1 else "",
            look=int(name == "B"),
            colour="trace" if name == "A" else "warning",
        )
        for name, each in found
        if each.unit == first.unit
    )
    bounds = tuple(1e3 * time_s for time_s in first.bounds or ())
    return Chart(
        "ms",
        f"Filtered QRS ({unit})",
        lines,
        spans=((bounds[1] - 1e3 * LAST_S, bounds[1]),) if bounds else (),
        levels=(first.low_level / size,),
        bounds=bounds,
    )


def has_qt_map(exam: CardiacExam) -> bool:
    return exam.measures.morphology.channel_qt is not None and exam.mapper is not None


def qt_scale_ms(exams: Sequence[CardiacExam]) -> tuple[int, int]:
    """Round ends that hold every channel of the exams, of which one at least has a map."""
    found = [exam.measures.morphology.channel_qt for exam in exams]
    ms = 1e3 * np.concatenate([each.qt_s for each in found if each is not None])
    spare = max(_LEAST_SCALE_MS - 10 - (np.nanmax(ms) - np.nanmin(ms)), 0) / 2
    low = 10 * math.floor((np.nanmin(ms) - spare) / 10)
    return low, 10 * math.ceil((np.nanmax(ms) + spare) / 10)


def paint_qt_map(
    painter: QPainter,
    area: QRectF,
    exam: CardiacExam,
    scale_ms: tuple[int, int],
    theme: Theme,
    title: str = "QT by channel (ms)",
    text_px: int = 11,
) -> None:
    """A cell for each channel where it lies, seen from the front; a dot where none was read."""
    found = exam.measures.morphology.channel_qt
    assert found is not None and exam.beat is not None and exam.mapper is not None
    array = exam.beat.array
    xy = array.positions[:, :2]
    pitch = exam.mapper.surface.pitch
    extent = np.ptp(xy, axis=0) + pitch
    room = area.adjusted(4, 20, -_BAR_PX, -18)
    scale = min(room.width() / extent[0], room.height() / extent[1])
    box = QRectF(0, 0, *(scale * extent))
    box.moveCenter(room.center())
    middles = (xy - (xy.min(axis=0) + xy.max(axis=0)) / 2) * (scale, -scale)
    middles += box.center().toTuple()
    # Channels that share a site are stacked within its cell, in their own order.
    sites = np.unique(xy.round(4), axis=0, return_inverse=True)[1].ravel()
    same = sites[:, None] == sites
    width = 0.92 * scale * pitch
    height = width / same.sum(axis=1).max()
    middles[:, 1] += (np.tril(same).sum(axis=1) - (same.sum(axis=1) + 1) / 2) * height

    font = painter.font()
    number_px = min(text_px, int(width / 2), int(height))
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setFont(sized(font, max(number_px, 1)))
    for ms, (x, y) in zip(1e3 * found.qt_s[array.placed], middles.tolist(), strict=True):
        painter.setPen(Qt.PenStyle.NoPen)
        if math.isnan(ms):
            painter.setBrush(theme.muted)
            painter.drawEllipse(QPointF(x, y), 1.2, 1.2)
            continue
        painter.setBrush(_qt_colour((ms - scale_ms[0]) / (scale_ms[1] - scale_ms[0])))
        painter.drawRoundedRect(QRectF(x - width / 2, y - height / 2, width, height), 2, 2)
        if number_px >= 7:
            painter.setPen(_QT_TEXT)
            label_at(painter, x, y, f"{ms:.0f}")

    bar = QRectF(box.right() + 7, box.top(), 7, box.height())
    ramp = QLinearGradient(bar.bottomLeft(), bar.topLeft())
    ramp.setStops([(0, _SHORT_QT), (1, _LONG_QT)])
    painter.setBrush(ramp)
    painter.setPen(QPen(theme.muted, 0.6))
    painter.drawRect(bar)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(box)
    painter.setFont(sized(font, text_px - 1))
    label_at(painter, bar.right() + 3, bar.bottom() - 4, str(scale_ms[0]), LEFT)
    label_at(painter, bar.right() + 3, bar.top() + 4, str(scale_ms[1]), LEFT)
    label_at(painter, box.center().x(), box.bottom() + 10, "· not read")
    painter.setPen(theme.text)
    painter.setFont(sized(font, text_px, bold=True))
    label_at(painter, box.left(), box.bottom() + 10, "R", LEFT)
    label_at(painter, box.right(), box.bottom() + 10, "L", RIGHT)
    label_at(painter, box.center().x(), box.top() - 10, title)
    painter.restore()


def _qt_colour(share: float) -> QColor:
    short, long = (np.array([c.red(), c.green(), c.blue()]) for c in (_SHORT_QT, _LONG_QT))
    return QColor(*(short + share * (long - short)).round().astype(int).tolist())


def paint_st_maps(
    maps: TilePainter, area: QRectF, tiles: Sequence[Tile], letter: str = "", text_px: int = 11
) -> None:
    """Side by side, with the colour bar that they share."""
    shape = shape_of(tiles[0])
    width = min((area.width() - _ST_BAR_PX) / len(tiles) - 5, (area.height() - 52) / shape)
    left = area.center().x() - (len(tiles) * (width + 5) + _ST_BAR_PX) / 2 + 4
    top = area.center().y() - width * shape / 2 + 8
    for place, tile in enumerate(tiles):
        box = QRectF(left + place * (width + 5), top, width, width * shape)
        line = QRectF(box.left() - 2, top - 31, width + 4, 15)
        maps.words(line, f"{letter}{tile.title}", text_px, strong=True)
        maps.words(line.translated(0, 14), tile.detail, text_px - 1)
        maps.map(tile, box)
        for x, side in ((box.left() - 2, "R"), (box.right() - 12, "L")):
            maps.words(QRectF(x, box.bottom() + 1, 14, 14), side, text_px, strong=True)
    maps.upright_bar(tiles[0], QRectF(box.right() + 7, top, 8, max(box.height() - 24, 50)))
