"""What is drawn in and on the head: a source image, dipoles, the head's shape and its coils.

A chest has only the dipoles.
"""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPoint, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from ...analysis.arrays import Floats
from ...analysis.inverse.dipole import Dipole
from ...analysis.inverse.image import SourceImage
from ...analysis.mri.volume import strongest_along
from ..drawing import LEFT, RIGHT, label_at, layer, polygon
from ..theme import Theme
from .camera import Projection
from .labels import PADDING, paint_plate
from .named_place import paint_named_place
from .source_colours import FEW, coloured, dipole_arrays, paint_pins, paint_source_bar

_BAR_WIDTH = 150
# A group whose name starts so is shown with that name, which takes this many pixels.
_NAMED = "Origin"
_NAME_ROOM = 120


class HeadMarks:
    """Marks in the body's frame. Painted once for each view, so a frame only copies an image."""

    def __init__(self) -> None:
        self.image: SourceImage | None = None
        self._threshold = 0.0
        self._peak = 0.0
        self._groups: dict[str, tuple[Floats, Floats]] = {}
        self._shape: Floats = np.empty((0, 3))
        self._painted_for: tuple[object, ...] = ()
        self._corner = QPoint()
        self._layer = QImage()

    def set_image(self, image: SourceImage | None, threshold: float) -> None:
        self.image = image
        self._threshold = threshold
        self._painted_for = ()
        if image is not None:
            self._peak = float(np.abs(image.values[np.isfinite(image.values)]).max(initial=0))

    def set_dipoles(self, group: str, dipoles: Sequence[Dipole]) -> None:
        self._groups[group] = dipole_arrays(dipoles)
        self._painted_for = ()

    def set_shape(self, points: Floats | None) -> None:
        self._shape = np.array([] if points is None else points, dtype=float).reshape(-1, 3)
        self._painted_for = ()

    def paint(
        self, painter: QPainter, view: Projection, slide: QPoint, theme: Theme, with_image: bool
    ) -> None:
        """`view` is that of the turned head, whose picture has moved by `slide`."""
        ratio = painter.device().devicePixelRatioF()
        if self._painted_for != (wanted := (view, theme, ratio, with_image)):
            self._painted_for = wanted
            self._draw(view, theme, ratio, self.image if with_image else None)
        painter.drawImage(self._corner + slide, self._layer)

    def paint_bar(self, painter: QPainter, view: Projection, theme: Theme) -> None:
        if self.image is None:
            return
        metrics = painter.fontMetrics()
        line = metrics.height()
        area = QRectF(0, 0, _BAR_WIDTH, 2 * line + 8)
        area.moveBottomRight(QPointF(view.width - PADDING, view.height - PADDING))
        paint_plate(painter, area.adjusted(-4, -2, 4, 4), theme)
        painter.setPen(theme.text)
        title = metrics.elidedText(self.image.title, Qt.TextElideMode.ElideRight, _BAR_WIDTH)
        label_at(painter, area.right(), area.top() + line / 2, title, RIGHT)
        area.setTop(area.top() + line)
        paint_source_bar(painter, area, theme, self.image, self._peak, self._threshold)

    def _draw(
        self, view: Projection, theme: Theme, ratio: float, image: SourceImage | None
    ) -> None:
        nodes: Floats = np.empty((0, 3))
        shares: Floats = np.empty(0)
        cell = 0.0
        if image is not None and self._peak > 0:
            shares = image.values / self._peak
            shown = np.isfinite(shares) & (np.abs(shares) >= self._threshold)
            nodes = image.points[shown]
            shares = shares[shown]
            cell = image.step * view.scale / 2
        points = np.vstack([nodes, self._shape, *(places for places, _ in self._groups.values())])
        named = any(group.startswith(_NAMED) for group in self._groups)
        border = (_NAME_ROOM if named else 22) + 3 * cell
        bounds = polygon(view.pixels(points)).boundingRect()
        area = bounds.adjusted(-border, -border, border, border).toAlignedRect()
        area &= QRect(0, 0, view.width, view.height).adjusted(-100, -100, 100, 100)
        self._corner = area.topLeft()
        self._layer = QImage()
        if not len(points) or area.isEmpty():
            return
        self._layer = layer(area.size(), ratio, QColor(Qt.GlobalColor.transparent))
        with QPainter(self._layer) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.translate(-area.topLeft())
            self._paint_shape(painter, view, theme)
            if len(nodes):
                strongest, corner = strongest_along(view.pixels(nodes), shares, cell)
                size = cell * np.array(strongest.shape[::-1])
                painter.drawImage(QRectF(*corner, *size), coloured(strongest, self._threshold))
            # The few fitted dipoles lie over a cluster.
            for group in sorted(self._groups, key=lambda name: -len(self._groups[name][0])):
                places, ways = self._groups[group]
                tails = view.offsets(ways) / view.scale
                paint_pins(painter, view.pixels(places), tails, theme, group, len(places) > FEW)
                if group.startswith(_NAMED) and len(places):
                    paint_named_place(painter, view.pixels(places)[0], theme, group)

    def _paint_shape(self, painter: QPainter, view: Projection, theme: Theme) -> None:
        if not len(self._shape):
            return
        depth = self._shape @ view.axes[2]
        near = depth >= (depth.min() + depth.max()) / 2
        painter.setPen(QPen(theme.accent, 3, c=Qt.PenCapStyle.RoundCap))
        for side, opacity in ((~near, 0.25), (near, 1.0)):
            painter.setOpacity(opacity)
            painter.drawPoints(polygon(view.pixels(self._shape[side])))


def paint_coils(
    painter: QPainter,
    view: Projection,
    theme: Theme,
    coils: Floats | None,
    target: Floats | None,
    legend_foot: int,
) -> None:
    """Coils are discs, tied to the rings in which they belong. Those not found are left out."""
    here, there = (
        view.pixels(np.empty((0, 3)) if points is None else points) for points in (coils, target)
    )
    if len(here) == len(there):
        ties = np.hstack([here, there])
        painter.setPen(QPen(theme.text, 1.2))
        painter.drawLines([QLineF(*tie) for tie in ties[np.isfinite(ties).all(axis=1)].tolist()])
    line = painter.fontMetrics().height()
    y = legend_foot - PADDING - line / 2
    for name, pixels, pen, brush, radius in (
        ("Target", there, QPen(theme.good, 2), QColor(Qt.GlobalColor.transparent), 7.0),
        ("Coil", here, QPen(theme.plot, 1), theme.text, 4.5),
    ):
        if not len(pixels := pixels[np.isfinite(pixels).all(axis=1)]):
            continue
        painter.setPen(theme.muted)
        label_at(painter, PADDING + 21, y, name, LEFT)
        painter.setPen(pen)
        painter.setBrush(brush)
        for place in [*pixels.tolist(), (PADDING + 8, y)]:
            painter.drawEllipse(QPointF(*place), radius, radius)
        y -= line + 2
