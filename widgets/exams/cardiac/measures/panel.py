"""The measures panel: the table, the curves over the beat, and pages for ST, the QRS and QT."""

from collections.abc import Sequence

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QMenu, QSizePolicy, QStackedWidget, QTabBar, QWidget

from .....analysis.beats.catalogue import (
    DISPERSION_GROUP,
    FIELD_CURVE,
    FRAGMENTATION_GROUP,
    LATE_GROUP,
    ST_GROUP,
)
from .....analysis.exams.cardiac.limits import Limits
from .....analysis.exams.cardiac.values import CardiacExam
from .....analysis.maps.tiles import Tile
from ....controls import action, menu_button, plain_label, switch, tool_row
from ....plots.chart import ChartView
from ....theme import Theme
from .curves import CurvePlot
from .figures import filtered_qrs_chart
from .lane import QUANTITIES
from .pages import PICTURE_PX, MeasurePage, Pictures, qt_rows, st_rows
from .table import MeasureTable

_NO_EXAM = "The measures appear when a recording has been analysed."
_FIRST_CURVES = (FIELD_CURVE.key, "map_angle_deg", "pole_distance_m")
_LONGEST_NAME = 16
_TABS = {
    "Table": "Every measure",
    "Curves": "The measures over the beat",
    "ST": "The ST segment's maps",
    "QRS": "Late fields and fragmentation",
    "QT": "QT by channel, and its dispersion",
}


class MeasuresPanel(QWidget):
    """`cursor_moved` comes only from the mouse, in seconds on the averaged beat's axis."""

    cursor_moved = Signal(float)
    page_changed = Signal()
    other_limits_wanted = Signal()
    shipped_limits_wanted = Signal()
    limits_copy_wanted = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._exams: list[CardiacExam] = []
        self._limits = Limits()
        self.table = MeasureTable()
        self.curves = CurvePlot(theme)
        self.curves.cursor_moved.connect(self.cursor_moved)
        self._empty = plain_label(_NO_EXAM, "muted")
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._empty.setWordWrap(True)
        self.st_maps = Pictures(theme, "ST maps")
        self.filtered_qrs = ChartView(theme)
        self.filtered_qrs.setAccessibleName("Filtered QRS")
        self.filtered_qrs.setMinimumHeight(PICTURE_PX)
        self.qt_map = Pictures(theme, "QT by channel")
        self.st_page = MeasurePage(self.st_maps, (ST_GROUP,))
        self.qrs_page = MeasurePage(self.filtered_qrs, (LATE_GROUP, FRAGMENTATION_GROUP))
        self.qt_page = MeasurePage(self.qt_map, (DISPERSION_GROUP,))
        self._pages = QStackedWidget()
        pictured = (self.st_page, self.qrs_page, self.qt_page)
        for page in (self.table, self.curves, *pictured, self._empty):
            self._pages.addWidget(page)

        self.tabs = QTabBar()
        self.tabs.setDrawBase(False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        for name, tip in _TABS.items():
            self.tabs.setTabToolTip(self.tabs.addTab(name), tip)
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
        self._limits_chooser = tools.addWidget(menu_button("Limits", self._limits_menu()))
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
            " font-weight: 600; padding: 4px 8px; border-bottom: 2px solid transparent; }"
            f"QTabBar::tab:selected, QTabBar::tab:hover {{ color: {theme.text.name()}; }}"
            f"QTabBar::tab:selected {{ border-bottom-color: {theme.accent.name()}; }}"
        )
        self.curves.set_theme(theme)
        self.filtered_qrs.set_theme(theme)
        for pictures in (self.st_maps, self.qt_map):
            pictures.theme = theme
            pictures.update()
        self._show_table()

    def show_exam(self, exam: CardiacExam | None, other: CardiacExam | None = None) -> None:
        """`exam` is A and `other` is B, as on the compared maps. The marks drawn are A's."""
        self._exams = [] if exam is None else [exam] if other is None else [exam, other]
        self._show_curves()
        chart = filtered_qrs_chart(self._exams)
        self.filtered_qrs.show_chart(chart)
        self.filtered_qrs.setVisible(chart is not None)
        self.qt_map.show_rows(qt_rows(self._exams))
        self.show_st_maps(())
        self._show_table()
        self._show_page()

    def show_st_maps(self, tiles: Sequence[tuple[Tile, ...]]) -> None:
        """Those of each exam. They follow `show_exam`, since they are made in the pool."""
        self.st_maps.show_rows(st_rows(tiles))

    def show_limits(self, limits: Limits) -> None:
        self._limits = limits
        self.shipped_limits.setEnabled(limits.is_the_sites or bool(limits.problem))
        self._show_table()

    @property
    def wants_st_maps(self) -> bool:
        return self._pages.currentWidget() is self.st_page and not self.st_maps.rows

    def set_cursor(self, time_s: float | None) -> None:
        self.curves.set_cursor(time_s)

    def sizeHint(self) -> QSize:
        return QSize(460, 360)

    def _limits_menu(self) -> QMenu:
        menu = QMenu(self)
        self.other_limits = action(self, "Use another limits file…", self.other_limits_wanted.emit)
        self.limits_copy = action(self, "Save a copy to edit…", self.limits_copy_wanted.emit)
        self.shipped_limits = action(self, "Use Isofield's limits", self.shipped_limits_wanted.emit)
        menu.addActions([self.other_limits, self.limits_copy, self.shipped_limits])
        return menu

    def _show_page(self) -> None:
        self._pages.setCurrentIndex(self.tabs.currentIndex() if self._exams else len(_TABS))
        self._chooser.setVisible(self._pages.currentWidget() is self.curves)
        self._limits_chooser.setVisible(self._pages.currentWidget() is self.table)
        self._show_own_table()
        self.page_changed.emit()

    def _show_table(self) -> None:
        self._fill(self.table)
        self._show_own_table()

    def _show_own_table(self) -> None:
        """A page's table is laid out only while it is in front."""
        if isinstance(page := self._pages.currentWidget(), MeasurePage):
            self._fill(page.table)

    def _fill(self, table: MeasureTable) -> None:
        measures = [exam.measures for exam in self._exams]
        table.show_measures(measures, self._names(), self._theme, self._limits)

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
