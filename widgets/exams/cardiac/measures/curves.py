"""Stacked plots of measures over the beat, with its marks and the shared cursor."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from .....analysis.beats.values import Marks
from .....analysis.exams.cardiac.values import Measures
from .....analysis.wording import number
from ....controls import wrapped_label
from ....plots.chart import ChartView
from ....theme import Theme
from ..sheets.beat_plot import with_marks
from .lane import Lane

_LEAST_LANE_PX = 68


class CurvePlot(QWidget):
    """`cursor_moved` comes from the mouse, in seconds."""

    cursor_moved = Signal(float)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._lanes: list[Lane] = []
        self._cursor: float | None = None
        self.view = ChartView(theme)
        self.view.setStyleSheet("font-size: 11px")
        self.view.picked.connect(self._pick)
        self.scroll_area = QScrollArea(widgetResizable=True)
        self.scroll_area.setWidget(self.view)
        self.scroll_area.setFrameShape(QFrame.Shape.NoFrame)
        self.scroll_area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.key = wrapped_label(role="muted")
        self.key.setContentsMargins(6, 2, 6, 2)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.scroll_area, 1)
        column.addWidget(self.key)
        self.setAccessibleName("Measures over the beat")

    @property
    def notice(self) -> str:
        """The words shown in place of the plots, if any."""
        return self.view.message

    def set_theme(self, theme: Theme) -> None:
        self.view.set_theme(theme)

    def show_curves(
        self, keys: Sequence[str], exams: Sequence[Measures], names: Sequence[str], marks: Marks
    ) -> None:
        self._lanes = [Lane(key, exams) for key in keys]
        ms = 1e3 * np.concatenate([exam.times for exam in exams])
        whole = (float(ms.min()), float(ms.max()))
        charts = [
            with_marks(lane.chart(whole), marks, named=lane is self._lanes[0])
            for lane in self._lanes
        ]
        self.view.setMinimumHeight(_LEAST_LANE_PX * len(charts))
        self.view.show_charts(charts)
        self.key.setVisible(len(names) > 1)
        if len(names) > 1:
            self.key.setText(f"{names[0]} (solid) · {names[1]} (dashed)")
        self._show_cursor()

    def show_message(self, text: str) -> None:
        self._lanes = []
        self.key.hide()
        self.view.setMinimumHeight(_LEAST_LANE_PX)
        self.view.show_chart(None, text)

    def set_cursor(self, time_s: float | None) -> None:
        if time_s != self._cursor:
            self._cursor = time_s
            if self.isVisible():
                self._show_cursor()

    def readouts(self) -> dict[str, list[str]]:
        """Each exam's value at the cursor, by the curve's key."""
        if (time_s := self._cursor) is None:
            return {}
        return {lane.quantity.key: lane.texts_at(time_s) for lane in self._lanes}

    def showEvent(self, event: QShowEvent) -> None:
        self._show_cursor()

    def _pick(self, ms: float) -> None:
        self.set_cursor(ms / 1e3)
        self.cursor_moved.emit(ms / 1e3)

    def _show_cursor(self) -> None:
        if self._cursor is None:
            self.view.set_cursor(None)
            return
        captions = [
            f"A {texts[0]} · B {texts[1]}" if len(texts) > 1 else texts[0]
            for texts in self.readouts().values()
        ]
        ms = 1e3 * self._cursor
        self.view.set_cursor(ms, f"{number(ms, '.0f')} ms", captions)
