"""Dipoles of an average: the maps at the cursor, the figures, and the fit over an interval."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QDoubleSpinBox,
    QFrame,
    QHBoxLayout,
    QMenu,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ....analysis.exams.meg.comparison import ChannelComparison
from ....analysis.exams.meg.fit_maps import FitMaps
from ....analysis.exams.meg.fits import MOST_DIPOLES, Fit
from ...controls import action, choice, menu_button, plain_label, set_role, switch, tool_row
from ...figure_table import FigureTable
from ...plots.chart import Chart, ChartView
from ...theme import Theme
from .fit_figures import FitMapsView, fit_charts
from .fit_words import (
    FRAME_WORDS,
    LIMIT_WORDS,
    caution_words,
    comparison_table,
    comparison_words,
    dipole_table,
    goodness_words,
    model_words,
    source_words,
)


class DipolePanel(QWidget):
    """Times are in seconds. `removed` gives the index of a kept fit."""

    shown = Signal()
    interval_changed = Signal()
    fit_wanted = Signal()
    keep_wanted = Signal()
    reopened = Signal(int)
    removed = Signal(int)
    baseline_wanted = Signal()
    noise_file_wanted = Signal()
    time_picked = Signal(float)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self._overview: Chart | None = None
        self._fit: Fit | None = None
        self.maps = FitMapsView(theme)
        self.table = FigureTable("Dipoles", theme)
        self.table.setToolTip(f"{FRAME_WORDS} {LIMIT_WORDS}")
        self.cautions = plain_label(role="warning")
        self.comparison = FigureTable("The dipole from MEG, EEG and both", theme)
        self.comparison_note = plain_label(role="muted")
        self.heading = plain_label(role="strong")
        self.noise = plain_label(role="muted")
        self.advice = plain_label(role="muted")
        self.heading.setToolTip("g is the goodness of fit, and d.f. the degrees of freedom of χ².")
        self.waves = ChartView(theme)
        self.goodness = ChartView(theme)
        charts = QHBoxLayout()
        content = QWidget()
        for chart in (self.waves, self.goodness):
            chart.picked.connect(lambda ms: self.time_picked.emit(ms / 1e3))
            charts.addWidget(chart, 1)
        body = QVBoxLayout(content)
        body.setContentsMargins(8, 2, 8, 4)
        body.setSpacing(3)
        body.addWidget(self.maps, 1)
        for part in (self.heading, self.table, self.cautions):
            body.addWidget(part)
        for part in (self.comparison, self.comparison_note, self.noise):
            body.addWidget(part)
        body.addLayout(charts, 1)
        body.addWidget(self.advice)
        for label in (self.heading, self.cautions, self.comparison_note, self.noise, self.advice):
            label.setWordWrap(True)
        self.cautions.hide()
        self.show_comparison(None)
        scroller = QScrollArea(widgetResizable=True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setWidget(content)
        self._tools = tool_row(self, scroller)
        self._fill_tools()

    def _fill_tools(self) -> None:
        self.start = self._time_box("Start")
        self.stop = self._time_box("End")
        counts = [(f"{n} fixed", n) for n in range(2, MOST_DIPOLES + 1)]
        self.count = choice("How many dipoles", [("1 moving", 1), *counts])
        self.fit = action(self, "Fit", self.fit_wanted.emit, tip="Fit dipoles over the interval")
        self.keep = action(self, "Keep", self.keep_wanted.emit, tip="Put this fit on the report")
        self.kept = QMenu(self)
        self.noise_menu = QMenu(self)
        self._kept_button = menu_button("Kept", self.kept)
        self.baseline = switch(self.noise_menu, "From the baseline", self.baseline_wanted.emit)
        self.noise_file = switch(self.noise_menu, "", self.noise_file_wanted.emit)
        for widget in (self.start, plain_label("to", "muted"), self.stop, self.count):
            self._tools.addWidget(widget)
        self._tools.addActions([self.fit, self.keep])
        self._tools.addWidget(self._kept_button)
        self._tools.addWidget(menu_button("Noise", self.noise_menu))

    def _time_box(self, name: str) -> QDoubleSpinBox:
        box = QDoubleSpinBox(suffix=" ms", decimals=0, singleStep=5)
        box.setKeyboardTracking(False)
        box.setFixedWidth(box.fontMetrics().horizontalAdvance("−1000 ms") + 20)
        box.setAccessibleName(f"{name} of the interval")
        box.setToolTip(f"{name} of the interval")
        box.valueChanged.connect(lambda: self._moved(box))
        return box

    def sizeHint(self) -> QSize:
        return QSize(580, 540)

    def showEvent(self, event: QShowEvent) -> None:
        self.shown.emit()

    def set_theme(self, theme: Theme) -> None:
        self.maps.theme = theme
        for part in (self.table, self.comparison, self.waves, self.goodness):
            part.set_theme(theme)
        self.update()

    @property
    def interval(self) -> tuple[float, float]:
        return self.start.value() / 1e3, self.stop.value() / 1e3

    def set_interval(self, start_s: float, stop_s: float) -> None:
        for box, time_s in ((self.start, start_s), (self.stop, stop_s)):
            with QSignalBlocker(box):
                box.setValue(1e3 * time_s)
        self._draw()

    def show_average(self, overview: Chart | None) -> None:
        """`overview` stands in for the charts until there is a fit. Its x range is in ms."""
        self._overview = overview
        for box in (self.start, self.stop):
            with QSignalBlocker(box):
                box.setRange(*((overview and overview.x_range) or (0, 0)))
        for control in (self.start, self.stop, self.count, self.fit):
            control.setEnabled(overview is not None)
        self.advice.clear()
        self.show_fit(None)

    def show_fit(self, fit: Fit | None) -> None:
        self._fit = fit
        self.keep.setEnabled(fit is not None)
        self._draw()

    def show_maps(self, maps: FitMaps, can_compare: bool = False) -> None:
        """With `can_compare`, each dipole's row has a link, which `table.followed` tells of."""
        fit = maps.fit
        model = model_words(len(fit.dipoles), fit.times[0], fit.times[-1])
        self.maps.show_maps(maps)
        self.heading.setText(f"{model} · {goodness_words(fit)}")
        self.table.show_rows(dipole_table(fit, maps.dipoles), "Compare" if can_compare else "")
        self.cautions.setText(" ".join(caution_words(fit)))
        self.cautions.setVisible(bool(self.cautions.text()))
        self.noise.setText(f"{source_words(fit)} Noise: {fit.noise}.")
        self.noise.setToolTip(fit.head.trust)

    def show_comparison(self, comparison: ChannelComparison | None) -> None:
        self.comparison.show_rows(comparison_table(comparison) if comparison else ())
        self.comparison_note.setText(comparison_words(comparison) if comparison else "")
        self.comparison_note.setVisible(comparison is not None)

    def show_message(self, text: str) -> None:
        self.maps.show_maps(None, text)
        self.table.show_rows(())
        self.heading.clear()
        self.noise.clear()
        self.cautions.hide()
        self.show_comparison(None)

    def show_advice(self, text: str, warning: bool = False) -> None:
        self.advice.setText(text)
        set_role(self.advice, "warning" if warning else "muted")

    def show_noise_choice(self, file_name: str | None) -> None:
        self.baseline.setChecked(file_name is None)
        self.noise_file.setChecked(file_name is not None)
        name = (file_name or "an empty room or a covariance file").replace("&", "&&")
        self.noise_file.setText(f"From {name}…")

    def show_kept(self, titles: Sequence[str]) -> None:
        self.kept.clear()
        for verb, signal in (("Show", self.reopened), ("Remove", self.removed)):
            for index, title in enumerate(titles):
                item = self.kept.addAction(f"{verb} {title}".replace("&", "&&"))
                item.triggered.connect(partial(lambda s, i: s.emit(i), signal, index))
            self.kept.addSeparator()
        self._kept_button.setText(f"Kept ({len(titles)})")
        self._kept_button.setEnabled(bool(titles))

    def set_cursor(self, time_s: float) -> None:
        for chart in (self.waves, self.goodness):
            chart.set_cursor(1e3 * time_s)

    def _moved(self, box: QDoubleSpinBox) -> None:
        if self.start.value() > self.stop.value():
            self.set_interval(box.value() / 1e3, box.value() / 1e3)
        self._draw()
        self.interval_changed.emit()

    def _draw(self) -> None:
        self.waves.setVisible(self._overview is not None)
        self.goodness.setVisible(self._fit is not None)
        if self._fit is not None:
            for view, chart in zip((self.waves, self.goodness), fit_charts(self._fit), strict=True):
                view.show_chart(chart)
        elif self._overview is not None:
            span = self.start.value(), self.stop.value()
            self.waves.show_chart(replace(self._overview, spans=(span,)))
