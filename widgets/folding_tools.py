"""A panel's row of tools that folds into two where the panel is narrow."""

from PySide6.QtCore import QEvent, QTimer
from PySide6.QtWidgets import QBoxLayout, QSizePolicy, QToolBar, QVBoxLayout, QWidget

_Direction = QBoxLayout.Direction


class FoldingTools(QWidget):
    """Lays `panel` out as tools over its `content`. `second` goes below `first` if it must."""

    def __init__(self, panel: QWidget, content: QWidget) -> None:
        self._rows = QBoxLayout(_Direction.LeftToRight)
        self.first = QToolBar()
        self.second = QToolBar()
        super().__init__()
        self.setLayout(self._rows)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        column = QVBoxLayout(panel)
        for layout, parts in ((self._rows, (self.first, self.second)), (column, (self, content))):
            layout.setContentsMargins(0, 0, 0, 0)
            layout.setSpacing(0)
            for stretch, part in enumerate(parts):
                layout.addWidget(part, stretch)

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            # Once the layout has placed its parts.
            QTimer.singleShot(0, self, self._fold)
        return super().event(event)

    def _fold(self) -> None:
        needed = self.first.sizeHint().width() + self.second.sizeHint().width()
        folds = needed > self.width() and any(a.isVisible() for a in self.second.actions())
        direction = _Direction.TopToBottom if folds else _Direction.LeftToRight
        if direction != self._rows.direction():
            # Qt would halve the first row while the room is still that of one, and leave it so.
            self.first.setMinimumHeight(self.first.sizeHint().height())
            self._rows.setDirection(direction)
