"""The parts of the map's picture that seldom change: frame, axes, sensors and colour bar."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QFont, QImage, QPainter, QPen

from ...analysis.arrays import Floats
from ...analysis.maps.frame import Component
from ...analysis.maps.surface import MapSurface
from ...analysis.sensors.array import SensorArray
from ...analysis.units import format_si, screen_unit
from ...analysis.wording import number
from ..drawing import LEFT, RIGHT, draw_ramp, faded, label_at, layer, polygon, sized, ticks
from ..theme import Theme

READOUT_PX = 42
_TOP_PX = 40
_BAR_PX = 78


class MapBackground:
    """Lays a map out in `size`, keeping its proportions. `box` is where its pixels go."""

    def __init__(self, surface: MapSurface, size: QSize, pixel_ratio: float) -> None:
        self.surface = surface
        self.size = size
        self.pixel_ratio = pixel_ratio
        self._flat = surface.is_flat
        left, bottom = (58, 36) if self._flat else (26, 8)
        room = np.array(
            [size.width() - left - _BAR_PX - 24, size.height() - _TOP_PX - bottom - READOUT_PX]
        ).clip(20)
        extent = np.array([np.ptp(surface.x), np.ptp(surface.y)])
        self.pixels_per_m = float((room / extent).min())
        width, height = (extent * self.pixels_per_m).round().clip(2)
        x = left + (room[0] - width) // 2
        y = _TOP_PX + (room[1] - height) // 2
        self.box = QRectF(x, y, width, height)
        self._origin = np.array([x, y]) - self.pixels_per_m * np.array(
            [surface.x[0], -surface.y[-1]]
        )

    @property
    def pixel_size(self) -> tuple[int, int]:
        size = self.box.size() * self.pixel_ratio
        return round(size.width()), round(size.height())

    def to_screen(self, xy: Floats) -> Floats:
        return xy * (self.pixels_per_m, -self.pixels_per_m) + self._origin

    def render(self, theme: Theme, font: QFont, array: SensorArray, sensors: bool) -> QImage:
        """An opaque picture with a hole in the map's shape, to lay over the map."""
        image = layer(self.size, self.pixel_ratio, theme.panel)
        outline = polygon(self.to_screen(self.surface.outline))
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setFont(sized(font, 11))
            if self._flat:
                self._axes(painter, theme)
            else:
                self._nose(painter, theme)
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Clear)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(Qt.GlobalColor.black)
            painter.drawPolygon(outline)
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceOver)
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.setPen(QPen(theme.muted, 1.2))
            painter.drawPolygon(outline)
            self._sensors(painter, theme, array, sensors)
            painter.setFont(sized(font, 14, bold=True))
            painter.setPen(theme.text)
            left, right = self.surface.body.facts.sides
            y = self.box.top() - 11 if self._flat else self.box.top() + 0.12 * self.box.height()
            label_at(painter, self.box.left(), y, left, LEFT)
            label_at(painter, self.box.right(), y, right, RIGHT)
        return image

    @property
    def bar_corner(self) -> QPointF:
        return self.box.topRight() + QPointF(14, -20)

    def colour_bar(
        self,
        theme: Theme,
        font: QFont,
        limit: float,
        step: float | None,
        component: Component = Component.NORMAL,
        unit: str = "",
    ) -> QImage:
        """`limit` and `step` are in `unit`, or else in the component's."""
        unit = unit or component.unit
        bar = QRectF(4, 26, 12, max(min(self.box.height() - 44, 320), 20))
        image = layer(QSize(_BAR_PX, int(bar.bottom()) + 42), self.pixel_ratio, theme.panel)
        lowest = 0 if component.one_sided else -1
        size, shown_unit = screen_unit(limit, unit)
        with QPainter(image) as painter:
            painter.setFont(sized(font, 11))
            draw_ramp(painter, bar, theme.field_rgb[128 * (lowest + 1) :], theme.border)
            painter.setPen(theme.muted)
            for share in (1, 0.5, 0) if component.one_sided else (1, 0.5, 0, -0.5, -1):
                y = bar.top() + (1 - share) * bar.height() / (1 - lowest)
                painter.drawLine(QLineF(bar.right(), y, bar.right() + 3, y))
                text = number(share * limit / size, ".3g", "+" if lowest else "") if share else "0"
                label_at(painter, bar.right() + 6, y, text, LEFT)
            painter.setPen(theme.text)
            label_at(painter, bar.left(), bar.top() - 16, shown_unit, LEFT)
            if step:
                painter.setPen(theme.muted)
                label_at(painter, bar.left(), bar.bottom() + 18, "Contours", LEFT)
                label_at(painter, bar.left(), bar.bottom() + 32, format_si(step, unit), LEFT)
        return image

    def _axes(self, painter: QPainter, theme: Theme) -> None:
        box = self.box
        surface = self.surface
        painter.setPen(theme.muted)
        for mm in ticks(1e3 * surface.x[0], 1e3 * surface.x[-1], box.width() / 48):
            x = float(self.to_screen(np.array([mm / 1e3, 0]))[0])
            painter.drawLine(QLineF(x, box.bottom() + 3, x, box.bottom() + 6))
            label_at(painter, x, box.bottom() + 15, number(mm))
        for mm in ticks(1e3 * surface.y[0], 1e3 * surface.y[-1], box.height() / 48):
            y = float(self.to_screen(np.array([0, mm / 1e3]))[1])
            painter.drawLine(QLineF(box.left() - 6, y, box.left() - 3, y))
            label_at(painter, box.left() - 9, y, number(mm), RIGHT)
        label_at(painter, box.center().x(), box.bottom() + 29, "x (mm)")
        label_at(painter, box.center().x(), box.top() - 11, "Head")
        painter.save()
        painter.translate(box.left() - 46, box.center().y())
        painter.rotate(-90)
        label_at(painter, 0, 0, "y (mm)")
        painter.restore()

    def _nose(self, painter: QPainter, theme: Theme) -> None:
        outline = self.surface.outline
        front = outline[outline[:, 1] > outline[:, 1].mean()]
        x, y = self.to_screen(front[np.argmin(np.abs(front[:, 0]))])
        painter.setPen(QPen(theme.muted, 1.2))
        painter.drawPolyline(polygon(np.array([(x - 13, y + 3), (x, y - 14), (x + 13, y + 3)])))

    def _sensors(self, painter: QPainter, theme: Theme, array: SensorArray, good_too: bool) -> None:
        radius = 2.4 if len(self.surface.rows) < 100 else 1.4
        places = self.to_screen(self.surface.sensor_xy).tolist()
        bad = [array.names[row] in array.bads for row in self.surface.rows]
        painter.setPen(QPen(faded(theme.plot, 0.6), 0.8))
        painter.setBrush(faded(theme.contour, 0.75))
        for x, y in {(round(x, 1), round(y, 1)) for x, y in places} if good_too else ():
            painter.drawEllipse(QPointF(x, y), radius, radius)
        for colour, width in ((theme.plot, 4), (theme.warning, 2)):
            painter.setPen(QPen(colour, width))
            for x, y in (place for place, is_bad in zip(places, bad, strict=True) if is_bad):
                painter.drawLines(
                    [QLineF(x - 4, y - 4, x + 4, y + 4), QLineF(x - 4, y + 4, x + 4, y - 4)]
                )
