"""A helmet map of an amplitude, a ratio or a coherence, with a colour bar in its own unit."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ...analysis.arrays import Floats
from ...analysis.rhythms.maps import LevelMap
from ...analysis.wording import number
from ..drawing import CENTRE, LEFT, draw_ramp, faded, label_at, polygon, sized, ticks
from ..fieldmap.background import MapBackground
from ..theme import Theme

# The background leaves room for read-outs and a wide bar, which this map cuts away.
_CUT_LEFT = 18
_CUT_TOP = 4
_CUT_WIDTH = 58
_CUT_HEIGHT = 42
_CLICK_PX = 14


def paint_level_map(
    painter: QPainter,
    area: QRectF,
    level_map: LevelMap,
    theme: Theme,
    marked: Sequence[str] = (),
    pixel_ratio: float = 3.0,
) -> Floats:
    """Rings the `marked` channels. Returns the places (placed, 2) of all sensors."""
    zoom = min(painter.fontMetrics().height() / 15, area.height() / 170, 1.0)
    size = (area.size() / zoom).toSize() + QSize(_CUT_WIDTH, _CUT_HEIGHT)
    background = MapBackground(level_map.surface, size, pixel_ratio)
    array = level_map.array
    font = sized(painter.font(), 11)
    corner = area.topLeft() - QPointF(zoom * _CUT_LEFT, zoom * _CUT_TOP)
    painter.save()
    painter.setClipRect(area, Qt.ClipOperation.IntersectClip)
    painter.translate(corner)
    painter.scale(zoom, zoom)
    painter.setRenderHints(
        QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
    )
    height, width = level_map.pixels.shape
    image = QImage(level_map.pixels.data, width, height, width, QImage.Format.Format_Indexed8)
    image.setColorTable(theme.field_table)
    painter.drawImage(background.box, image.convertToFormat(QImage.Format.Format_RGB32))
    for level, lines in level_map.contours:
        dash = Qt.PenStyle.SolidLine if level > 0 else Qt.PenStyle.DashLine
        painter.setPen(QPen(faded(theme.contour, 0.5), 0.8, dash))
        for line in lines:
            painter.drawPolyline(polygon(background.to_screen(line)))
    painter.drawImage(0, 0, background.render(theme, font, array, sensors=True))
    places = background.to_screen(level_map.surface.sensor_xy)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for colour, thickness in ((theme.plot, 4), (theme.text, 1.6)):
        painter.setPen(QPen(colour, thickness))
        for place in places[[array.names[row] in marked for row in array.placed]]:
            painter.drawEllipse(QPointF(*place), 5.5, 5.5)
    painter.setFont(font)
    _paint_bar(painter, background.box, level_map, theme)
    painter.setPen(theme.text)
    heading = QRectF(_CUT_LEFT, background.box.top() - 36, size.width() - _CUT_WIDTH, 18)
    elided = painter.fontMetrics().elidedText(
        level_map.title, Qt.TextElideMode.ElideRight, round(heading.width())
    )
    painter.drawText(heading, CENTRE, elided)
    painter.restore()
    return zoom * places + np.array([corner.x(), corner.y()])


def _paint_bar(painter: QPainter, box: QRectF, level_map: LevelMap, theme: Theme) -> None:
    bar = QRectF(box.right() + 12, box.top() + 10, 10, box.height() - 18)
    high = level_map.limit
    low, colours = (-high, theme.field_rgb) if level_map.signed else (0, theme.field_rgb[128:])
    draw_ramp(painter, bar, colours, theme.border)
    painter.setPen(theme.muted)
    for tick in ticks(low, high, max(bar.height() / 22, 3)):
        y = bar.bottom() - (tick - low) / (high - low) * bar.height()
        painter.drawLine(QLineF(bar.right(), y, bar.right() + 3, y))
        sign = "+" if level_map.signed and tick else ""
        label_at(painter, bar.right() + 5, y, number(tick, ".4g", sign), LEFT)
    painter.setPen(theme.text)
    label_at(painter, bar.left(), bar.top() - 15, level_map.unit, LEFT)


class LevelMapView(QWidget):
    """`picked` names a clicked sensor's good channel; further clicks go through its others."""

    picked = Signal(str)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.theme = theme
        self.level_map: LevelMap | None = None
        self.marked: tuple[str, ...] = ()
        self.places: Floats = np.zeros((0, 2))
        self.setMinimumSize(160, 100)
        self.setToolTip("Click a sensor to choose its channel")

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.update()

    def show_map(self, level_map: LevelMap | None, marked: tuple[str, ...] = ()) -> None:
        self.level_map = level_map
        self.marked = marked
        self.places = np.zeros((0, 2))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        area = QRectF(self.rect())
        ratio = self.devicePixelRatioF()
        with QPainter(self) as painter:
            painter.fillRect(area, self.theme.panel)
            if self.level_map is not None:
                self.places = paint_level_map(
                    painter, area, self.level_map, self.theme, self.marked, ratio
                )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (
            not self.level_map
            or not len(self.places)
            or event.button() != Qt.MouseButton.LeftButton
        ):
            return
        array = self.level_map.array
        distances = np.linalg.norm(self.places - event.position().toTuple(), axis=1)
        near = array.placed[distances < min(distances.min() + 1, _CLICK_PX)]
        if names := [array.names[row] for row in near if array.names[row] not in array.bads]:
            shown = next((names.index(name) for name in self.marked[:1] if name in names), -1)
            self.picked.emit(names[(shown + 1) % len(names)])
