"""The look, and the pieces, that the step's four sections share."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QMenu,
    QPushButton,
    QSizePolicy,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
)

from ..controls import plain_label, plain_tooltip
from ..drawing import LEFT, Align, draw_message
from ..theme import Theme

ENTER_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter)


def style_sheet(theme: Theme) -> str:
    text = theme.text.name()
    muted = theme.muted.name()
    border = theme.border.name()
    accent = theme.accent.name()
    on_accent = theme.on_accent.name()
    alarm = theme.alarm.name()
    raised = theme.raised.name()
    return f"""
    * {{ font-size: 13px; }}
    #patients {{ background: {theme.window.name()}; }}
    #section {{ background: {theme.panel.name()}; border: 1px solid {border}; border-radius: 5px; }}
    QLabel[role="heading"] {{ font-size: 15px; font-weight: 600; }}
    QLabel[role="name"] {{ font-size: 19px; font-weight: 600; }}
    QLabel[role="good"] {{ color: {theme.good.name()}; }}
    QLineEdit, QPlainTextEdit {{
        background: {raised}; border: 1px solid {border}; border-radius: 3px; padding: 4px 6px; }}
    QPlainTextEdit {{ padding: 0 4px; }}
    QLineEdit:focus, QPlainTextEdit:focus, QTreeWidget:focus {{ border-color: {accent}; }}
    QComboBox {{ padding: 4px 8px; }}
    QComboBox QLineEdit {{ border: none; padding: 0; background: transparent; }}
    QLineEdit[role="fixed"], QPlainTextEdit[role="fixed"], QComboBox[role="fixed"] {{
        background: transparent; border-color: {theme.grid.name()}; color: {text}; }}
    QComboBox[role="fixed"]::down-arrow {{ image: none; }}
    QPushButton {{
        background: {raised}; border: 1px solid {border}; border-radius: 3px; padding: 5px 12px; }}
    QPushButton:hover, QPushButton:focus {{ border-color: {accent}; }}
    QPushButton[role="primary"] {{
        background: {accent}; color: {on_accent}; border: 2px solid {accent}; padding: 4px 14px;
        font-weight: 600; }}
    QPushButton[role="primary"]:hover, QPushButton[role="primary"]:focus {{ border-color: {text}; }}
    QPushButton[role="alarm"] {{
        background: {alarm}; color: {on_accent}; border: 2px solid {alarm}; padding: 4px 14px;
        font-weight: 600; }}
    QPushButton[role="alarm"]:hover, QPushButton[role="alarm"]:focus {{ border-color: {text}; }}
    QPushButton:disabled, QPushButton[role="primary"]:disabled, QPushButton[role="alarm"]:disabled
    {{
        background: transparent; color: {muted}; border-color: {theme.grid.name()}; }}
    QPushButton::menu-indicator {{ image: none; width: 0; }}
    QPushButton#start {{ font-size: 17px; padding: 9px 14px; }}
    QPushButton#start:disabled {{ border-color: {border}; }}
    QCheckBox {{ spacing: 8px; padding: 2px 0; }}
    QCheckBox::indicator {{ width: 18px; height: 18px; }}
    QCheckBox::indicator:unchecked {{
        width: 16px; height: 16px; border: 1px solid {muted}; border-radius: 2px;
        background: {raised}; }}
    QCheckBox:focus {{ color: {accent}; }}
    QTreeWidget {{ background: {theme.plot.name()}; border: 1px solid {border}; }}
    QTreeWidget::item {{ height: 27px; padding: 0 6px; }}
    QTreeWidget::item:selected {{ background: {accent}; color: {on_accent}; }}
    QHeaderView::section {{
        background: {raised}; color: {muted}; border: none; border-bottom: 1px solid {border};
        padding: 4px 9px; }}
    """


def button(text: str, slot: Callable[[], object], role: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setProperty("role", role)
    made.setAutoDefault(True)  # Enter presses it when it has the focus.
    made.clicked.connect(lambda: slot())
    return made


def menu_button(text: str) -> tuple[QPushButton, QMenu]:
    made = QPushButton(f"{text}  ▾")
    menu = QMenu(made)
    made.setMenu(menu)
    return made, menu


def line(role: str = "", wrap: bool = False) -> QLabel:
    """A label that no length of text can widen."""
    label = plain_label(role=role)
    label.setWordWrap(wrap)
    label.setAlignment(LEFT | Align.AlignAbsolute)
    policy = label.sizePolicy()
    policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
    label.setSizePolicy(policy)
    return label


class TitledFrame(QFrame):
    def __init__(self, title: str) -> None:
        super().__init__()
        self.setObjectName("section")
        self.title = plain_label(title, "heading")
        self.title.setMinimumHeight(28)
        self.top = QHBoxLayout()
        self.top.addWidget(self.title, 1)
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(14, 10, 14, 12)
        self.column.setSpacing(7)
        self.column.addLayout(self.top)


class TextTable(QTreeWidget):
    """Rows of plain text. Column `wide` takes the spare room; `hint` shows if there is no row."""

    def __init__(self, name: str, headings: Sequence[str], wide: int) -> None:
        super().__init__()
        self.hint = ""
        self.setAccessibleName(name)
        self.setHeaderLabels(list(headings))
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setAllColumnsShowFocus(True)
        header = self.header()
        header.setStretchLastSection(False)
        header.setSectionsMovable(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(wide, QHeaderView.ResizeMode.Stretch)
        header.setResizeContentsPrecision(50)

    def fill(self, rows: Sequence[Sequence[str]], hint: str) -> list[QTreeWidgetItem]:
        items = [QTreeWidgetItem(list(row)) for row in rows]
        for item, row in zip(items, rows, strict=True):
            item.setToolTip(0, plain_tooltip(row[0]))
        scrolled = self.verticalScrollBar().value()
        self.blockSignals(True)
        self.clear()
        self.addTopLevelItems(items)
        self.blockSignals(False)
        self.doItemsLayout()
        self.verticalScrollBar().setValue(scrolled)
        self.hint = hint
        self.viewport().update()
        return items

    @property
    def row(self) -> int | None:
        selected = self.selectedIndexes()
        return selected[0].row() if selected else None

    def mark(self, row: int | None) -> None:
        """Highlight a row without announcing it."""
        self.blockSignals(True)
        if row is None:
            self.selectionModel().clear()
        else:
            self.setCurrentIndex(self.model().index(row, 0))
        self.blockSignals(False)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.topLevelItemCount():
            with QPainter(self.viewport()) as painter:
                area = self.viewport().rect().toRectF()
                draw_message(painter, area, self.hint, self.palette().placeholderText().color())
