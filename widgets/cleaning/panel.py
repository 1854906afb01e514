"""The Interference panel: the switch, and the steps that it turns on."""

from collections import Counter
from dataclasses import dataclass
from enum import Enum
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QStandardItemModel
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QMenu,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ...analysis.cleaning.cleaner import Options
from ...analysis.cleaning.plan import CleaningPlan, Pattern
from ..controls import (
    action,
    choice,
    menu_button,
    plain_label,
    set_role,
    tool_button,
    wrapped_label,
)

_ORDERS = (("Off", 0), ("First order", 1), ("Second order", 2), ("Third order", 3))
_UNCOMPENSATED = -1
_REGRESSIONS = (("Off", "none"), ("Fixed", "fixed"), ("Adaptive", "adaptive"))


class PatternSource(Enum):
    """Where new patterns come from."""

    ROOM_FILE = "From an empty-room file…"
    ROOM_NOW = "From this signal, as an empty room"
    HEARTBEATS = "From heartbeats"
    BLINKS = "From blinks"
    ICA = "By ICA…"


@dataclass(frozen=True)
class Abilities:
    """`why_not` has a few words for each source of patterns that is of no use here."""

    options: Options
    why_not: dict[PatternSource, str]
    in_review: bool


class CleaningPanel(QScrollArea):
    switched = Signal(bool)
    plan_chosen = Signal(object)
    learn_wanted = Signal()
    patterns_wanted = Signal(object)

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(320)
        self._plan = CleaningPlan()
        self.switch = QCheckBox("Remove interference (C)")
        font = self.switch.font()
        font.setBold(True)
        self.switch.setFont(font)
        self.status = wrapped_label(role="muted")
        self.order = choice("Synthetic gradiometer, formed with the reference sensors", _ORDERS)
        self.regression = choice("Subtracts what the reference sensors predict", _REGRESSIONS)
        self.learn = tool_button("Learn")
        self.sss = QCheckBox("Keep only inner sources")
        self.sss.setToolTip("Signal space separation")
        self.reasons = {
            name: wrapped_label(role="muted") for name in ("order", "regression", "sss")
        }
        self.patterns = QListWidget()
        self.patterns.setAccessibleName("Patterns to remove")
        self.patterns.setMinimumHeight(60)
        self.patterns.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._no_patterns = wrapped_label(
            "None yet. Add patterns to project them out (SSP).", "muted"
        )
        self._no_patterns.setAlignment(Qt.AlignmentFlag.AlignTop)
        menu = QMenu(self)
        self.sources = {
            source: action(menu, source.value, partial(self.patterns_wanted.emit, source))
            for source in PatternSource
        }
        menu.addActions(list(self.sources.values()))
        self.add = menu_button("Add", menu)
        self.remove = tool_button("Delete")
        self._steps = QWidget()
        self._lay_out()

        self.switch.clicked.connect(self.switched)
        self.order.activated.connect(self._order_chosen)
        self.regression.activated.connect(
            lambda: self._edit(regression=self.regression.currentData())
        )
        self.sss.clicked.connect(lambda on: self._edit(sss=on))
        self.learn.clicked.connect(self.learn_wanted)
        # Queued, since the answer fills the list anew.
        self.patterns.itemChanged.connect(self._ticked, Qt.ConnectionType.QueuedConnection)
        self.patterns.currentRowChanged.connect(lambda row: self.remove.setEnabled(row >= 0))
        self.remove.clicked.connect(self._delete)
        self.show_plan(self._plan, False, None, False)

    def show_plan(
        self, plan: CleaningPlan, on: bool, abilities: Abilities | None, locked: bool
    ) -> None:
        """Without `abilities`, there is nothing to clean."""
        before = self._plan
        self._plan = plan
        self.switch.setChecked(on)
        for part in (self.switch, self._steps):
            part.setEnabled(abilities is not None and not locked)
        grade_0 = plan.uncompensated and not plan.gradiometer_order
        self._list_grade_0(grade_0 or bool(abilities and abilities.options.vendor_grade))
        _select(self.order, _UNCOMPENSATED if grade_0 else plan.gradiometer_order)
        _select(self.regression, plan.regression)
        self.sss.setChecked(plan.sss)
        if plan.patterns is not before.patterns:
            self._list(plan.patterns)
        self.patterns.setVisible(bool(plan.patterns))
        self._no_patterns.setVisible(not plan.patterns)
        self.remove.setEnabled(self.patterns.currentRow() >= 0)
        if abilities is not None:
            self._offer(abilities)
        for reason in self.reasons.values():
            reason.setVisible(abilities is not None and bool(reason.text()))

    def show_status(self, text: str, warning: bool) -> None:
        self.status.setText(text)
        set_role(self.status, "warning" if warning else "muted")

    def _lay_out(self) -> None:
        grid = QGridLayout(self._steps)
        grid.setContentsMargins(0, 6, 0, 0)
        grid.setColumnStretch(1, 1)
        for row, (title, control, reason) in enumerate(
            (
                ("Gradiometer", self.order, "order"),
                ("Regression", self.regression, "regression"),
                ("SSS", self.sss, "sss"),
            )
        ):
            grid.addWidget(plain_label(title), 2 * row, 0)
            grid.addWidget(control, 2 * row, 1, 1, 1 if control is self.regression else 2)
            grid.addWidget(self.reasons[reason], 2 * row + 1, 0, 1, 3)
        grid.addWidget(self.learn, 2, 2)
        tools = QHBoxLayout()
        tools.addWidget(plain_label("Patterns"), 1)
        tools.addWidget(self.add)
        tools.addWidget(self.remove)
        grid.addLayout(tools, 6, 0, 1, 3)
        listed = QVBoxLayout()
        listed.addWidget(self.patterns)
        listed.addWidget(self._no_patterns)
        grid.addLayout(listed, 7, 0, 1, 3)
        grid.setRowStretch(7, 1)
        content = QWidget()
        column = QVBoxLayout(content)
        column.addWidget(self.switch)
        column.addWidget(self.status)
        column.addWidget(self._steps, 1)
        self.setWidget(content)

    def _offer(self, abilities: Abilities) -> None:
        possible = abilities.options
        plan = self._plan
        model = self.order.model()
        assert isinstance(model, QStandardItemModel)
        for _, order in _ORDERS:
            model.item(order).setEnabled(order <= possible.highest_order)
        highest = _ORDERS[possible.highest_order][0].lower()
        limit = f"The references allow up to the {highest}." if possible.highest_order < 3 else ""
        self.reasons["order"].setText(possible.why_no_gradiometer or limit)
        self.reasons["regression"].setText(possible.why_no_regression)
        self.reasons["sss"].setText(possible.why_no_sss)
        # A step that has become impossible can still be switched off.
        graded = self.order.count() > len(_ORDERS)
        self.order.setEnabled(graded or possible.highest_order > 0 or plan.gradiometer_order > 0)
        self.regression.setEnabled(not possible.why_no_regression or plan.regression != "none")
        self.sss.setEnabled(not possible.why_no_sss or plan.sss)
        self.learn.setEnabled(not possible.why_no_regression)
        where = "this file" if abilities.in_review else "the last seconds"
        self.learn.setToolTip(f"Learn fixed weights from {where}")
        for source, entry in self.sources.items():
            why_not = abilities.why_not.get(source)
            entry.setText(f"{source.value} ({why_not})" if why_not else source.value)
            entry.setEnabled(not why_not)

    def _list_grade_0(self, listed: bool) -> None:
        """Where the samples carry the vendor's compensation, "Off" leaves that in."""
        if not listed:
            self.order.removeItem(len(_ORDERS))
        elif self.order.count() == len(_ORDERS):
            self.order.addItem("Uncompensated (grade 0)", _UNCOMPENSATED)

    def _order_chosen(self) -> None:
        order = self.order.currentData()
        self._edit(gradiometer_order=max(order, 0), uncompensated=order == _UNCOMPENSATED)

    def _list(self, patterns: tuple[Pattern, ...]) -> None:
        row = self.patterns.currentRow()
        counts = Counter[str]()
        self.patterns.clear()
        for pattern in patterns:
            origin = pattern.origin
            counts[origin] += 1
            item = QListWidgetItem(f"{origin[0].upper()}{origin[1:]} {counts[origin]}")
            item.setCheckState(Qt.CheckState.Checked if pattern.used else Qt.CheckState.Unchecked)
            self.patterns.addItem(item)
        self.patterns.setCurrentRow(min(row, len(patterns) - 1))

    def _edit(self, **changes: object) -> None:
        self.plan_chosen.emit(self._plan.changed(**changes))

    def _ticked(self) -> None:
        patterns = (
            pattern.changed(used=self.patterns.item(row).checkState() is Qt.CheckState.Checked)
            for row, pattern in enumerate(self._plan.patterns)
        )
        self._edit(patterns=tuple(patterns))

    def _delete(self) -> None:
        row = self.patterns.currentRow()
        patterns = self._plan.patterns
        self._edit(patterns=patterns[:row] + patterns[row + 1 :])


def _select(box: QComboBox, value: object) -> None:
    # Setting it again would move the highlight of a list that is open.
    if box.currentData() != value:
        box.setCurrentIndex(box.findData(value))
