"""Holds the place of a panel that is built when first needed, which keeps the launch quick."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QVBoxLayout, QWidget

from .theme import Theme


class Slot(QWidget):
    """A placeholder that emits `wanted` when it is shown while still empty."""

    wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        placeholder = QWidget()
        self.panel: QWidget = placeholder
        self._in_view = True
        self._empty = True
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.addWidget(placeholder)

    def fill(self, panel: QWidget) -> None:
        self.panel.hide()
        self.panel.deleteLater()
        self.panel = panel
        self._empty = False
        policy = panel.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        panel.setSizePolicy(policy)
        self._column.addWidget(panel)
        panel.setVisible(self._in_view)

    def set_in_view(self, in_view: bool) -> None:
        """Qt counts a dock behind another's tab as visible, and its panel would keep working."""
        self._in_view = in_view
        if in_view and self._empty:
            self.wanted.emit()
        self.panel.setVisible(in_view)

    def set_theme(self, theme: Theme) -> None:
        if hasattr(self.panel, "set_theme"):
            self.panel.set_theme(theme)
