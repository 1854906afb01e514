"""Paints three slices through the head, on the screen or on a report."""

from dataclasses import dataclass, field

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QPen

from ....analysis.arrays import Floats
from ....analysis.mri.volume import SourceVolume, Volume, plane_points
from ....analysis.units import round_up_125
from ....analysis.wording import number
from ...body3d.source_colours import FEW, coloured, paint_pins, paint_source_bar, value_words
from ...drawing import LEFT, RIGHT, faded, label_at, polygon
from ...theme import Theme, load_theme
from .slices_layout import PLANES, Pane, lay_out

# How far from a slice, in metres, dipoles and points still show on it.
_DIPOLE_REACH = 0.01
_POINT_REACH = 0.003
_FINEST_STEP = 0.001


@dataclass(frozen=True, eq=False)
class Slices:
    """All that is shown, in one frame. The head's sphere frames the slices through `point`."""

    point: Floats
    origin: Floats
    radius: float
    mri: Volume | None = None
    sources: SourceVolume | None = None
    threshold: float = 0.5
    dipoles: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    marks: dict[str, Floats] = field(default_factory=dict)
    shape: Floats | None = None

    @property
    def span(self) -> float:
        return 2.7 * self.radius

    @property
    def position_words(self) -> str:
        x, y, z = (number(1e3 * along, ".0f") for along in self.point)
        return f"x {x}   y {y}   z {z} mm"

    @property
    def value_words(self) -> str:
        if self.sources is None:
            return ""
        share = float(self.sources.shares_at(self.point))
        peak = self.sources.peak
        if np.isnan(share):
            return "Outside the source image"
        image = self.sources.image
        unit = "" if image.title.endswith(image.unit) else image.unit
        return f"{image.title}: {value_words(share * peak, peak, unit)}"


# By pane: what its pictures were made from, and the pictures.
Cache = dict[str, tuple[tuple[object, ...], list[QImage]]]


def paint_slices(
    painter: QPainter, area: QRectF, theme: Theme, slices: Slices, cache: Cache
) -> None:
    panes, legend = lay_out(area, painter.fontMetrics().height(), slices.origin, slices.span)
    # An MRI has a black ground in any theme.
    inks = theme if slices.mri is None else load_theme("dark")
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    for pane in panes:
        painter.save()
        painter.setClipRect(pane.area, Qt.ClipOperation.IntersectClip)
        if slices.mri is None:
            painter.fillRect(pane.area, theme.plot)
            _paint_outline(painter, pane, theme, slices)
        else:
            painter.fillRect(pane.area, Qt.GlobalColor.black)
        for picture in _pictures(pane, slices, cache):
            painter.drawImage(_field_of(pane, slices), picture)
        _paint_crosshair(painter, pane, inks, slices.point)
        _paint_marks(painter, pane, inks, slices)
        _paint_labels(painter, pane, inks)
        painter.restore()
    _paint_scale(painter, panes[-1], inks)
    _paint_legend(painter, legend.adjusted(8, 2, -8, -2), theme, slices)
    painter.restore()


def _field_of(pane: Pane, slices: Slices) -> QRectF:
    square = QRectF(0, 0, slices.span * pane.scale, slices.span * pane.scale)
    square.moveCenter(pane.area.center())
    return square


def _pictures(pane: Pane, slices: Slices, cache: Cache) -> list[QImage]:
    middle = pane.place(pane.area.center(), slices.point)
    step = max(_FINEST_STEP, 0.7 / pane.scale)
    key = (slices.mri, slices.sources, slices.threshold, slices.span, step, *middle.tolist())
    if pane.name not in cache or cache[pane.name][0] != key:
        points = plane_points(middle, pane.axes, (slices.span, slices.span), step)
        pictures = []
        if slices.mri is not None:
            low, high = slices.mri.window
            level = np.clip((slices.mri.at(points, low) - low) / (high - low), 0, 1)
            grey = np.rint(255 * level).astype(np.uint8)
            rows, columns = grey.shape
            form = QImage.Format.Format_Grayscale8
            pictures.append(QImage(grey.data, columns, rows, columns, form).copy())
        if slices.sources is not None:
            pictures.append(coloured(slices.sources.shares_at(points), slices.threshold, 0.85))
        cache[pane.name] = (key, pictures)
    return cache[pane.name][1]


def _paint_outline(painter: QPainter, pane: Pane, theme: Theme, slices: Slices) -> None:
    """The whole head with its nose and ears, and in it the sphere's cut by this slice."""
    centre = QPointF(*pane.pixels(slices.origin))
    radius = slices.radius * pane.scale
    painter.setPen(QPen(theme.muted, 1.2))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    if pane.name != "Sagittal":
        drop = 0.3 if pane.name == "Coronal" else 0.0
        for side in (-1, 1):
            ear = centre + QPointF(side * np.sqrt(1 - drop**2), drop) * radius
            painter.drawEllipse(ear, 0.08 * radius, 0.18 * radius)
    nose = {
        "Sagittal": [(0.97, 0.15), (1.09, 0.56), (0.76, 0.6)],
        "Axial": [(-0.14, -0.98), (0, -1.15), (0.14, -0.98)],
    }.get(pane.name)
    if nose:
        painter.drawPolyline(polygon(np.array(nose) * radius + [centre.x(), centre.y()]))
    painter.setBrush(theme.plot)
    painter.drawEllipse(centre, radius, radius)
    off = (slices.point - slices.origin)[pane.through] * pane.scale
    cut = np.sqrt(max(radius**2 - off**2, 0))
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(faded(theme.muted, 0.16))
    painter.drawEllipse(centre, cut, cut)


