"""What is entered before an exam, and the button that starts it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QHBoxLayout, QLineEdit

from ...analysis.cards import Patient
from ..controls import plain_label, plain_tooltip, set_role
from .parts import TitledFrame, button, line
from .values import NO_PATIENT, Preparation, id_of

_UNREGISTERED = "unregistered"


class NextExam(TitledFrame):
    """The label, the indication and the ticks belong to the patient for whom they were entered."""

    start_wanted = Signal()
    skip_wanted = Signal()

    def __init__(self) -> None:
        super().__init__("This exam")
        self._owner: str | None = None
        self._kept: dict[str | None, Preparation] = {}
        self._obstacle = ""
        self._labels: tuple[str, ...] = ()
        self._items: tuple[str, ...] = ()
        self.current = plain_label(role="good")
        self.top.addWidget(self.current)
        self.who = line("name")
        self.label = QComboBox()
        self.label.setEditable(True)
        self.label.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.label.setCompleter(None)  # type: ignore[arg-type]
        if typed := self.label.lineEdit():
            typed.setPlaceholderText("Choose, or type your own")
        self.indication = QLineEdit()
        self.indication.setPlaceholderText("Why the exam is made")
        self.operator = QLineEdit()
        self.checks: dict[str, QCheckBox] = {}
        self._ticks = QHBoxLayout()
        form = QFormLayout()
        form.setHorizontalSpacing(12)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        form.addRow("La&bel", self.label)
        form.addRow("&Indication", self.indication)
        form.addRow("&Operator", self.operator)
        form.addRow("Checklist", self._ticks)
        self.advice = line(wrap=True)
        self.start = button("St&art exam", self.start_wanted.emit, "primary")
        self.start.setObjectName("start")
        self.skip = button("Go on &without a patient", self.skip_wanted.emit)
        self.column.addWidget(self.who)
        self.column.addLayout(form)
        self.column.addStretch(1)
        for widget in (self.advice, self.start, self.skip):
            self.column.addWidget(widget)

    def set_preparation(self, labels: Sequence[str], checklist: Sequence[str]) -> None:
        """What was typed stays, and so does the tick of an item that both checklists have."""
        if (tuple(labels), tuple(checklist)) == (self._labels, self._items):
            return
        entered = self._entered()
        self._labels = tuple(labels)
        self._items = tuple(checklist)
        self.label.clear()
        self.label.addItems(self._labels)
        for item in checklist:
            if item not in self.checks:
                self.checks[item] = QCheckBox(item)
                self.checks[item].toggled.connect(self._advise)
            self._ticks.removeWidget(self.checks[item])
            self._ticks.addWidget(self.checks[item])
        for item, check in self.checks.items():
            check.setHidden(item not in checklist)
        for first, second in pairwise([self.operator, *(self.checks[i] for i in checklist)]):
            self.setTabOrder(first, second)
        self._show(entered)
        self._advise()

    def preparation(self, patient: Patient | None) -> Preparation:
        return self._entered() if id_of(patient) == self._owner else self._recall(id_of(patient))

    def show_patient(self, patient: Patient | None, is_current: bool, listed: bool) -> None:
        name = patient.name if patient else NO_PATIENT if listed else "Nobody selected"
        self._turn_to(id_of(patient), name)
        if patient is not None or listed:
            self.current.setText("▶ Current patient" if is_current else "Not the current patient")
            set_role(self.current, "good" if is_current else "warning")
        if is_current and patient is None:
            self.current.clear()

    def show_unregistered(self) -> None:
        self._turn_to(_UNREGISTERED, "New patient")

    def registered(self, patient: Patient) -> None:
        """What was entered beside a new card was meant for its patient."""
        if self._owner == _UNREGISTERED:
            self._owner = patient.id

    def hand_over(self, gone: Patient, survivor: Patient) -> None:
        """The two cards were one person's, so what was entered still holds."""
        entered = self.preparation(gone)
        self._kept[survivor.id] = entered
        if self._owner == survivor.id:
            self._show(entered)

    def set_obstacle(self, obstacle: str) -> None:
        """Why the exam cannot start, if it cannot."""
        self._obstacle = obstacle
        self.start.setEnabled(not obstacle)
        self._advise()

    def forget_others(self, patient: Patient | None) -> None:
        """Ticks do not outlast a change of patient."""
        self._kept = {id_of(patient): self.preparation(patient)}
        if self._owner != id_of(patient):
            self._show(Preparation())

    def forget_nameless(self) -> None:
        """The next exam without a patient may be of somebody else."""
        self._kept.pop(None, None)
        if self._owner is None:
            self._show(Preparation())

    def _turn_to(self, owner: str | None, name: str) -> None:
        if owner != self._owner:
            if self._owner != _UNREGISTERED:
                self._kept[self._owner] = self._entered()
            self._owner = owner
            self._show(self._recall(owner))
        self.who.setText(name)
        self.who.setToolTip(plain_tooltip(name))
        self.current.clear()

    def _recall(self, owner: str | None) -> Preparation:
        kept = self._kept.get(owner, Preparation())
        return replace(kept, checklist={i: kept.checklist.get(i, False) for i in self._items})

    def _entered(self) -> Preparation:
        ticks = {item: self.checks[item].isChecked() for item in self._items}
        return Preparation(self.label.currentText().strip(), ticks, self.indication.text().strip())

    def _show(self, preparation: Preparation) -> None:
        self.label.setCurrentIndex(self.label.findText(preparation.label))
        self.label.setEditText(preparation.label)
        self.indication.setText(preparation.indication)
        for item, check in self.checks.items():
            check.setChecked(preparation.checklist.get(item, False))

    def _advise(self) -> None:
        if self._obstacle:
            text = self._obstacle
            role = "muted"
        elif unticked := self._entered().unticked:
            text = f"⚠ Not ticked: {unticked}. You can still start."
            role = "warning"
        else:
            text = "✓ The checklist is complete."
            role = "good"
        self.advice.setText(text)
        set_role(self.advice, role)
