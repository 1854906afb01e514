"""The strip that is always visible: the steps, the patient, the source, the recording."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QSizePolicy, QToolBar, QVBoxLayout, QWidget

from ..analysis.cards import Patient
from ..analysis.sensors.stream import StreamInfo
from ..analysis.units import format_clock
from .controls import ElidedLabel, action, plain_label, plain_tooltip, set_role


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

        self.patient = ElidedLabel("patient")
        self.source = ElidedLabel("muted")
        self._about_patient = ""
        self._about_source = ""
        names = QWidget()
        lines = QVBoxLayout(names)
        lines.setContentsMargins(10, 0, 0, 0)
        lines.setSpacing(0)
        for label in (self.patient, self.source):
            lines.addWidget(label)
        names.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(names)
        self.simulated = self.addWidget(plain_label("SIMULATED", "badge"))
        self.state = plain_label(role="idle")
        self.state.setMinimumWidth(160)
        self.state.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.addWidget(self.state)
        self.record = action(
            self, "", self.record_toggled.emit, "Ctrl+R", tip="Start or stop recording"
        )
        self.addAction(self.record)
        self.widgetForAction(self.record).setObjectName("record")
        self.show_source("", None)
        self.show_patient(None)
        self.show_recording(None)

    def _add_step(self, place: int, step: str) -> QAction:
        made = action(
            self, f"{place}  {step}", lambda: self.step_chosen.emit(step), f"Ctrl+{place}", tip=step
        )
        made.setCheckable(True)
        self.addAction(made)
        self.widgetForAction(made).setProperty("role", "step")
        return made

    def show_source(self, name: str, info: StreamInfo | None) -> None:
        if info is not None:
            name = f"{name} · {info.sfreq:.6g} Hz"
        self._about_source = name
        self._show_details()
        self.simulated.setVisible(info is not None and info.simulated)

    def show_patient(self, patient: Patient | None) -> None:
        self.patient.setText(patient.name if patient else "No patient")
        self.patient.setToolTip(plain_tooltip(self.patient.text()))
        facts = [patient.number, f"born {patient.born}" if patient.born else ""] if patient else []
        self._about_patient = " · ".join(filter(None, facts))
        self._show_details()

    def _show_details(self) -> None:
        self.source.setText(" · ".join(filter(None, [self._about_patient, self._about_source])))
        self.source.setToolTip(plain_tooltip(self.source.text()))

    def show_recording(self, seconds: float | None) -> None:
        idle = seconds is None
        self.state.setText(
            "Not recording" if seconds is None else f"● Recording {format_clock(seconds)}"
        )
        set_role(self.state, "idle" if idle else "recording")
        self.record.setText("● Record" if idle else "■ Stop")
