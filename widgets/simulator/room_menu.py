"""Switches what the simulator's room holds."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QWidget

from ..controls import switch

ROOM_SWITCHES = {"unshielded": "&Unshielded room", "empty": "&Empty room"}


class RoomMenu(QMenu):
    """`switched` gives a key of `switches`, and its new state."""

    switched = Signal(str, bool)

    def __init__(self, parent: QWidget) -> None:
        super().__init__("Simulated r&oom", parent)
        self.switches: dict[str, QAction] = {}
        self.offer({}, {})

    def offer(self, states: Mapping[str, bool], titles: Mapping[str, str]) -> None:
        """Shows the switches in `states`. `titles` name those of the simulated patient."""
        for key, title in {**ROOM_SWITCHES, **titles}.items():
            if key not in self.switches:
                self.switches[key] = switch(self, title, partial(self._announce, key), False)
            self.switches[key].setText(title)
        for key, item in self.switches.items():
            item.setVisible(key in states)
            item.setChecked(states.get(key, False))
        self.setEnabled(bool(states))

    def _announce(self, key: str) -> None:
        self.switched.emit(key, self.switches[key].isChecked())
