"""The coils about a wire sketch of the patient, drawn without OpenGL."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ...analysis.arrays import Floats
from ...analysis.bodies.sketch import Sketch
from ...analysis.sensors.array import Kind
from ..body3d import labels
from ..body3d.camera import Camera, Projection
from ..theme import Theme

_DEGREES_PER_PIXEL = 0.45
_AZIMUTH = 55
_ELEVATION = 20


class SensorPreview(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._sketch: Sketch | None = None
        self._chosen = -1
        self._camera = Camera(azimuth=_AZIMUTH, elevation=_ELEVATION)
        self._grip = QPointF()
        self.setAccessibleName("The sensors in 3D")
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self.setMinimumSize(280, 200)

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.update()

    def show_sketch(self, sketch: Sketch | None) -> None:
        if sketch is not None and sketch.body is not self._camera.body:
            self._camera = Camera(sketch.body, _AZIMUTH, _ELEVATION)
        self._sketch = sketch
        self.update()

    def choose(self, row: int) -> None:
        self._chosen = row
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grip = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        turn = (event.position() - self._grip) * _DEGREES_PER_PIXEL
        self._grip = event.position()
        self._camera = self._camera.orbited(-turn.x(), turn.y())
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        sketch = self._sketch
        theme = self._theme
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.plot)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(theme.muted)
            if sketch is None:
                empty = "The sensors will be shown here."
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, empty)
                return
            hint = self.rect().adjusted(labels.PADDING, 4, 0, 0)
            painter.drawText(hint, "Drag to turn. Dashed: references.")
            scale = 0.47 * min(self.width(), self.height()) / sketch.reach
            view = Projection(self._camera.axes, sketch.centre, scale, self.width(), self.height())
            _draw(painter, view, sketch.patient, QPen(theme.border, 1.2))
            for row, coil in enumerate(sketch.coils):
                pen = QPen(theme.accent, 1.1)
                if coil.kind is Kind.REFERENCE:
                    pen = QPen(theme.muted, 1.1, Qt.PenStyle.DashLine)
                _draw(
                    painter, view, coil.lines, QPen(theme.text, 2.5) if row == self._chosen else pen
                )
            labels.paint_orientation(painter, view, theme, sketch.body, QRectF())
            labels.paint_scale_bar(painter, view, theme)


def _draw(painter: QPainter, view: Projection, lines: list[Floats], pen: QPen) -> None:
    painter.setPen(pen)
    for line in lines:
        painter.drawPolyline([QPointF(x, y) for x, y in view.pixels(line).tolist()])
