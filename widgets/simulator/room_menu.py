"""Switches what the simulator's room holds."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QWidget

from ..controls import switch

_TITLES = {
    "unshielded": "&Unshielded room",
    "empty": "&Empty room",
    "heartbeats": "&Heartbeat artefact",
    "blinks": "&Blink artefact",
}


class RoomMenu(QMenu):
    """`switched` gives a key of `switches`, and its new state."""

    switched = Signal(str, bool)

    def __init__(self, parent: QWidget) -> None:
        super().__init__("Simulated r&oom", parent)
        self.switches = {
            key: switch(self, title, partial(self._announce, key), checked=False)
            for key, title in _TITLES.items()
        }
        self.offer({})

    def offer(self, states: Mapping[str, bool]) -> None:
        for key, item in self.switches.items():
            item.setVisible(key in states)
            item.setChecked(states.get(key, False))
        self.setEnabled(bool(states))

    def _announce(self, key: str) -> None:
        self.switched.emit(key, self.switches[key].isChecked())
