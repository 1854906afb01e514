"""The measures panel: one tab with the table, and one with the curves over the beat."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QMenu, QSizePolicy, QStackedWidget, QTabBar, QWidget

from .....analysis.beats.catalogue import FIELD_CURVE
from .....analysis.exams.cardiac.values import CardiacExam
from ....controls import menu_button, plain_label, switch, tool_row
from ....theme import Theme
from .curves import CurvePlot
from .lane import QUANTITIES
from .table import MeasureTable

_NO_EXAM = "The measures appear when a recording has been analysed."
_FIRST_CURVES = (FIELD_CURVE.key, "map_angle_deg", "pole_distance_m")
_LONGEST_NAME = 16


class MeasuresPanel(QWidget):
    """`cursor_moved` comes only from the mouse, in seconds on the averaged beat's axis."""

    cursor_moved = Signal(float)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._exams: list[CardiacExam] = []
        self.table = MeasureTable()
        self.curves = CurvePlot(theme)
        self.curves.cursor_moved.connect(self.cursor_moved)
        self._empty = plain_label(_NO_EXAM, "muted")
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._empty.setWordWrap(True)
        self._pages = QStackedWidget()
        for page in (self.table, self.curves, self._empty):
            self._pages.addWidget(page)

        self.tabs = QTabBar()
        self.tabs.setDrawBase(False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.tabs.addTab("Table")
        self.tabs.addTab("Curves")
        self.tabs.currentChanged.connect(self._show_page)
        menu = QMenu(self)
        self._choices = {
            key: switch(menu, quantity.title, self._show_curves, key in _FIRST_CURVES)
            for key, quantity in QUANTITIES.items()
        }
        button = menu_button("Show", menu)
        button.setToolTip("Choose the curves")
        space = QWidget()
        space.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        tools = tool_row(self, self._pages)
        tools.addWidget(self.tabs)
        tools.addWidget(space)
        self._chooser = tools.addWidget(button)
        self.setAccessibleName("Measures")
        self.setMinimumSize(300, 180)
        self.set_theme(theme)
        self.show_exam(None)

    @property
    def chosen_curves(self) -> list[str]:
        return [key for key, choice in self._choices.items() if choice.isChecked()]

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.tabs.setStyleSheet(
            f"QTabBar::tab {{ color: {theme.muted.name()}; background: transparent;"
            " font-weight: 600; padding: 4px 14px; border-bottom: 2px solid transparent; }"
            f"QTabBar::tab:selected, QTabBar::tab:hover {{ color: {theme.text.name()}; }}"
            f"QTabBar::tab:selected {{ border-bottom-color: {theme.accent.name()}; }}"
        )
        self.curves.set_theme(theme)
        self._show_table()

    def show_exam(self, exam: CardiacExam | None, other: CardiacExam | None = None) -> None:
        """`exam` is A and `other` is B, as on the compared maps. The marks drawn are A's."""
        self._exams = [] if exam is None else [exam] if other is None else [exam, other]
        self._show_table()
        self._show_curves()
        self._show_page()

    def set_cursor(self, time_s: float | None) -> None:
        self.curves.set_cursor(time_s)

    def sizeHint(self) -> QSize:
        return QSize(460, 360)

    def _show_page(self) -> None:
        self._pages.setCurrentIndex(self.tabs.currentIndex() if self._exams else 2)
        self._chooser.setVisible(self._pages.currentWidget() is self.curves)

    def _show_table(self) -> None:
        self.table.show_measures(
            [exam.measures for exam in self._exams], self._names(), self._theme
        )

    def _show_curves(self) -> None:
        measures = [exam.measures for exam in self._exams]
        offered = {curve.key for each in measures if len(each.times) for curve in each.curves}
        for key, choice in self._choices.items():
            choice.setEnabled(key in offered)
        if keys := [key for key in self.chosen_curves if key in offered]:
            self.curves.show_curves(keys, measures, self._names(), self._exams[0].marks)
        elif offered:
            self.curves.show_message("Choose curves under Show.")
        else:
            reason = measures[0]["qrs_amplitude_t"].reason if measures else ""
            self.curves.show_message(f"There are no curves. {reason}".strip())

    def _names(self) -> list[str]:
        names = []
        for letter, role, exam in zip("AB", ("this exam", "the other"), self._exams, strict=False):
            label = " ".join(exam.info.card.label.split()) if exam.info.card else ""
            if len(label) > _LONGEST_NAME:
                label = f"{label[: _LONGEST_NAME - 1]}…"
            names.append(f"{letter}: {label or role}")
        return names
