"""The Trends tab: measures over time and by stage, and where the stages begin."""

from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QDoubleSpinBox, QHBoxLayout, QMenu, QVBoxLayout, QWidget

from .....analysis.exams.cardiac.stress.course import StressCourse
from .....analysis.exams.cardiac.stress.stages import Period, Stage
from .....analysis.exams.cardiac.stress.tables import stage_table, withheld_notes
from ....controls import choice, menu_button, plain_label, tool_button, tool_row, wrapped_label
from ....figure_table import FigureTable
from ....plots.chart import ChartView
from ....theme import Theme
from .charts import trend_charts


class _View(NamedTuple):
    charts: tuple[str, ...]
    keys: tuple[str, ...]


_VIEWS = {
    "Rate and QT": _View(
        ("rate", "qt"), ("heart_rate_bpm", "qrs_s", "qt_s", "qtc_bazett_s", "qtc_fridericia_s")
    ),
    "ST segment": _View(
        ("rate", "st", "st angle"),
        ("heart_rate_bpm", "st_j_amplitude_t", "st_60_amplitude_t", "st_60_map_angle_deg"),
    ),
    "T wave": _View(
        ("rate", "t", "t current"), ("heart_rate_bpm", "t_amplitude_t", "t_total_current_angle_deg")
    ),
    "T map's poles": _View(
        ("t angle", "t distance", "t ratio"),
        ("t_map_angle_deg", "t_pole_distance_m", "t_pole_ratio"),
    ),
}


class TrendsPanel(QWidget):
    """`stage_moved` gives a stage and its new start in seconds, or None to remove it."""

    shown = Signal()
    stage_moved = Signal(str, object)
    stage_compared = Signal(str)
    recording_wanted = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.course: StressCourse | None = None
        self._notes: list[str] = []
        self.view_box = choice("Which measures are shown", ((name, name) for name in _VIEWS))
        self.maps_menu = QMenu(self)
        self.maps_button = menu_button("Compare maps", self.maps_menu)
        self.add_button = tool_button("Add recording…")
        self.add_button.setToolTip("Another recording of this visit, labelled with its stage")
        self.charts = ChartView(theme)
        self.table = FigureTable("Measures by stage", theme)
        self.notes = wrapped_label(role="muted")
        self.starts = {stage: self._start_box(stage) for stage in (Stage.STRESS, Stage.RECOVERY)}
        self._editor = QWidget()
        self._lay_out()
        self.view_box.currentIndexChanged.connect(self._draw)
        self.add_button.clicked.connect(self.recording_wanted)
        self.show_periods(())
        self.show_message("No exam is open.")

    def set_theme(self, theme: Theme) -> None:
        self.charts.set_theme(theme)
        self.table.set_theme(theme)

    def show_periods(self, periods: tuple[Period, ...]) -> None:
        """Those of the open recording. With none, stages cannot be marked."""
        self._editor.setVisible(bool(periods))
        for stage, box in self.starts.items() if periods else ():
            starts = [p.start_s for p in periods if p.stage is stage and len(periods) > 1]
            with QSignalBlocker(box):
                # The lowest value stands for "not marked".
                box.setRange(periods[0].start_s - 1, periods[-1].stop_s)
                box.setValue(starts[0] if starts else box.minimum())

    def show_message(self, text: str) -> None:
        self.course = None
        self.charts.show_charts((), text)
        self.table.show_rows(())
        self.notes.clear()
        self.maps_button.setEnabled(False)

    def show_course(self, course: StressCourse, notes: list[str], comparable: list[Stage]) -> None:
        """The maps of the `comparable` stages can be set beside those under review."""
        self.course = course
        self._notes = notes
        self.maps_menu.clear()
        for stage in comparable:
            self.maps_menu.addAction(f"With {stage}", partial(self.stage_compared.emit, stage))
        self.maps_button.setEnabled(bool(comparable))
        self._draw()

    def showEvent(self, event: QShowEvent) -> None:
        self.shown.emit()

    def _draw(self) -> None:
        if (course := self.course) is not None:
            view = _VIEWS[self.view_box.currentData()]
            message = "A scan has no trends, since its positions differ."
            self.charts.show_charts(trend_charts(course, view.charts), message)
            self.table.show_rows(stage_table(course, view.keys))
            self.notes.setText(" ".join([*self._notes, *withheld_notes(course, view.keys)]))

    def _start_box(self, stage: Stage) -> QDoubleSpinBox:
        box = QDoubleSpinBox(decimals=1, suffix=" s")
        box.setSpecialValueText("not marked")
        box.setKeyboardTracking(False)
        box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        box.setAccessibleName(f"Start of {stage}")
        box.setToolTip(f"When {stage.lower()} began. Step below the start to remove it")
        box.valueChanged.connect(
            lambda value: self.stage_moved.emit(stage, None if value <= box.minimum() else value)
        )
        return box

    def _lay_out(self) -> None:
        row = QHBoxLayout(self._editor)
        row.setContentsMargins(0, 0, 0, 0)
        for stage, box in self.starts.items():
            row.addWidget(plain_label(f"{stage} from"))
            row.addWidget(box, 1)
        below = QVBoxLayout()
        below.setContentsMargins(8, 4, 8, 6)
        for part in (self.table, self.notes, self._editor):
            below.addWidget(part)
        content = QWidget()
        column = QVBoxLayout(content)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.charts, 1)
        column.addLayout(below)
        tools = tool_row(self, content)
        for tool in (self.view_box, self.maps_button, self.add_button):
            tools.addWidget(tool)
