"""The strip that is always visible: the exam's steps, the source, and the recording's state."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QSizePolicy, QToolBar

from ..analysis.units import format_clock
from .controls import action, plain_label, plain_tooltip, set_role


class Header(QToolBar):
    step_chosen = Signal(str)
    record_toggled = Signal()

    def __init__(self, steps: Sequence[str]) -> None:
        super().__init__("Steps")
        self.setObjectName("header")
        self.setMovable(False)
        self.steps: dict[str, QAction] = {}
        group = QActionGroup(self)
        for place, step in enumerate(steps, start=1):
            if place > 1:
                self.addWidget(plain_label("›", "muted"))
            self.steps[step] = self._add_step(place, step)
            group.addAction(self.steps[step])

        self.source = plain_label(role="muted")
        self.source.setAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.source.setIndent(12)
        self.source.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy = self.source.sizePolicy()
        policy.setHorizontalStretch(1)
        self.source.setSizePolicy(policy)
        self.addWidget(self.source)
        self.simulated = self.addWidget(plain_label("SIMULATED DATA", "badge"))
        self.state = plain_label(role="idle")
        self.state.setMinimumWidth(178)
        self.state.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.addWidget(self.state)
        self.record = action(
            self, "", self.record_toggled.emit, "Ctrl+R", tip="Start or stop recording"
        )
        self.addAction(self.record)
        self.widgetForAction(self.record).setObjectName("record")
        self.show_source("", simulated=False)
        self.show_recording(None)

    def _add_step(self, place: int, step: str) -> QAction:
        made = action(
            self, f"{place}  {step}", lambda: self.step_chosen.emit(step), f"Ctrl+{place}", tip=step
        )
        made.setCheckable(True)
        self.addAction(made)
        self.widgetForAction(made).setProperty("role", "step")
        return made

    def show_source(self, text: str, simulated: bool) -> None:
        self.source.setText(text)
        self.source.setToolTip(plain_tooltip(text))
        self.simulated.setVisible(simulated)

    def show_recording(self, seconds: float | None) -> None:
        idle = seconds is None
        self.state.setText(
            "Not recording" if seconds is None else f"● Recording {format_clock(seconds)}"
        )
        set_role(self.state, "idle" if idle else "recording")
        self.record.setText("● Record" if idle else "■ Stop")
