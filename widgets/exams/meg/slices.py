"""Three linked slices through the head, with sources over the MRI or over an outline."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from ....analysis.arrays import Floats
from ....analysis.inverse.dipole import Dipole
from ....analysis.inverse.image import SourceImage
from ....analysis.mri.volume import SourceVolume, Volume
from ....analysis.sensors.array import DEFAULT_HEAD_ORIGIN
from ...body3d.source_colours import dipole_arrays
from ...theme import Theme
from .slices_drawing import Cache, Slices, paint_slices
from .slices_layout import Pane, lay_out

_USUAL_RADIUS = 0.09
_MRI_STEP = 0.001


class SlicesView(QWidget):
    """All places are in one frame. `point_moved` tells only of the operator's moves.

    `point_picked` follows it when the move was a click or a drag, not the wheel.
    """

    point_moved = Signal(object)
    point_picked = Signal(object)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.theme = theme
        origin = np.array(DEFAULT_HEAD_ORIGIN)
        self.shown = Slices(origin, origin, _USUAL_RADIUS)
        self._cache: Cache = {}
        self._held: Pane | None = None
        self._notches = 0.0
        self.setMinimumSize(240, 120)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setAccessibleName("Slices through the head")
        self.setToolTip("Click or drag to move the crosshair. Scroll to step through the slices.")

    @property
    def point(self) -> Floats:
        return self.shown.point.copy()

    @property
    def panes(self) -> list[Pane]:
        line = self.fontMetrics().height()
        return lay_out(QRectF(self.rect()), line, self.shown.origin, self.shown.span)[0]

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.update()

    def set_head(self, origin: Floats, radius: float) -> None:
        """The sphere that frames the slices, and is their outline without an MRI."""
        self._change(origin=np.array(origin, dtype=float), radius=float(radius))

    def set_point(self, point: Floats) -> None:
        if np.isfinite(point).all():
            self._change(point=np.array(point, dtype=float))

    def show_mri(self, mri: Volume | None) -> None:
        self._change(mri=mri)

    def show_image(self, image: SourceImage | None, threshold: float = 0.5) -> None:
        """Colours what reaches the `threshold`, a share of the peak."""
        sources = self.shown.sources
        if sources is None or sources.image is not image:
            sources = None if image is None else SourceVolume.of(image)
        self._change(sources=sources, threshold=threshold)

    def show_dipoles(self, group: str, dipoles: Sequence[Dipole]) -> None:
        self._change(dipoles=self.shown.dipoles | {group: dipole_arrays(dipoles)})

    def show_marks(self, marks: dict[str, Floats], shape: Floats | None) -> None:
        """Named places, and the points (n, 3) of a head shape."""
        self._change(marks=dict(marks), shape=shape)

    def snapshot(self) -> Callable[[QPainter, QRectF, Theme], None]:
        """Paints the slices as they are now, on any thread."""
        shown = self.shown
        return lambda painter, area, theme: paint_slices(painter, area, theme, shown, {})

    def sizeHint(self) -> QSize:
        return QSize(560, 220)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.theme.panel)
            paint_slices(painter, QRectF(self.rect()), self.theme, self.shown, self._cache)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() is Qt.MouseButton.LeftButton:
            self._held = self._pane_at(event.position())
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is not None:
            self._move(self._held.place(event.position(), self.point))
            self.point_picked.emit(self.point)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._held = None

    def wheelEvent(self, event: QWheelEvent) -> None:
        # A touchpad sends fractions of a notch.
        self._notches += event.angleDelta().y() / 120
        steps = int(self._notches)
        self._notches -= steps
        if steps and (pane := self._pane_at(event.position())) is not None:
            sources = self.shown.sources
            point = self.point
            point[pane.through] += steps * (_MRI_STEP if sources is None else sources.image.step)
            self._move(point)

    def _pane_at(self, pixel: QPointF) -> Pane | None:
        return next((pane for pane in self.panes if pane.area.contains(pixel)), None)

    def _move(self, point: Floats) -> None:
        origin = self.shown.origin
        reach = self.shown.span / 2
        self.set_point(np.clip(point, origin - reach, origin + reach))
        self.point_moved.emit(self.point)

    def _change(self, **changes: Any) -> None:
        self.shown = replace(self.shown, **changes)
        self.update()
