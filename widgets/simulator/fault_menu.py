"""Switches the simulator's failures on and off."""

from collections.abc import Collection, Mapping
from enum import StrEnum

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QWidget

from ..controls import switch


class FaultMenu(QMenu):
    """`changed` gives the set of failures that are ticked."""

    changed = Signal(object)

    def __init__(self, parent: QWidget) -> None:
        super().__init__("Simulate a &fault", parent)
        self._failures: list[StrEnum] = []

    def offer(self, failures: Mapping[StrEnum, str], active: Collection[StrEnum]) -> None:
        self.clear()
        self._failures = list(failures)
        for failure, text in failures.items():
            switch(self, text.replace("&", "&&"), self._announce, failure in active)
        self.setEnabled(bool(failures))

    def _announce(self) -> None:
        ticks = zip(self._failures, self.actions(), strict=True)
        self.changed.emit(frozenset(failure for failure, item in ticks if item.isChecked()))