def _paint_crosshair(painter: QPainter, pane: Pane, theme: Theme, point: Floats) -> None:
    """Open in the middle, so that it hides nothing of what it points at."""
    here = pane.pixels(point)
    far = pane.area.width() + pane.area.height()
    ways = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
    painter.setPen(QPen(faded(theme.accent, 0.8), 1))
    painter.drawLines([QLineF(*here + 6 * way, *here + far * way) for way in ways])


def _paint_marks(painter: QPainter, pane: Pane, theme: Theme, slices: Slices) -> None:
    def off(points: Floats) -> Floats:
        return np.abs((points - slices.point)[..., pane.through])

    if slices.shape is not None:
        dots = polygon(pane.pixels(slices.shape[off(slices.shape) <= _POINT_REACH]))
        for colour, width in ((theme.plot, 6), (theme.good, 4)):
            painter.setPen(QPen(colour, width, c=Qt.PenCapStyle.RoundCap))
            painter.drawPoints(dots)
    for group in sorted(slices.dipoles, key=lambda name: -len(slices.dipoles[name][0])):
        places, ways = slices.dipoles[group]
        near = off(places) <= _DIPOLE_REACH
        pixels = pane.pixels(places[near])
        tails = pane.offsets(ways[near])
        paint_pins(painter, pixels, tails, theme, group, len(places) > FEW)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for name, place in slices.marks.items():
        if off(place) <= _POINT_REACH:
            x, y = pane.pixels(place).tolist()
            painter.setPen(QPen(theme.dipole, 2))
            painter.drawEllipse(QPointF(x, y), 5, 5)
            # On a plate, since the skin beneath is the brightest part of an MRI.
            metrics = painter.fontMetrics()
            plate = QRectF(0, 0, metrics.horizontalAdvance(name) + 8, metrics.height())
            inwards = 1 if x < pane.area.center().x() else -1
            plate.moveCenter(QPointF(x + inwards * (7 + plate.width() / 2), y - 13))
            painter.fillRect(plate, faded(theme.plot, 0.85))
            painter.drawText(plate, Qt.AlignmentFlag.AlignCenter, name)


def _paint_labels(painter: QPainter, pane: Pane, theme: Theme) -> None:
    area = pane.area
    line = painter.fontMetrics().height()
    painter.setPen(theme.muted)
    label_at(painter, area.left() + 4, area.top() + 0.6 * line, pane.name, LEFT)
    inner = area.adjusted(line / 2, line / 2, -line / 2, -line / 2)
    centre = area.center()
    places = [(x, centre.y()) for x in (inner.left(), inner.right())]
    places += [(centre.x(), y) for y in (inner.top(), inner.bottom())]
    for letter, (x, y) in zip(PLANES[pane.name][2], places, strict=True):
        plate = QRectF(x - 0.35 * line, y - 0.45 * line, 0.7 * line, 0.9 * line)
        painter.fillRect(plate, faded(theme.plot, 0.8))
        painter.setPen(theme.text)
        label_at(painter, x, y, letter)


def _paint_scale(painter: QPainter, pane: Pane, theme: Theme) -> None:
    length = round_up_125(20 / pane.scale)
    bar = QRectF(0, 0, length * pane.scale, 2)
    bar.moveBottomRight(pane.area.bottomRight() - QPointF(5, 4))
    painter.fillRect(bar, theme.text)
    painter.setPen(theme.muted)
    y = bar.top() - painter.fontMetrics().height() / 2
    label_at(painter, bar.right(), y, f"{1e3 * length:g} mm", RIGHT)


def _paint_legend(painter: QPainter, area: QRectF, theme: Theme, slices: Slices) -> None:
    metrics = painter.fontMetrics()
    line = metrics.height()
    room = area.width()
    if area.height() > 4 * line:
        top = area.center().y() - 2 * line - 8
        bar = QRectF(area.left(), top + 2.5 * line, min(room, 240), line + 8)
    else:
        top = area.top()
        width = min(0.45 * room, 220)
        bar = QRectF(area.right() - width, area.center().y() - line / 2 - 5, width, line + 8)
        room -= 0 if slices.sources is None else width + 8
    for row, words in enumerate((slices.position_words, slices.value_words)):
        painter.setPen(theme.text)
        shown = metrics.elidedText(words, Qt.TextElideMode.ElideMiddle, int(room))
        label_at(painter, area.left(), top + (row + 0.5) * line, shown, LEFT)
    if (sources := slices.sources) is not None:
        paint_source_bar(painter, bar, theme, sources.image, sources.peak, slices.threshold)
