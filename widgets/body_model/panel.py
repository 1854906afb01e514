"""The Body model panel: the model in use, and a page for each way to choose another."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QPushButton, QScrollArea, QVBoxLayout, QWidget

from ..controls import choice, set_role, wrapped_label
from ..theme import Theme


class BodyModelPanel(QScrollArea):
    """Turning to a page changes nothing: each page has its own button for that."""

    shown = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumWidth(410)
        self.in_use = wrapped_label(role="strong")
        self.state = wrapped_label()
        self.trust = wrapped_label(role="muted")
        self.way = choice("How to describe the body", ())
        self.way.currentIndexChanged.connect(self._turn_page)
        self.default = QPushButton("Back to the default")
        self._pages: list[QWidget] = []

        content = QWidget()
        self._column = QVBoxLayout(content)
        self._column.setContentsMargins(10, 8, 10, 8)
        for widget in (self.in_use, self.state, self.trust, self.way):
            self._column.addWidget(widget)
        self._column.addStretch(1)
        self._column.addWidget(self.default, 0, Qt.AlignmentFlag.AlignRight)
        self.setWidget(content)

    def set_theme(self, theme: Theme) -> None:
        for page in self._pages:
            if hasattr(page, "set_theme"):
                page.set_theme(theme)

    def set_pages(self, pages: Sequence[tuple[str, QWidget]]) -> None:
        """Each with its title. The earlier ones are deleted."""
        while self._pages:
            old = self._pages.pop()
            self._column.removeWidget(old)
            old.hide()
            old.deleteLater()
        self.way.clear()
        for title, page in pages:
            # Not in a stack, which would be as tall as its tallest page.
            self._column.insertWidget(self._column.count() - 2, page)
            self._pages.append(page)
            self.way.addItem(title)
        self.way.setVisible(bool(pages))
        self._turn_page()

    def show_model(self, in_use: str, state: str, is_problem: bool, trust: str) -> None:
        for label, text in ((self.in_use, in_use), (self.state, state), (self.trust, trust)):
            label.setText(text)
            label.setVisible(bool(text))
        set_role(self.state, "warning" if is_problem else "")

    def showEvent(self, event: QShowEvent) -> None:
        self.shown.emit()

    def _turn_page(self) -> None:
        for place, page in enumerate(self._pages):
            page.setVisible(place == self.way.currentIndex())
