"""Messages under the header. They never block the window or take the keyboard."""

from collections.abc import Callable
from enum import StrEnum

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QToolButton, QVBoxLayout, QWidget

from .controls import plain_label, tool_button, wrapped_label

Choice = tuple[str, Callable[[], object]]


class Level(StrEnum):
    NOTE = "Note"
    WARNING = "Warning"
    ALARM = "Alarm"


class _Message(QFrame):
    def __init__(self, level: Level, text: str) -> None:
        super().__init__()
        self.level = level
        self.setProperty("role", level.name.lower())
        self.setObjectName("message")
        self.text = wrapped_label(text)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.buttons: dict[str, QToolButton] = {}
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(12, 3, 8, 3)
        if level is not Level.NOTE:
            self._row.addWidget(plain_label(f"{level}:", "strong"))
        self._row.addWidget(self.text, 1)

    def add_button(self, text: str, slot: Callable[[], object]) -> None:
        button = tool_button(text)
        self.buttons[text] = button
        button.clicked.connect(lambda: slot())
        self._row.addWidget(button)


class Banner(QWidget):
    """One message per topic; a newer one replaces the older."""

    occupied = Signal(bool)
    dismissed = Signal(str)  # By the operator, with any of its buttons.

    def __init__(self) -> None:
        super().__init__()
        self.messages: dict[str, _Message] = {}
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(1)
        self.dismissed.connect(self.withdraw)

    def say(
        self, topic: str, level: Level, text: str, *choices: Choice, lasting: bool = False
    ) -> None:
        """A `lasting` message stays until its cause is gone, and is updated in place."""
        shown = self.messages.get(topic)
        if lasting and shown is not None and shown.level is level:
            shown.text.setText(text)
            return
        self.withdraw(topic)
        message = _Message(level, text)
        self.messages[topic] = message
        for label, slot in choices:
            message.add_button(label, self._withdrawing(topic, slot))
        if not lasting:
            message.add_button("Dismiss", lambda: self.dismissed.emit(topic))
        self._column.insertWidget(0 if level is Level.ALARM else -1, message)
        self.occupied.emit(True)

    def withdraw(self, topic: str) -> None:
        if (message := self.messages.pop(topic, None)) is not None:
            message.hide()
            message.deleteLater()
            self.occupied.emit(bool(self.messages))

    def sizeHint(self) -> QSize:
        """A tool bar does not ask for a height at its width, which wrapped text needs."""
        return QSize(200, max(self._column.heightForWidth(self.window().width() - 24), 0))

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.updateGeometry()

    def text(self, topic: str) -> str:
        return self.messages[topic].text.text() if topic in self.messages else ""

    def _withdrawing(self, topic: str, slot: Callable[[], object]) -> Callable[[], None]:
        def run() -> None:
            self.dismissed.emit(topic)
            slot()

        return run
