"""Small controls that the panels' tool rows share."""

import html
from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction, QActionGroup, QKeySequence, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QComboBox,
    QDockWidget,
    QLabel,
    QMenu,
    QSizePolicy,
    QToolBar,
    QToolButton,
    QToolTip,
    QVBoxLayout,
    QWidget,
)


def plain_label(text: str = "", role: str = "") -> QLabel:
    """A label that never reads its text as HTML; `role` selects its look in the stylesheet."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setProperty("role", role)
    return label


def wrapped_label(text: str = "", role: str = "") -> QLabel:
    label = plain_label(text, role)
    label.setWordWrap(True)
    return label


def plain_tooltip(text: str) -> str:
    return f"<span>{html.escape(text)}</span>"


def set_role(widget: QWidget, role: str) -> None:
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def choice(tip: str, items: Iterable[tuple[str, Any]]) -> QComboBox:
    box = QComboBox()
    box.setToolTip(tip)
    box.setAccessibleName(tip)
    # Space and the arrow keys belong to playback, unless the box was reached with Tab.
    box.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
    for text, value in items:
        box.addItem(text, value)
    return box


def action(
    parent: QWidget, text: str, slot: Callable[[], object], *keys: str, tip: str = ""
) -> QAction:
    """Its keys work in the window and its floating panels, and never in a dialog or a popup."""
    made = QAction(text, parent)
    made.setShortcuts([QKeySequence(key) for key in keys])
    tip = tip or text.replace("&", "")
    made.setToolTip(f"{tip} ({keys[0]})" if keys else tip)
    made.triggered.connect(lambda: slot())
    return made


def share_keys(dock: QDockWidget, window: QWidget) -> None:
    """Qt gives a floating panel the window's keys. This gives the window the panel's."""

    def lend() -> None:
        for item in dock.findChildren(QAction):
            if item.shortcuts():
                window.removeAction(item)
                holders = (h for h in item.associatedObjects() if isinstance(h, QWidget))
                if dock.isFloating() and any(holder.isVisible() for holder in holders):
                    window.addAction(item)

    # Queued, because the panel is shown or hidden only after these signals.
    timer = QTimer(dock, singleShot=True, interval=0)
    timer.timeout.connect(lend)
    for signal in (dock.topLevelChanged, dock.visibilityChanged):
        signal.connect(lambda _: timer.start())


def switch(menu: QMenu, text: str, slot: Callable[[], object], checked: bool = True) -> QAction:
    made = action(menu, text, slot)
    made.setCheckable(True)
    made.setChecked(checked)
    menu.addAction(made)
    return made


def radio_group(
    menu: QMenu, items: Iterable[tuple[str, Any]], slot: Callable[[], object]
) -> QActionGroup:
    group = QActionGroup(menu)
    for text, value in items:
        group.addAction(switch(menu, text, slot, checked=False)).setData(value)
    return group


def checked_value(group: QActionGroup) -> Any:
    return next((member.data() for member in group.actions() if member.isChecked()), None)


def check_value(group: QActionGroup, value: Any) -> None:
    for member in group.actions():
        member.setChecked(member.data() == value)


def tool_button(text: str) -> QToolButton:
    button = QToolButton()
    button.setText(text)
    return button


def menu_button(text: str, menu: QMenu) -> QToolButton:
    button = tool_button(text)
    button.setMenu(menu)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return button


def tool_row(panel: QWidget, content: QWidget) -> QToolBar:
    """Lay a panel out as a row of tools over its content."""
    tools = QToolBar()
    layout = QVBoxLayout(panel)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    layout.addWidget(tools)
    layout.addWidget(content, 1)
    return tools


class ElidedLabel(QLabel):
    """Takes any width, and ends in an ellipsis where its text is longer."""

    def __init__(self, role: str) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def paintEvent(self, event: QPaintEvent) -> None:
        shown = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideRight, self.width()
        )
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, shown)


class NoteLabel(QLabel):
    """Wraps over a few lines. A click shows the whole of a text that is longer still."""

    _MOST_LINES = 3
    _FLAGS = Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextWordWrap

    def __init__(self, role: str) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setWordWrap(True)

    def heightForWidth(self, width: int) -> int:
        most = self._MOST_LINES * self.fontMetrics().lineSpacing() + 2
        return min(super().heightForWidth(width), most)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        QToolTip.showText(event.globalPosition().toPoint(), plain_tooltip(self.text()), self)

    def paintEvent(self, event: QPaintEvent) -> None:
        area = self.rect()
        metrics = self.fontMetrics()
        shown = self.text()
        words = shown.split()
        while words and metrics.boundingRect(area, self._FLAGS, shown).height() > area.height():
            words.pop()
            shown = f"{' '.join(words).rstrip('.')}… (click for all)"
        with QPainter(self) as painter:
            painter.drawText(area, self._FLAGS, shown)
