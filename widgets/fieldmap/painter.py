"""Paints one map with its overlays and read-outs, on a widget or into a picture."""

from functools import lru_cache, partial

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPainter, QPen

from ...analysis.maps.frame import DipoleOverlay, MapFrame
from ...analysis.maps.poles import Poles
from ...analysis.maps.surface import MapSurface
from ...analysis.sensors.array import SensorArray
from ...analysis.wording import number
from ..drawing import CENTRE, bold_arrow, faded, label_at, sized
from ..theme import Theme
from .arrows import paint_currents, paint_legend, paint_vectors
from .background import READOUT_PX, MapBackground
from .contours import paint_contours
from .words import title_of

_FAINT = 0.1
_DARK_EDGE = QColor(20, 22, 26)


class MapPainter:
    """Make a new one when the size, the theme or the bad channels change."""

    def __init__(
        self,
        surface: MapSurface,
        array: SensorArray,
        size: QSize,
        pixel_ratio: float,
        theme: Theme,
        font: QFont,
        sensors: bool = True,
    ) -> None:
        self.background = MapBackground(surface, size, pixel_ratio)
        self._theme = theme
        self._font = font
        self._cover = self.background.render(theme, font, array, sensors)
        self._colour_bar = lru_cache(maxsize=16)(partial(self.background.colour_bar, theme, font))

    def paint(
        self, painter: QPainter, frame: MapFrame, dipole: DipoleOverlay | None, caption: str = ""
    ) -> None:
        background = self.background
        theme = self._theme
        if frame.pixels is not None:
            height, width = frame.pixels.shape
            image = QImage(frame.pixels.data, width, height, width, QImage.Format.Format_Indexed8)
            image.setColorTable(theme.field_table)
            painter.drawImage(background.box, image.convertToFormat(QImage.Format.Format_RGB32))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        paint_contours(painter, background, theme, frame)
        if frame.arrows is not None:
            paint_currents(painter, background, theme, frame.arrows)
        if frame.vectors is not None:
            paint_vectors(painter, background, theme, frame.vectors)
        painter.drawImage(0, 0, self._cover)
        bar = self._colour_bar(frame.limit, frame.contour_step, frame.component)
        painter.drawImage(background.bar_corner, bar)
        normal = frame.normal or frame
        if frame.poles is not None:
            self._poles(painter, frame.poles, normal.limit)
        if dipole is not None and dipole.credible:
            self._dipole(painter, dipole)
        if frame.vectors is not None:
            paint_legend(painter, background, theme, self._font, frame)
        self._words(painter, frame, dipole, caption)

    def _poles(self, painter: QPainter, poles: Poles, limit: float) -> None:
        painter.setPen(QPen(self._theme.text, 1.5))
        painter.setBrush(faded(self._theme.plot, 0.75))
        for pole in (poles.positive, poles.negative):
            if pole is not None and abs(pole.value) > _FAINT * limit:
                x, y = self.background.to_screen(pole.xy)
                painter.drawEllipse(QPointF(x, y), 8, 8)
                painter.drawLine(QLineF(x - 4, y, x + 4, y))
                if pole.value > 0:
                    painter.drawLine(QLineF(x, y - 4, x, y + 4))

    def _dipole(self, painter: QPainter, overlay: DipoleOverlay) -> None:
        background = self.background
        dipole = overlay.dipole
        ahead = dipole.position + 1e-3 * dipole.moment / dipole.strength
        places = background.surface.project(np.vstack([overlay.trail, dipole.position, ahead]))
        *trail, middle, towards = background.to_screen(places)
        painter.save()
        painter.setClipRect(background.box.adjusted(-16, -16, 16, 16))
        painter.setPen(Qt.PenStyle.NoPen)
        for age, (x, y) in enumerate(trail[::-1]):
            painter.setBrush(faded(self._theme.dipole, 0.9 * (1 - age / (len(trail) + 1))))
            painter.drawEllipse(QPointF(x, y), 3, 3)
        length = max(0.075 * background.box.width(), 14)
        half = (towards - middle) * length / max(float(np.linalg.norm(towards - middle)), 1e-9)
        tail = QPointF(*(middle - half))
        tip = QPointF(*(middle + half))
        bold_arrow(painter, tail, tip, length / 4.5, self._theme.dipole, _DARK_EDGE)
        painter.restore()

    def _words(
        self, painter: QPainter, frame: MapFrame, dipole: DipoleOverlay | None, caption: str
    ) -> None:
        size = self.background.size
        body = self.background.surface.body
        normal = frame.normal or frame
        painter.setFont(sized(self._font, 12 if size.width() > 440 else 11))
        when = [caption, "" if caption.endswith(" ms") else f"{number(frame.time_s, '.3f')} s"]
        for what in title_of(frame, body):
            title = " · ".join(filter(None, [what, *when]))
            if painter.fontMetrics().horizontalAdvance(title) <= size.width():
                break
        painter.setPen(self._theme.muted)
        label_at(painter, size.width() / 2, 10, title)
        # Pole measures are cardiac ones, and mean nothing in the quiet between two beats.
        cardiac = body.facts.heart_is_signal
        measurable = cardiac and np.abs(normal.field).max() > _FAINT * normal.limit
        poles, firm = _pole_words(frame.poles if measurable else None)
        if poles and frame.normal is not None:
            poles = f"Bn: {poles}"
        wordings = _dipole_words(dipole)
        metrics = painter.fontMetrics()
        fitting = (words for words in wordings if metrics.horizontalAdvance(words) <= size.width())
        is_source = dipole is not None and dipole.credible
        lines = [(poles, firm), (next(fitting, wordings[-1]), is_source)]
        for place, (text, firm) in enumerate(lines):
            painter.setPen(self._theme.text if firm else self._theme.muted)
            top = size.height() - READOUT_PX + 3 + 17 * place
            painter.drawText(QRectF(0, top, size.width(), 17), CENTRE, text)


def _pole_words(poles: Poles | None) -> tuple[str, bool]:
    if poles is None or (measures := poles.measures) is None:
        return poles.withheld if poles else "", False
    angle = number(measures.angle_deg, ".0f", "+")
    distance = 1e3 * measures.distance_m
    return f"Angle {angle}° · Poles {distance:.0f} mm apart · Ratio {measures.ratio:.2f}", True


def _dipole_words(overlay: DipoleOverlay | None) -> list[str]:
    """From the fullest wording to the shortest."""
    if overlay is None:
        return [""]
    if not overlay.explains_field:
        return ["No single dipole explains this map."]
    if overlay.at_bound:
        return [f"No source: the fit ends at the edge of the {overlay.model}.", "Fit at the edge"]
    dipole = overlay.dipole
    digits = int(1e9 * dipole.strength < 100)
    strength = f"{1e9 * dipole.strength:.{digits}f} nAm"
    fit = f"Fit {100 * dipole.gof:.0f} %"
    place = f"({', '.join(number(1e3 * value, '.0f') for value in dipole.position)}) mm"
    if overlay.off_heart:
        # Deep in a torso, a tiny field stands for any strength.
        return [f"{fit} · {place} · {overlay.caption}", f"{fit} · {overlay.caption}"]
    wordings = (
        (f"Dipole {strength}", fit, place, overlay.caption),
        (strength, fit, place, overlay.caption),
        (strength, fit, overlay.caption),
    )
    return [" · ".join(filter(None, parts)) for parts in wordings]
