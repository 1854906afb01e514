"""The health panel: channel states on the sensor layout, buffers, disk, readings and the log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QHelpEvent, QPainter, QPaintEvent, QPen, QTextCursor
from PySide6.QtWidgets import (
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QPlainTextEdit,
    QScrollArea,
    QToolTip,
    QWidget,
)

from ..analysis.arrays import Floats
from ..analysis.sensors.array import Body, SensorArray
from ..analysis.signal.health import Fault
from .controls import plain_label, plain_tooltip, set_role
from .drawing import CENTRE, LEFT, RIGHT, draw_message, faded, label_at, sized
from .theme import Theme

_SIGNS = {
    Fault.FLAT: "F",
    Fault.SATURATED: "S",
    Fault.NOISY: "N",
    Fault.JUMP: "J",
    Fault.NOT_A_NUMBER: "?",
}
_SMALLEST_LAYOUT_M = 0.1
_MARKED = "×"
_SUSPECT = "≠"
_LEGEND_PX = 104
_LOG_LINES = 2000


@dataclass(frozen=True)
class Gauge:
    title: str
    text: str
    worrying: bool = False


class _SensorStates(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setMinimumSize(230, 120)
        self.theme = theme
        self.array = SensorArray(())
        self.xy: Floats | None = None
        self.faults: Mapping[str, Fault] = {}
        self.suspects: Mapping[str, str] = {}

    def _places(self) -> tuple[Floats, float]:
        assert self.xy is not None
        room = np.array([self.width() - _LEGEND_PX - 46, self.height() - 24])
        scale = float((room / np.maximum(np.ptp(self.xy, axis=0), _SMALLEST_LAYOUT_M)).min())
        middle = (self.xy.min(axis=0) + self.xy.max(axis=0)) / 2
        places = (self.xy - middle) * (scale, -scale) + room / 2 + (22, 12)
        return places, min(0.3 * room.min() / np.sqrt(len(np.unique(self.xy.round(3), axis=0))), 7)

    def _state(self, name: str) -> str:
        marked = "marked bad" if name in self.array.bads else "good"
        return self.faults.get(name) or self.suspects.get(name) or marked

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = self.theme
        with QPainter(self) as painter:
            if self.xy is None:
                draw_message(painter, QRectF(self.rect()), "No sensor layout.", theme.muted)
                return
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            places, radius = self._places()
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(faded(theme.good, 0.8))
            for x, y in np.unique(places.round(1), axis=0).tolist():
                painter.drawEllipse(QPointF(x, y), radius, radius)
            painter.setFont(sized(self.font(), 11, bold=True))
            for row, (x, y) in zip(self.array.placed, places.tolist(), strict=True):
                if (name := self.array.names[row]) in self.array.bads:
                    sign = _SUSPECT if name in self.suspects else _MARKED
                    self._sign(
                        painter, x, y, _SIGNS[self.faults[name]] if name in self.faults else sign
                    )
            left = self.width() - _LEGEND_PX
            legend = [
                *((sign, str(fault)) for fault, sign in _SIGNS.items()),
                (_SUSPECT, "disagrees"),
                (_MARKED, "marked bad"),
            ]
            for place, (sign, meaning) in enumerate(legend):
                y = self.height() / 2 + 17 * (place - (len(legend) - 1) / 2)
                painter.setFont(sized(self.font(), 11, bold=True))
                self._sign(painter, left + 12, y, sign)
                painter.setFont(sized(self.font(), 11))
                painter.setPen(theme.muted)
                label_at(painter, left + 24, y, meaning, LEFT)
            sides = (self.array.body or Body.HEAD).facts.sides
            label_at(painter, places[:, 0].min() - 11, self.height() / 2, sides[0], RIGHT)
            label_at(painter, places[:, 0].max() + 10, self.height() / 2, sides[1], LEFT)

    def _sign(self, painter: QPainter, x: float, y: float, sign: str) -> None:
        box = QRectF(x - 7.5, y - 7.5, 15, 15)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(self.theme.warning if sign == _MARKED else self.theme.alarm)
        painter.drawRoundedRect(box, 3, 3)
        painter.setPen(QPen(self.theme.on_accent))
        painter.drawText(box, CENTRE, sign)

    def event(self, event: QEvent) -> bool:
        if not isinstance(event, QHelpEvent) or self.xy is None:
            return super().event(event)
        apart = np.linalg.norm(self._places()[0] - event.pos().toTuple(), axis=1)
        names = [
            self.array.names[row] for row in self.array.placed[apart <= min(apart.min() + 1, 9)]
        ]
        text = "; ".join(f"{name}: {self._state(name)}" for name in names)
        QToolTip.showText(event.globalPos(), plain_tooltip(text) if text else "", self)
        return True


class HealthPanel(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.states = _SensorStates(theme)
        self.gauges: dict[str, QLabel] = {}
        self.log = QPlainTextEdit(readOnly=True, maximumBlockCount=_LOG_LINES)
        self.log.setAccessibleName("Event log")
        self.log.setPlaceholderText("Event log")
        self.log.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.log.setMinimumWidth(120)
        sheet = QWidget()
        self._form = QFormLayout(sheet)
        self._form.setContentsMargins(4, 2, 4, 2)
        self._form.setVerticalSpacing(3)
        scroller = QScrollArea(widgetResizable=True)
        scroller.setFrameShape(QScrollArea.Shape.NoFrame)
        scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroller.setMinimumWidth(200)
        scroller.setWidget(sheet)
        sheet.setAutoFillBackground(False)
        scroller.viewport().setAutoFillBackground(False)
        row = QHBoxLayout(self)
        row.setContentsMargins(4, 4, 4, 4)
        for part, share in ((self.states, 28), (scroller, 34), (self.log, 38)):
            row.addWidget(part, share)

    def set_theme(self, theme: Theme) -> None:
        self.states.theme = theme
        self.states.update()

    def set_sensor_xy(self, xy: Floats | None) -> None:
        self.states.xy = xy
        self.states.update()

    def show_channels(
        self, array: SensorArray, faults: Mapping[str, Fault], suspects: Mapping[str, str]
    ) -> None:
        self.states.suspects = suspects
        self.states.array = array
        self.states.faults = faults
        self.states.update()

    def show_gauges(self, gauges: Sequence[Gauge]) -> None:
        if [gauge.title for gauge in gauges] != list(self.gauges):
            while self._form.rowCount():
                self._form.removeRow(0)
            self.gauges = {gauge.title: plain_label() for gauge in gauges}
            for title, label in self.gauges.items():
                label.setWordWrap(True)
                self._form.addRow(plain_label(title, "muted"), label)
        for gauge in gauges:
            self.gauges[gauge.title].setText(f"⚠ {gauge.text}" if gauge.worrying else gauge.text)
            set_role(self.gauges[gauge.title], "warning" if gauge.worrying else "")

    def add_to_log(self, when: str, text: str) -> None:
        self.log.appendPlainText(f"{when}  {text}")
        self.log.moveCursor(QTextCursor.MoveOperation.End)
