"""Leads through the empty-room check, and lists what it found."""

from collections.abc import Iterable, Sequence
from enum import Enum, auto

from PySide6.QtWidgets import (
    QHBoxLayout,
    QProgressBar,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...analysis.noise.check import NoiseDeviation
from ...analysis.wording import number
from ..controls import plain_label, plain_tooltip, set_role, wrapped_label


class Stage(Enum):
    UNAVAILABLE = auto()
    READY = auto()
    MEASURING = auto()
    MEASURED = auto()


class CheckPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.headline = plain_label()
        self.advice = wrapped_label()
        self.advice.setMinimumWidth(1)
        self.headline.setMargin(6)
        self.progress = QProgressBar(textVisible=False)
        self.start = QPushButton("The room is empty: start")
        self.cancel = QPushButton("Cancel")
        self.store = QPushButton("Store as baseline")
        self.store.setToolTip(
            "Later checks are compared with this one. Earlier baselines are kept."
        )
        self.findings = listing("Channel", "Finding", "Against the baseline")
        buttons = QHBoxLayout()
        for button in (self.start, self.cancel, self.store):
            buttons.addWidget(button)
        buttons.addStretch()
        column = QVBoxLayout(self)
        for widget in (self.headline, self.advice, self.progress):
            column.addWidget(widget)
        column.addLayout(buttons)
        column.addWidget(self.findings, 1)
        column.addStretch()

    def show_stage(
        self,
        stage: Stage,
        headline: str,
        advice: str,
        passed: bool | None = None,
        findings: Sequence[NoiseDeviation] = (),
    ) -> None:
        self.headline.setText({None: "", True: "✓ ", False: "⚠ "}[passed] + headline)
        set_role(self.headline, {None: "checking", True: "usable", False: "repeat"}[passed])
        self.advice.setText(advice)
        self.start.setVisible(stage is not Stage.MEASURING)
        self.start.setEnabled(stage is not Stage.UNAVAILABLE)
        self.cancel.setVisible(stage is Stage.MEASURING)
        self.progress.setVisible(stage is Stage.MEASURING)
        self.store.setVisible(stage is Stage.MEASURED)
        self.store.setEnabled(True)
        self.findings.setVisible(bool(findings))
        fill(self.findings, ((f.channel, f.change.capitalize(), _bands(f)) for f in findings))


def listing(*titles: str) -> QTreeWidget:
    tree = QTreeWidget()
    tree.setHeaderLabels(titles)
    tree.setRootIsDecorated(False)
    tree.setUniformRowHeights(True)
    tree.setMinimumHeight(50)
    return tree


def fill(tree: QTreeWidget, rows: Iterable[Sequence[str]]) -> None:
    tree.clear()
    for row in rows:
        QTreeWidgetItem(tree, list(row)).setToolTip(len(row) - 1, plain_tooltip(row[-1]))
    for column in range(tree.columnCount() - 1):
        tree.resizeColumnToContents(column)
        tree.setColumnWidth(column, tree.columnWidth(column) + 12)


def _bands(finding: NoiseDeviation) -> str:
    return ", ".join(f"{band} {number(db, '.0f', '+')} dB" for band, db in finding.bands.items())
