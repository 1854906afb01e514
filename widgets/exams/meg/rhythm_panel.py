"""The Rhythms tool: a choice of analysis, its settings, and its chart, map and figures."""

from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QFrame,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ....analysis.rhythms.request import RhythmAnalysis, RhythmRequest
from ....analysis.rhythms.survey import BANDS
from ....analysis.signal.band import Band
from ...controls import choice, plain_label
from ...plots.chart import ChartView
from ...plots.level_map import LevelMapView
from ...theme import Theme
from .rhythm_finding import RhythmResult

_PAIRED = (RhythmAnalysis.COHERENCE, RhythmAnalysis.SYNCHRONY)


class RhythmPanel(QWidget):
    """`changed`: `request` is another. `compute_wanted`: by the button, or a click on a result."""

    changed = Signal()
    compute_wanted = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._conditions: Mapping[str, str] = {}
        self._time_s: float | None = None
        self._on_screen: str | None = None
        self.analysis_box = _narrow_choice("Analysis", [(a.value, a.value) for a in RhythmAnalysis])
        bands = [(f"{name} {band}", name) for name, band in BANDS.items()]
        self.band_box = _narrow_choice("Frequency band", [*bands, ("Custom band", None)])
        self.band_box.setCurrentIndex(self.band_box.findData("Alpha"))
        self.low_box = _edge("Lower edge", 15)
        self.high_box = _edge("Upper edge", 40)
        self.channel_box = _narrow_choice("Channel")
        self.seed_box = _narrow_choice("Seed: the second channel, of any kind")
        self.condition_box = _narrow_choice("Condition")
        self.compute_button = QPushButton("Compute")
        self.chart = ChartView(theme)
        self.map_view = LevelMapView(theme)
        self.figures = plain_label()
        self.method = plain_label(role="muted")
        self._seed_label = plain_label("Seed", "muted")
        self._results = QWidget()
        self._layout = QVBoxLayout(self)
        self._lay_out()

        self.analysis_box.currentIndexChanged.connect(self._offer_conditions)
        for box in self.findChildren(QComboBox):
            box.currentIndexChanged.connect(self._settings_changed)
        for edge in (self.low_box, self.high_box):
            edge.valueChanged.connect(self._settings_changed)
        self.compute_button.clicked.connect(lambda: self.compute_wanted.emit())
        self.map_view.picked.connect(self._pick_channel)
        self.chart.picked.connect(self._pick_time)
        self.offer((), {})

    @property
    def request(self) -> RhythmRequest:
        analysis = RhythmAnalysis(self.analysis_box.currentData())
        custom = Band(self.low_box.value(), self.high_box.value())
        return RhythmRequest(
            analysis,
            Band()
            if analysis is RhythmAnalysis.STEADY
            else BANDS.get(self.band_box.currentData(), custom),
            self.channel_box.currentData(),
            self.seed_box.currentData() if analysis in _PAIRED else None,
            self.condition_box.currentData(),
            self._time_s,
        )

    def set_theme(self, theme: Theme) -> None:
        self.chart.set_theme(theme)
        self.map_view.set_theme(theme)

    def offer(
        self, fields: Sequence[str], conditions: Mapping[str, str], others: Sequence[str] = ()
    ) -> None:
        """The good field channels, each condition's name, and the other good channels."""
        self._conditions = conditions
        self._time_s = None
        _refill(self.channel_box, [("Strongest", None), *((name, name) for name in fields)])
        seeds = ((name, name) for name in (*others, *fields))
        _refill(self.seed_box, [("Far and strong", None), *seeds])
        self._offer_conditions()
        self._show_settings()

    def follow(self, condition: str) -> None:
        """Take the condition whose average is shown, unless the whole recording is chosen."""
        self._on_screen = condition
        if self.condition_box.currentData() is not None:
            self._choose_on_screen()

    def show_message(self, text: str, can_compute: bool) -> None:
        self.chart.show_chart(None, text)
        self.map_view.show_map(None)
        self._results.hide()
        self.compute_button.setEnabled(can_compute)

    def show_finding(self, finding: RhythmResult) -> None:
        self.chart.show_chart(finding.chart)
        self.map_view.show_map(finding.level_map, finding.channels)
        self.map_view.setVisible(finding.level_map is not None)
        self.figures.setText("\n".join(finding.lines))
        self.method.setText(finding.method)
        self._layout.setStretchFactor(self.chart, 1 if finding.level_map else 2)
        self._results.show()
        self.compute_button.setEnabled(True)

    def _lay_out(self) -> None:
        first = QHBoxLayout()
        second = QHBoxLayout()
        first.addWidget(self.analysis_box, 5)
        first.addWidget(self.band_box, 4)
        for widget in (self.low_box, self.high_box, self.compute_button):
            first.addWidget(widget)
        second.addWidget(plain_label("Channel", "muted"))
        second.addWidget(self.channel_box, 3)
        second.addWidget(self._seed_label)
        second.addWidget(self.seed_box, 3)
        second.addWidget(self.condition_box, 3)
        second.addStretch()
        settings = QVBoxLayout()
        settings.setContentsMargins(5, 4, 5, 4)
        settings.setSpacing(4)
        settings.addLayout(first)
        settings.addLayout(second)

        words = QWidget()
        scroller = QScrollArea()
        column = QVBoxLayout(words)
        for label in (self.figures, self.method):
            label.setWordWrap(True)
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            column.addWidget(label)
        column.addStretch()
        scroller.setWidget(words)
        scroller.setWidgetResizable(True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        words.setAutoFillBackground(False)
        scroller.viewport().setAutoFillBackground(False)
        results = QHBoxLayout(self._results)
        results.setContentsMargins(0, 0, 0, 0)
        results.setSpacing(0)
        results.addWidget(self.map_view, 1)
        results.addWidget(scroller, 1)

        layout = self._layout
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addLayout(settings)
        layout.addWidget(self.chart, 1)
        layout.addWidget(self._results, 1)

    def _offer_conditions(self) -> None:
        named = [(name, condition) for condition, name in self._conditions.items()]
        offered: dict[str, Sequence[tuple[str, str | None]]] = {
            RhythmAnalysis.ERD: named,
            RhythmAnalysis.SYNCHRONY: [*named, ("Whole recording", None)],
        }
        was_empty = not self.condition_box.count()
        _refill(self.condition_box, offered.get(self.analysis_box.currentData(), []))
        if was_empty:
            with QSignalBlocker(self.condition_box):
                self._choose_on_screen()

    def _choose_on_screen(self) -> None:
        if self._on_screen and (index := self.condition_box.findData(self._on_screen)) >= 0:
            self.condition_box.setCurrentIndex(index)

    def _show_settings(self) -> None:
        analysis = self.request.analysis
        banded = analysis is not RhythmAnalysis.STEADY
        self.band_box.setVisible(banded)
        for edge in (self.low_box, self.high_box):
            edge.setVisible(banded and self.band_box.currentData() is None)
        for widget in (self._seed_label, self.seed_box):
            widget.setVisible(analysis in _PAIRED)
        self.condition_box.setVisible(self.condition_box.count() > 0)

    def _settings_changed(self) -> None:
        self._time_s = None
        self._show_settings()
        self.changed.emit()

    def _pick_channel(self, name: str) -> None:
        with QSignalBlocker(self.channel_box):
            self.channel_box.setCurrentIndex(self.channel_box.findData(name))
        self.compute_wanted.emit()

    def _pick_time(self, time_ms: float) -> None:
        if self.request.analysis is RhythmAnalysis.ERD:
            self._time_s = time_ms / 1e3
            self.compute_wanted.emit()


def _narrow_choice(tip: str, items: Sequence[tuple[str, Any]] = ()) -> QComboBox:
    """Long names of channels and conditions must not widen the dock."""
    box = choice(tip, items)
    box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    box.setMinimumWidth(56)
    box.setMaxVisibleItems(16)
    return box


def _edge(name: str, hz: float) -> QDoubleSpinBox:
    box = QDoubleSpinBox(suffix=" Hz", decimals=1, minimum=0.5, maximum=999, value=hz)
    box.setKeyboardTracking(False)
    box.setToolTip(name)
    box.setAccessibleName(name)
    box.setMinimumWidth(70)
    return box


def _refill(box: QComboBox, items: Sequence[tuple[str, Any]]) -> None:
    """Keeps the choice where it is still offered."""
    values = [value for _, value in items]
    kept = values.index(box.currentData()) if box.count() and box.currentData() in values else 0
    with QSignalBlocker(box):
        box.clear()
        for text, value in items:
            box.addItem(text, value)
        box.setCurrentIndex(kept)
