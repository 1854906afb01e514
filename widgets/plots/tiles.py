"""Paints small maps, on the screen and on paper. All but their colours is vector and text."""

from functools import cache

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPainter, QPainterPath, QPen

from ...analysis.arrays import Floats, Raw
from ...analysis.maps.frame import Arrows
from ...analysis.maps.tiles import Tile
from ...analysis.units import round_up_125
from ...analysis.wording import number
from ..drawing import CENTRE, LEFT, RIGHT, faded, label_at, polygon, sized
from ..theme import Theme, colour_ramp

# What a labelled map needs above and below itself.
ABOVE_PX = 34
BELOW_PX = 58
BAR_PX = 76
_SIDES_PX = 20
_SHORTEST_ARROW = 0.14
# Neither red nor blue, which stand for polarity.
_SEQUENTIAL = {
    "light": ("#fafafa", "#d9f0c8", "#97d6a4", "#4db89c", "#1c9390"),
    "dark": ("#1c222c", "#17464b", "#14706b", "#1f9a7f", "#6cc482"),
}


@cache
def _colours(theme: Theme, signed: bool) -> list[int]:
    if signed:
        return theme.field_table
    ramp = colour_ramp([QColor(name) for name in _SEQUENTIAL[theme.name]])
    return [QColor(*rgb).rgb() for rgb in ramp.tolist()]


def shape_of(tile: Tile) -> float:
    """Height over width."""
    return float(np.ptp(tile.surface.y) / np.ptp(tile.surface.x))


def on_map(tile: Tile, box: QRectF, xy: Floats) -> Floats:
    """Where places (..., 2) of the tile's surface are painted, if its map fills `box`."""
    surface = tile.surface
    scale = box.width() / np.ptp(surface.x)
    return (xy - (surface.x[0], surface.y[-1])) * (scale, -scale) + (box.left(), box.top())


def limit_words(tile: Tile) -> str:
    return f"±{number(tile.limit / tile.quantity.size, '.6g')} {tile.quantity.unit}"


