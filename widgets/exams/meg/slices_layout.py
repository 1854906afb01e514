"""Where the three slices lie on the screen. They share one scale, and left is on the left."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF

from ....analysis.arrays import Floats

# The axes to the right and to the top, and the letters at the left, right, top and bottom.
PLANES = {"Sagittal": (1, 2, "PASI"), "Coronal": (0, 2, "LRSI"), "Axial": (0, 1, "LRAP")}
_GAP = 2


@dataclass(frozen=True, eq=False)
class Pane:
    """`middle` (3,) is at the centre of `area`, with `scale` pixels to a metre."""

    name: str
    area: QRectF
    middle: Floats
    scale: float

    @property
    def axes(self) -> Floats:
        return np.eye(3)[list(PLANES[self.name][:2])]

    @property
    def through(self) -> int:
        """The axis that the slice cuts."""
        return 3 - sum(PLANES[self.name][:2])

    def offsets(self, vectors: Floats) -> Floats:
        return vectors @ self.axes.T * [1, -1]

    def pixels(self, points: Floats) -> Floats:
        centre = self.area.center()
        return self.offsets(points - self.middle) * self.scale + [centre.x(), centre.y()]

    def place(self, pixel: QPointF, point: Floats) -> Floats:
        """What lies at `pixel` in the slice through `point`."""
        offset = (pixel - self.area.center()) / self.scale
        place = self.middle + np.array([offset.x(), -offset.y()]) @ self.axes
        place[self.through] = point[self.through]
        return place


def lay_out(area: QRectF, line: float, middle: Floats, span: float) -> tuple[list[Pane], QRectF]:
    """The panes and the legend's place: a row over a strip, or a square where that is larger."""
    strip = 2 * line + 4
    row = ((area.width() - 2 * _GAP) / 3, max(area.height() - strip, 1))
    square = ((area.width() - _GAP) / 2, (area.height() - _GAP) / 2)
    if min(square) >= 0.95 * min(row):
        (width, height) = square
        columns = 2
        legend = QRectF(area.right() - width, area.bottom() - height, width, height)
    else:
        (width, height) = row
        columns = 3
        legend = QRectF(area.left(), area.bottom() - strip, area.width(), strip)
    panes = []
    for index, name in enumerate(PLANES):
        down, across = divmod(index, columns)
        cell = QRectF(across * (width + _GAP), down * (height + _GAP), width, height)
        scale = max(min(width, height), 1) / span
        panes.append(Pane(name, cell.translated(area.topLeft()), middle, scale))
    return panes, legend
