"""Leads the operator through the stages of a protocol while it is recorded."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QToolButton, QWidget

from ..analysis.stage_prompt import StagePrompt
from .controls import action, plain_label, wrapped_label


class StageGuide(QWidget):
    """`advanced` asks for the next stage, or after the last one for the end."""

    advanced = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.stage = plain_label(role="figure")
        self.advice = wrapped_label(role="muted")
        self.next = action(
            self, "Next stage", self.advanced.emit, "N", tip="Go on to the next stage"
        )
        self.addAction(self.next)
        self.button = QToolButton()
        self.button.setDefaultAction(self.next)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(0)
        grid.addWidget(self.stage, 0, 0)
        grid.addWidget(self.button, 0, 1)
        grid.addWidget(self.advice, 1, 0, 1, 2)
        grid.setColumnStretch(0, 1)

    def show_stage(self, stages: Sequence[StagePrompt], place: int | None, seconds: float) -> None:
        """`seconds` into the stage at `place`, which is None while nothing is recorded."""
        self.next.setEnabled(place is not None)
        for part in (self.stage, self.button):
            part.setVisible(place is not None)
        if place is None:
            self.advice.setText(f"Record begins with {stages[0].name.lower()}. N goes on.")
            return
        minutes, rest = divmod(max(int(seconds), 0), 60)
        self.stage.setText(f"{stages[place].name} {minutes}:{rest:02}")
        self.advice.setText(stages[place].advice)
        later = stages[place + 1 :]
        self.next.setText(f"Begin {later[0].name.lower()} (N)" if later else "Finish (N)")