class TilePainter:
    """`line_px` 0 is Qt's quick one-pixel pen; paper needs a real width."""

    def __init__(self, painter: QPainter, theme: Theme, font: QFont, line_px: float = 0) -> None:
        self._painter = painter
        self._theme = theme
        self._font = font
        self._line = line_px
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)

    def labelled(self, tile: Tile, cell: QRectF, text_px: int = 11) -> None:
        """A map with its title, sides and size; its colour bar goes where it costs least room."""
        shape = shape_of(tile)
        room = cell.height() - ABOVE_PX
        over_bar = min(cell.width() - 18, (room - BELOW_PX) / shape)
        beside_bar = min(cell.width() - 18 - BAR_PX, (room - _SIDES_PX) / shape)
        upright = beside_bar > over_bar
        width = max(beside_bar, over_bar, 20)
        height = width * shape
        below = _SIDES_PX if upright else BELOW_PX
        left = cell.center().x() - (width + BAR_PX * upright) / 2
        box = QRectF(left, cell.top() + ABOVE_PX + (room - below - height) / 2, width, height)
        reach = box.center().x() - cell.left()
        line = QRectF(cell.left(), box.top() - ABOVE_PX, 2 * reach, 16)
        self.words(line, tile.title, text_px + 1, strong=True)
        self.words(line.translated(0, 15), tile.detail, text_px)
        self.map(tile, box)
        self._sides(tile, box, text_px)
        if upright:
            length = min(max(height - 66, 50), 300)
            self.upright_bar(tile, QRectF(box.right() + 12, box.top() + 22, 10, length))
        else:
            length = min(max(width - 36, 100), 260)
            bar = QRectF(box.center().x() - length / 2, box.bottom() + 21, length, 7)
            self._level_bar(tile, bar, text_px)

    def words(self, line: QRectF, text: str, pixels: int, strong: bool = False) -> None:
        painter = self._painter
        painter.setFont(sized(self._font, pixels, strong))
        painter.setPen(self._theme.text if strong else self._theme.muted)
        # From the middle, so that a long label leaves its date.
        text = painter.fontMetrics().elidedText(
            text, Qt.TextElideMode.ElideMiddle, int(line.width())
        )
        painter.drawText(line, CENTRE, text)

    def map(self, tile: Tile, box: QRectF) -> None:
        painter = self._painter
        theme = self._theme
        surface = tile.surface
        scale = box.width() / np.ptp(surface.x)
        outline = polygon(on_map(tile, box, surface.outline))
        painter.save()
        if not surface.inside.all():
            clip = QPainterPath()
            clip.addPolygon(outline)
            painter.setClipPath(clip, Qt.ClipOperation.IntersectClip)
        painter.drawImage(box, self._image(tile.pixels, tile))
        faint = faded(theme.contour, 0.55 if tile.quantity.signed else 0.25)
        solid = QPen(theme.muted, 0.8 * self._line) if self._line else QPen(faint, 0)
        dashed = QPen(solid)
        dashed.setDashPattern([5, 4] if box.width() > 110 else [3, 2])
        for level, lines in tile.contours:
            painter.setPen(solid if level > 0 else dashed)
            for line in lines:
                painter.drawPolyline(polygon(on_map(tile, box, line)))
        if tile.arrows is not None:
            self._arrows(tile.arrows, on_map(tile, box, tile.arrows.xy), scale)
        painter.restore()
        painter.setPen(QPen(theme.muted, self._line))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawPolygon(outline)

    def upright_bar(self, tile: Tile, bar: QRectF, common: bool = True) -> None:
        """Without a common scale, it reads in per cent of each map's own limit."""
        painter = self._painter
        self._ramp(tile, bar, np.arange(255, -1, -1, dtype=np.uint8)[:, None])
        painter.setFont(sized(self._font, 11))
        limit = tile.limit / tile.quantity.size if common else 100
        signed = tile.quantity.signed
        shares = (-1, -0.5, 0, 0.5, 1) if signed else (0, 0.5, 1)
        for share, y in zip(shares, np.linspace(bar.bottom(), bar.top(), len(shares)), strict=True):
            painter.drawLine(QLineF(bar.right(), y, bar.right() + 3, y))
            text = number(share * limit, ".6g", "+" if signed else "") if share else "0"
            label_at(painter, bar.right() + 6, y, text, LEFT)
        if common:
            step = f"{number(tile.contour_step / tile.quantity.size, '.6g')} {tile.quantity.unit}"
            label_at(painter, bar.left(), bar.bottom() + 26, f"Contours\n{step}", LEFT)
        painter.setPen(self._theme.text)
        label_at(
            painter,
            bar.left(),
            bar.top() - 15,
            tile.quantity.unit if common else "% of limit",
            LEFT,
        )

    def _level_bar(self, tile: Tile, bar: QRectF, text_px: int) -> None:
        painter = self._painter
        quantity = tile.quantity
        self._ramp(tile, bar, np.arange(256, dtype=np.uint8)[None])
        painter.setFont(sized(self._font, text_px))
        limit = tile.limit / quantity.size
        for share, value in enumerate(np.linspace(-limit if quantity.signed else 0, limit, 3)):
            x = bar.left() + share * bar.width() / 2
            painter.drawLine(QLineF(x, bar.bottom(), x, bar.bottom() + 2))
            sign = "+" if quantity.signed and value else ""
            label_at(painter, x, bar.bottom() + 9, number(value, ".6g", sign))
        step = number(tile.contour_step / quantity.size, ".6g")
        label_at(
            painter, bar.center().x(), bar.bottom() + 22, f"{quantity.unit} · contours every {step}"
        )

    def _ramp(self, tile: Tile, bar: QRectF, indices: Raw) -> None:
        self._painter.drawImage(bar, self._image(indices, tile))
        self._painter.setBrush(Qt.BrushStyle.NoBrush)
        self._painter.setPen(QPen(self._theme.muted, self._line))
        self._painter.drawRect(bar)

    def _image(self, indices: Raw, tile: Tile) -> QImage:
        height, width = indices.shape
        image = QImage(indices.data, width, height, width, QImage.Format.Format_Indexed8)
        image.setColorTable(_colours(self._theme, tile.quantity.signed))
        return image.convertToFormat(QImage.Format.Format_RGB32)

    def _sides(self, tile: Tile, box: QRectF, text_px: int) -> None:
        painter = self._painter
        y = box.bottom() + 10
        painter.setFont(sized(self._font, text_px, bold=True))
        painter.setPen(self._theme.text)
        label_at(painter, box.left(), y, "R", LEFT)
        label_at(painter, box.right(), y, "L", RIGHT)
        across_mm = 1e3 * float(np.ptp(tile.surface.x))
        ruler_mm = round_up_125(across_mm / 8)
        length = box.width() * ruler_mm / across_mm
        left = box.center().x() - (length + 42) / 2
        painter.setFont(sized(self._font, text_px - 1))
        painter.setPen(QPen(self._theme.muted, self._line))
        ends = [QLineF(x, y - 2, x, y + 2) for x in (left, left + length)]
        painter.drawLines([QLineF(left, y, left + length, y), *ends])
        label_at(painter, left + length + 5, y, f"{ruler_mm:g} mm", LEFT)

    def _arrows(self, arrows: Arrows, middles: Floats, scale: float) -> None:
        painter = self._painter
        shown = (arrows.flat**2).sum(axis=1) > _SHORTEST_ARROW**2
        half = arrows.flat[shown] * (1, -1) * (0.52 * arrows.spacing * scale)
        # A solid shape, in units of half its length, stays legible where thin barbs would clot.
        side = np.array([(-1, 0.08), (0.2, 0.08), (0.2, 0.36)])
        shape = np.vstack([side, (1, 0), side[::-1] * (1, -1), side[0]])
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(self._theme.arrow)
        turns = np.stack([half, half[:, ::-1] * (-1, 1)], axis=1)
        outlines = middles[shown, None] + shape @ turns
        if not self._line:
            # One polygon is quicker. Its links are walked both ways and so cover nothing, but
            # a PDF viewer would draw them as hairlines.
            outlines = np.vstack([outlines.reshape(-1, 2), outlines[::-1, 0]])[None]
        for corners in outlines:
            painter.drawPolygon(polygon(corners), Qt.FillRule.WindingFill)
