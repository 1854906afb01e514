"""The dipoles' paths in the heart, each from a ring to an arrowhead, and their legend."""

from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPoint, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from ...analysis.arrays import Floats
from ..drawing import LEFT, faded, label_at, layer, polygon
from ..theme import Theme
from .camera import Focus, Projection
from .labels import PADDING, paint_plate


class _Style(NamedTuple):
    """The colours are neither the field's red and blue nor the dipole's yellow."""

    name: str
    short_name: str
    dark: str
    light: str
    dashes: tuple[float, ...]


_STYLES = (
    _Style("QRS, current dipole", "QRS", "#ffffff", "#151c26", ()),
    _Style("T, current dipole", "T", "#4fe39b", "#06803f", (2.2, 2)),
    _Style("T, magnetic dipole", "T, magnetic", "#dda2ff", "#8a2be2", (0.01, 1.8)),
)
# Pixels. A path shorter than `_HEAD` twice over has no room for its ring and arrowhead.
_WIDTH = 2.0
_HEAD = 7.0
_SAMPLE = 40
# In a narrower picture, the full names would reach the heart.
_ROOMY_PX = 600


class Paths:
    """Painted once for each view and theme, so that a frame only copies two small images."""

    def __init__(self, *paths: Floats | None) -> None:
        self._paths = [
            (style, points)
            for style, path in zip(_STYLES, paths, strict=False)
            if path is not None and len(points := path[np.isfinite(path).all(axis=1)])
        ]
        self.focus = Focus.on(np.vstack([path for _, path in self._paths])) if self else None
        self._painted_for: tuple[object, ...] = ()
        self._images: list[tuple[QPoint, QImage]] = []

    def __bool__(self) -> bool:
        return bool(self._paths)

    def paint(self, painter: QPainter, view: Projection, theme: Theme, legend_foot: int) -> None:
        ratio = painter.device().devicePixelRatioF()
        if self._painted_for != (wanted := (view, theme, ratio, legend_foot)):
            self._painted_for = wanted
            self._images = [
                self._lines(view, theme, ratio),
                self._legend(painter, theme, ratio, legend_foot, view.width >= _ROOMY_PX),
            ]
        for corner, image in self._images:
            painter.drawImage(corner, image)

    def _lines(self, view: Projection, theme: Theme, ratio: float) -> tuple[QPoint, QImage]:
        lines = [(style, view.pixels(path)) for style, path in self._paths]
        bounds = polygon(np.vstack([pixels for _, pixels in lines])).boundingRect()
        area = bounds.adjusted(-12, -12, 12, 12).toAlignedRect()
        area &= QRect(0, 0, view.width, view.height)
        if area.isEmpty():
            return QPoint(), QImage()
        image = layer(area.size(), ratio, QColor(Qt.GlobalColor.transparent))
        with QPainter(image) as painter:
            painter.translate(-area.topLeft())
            for style, pixels in lines:
                _paint_path(painter, pixels, style, theme)
        return area.topLeft(), image

    def _legend(
        self, screen: QPainter, theme: Theme, ratio: float, foot: int, roomy: bool
    ) -> tuple[QPoint, QImage]:
        metrics = screen.fontMetrics()
        names = [style.name if roomy else style.short_name for style, _ in self._paths]
        words = max(map(metrics.horizontalAdvance, names))
        line = metrics.height()
        area = QRect(0, 0, words + _SAMPLE + 3 * PADDING, line * len(self._paths) + PADDING)
        image = layer(area.size(), ratio, QColor(Qt.GlobalColor.transparent))
        with QPainter(image) as painter:
            painter.setFont(screen.font())
            paint_plate(painter, QRectF(area), theme)
            for index, (style, _) in enumerate(self._paths):
                y = PADDING / 2 + (index + 0.5) * line
                _paint_path(painter, np.array([(PADDING, y), (_SAMPLE + 4, y)]), style, theme)
                painter.setPen(theme.text)
                label_at(painter, _SAMPLE + 2 * PADDING, y, names[index], LEFT)
        return QPoint(PADDING - 2, foot - area.height() - 3), image


def _paint_path(painter: QPainter, pixels: Floats, style: _Style, theme: Theme) -> None:
    colour = QColor(style.dark if theme.plot.lightnessF() < 0.5 else style.light)
    rounded = (Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)
    halo = QPen(faded(theme.plot, 0.75), _WIDTH + 2.5, *rounded)
    pen = QPen(colour, _WIDTH, *rounded)
    if style.dashes:
        pen.setDashPattern(style.dashes)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for each in (halo, pen):
        painter.setPen(each)
        painter.drawPolyline(polygon(pixels))
    back = pixels[-1] - pixels
    lengths = np.hypot(*back.T)
    painter.setBrush(colour)
    if lengths.max() < 2 * _HEAD:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.drawEllipse(QPointF(*pixels[0]), 2, 2)
        return
    # The last few points may be noise about one place, so the head points from further back.
    before = np.flatnonzero(lengths >= _HEAD)[-1]
    along = back[before] / lengths[before]
    corners = _HEAD * np.array([(0.7, 0), (-0.5, 0.55), (-0.5, -0.55)])
    painter.setPen(QPen(theme.plot, 0.8))
    painter.drawPolygon(polygon(pixels[-1] + corners @ np.array([along, (-along[1], along[0])])))
    painter.setPen(QPen(colour, 1.6))
    painter.setBrush(theme.plot)
    painter.drawEllipse(QPointF(*pixels[0]), 3, 3)
