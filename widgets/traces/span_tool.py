"""Marks a span of the traces as bad by dragging, and removes one from the context menu."""

from functools import partial

from PySide6.QtCore import QEvent, QObject, QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QMenu

from ..controls import action
from .canvas import TraceCanvas
from .lanes import Mode

# Less is a click, with a hand that shook.
_LEAST_DRAG_PX = 4
_TIP = (
    "Then drag over a span to leave it out of the analysis. Shift+drag does the same. "
    "Right-click a span to remove it."
)


class SpanTool(QObject):
    """`marked` gives a start and an exclusive stop, and `removed` a marker, in display samples.

    `began` gives the sample at which a drag starts: the owner must hold the page still.
    """

    began = Signal(int)
    marked = Signal(int, int)
    removed = Signal(object)

    def __init__(self, canvas: TraceCanvas) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self._pressed: tuple[float, int] | None = None
        self.action = action(canvas, "Mark bad span", self.refresh, tip=_TIP)
        self.action.setCheckable(True)
        self.action.setVisible(False)

    def offer(self, offered: bool) -> None:
        if offered != self.action.isVisible():
            self.action.setVisible(offered)
            self._pressed = None
            self._canvas.dragged = None
            self.refresh()

    def refresh(self) -> None:
        """The sensors' small plots are too narrow to drag in."""
        self.action.setEnabled(self.action.isVisible() and self._canvas.mode is not Mode.SENSORS)
        if not self.action.isEnabled():
            self.action.setChecked(False)
        if self.action.isChecked():
            self._canvas.setCursor(Qt.CursorShape.CrossCursor)
        else:
            self._canvas.unsetCursor()

    def use(self, event: QMouseEvent) -> bool:
        """Returns whether the event belongs to a drag."""
        canvas = self._canvas
        position = event.position()
        if self._pressed is None:
            if not self._begins_drag(event):
                return False
            self._pressed = position.x(), canvas.sample_at(position)
            self.began.emit(self._pressed[1])
            return True
        x, sample = self._pressed
        first, last = sorted((sample, canvas.sample_at(position)))
        span = (first, last + 1) if abs(position.x() - x) >= _LEAST_DRAG_PX else None
        canvas.dragged = span
        if not event.buttons() & Qt.MouseButton.LeftButton:
            self._pressed = None
            canvas.dragged = None
            if span is not None and event.type() == QEvent.Type.MouseButtonRelease:
                self.marked.emit(*span)
        canvas.update()
        return True

    def extend_menu(self, menu: QMenu, position: QPointF) -> None:
        canvas = self._canvas
        if not self.action.isVisible() or canvas.page is None:
            return
        sample = canvas.sample_at(position)
        # A span of a few samples is narrower than anyone can aim.
        reach = _LEAST_DRAG_PX * canvas.page.span / canvas.plot.width()
        for span in canvas.spans:
            if span.is_bad_span and span.sample - reach <= sample < span.stop + reach:
                name = span.caption[:24].replace("&", "&&")
                text = f"Remove the span {name}, {span.length / canvas.page.sfreq:.3g} s"
                menu.addAction(text, partial(self.removed.emit, span))

    def _begins_drag(self, event: QMouseEvent) -> bool:
        shifted = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        return (
            self.action.isEnabled()
            and (self.action.isChecked() or shifted)
            and event.type() == QEvent.Type.MouseButtonPress
            and event.button() == Qt.MouseButton.LeftButton
            and event.position().x() >= self._canvas.plot.left()
        )
