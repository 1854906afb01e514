"""A fit's three maps and its charts, painted alike on screen and on the report."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ....analysis.exams.meg.fit_maps import FitMaps
from ....analysis.exams.meg.fits import Fit
from ....analysis.inverse.dipole import Dipole
from ....analysis.maps.tiles import Tile
from ...drawing import LEFT, RIGHT, bold_arrow, draw_message, label_at, polygon, sized
from ...plots.chart import Chart, Line
from ...plots.tiles import BAR_PX, TilePainter, on_map, shape_of
from ...theme import Theme

_TITLE_PX = 20
_NOSE_PX = 7
_GAP_PX = 8


def paint_maps(
    painter: QPainter, area: QRectF, maps: FitMaps, theme: Theme, line_px: float = 0
) -> None:
    """Seen from above, nose up, with the dipoles on the modelled map."""
    painter.save()
    font = painter.font()
    first = maps.tiles[0]
    tiles = TilePainter(painter, theme, font, line_px)
    across = (area.width() - BAR_PX) / len(maps.tiles)
    above = _TITLE_PX + _NOSE_PX
    width = max(min(across - _GAP_PX, (area.height() - above - 6) / shape_of(first)), 20)
    height = width * shape_of(first)
    top = area.top() + (area.height() - height + above - 6) / 2
    for index, tile in enumerate(maps.tiles):
        box = QRectF(area.left() + (index + 0.5) * across - width / 2, top, width, height)
        tiles.words(QRectF(box.left(), top - above, width, _TITLE_PX), tile.title, 12, strong=True)
        tiles.map(tile, box)
        _paint_bearings(painter, tile, box, theme)
        if index == 1 and not maps.fit.within_noise:
            for number, dipole in enumerate(maps.dipoles, 1):
                name = str(number) if len(maps.dipoles) > 1 else ""
                _paint_dipole(painter, tile, box, dipole, name, theme)
    tiles.upright_bar(first, QRectF(area.right() - BAR_PX + 8, top, 10, max(height - 40, 48)))
    painter.restore()


def _paint_bearings(painter: QPainter, tile: Tile, box: QRectF, theme: Theme) -> None:
    outline = tile.surface.outline
    front = outline[outline[:, 1] > outline[:, 1].mean()]
    nose = on_map(tile, box, front[np.argmin(np.abs(front[:, 0]))])
    painter.setPen(QPen(theme.muted, 1))
    painter.drawPolyline(polygon(nose + _NOSE_PX * np.array([(-1, 0), (0, -1), (1, 0)])))
    painter.setFont(sized(painter.font(), 11))
    label_at(painter, box.left() + 10, box.bottom() - 4, "L", LEFT)
    label_at(painter, box.right() - 10, box.bottom() - 4, "R", RIGHT)


def _paint_dipole(
    painter: QPainter, tile: Tile, box: QRectF, dipole: Dipole, name: str, theme: Theme
) -> None:
    ahead = dipole.position + 1e-3 * dipole.moment / (dipole.strength or 1)
    middle, towards = on_map(tile, box, tile.surface.project(np.array([dipole.position, ahead])))
    # A source below the helmet's rim would be drawn over the next map.
    if box.contains(QPointF(*middle)):
        half = (towards - middle) * 11 / max(float(np.linalg.norm(towards - middle)), 1e-9)
        tail = QPointF(*(middle - half))
        tip = QPointF(*(middle + half))
        bold_arrow(painter, tail, tip, 3.5, theme.dipole, theme.contour)
        painter.setPen(theme.text)
        painter.setFont(sized(painter.font(), 11, bold=True))
        x, y = middle - 1.6 * half
        label_at(painter, x, y, name)


def fit_charts(fit: Fit) -> tuple[Chart, Chart]:
    """The waveforms, and the goodness of fit."""
    times = 1e3 * fit.times
    several = len(fit.dipoles) > 1
    dots = len(fit.times) == 1
    waves = tuple(
        Line(times, 1e9 * wave, str(look + 1) if several else "", look, dots)
        for look, wave in enumerate(fit.waveforms)
    )
    goodness = (Line(times, 100 * fit.gofs, dots=dots),)
    return (
        Chart("Time (ms)", "Moment (nAm)", waves, levels=(0.0,)),
        Chart("Time (ms)", "Goodness of fit g (%)", goodness, y_range=(0, 100)),
    )


class FitMapsView(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.theme = theme
        self.message = ""
        self.maps: FitMaps | None = None
        self.setAccessibleName("Measured, modelled and residual maps")
        self.setMinimumSize(300, 112)

    def show_maps(self, maps: FitMaps | None, message: str = "") -> None:
        self.maps = maps
        self.message = message
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            area = QRectF(self.rect())
            if self.maps is None:
                draw_message(painter, area, self.message, self.theme.muted)
            else:
                paint_maps(painter, area, self.maps, self.theme)
