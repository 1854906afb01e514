"""Edits how trials are cut and judged."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ...analysis.averages.edits import EpochPlan
from ..controls import choice, plain_label

_Button = QDialogButtonBox.StandardButton


class _Number(QDoubleSpinBox):
    """Shows an SI value in units of `size`. With `off`, zero stands for None."""

    def __init__(
        self, name: str, unit: str, size: float, limits: tuple[float, float], off: str = ""
    ) -> None:
        super().__init__()
        self._size = size
        self._optional = bool(off)
        self._given: tuple[float, float | None] = (0.0, None)
        self.setAccessibleName(name)
        self.setToolTip(f"{name}. Zero switches it off." if off else name)
        self.setDecimals({"Hz": 2, "fT/cm": 0}.get(unit, 1))
        self.setRange(*limits)
        self.setSuffix(f" {unit}")
        self.setSpecialValueText(off)

    def set_si(self, value: float | None) -> None:
        self.setValue((value or 0.0) / self._size)
        self._given = self.value(), value

    def si(self) -> float | None:
        # An untouched value must not change by rounding.
        if self.value() == self._given[0]:
            return self._given[1]
        return None if self._optional and not self.value() else self.value() * self._size


class PlanDialog(QDialog):
    """Read `plan` once it is accepted."""

    def __init__(
        self,
        parent: QWidget,
        plan: EpochPlan,
        channels: Sequence[str],
        conditions: Sequence[str],
        sfreq: float,
        usual: EpochPlan | None = None,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Averaging")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._names = plan.names
        self._conditions = conditions
        self._nyquist = sfreq / 2
        self._usual = usual or EpochPlan()
        named = dict.fromkeys(filter(None, [*channels, plan.trigger]))
        self.trigger = choice(
            "Where the events come from",
            [("Automatic", None), ("Markers", ""), *((name, name) for name in named)],
        )
        self.numbers = {
            "delay_s": _Number("From the trigger to the stimulus", "ms", 1e-3, (-2000, 2000)),
            "before_s": _Number("The baseline before the stimulus", "ms", 1e-3, (5, 5000)),
            "after_s": _Number("After the stimulus", "ms", 1e-3, (20, 10_000)),
            "high_pass_hz": _Number("High-pass", "Hz", 1, (0, 1000), "No high-pass"),
            "low_pass_hz": _Number("Low-pass", "Hz", 1, (0, 5000), "No low-pass"),
            "reject_t": _Number("Magnetometers, axial gradiometers", "pT", 1e-12, (0, 1e5), "Off"),
            "reject_t_per_m": _Number("Planar gradiometers", "fT/cm", 1e-13, (0, 1e7), "Off"),
            "reject_v": _Number("EEG, on the average reference", "µV", 1e-6, (0, 1e5), "Off"),
        }
        self.names = QTableWidget(len(conditions), 2)
        self.names.setHorizontalHeaderLabels(["Event", "Name"])
        self.names.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.names.verticalHeader().hide()
        self.names.setEditTriggers(QTableWidget.EditTrigger.AllEditTriggers)
        self.names.setMaximumHeight(130)
        for row, condition in enumerate(conditions):
            event = QTableWidgetItem(condition)
            event.setFlags(Qt.ItemFlag.ItemIsEnabled)
            self.names.setItem(row, 0, event)
            self.names.setItem(row, 1, QTableWidgetItem(plan.names.get(condition, "")))
        self.problem = plain_label(role="warning")
        self.buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel | _Button.RestoreDefaults)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.buttons.button(_Button.RestoreDefaults).clicked.connect(self._restore)

        form = QFormLayout(self)
        form.addRow("Events from", self.trigger)
        for title, *keys in (
            ("Stimulus delay", "delay_s"),
            ("Before, after", "before_s", "after_s"),
            ("Band", "high_pass_hz", "low_pass_hz"),
            ("Reject above (peak to peak)", "reject_t", "reject_t_per_m", "reject_v"),
        ):
            line = QHBoxLayout()
            for key in keys:
                line.addWidget(self.numbers[key], 1)
                self.numbers[key].valueChanged.connect(self._check)
            form.addRow(title, line)
        form.addRow("Conditions", self.names)
        form.setRowVisible(self.names, bool(conditions))
        form.addRow(self.problem)
        form.addRow(self.buttons)
        self._fill(plan)

    @property
    def plan(self) -> EpochPlan:
        names = dict(self._names)
        for row, condition in enumerate(self._conditions):
            item = self.names.item(row, 1)
            names[condition] = " ".join(item.text().split()) if item else ""
        return EpochPlan.model_validate(
            {key: number.si() for key, number in self.numbers.items()}
            | {"trigger": self.trigger.currentData()}
            | {"names": {condition: name for condition, name in names.items() if name}}
        )

    def _restore(self) -> None:
        self._fill(self._usual)

    def _fill(self, plan: EpochPlan) -> None:
        sources = [self.trigger.itemData(index) for index in range(self.trigger.count())]
        self.trigger.setCurrentIndex(sources.index(plan.trigger))
        for key, number in self.numbers.items():
            number.set_si(getattr(plan, key))

    def _check(self) -> None:
        highest = min(self.numbers["low_pass_hz"].value() or self._nyquist, self._nyquist)
        empty = self.numbers["high_pass_hz"].value() >= highest
        self.problem.setText(f"⚠ The high-pass must lie below {highest:g} Hz." if empty else "")
        self.buttons.button(_Button.Ok).setEnabled(not empty)
