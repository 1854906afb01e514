"""The map sheets with their controls."""

from enum import StrEnum

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QImage, QShowEvent
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from .....analysis.errors import InputError
from .....analysis.exams.cardiac.sheets import Sheet, Span
from .....analysis.exams.cardiac.values import CardiacExam
from ....controls import choice, plain_label, tool_button, tool_row
from ....drawing import CENTRE
from ....theme import Theme
from .canvases import BeatStrip, MapsCanvas
from .page import sheet_picture

# The steps on offer, and the usual one.
_STEPS_MS = {
    Span.QRS: ((2, 4, 5, 8, 10, 20), 8),
    Span.ST_T: ((5, 10, 20, 40), 20),
    Span.BEAT: ((10, 20, 40), 20),
}


class SheetKind(StrEnum):
    STEPS = "Map sheet"
    INTEGRALS = "Integral maps"
    DENSITY = "Current density"
    COMPARISON = "Comparison"


class SheetsPanel(QWidget):
    """`changed` asks for the sheet to be made again: a choice changed, or the panel came up."""

    cursor_moved = Signal(float)
    compare_wanted = Signal()
    changed = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.maps = MapsCanvas(theme)
        self.strip = BeatStrip(theme)
        self.view_box = choice("What is shown", ((view, view) for view in SheetKind))
        self.span_box = choice("Part of the beat", ((span, span) for span in Span))
        self.step_box = choice("Time between maps", ())
        integrals = ((f"{span} integral", span) for span in (Span.QRS, Span.ST_T))
        self.compared_box = choice("What is compared", [("At the cursor", None), *integrals])
        self.scale_box = choice(
            "One colour scale for all instants, or each one's own",
            [("Common scale", True), ("Own scale", False)],
        )
        self.place_box = choice(
            "Compare at the same place of the heart, or as it lay under the sensors",
            [("Registered", True), ("As recorded", False)],
        )
        self.other_button = tool_button("Other exam…")
        self.compare_button = QPushButton("Choose an exam to compare…")
        self.message = plain_label(role="muted")
        self.note = plain_label(role="muted")
        self.warning = plain_label(role="warning")
        self.finding = plain_label()
        self._registration = QWidget()
        self._pages = QStackedWidget()
        self._scroll = QScrollArea()
        self._lay_out()

        tools = tool_row(self, self._pages)
        boxes = (
            self.view_box,
            self.span_box,
            self.step_box,
            self.compared_box,
            self.scale_box,
        )
        self._tools = {tool: tools.addWidget(tool) for tool in (*boxes, self.other_button)}
        self._offer_steps()
        self._offer_tools()
        self.span_box.currentIndexChanged.connect(self._offer_steps)
        for box in (*boxes, self.place_box):
            box.currentIndexChanged.connect(self._chosen)
        for button in (self.other_button, self.compare_button):
            button.clicked.connect(self.compare_wanted)
        self.maps.picked.connect(self.cursor_moved)
        self.strip.picked.connect(lambda ms: self.cursor_moved.emit(ms / 1e3))
        self.show_message("No exam is open.")

    @property
    def view(self) -> SheetKind:
        return SheetKind(self.view_box.currentData())

    @property
    def span(self) -> Span:
        return Span(self.span_box.currentData())

    @property
    def step_s(self) -> float:
        return float(self.step_box.currentData()) / 1e3

    @property
    def common_scale(self) -> bool:
        return bool(self.scale_box.currentData())

    @property
    def registered(self) -> bool:
        return bool(self.place_box.currentData())

    @property
    def compared(self) -> Span | None:
        """The integral that is compared; None for the maps at the cursor."""
        return Span(data) if (data := self.compared_box.currentData()) else None

    @property
    def follows_cursor(self) -> bool:
        return self.view is SheetKind.DENSITY or (
            self.view is SheetKind.COMPARISON and not self.compared
        )

    @property
    def sheet(self) -> Sheet | None:
        return self.maps.sheet

    def set_theme(self, theme: Theme) -> None:
        self.maps.set_theme(theme)
        self.strip.set_theme(theme)

    def show_comparison(self) -> None:
        self.view_box.setCurrentIndex(self.view_box.findData(SheetKind.COMPARISON))

    def leave_comparison(self) -> None:
        if self.view is SheetKind.COMPARISON:
            self.view_box.setCurrentIndex(0)

    def show_sheet(self, exam: CardiacExam, sheet: Sheet) -> None:
        self.maps.show_sheet(sheet)
        self.strip.show_sheet(exam, sheet)
        if sheet.tiles:
            self.note.setText(sheet.note)
        # The header tells of the open exam only, and the other one may be the simulated one.
        other = "Exam B is simulated." if sheet.simulated and not exam.info.simulated else ""
        self.warning.setText(f"{sheet.warning} {other}".strip())
        self.warning.setVisible(bool(self.warning.text()))
        self.finding.setText(sheet.finding)
        self.place_box.setVisible(sheet.differences is not None)
        self._registration.setVisible(bool(sheet.finding))
        self._pages.setCurrentIndex(1)

    def show_message(self, text: str, offer_comparison: bool = False) -> None:
        self.maps.show_sheet(None)
        self.message.setText(text)
        self.note.clear()
        self.compare_button.setVisible(offer_comparison)
        self._pages.setCurrentIndex(0)

    def show_cursor(self, time_s: float) -> None:
        self.maps.cursor_s = time_s
        self.strip.set_cursor(1e3 * time_s)
        if not self.isVisible():
            return
        if (box := self.maps.current_box) is not None:
            middle = box.center().toPoint()
            self._scroll.ensureVisible(middle.x(), middle.y(), 0, int(box.height() / 2) + 14)
        if self.view is SheetKind.STEPS:
            self.maps.update()

    def picture(self) -> QImage:
        """The current view in the light theme. Raises an InputError if it holds no maps."""
        sheet = self.sheet
        exam = self.strip.exam
        if sheet is None or exam is None or not sheet.tiles:
            reason = sheet.note if sheet else self.message.text()
            raise InputError(f"There are no maps to export. {reason}")
        cursor_s = self.maps.cursor_s if self.follows_cursor else None
        return sheet_picture(exam, sheet, cursor_s, self.font())

    def showEvent(self, event: QShowEvent) -> None:
        self.changed.emit()

    def _lay_out(self) -> None:
        for label in (self.message, self.note, self.warning, self.finding):
            label.setWordWrap(True)
            label.setAlignment(CENTRE)
            label.setContentsMargins(8, 2, 8, 2)
        self.note.setStyleSheet("font-size: 10px")
        self.warning.setStyleSheet("font-weight: 600")
        self._scroll.setWidget(self.maps)
        self._scroll.setWidgetResizable(True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        row = QHBoxLayout(self._registration)
        row.setContentsMargins(0, 0, 6, 0)
        row.addWidget(self.finding, 1)
        row.addWidget(self.place_box)
        empty = QWidget()
        full = QWidget()
        column = QVBoxLayout(empty)
        column.addStretch()
        column.addWidget(self.message)
        column.addWidget(self.compare_button, 0, CENTRE)
        column.addStretch()
        column = QVBoxLayout(full)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for part, stretch in (
            (self.warning, 0),
            (self._registration, 0),
            (self._scroll, 4),
            (self.strip, 1),
            (self.note, 0),
        ):
            column.addWidget(part, stretch)
        self._pages.addWidget(empty)
        self._pages.addWidget(full)
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)

    def _offer_steps(self) -> None:
        steps, usual = _STEPS_MS[self.span]
        self.step_box.blockSignals(True)
        self.step_box.clear()
        for step in steps:
            self.step_box.addItem(f"Every {step} ms", step)
        self.step_box.setCurrentIndex(steps.index(usual))
        self.step_box.blockSignals(False)

    def _offer_tools(self) -> None:
        steps = self.view is SheetKind.STEPS
        comparison = self.view is SheetKind.COMPARISON
        for tool, offered in (
            (self.span_box, steps),
            (self.step_box, steps),
            (self.compared_box, comparison),
            (self.scale_box, steps or self.follows_cursor),
            (self.other_button, comparison),
        ):
            self._tools[tool].setVisible(offered)

    def _chosen(self) -> None:
        self._offer_tools()
        self.changed.emit()
