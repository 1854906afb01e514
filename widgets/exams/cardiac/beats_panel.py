"""Lets the operator look at each shape of beat, report another, drop beats, and undo edits."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtCore import (
    QSignalBlocker,
    QSize,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QIcon, QPainter, QPen, QPixmap
from PySide6.QtWidgets import (
    QHBoxLayout,
    QHeaderView,
    QListWidget,
    QListWidgetItem,
    QTableView,
    QVBoxLayout,
    QWidget,
)

from ....analysis.arrays import Floats
from ....analysis.exams.cardiac.shapes import BeatShape
from ....analysis.exams.cardiac.values import CardiacExam
from ...controls import action, set_role, tool_row, wrapped_label
from ...drawing import polygon
from ...theme import Theme
from ...tick_table import Index, Role, TickTable

_THUMBNAIL = QSize(56, 22)
_TEMPLATE_ICON = QSize(48, 46)


def thumbnail(waves: Floats, size: QSize, colour: QColor) -> QPixmap:
    """(leads, times) on one scale, drawn at twice the size for sharpness."""
    pixmap = QPixmap(size * 2)
    pixmap.fill(Qt.GlobalColor.transparent)
    waves = np.nan_to_num(waves)
    if waves.size and (spread := np.ptp(waves)):
        xs = np.linspace(0, pixmap.width(), waves.shape[1])
        with QPainter(pixmap) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(colour, 1.6))
            for ys in 2 + (waves.max() - waves) / spread * (pixmap.height() - 4):
                painter.drawPolyline(polygon(np.column_stack([xs, ys])))
    pixmap.setDevicePixelRatio(2)
    return pixmap


def _shape_words(shape: BeatShape) -> str:
    counts = f"{int(shape.used.sum())} of {shape.count} beats averaged."
    words = f"Shape {shape.number} is in view, and not reported. {counts} {shape.interval_words}."
    return " ".join([words, *shape.remarks])


class _BeatTable(TickTable):
    titles = ("Time (s)", "Beat", "RR (ms)", "Shape", "State")

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.theme = theme
        self.exam: CardiacExam | None = None
        self.template = 0
        self.wave_of: Callable[[int], Floats] = lambda beat: np.zeros((0, 0))

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.exam.used) if self.exam else 0

    def flags(self, index: Index) -> Qt.ItemFlag:
        checkable = index.column() == 0 and self._of_template(index.row())
        return super().flags(index) | (
            Qt.ItemFlag.ItemIsUserCheckable if checkable else Qt.ItemFlag(0)
        )

    def data(self, index: Index, role: int = 0) -> Any:
        if (exam := self.exam) is None:
            return None
        beat = index.row()
        column = index.column()
        beats = exam.beats
        used = exam.shapes[self.template].used[beat] if exam.shapes else exam.used[beat]
        colour = self.theme.text if used else self.theme.warning
        if role == Role.DisplayRole:
            shape = int(beats.template[beat])
            rr_s = beats.rr_s[beat]
            state = beats.flaws[beat] or ("dropped" if self._of_template(beat) else "other shape")
            return (
                f"{exam.info.time_of(beats.samples[beat]):.2f}",
                None,
                f"{1e3 * rr_s:.0f}" if np.isfinite(rr_s) else "–",
                str(shape + 1) if shape >= 0 else "–",
                "averaged" if used else state,
            )[column]
        if role == Role.CheckStateRole and column == 0:
            return Qt.CheckState.Checked if used else Qt.CheckState.Unchecked
        if role == Role.DecorationRole and column == 1:
            return thumbnail(self.wave_of(beat), _THUMBNAIL, colour)
        if role == Role.ToolTipRole:
            return beats.flaws[beat] or None
        return colour if role == Role.ForegroundRole else None

    def _of_template(self, beat: int) -> bool:
        return self.exam is not None and self.exam.beats.template[beat] == self.template


class BeatsPanel(QWidget):
    """Beats and templates are given by their indices. A chosen template is only looked at."""

    template_chosen = Signal(int)
    template_reported = Signal()
    beats_toggled = Signal(list, bool)
    beat_opened = Signal(int)
    stepped = Signal(bool)
    reset = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.model = _BeatTable(theme)
        self.model.setParent(self)
        self.model.toggled.connect(self.beats_toggled)
        self.verdict = wrapped_label()
        self.verdict.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.templates = QListWidget()
        self.templates.setIconSize(_TEMPLATE_ICON)
        self.templates.setAccessibleName("Shapes of beat")
        self.templates.setToolTip("Choose a shape of beat to see its average. The report stays.")
        self.templates.setFixedWidth(130)
        self.templates.currentRowChanged.connect(self.template_chosen)
        self.table = QTableView(showGrid=False)
        self.table.setModel(self.model)
        self.table.setToolTip("Untick a beat to drop it. Double-click to see it in the recording.")
        self.table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(_THUMBNAIL.height() + 2)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.horizontalHeader().setHighlightSections(False)  # Bold titles would not fit.
        for column, width in enumerate((70, _THUMBNAIL.width() + 8, 62, 50)):
            self.table.setColumnWidth(column, width)
        self.table.doubleClicked.connect(lambda index: self.beat_opened.emit(index.row()))

        content = QWidget()
        lists = QHBoxLayout()
        lists.addWidget(self.templates)
        lists.addWidget(self.table, 1)
        body = QVBoxLayout(content)
        body.setContentsMargins(6, 2, 6, 4)
        body.addWidget(self.verdict)
        body.addLayout(lists, 1)
        self.drop = action(
            self, "Drop", lambda: self._toggle_selected(False), "Del", tip="Drop the selected beats"
        )
        self.keep = action(
            self, "Keep", lambda: self._toggle_selected(True), tip="Average the selected beats"
        )
        self.undo = action(self, "Undo", lambda: self.stepped.emit(True))
        self.redo = action(self, "Redo", lambda: self.stepped.emit(False))
        self.reset_all = action(
            self, "Reset", self.reset.emit, tip="Back to the automatic analysis"
        )
        self.report_shape = action(
            self,
            "Report this shape",
            self.template_reported.emit,
            tip="Measure and report the shape in view instead. Moved marks are cleared",
        )
        tool_row(self, content).addActions(
            [self.drop, self.keep, self.undo, self.redo, self.reset_all, self.report_shape]
        )
        self.show_message("")
        self.show_history(False, False, False)

    def set_theme(self, theme: Theme) -> None:
        self.model.theme = theme
        if self.model.exam is not None:
            self._show_templates(self.model.exam)

    def show_message(self, text: str) -> None:
        self.model.beginResetModel()
        self.model.exam = None
        self.model.endResetModel()
        with QSignalBlocker(self.templates):
            self.templates.clear()
        self._offer_beats(False)
        self.report_shape.setVisible(False)
        self.verdict.setText(text)
        set_role(self.verdict, "muted")

    def show_exam(self, exam: CardiacExam, template: int, wave_of: Callable[[int], Floats]) -> None:
        model = self.model
        # The same beats keep the operator's place and selection in the table.
        same = model.exam is not None and len(model.exam.used) == len(exam.used)
        if not same:
            model.beginResetModel()
        model.exam = exam
        model.template = template
        model.wave_of = wave_of
        if not same:
            model.endResetModel()
        self.table.viewport().update()
        self._offer_beats(len(exam.used) > 0)
        self._show_templates(exam)
        self.report_shape.setVisible(template != exam.template)
        if template != exam.template:
            self.verdict.setText(_shape_words(exam.shapes[template]))
            set_role(self.verdict, "")
            return
        quality = exam.quality
        counts = f"{int(exam.used.sum())} of {len(exam.used)} beats averaged."
        verdict = "✓ Usable." if quality.usable else "⚠ Not usable."
        self.verdict.setText(" ".join([verdict, counts, *quality.reasons, *quality.remarks]))
        set_role(self.verdict, "" if quality.usable else "warning")

    def show_history(self, can_undo: bool, can_redo: bool, edited: bool) -> None:
        for item, enabled in (
            (self.undo, can_undo),
            (self.redo, can_redo),
            (self.reset_all, edited),
        ):
            item.setEnabled(enabled)

    def _offer_beats(self, any_beats: bool) -> None:
        for part in (self.templates, self.table):
            part.setVisible(any_beats)
        for item in (self.drop, self.keep):
            item.setEnabled(any_beats)

    def _show_templates(self, exam: CardiacExam) -> None:
        theme = self.model.theme
        with QSignalBlocker(self.templates):
            self.templates.clear()
            for number, template in enumerate(exam.beats.templates, start=1):
                strongest = template.waves[np.argsort(-np.ptp(template.waves, axis=1))[:1]]
                icon = QIcon(thumbnail(strongest, _TEMPLATE_ICON, theme.text))
                icon.addPixmap(
                    thumbnail(strongest, _TEMPLATE_ICON, theme.on_accent), QIcon.Mode.Selected
                )
                item = QListWidgetItem(icon, f"Shape {number}\n× {template.count}", self.templates)
                if number - 1 == exam.template:
                    if exam.other_shapes:
                        item.setText(f"{item.text()}\nreported")
                elif exam.shapes[number - 1].beat is None:
                    item.setFlags(Qt.ItemFlag.NoItemFlags)
                    item.setToolTip("None of its beats is clean. Keep one to see an average.")
            self.templates.setCurrentRow(self.model.template)

    def _toggle_selected(self, used: bool) -> None:
        if rows := [index.row() for index in self.table.selectionModel().selectedRows()]:
            self.beats_toggled.emit(rows, used)
