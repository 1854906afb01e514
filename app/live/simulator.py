"""The simulator's bed, heart, faults and room, and the warning when the room is too much."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QMenu, QWidget

from ...analysis.arrays import Floats
from ...analysis.signal.health import Fault
from ...devices.simulator.chest.condition import OPTIONS, WORDS, Condition
from ...devices.simulator.source import Simulator
from ...widgets.banner import Level
from ...widgets.simulator.bed import BedPanel
from ...widgets.simulator.fault_menu import FaultMenu
from ...widgets.simulator.heart_menu import HeartMenu
from ...widgets.simulator.room_menu import ROOM_SWITCHES, RoomMenu
from ..model.console import ConsoleModel

_TOPIC = "room"
_SATURATES = (
    "Channels saturate: this instrument's range is made for a shielded room. "
    "No cleaning can restore clipped samples."
)


def _heart_options(name: str) -> list[tuple[str, str]]:
    """The titles and words for one part of the condition."""
    options = [
        (option.title[0].upper() + option.title[1:], option.word) for option in OPTIONS[name]
    ]
    if getattr(Condition(), name) is None:
        options.insert(0, ("Normal" if name == "bundle" else "None", ""))
    return options


class SimulatorController(QObject):
    def __init__(self, model: ConsoleModel, bed: BedPanel, window: QWidget) -> None:
        super().__init__(window)
        self._model = model
        self._messages = model.messages
        self._bed = bed
        self._simulator: Simulator | None = None
        self._warned = False
        self.faults = FaultMenu(window)
        self.room = RoomMenu(window)
        self.heart = HeartMenu({name: _heart_options(name) for name in OPTIONS}, window)
        self.menus: list[QMenu] = [self.heart, self.faults, self.room]
        self.heart.chosen.connect(self._set_condition)
        bed.moved.connect(self._move_bed)
        self.faults.changed.connect(self._set_failures)
        self.room.switched.connect(self.switch)
        self.room.aboutToShow.connect(self._show_switches)
        model.link.connected.connect(lambda: self._set_simulator(model.link.simulator))
        model.link.left.connect(lambda: self._set_simulator(None))
        model.link.bed_moved.connect(self._show_bed)
        model.view.ticked.connect(self._watch)

    def _set_simulator(self, simulator: Simulator | None) -> None:
        self._simulator = simulator
        if simulator is None:
            self.faults.offer({}, ())
        else:
            self.faults.offer(simulator.failures.titles, simulator.failures.active)
        self._show_bed()
        self._show_switches()
        self._show_condition()

    def _set_condition(self, name: str, word: str) -> None:
        subject = self._simulator.subject if self._simulator else None
        if subject is not None and subject.condition is not None:
            option: Any = WORDS[word][1] if word else None
            subject.condition = replace(subject.condition, **{name: option})
            self._messages.log(f"Simulated heart: {subject.condition.description}.")

    def _show_condition(self) -> None:
        subject = self._simulator.subject if self._simulator else None
        words = {}
        if subject is not None and subject.condition is not None:
            for name in OPTIONS:
                option = getattr(subject.condition, name)
                words[name] = option.word if option else ""
        self.heart.offer(words)

    def _show_bed(self) -> None:
        if (simulator := self._model.link.simulator) is not None:
            self._bed.show_bed(simulator.body, simulator.bed_limits, simulator.bed)

    def _move_bed(self, shift: Floats) -> None:
        if self._model.link.simulator is not None:
            self._model.link.simulator.move_bed(shift)

    def _set_failures(self, active: frozenset) -> None:
        if self._simulator is not None:
            self._simulator.failures.active = active

    def switch(self, key: str, on: bool) -> None:
        if self._simulator is not None:
            setattr(self._simulator if key in ROOM_SWITCHES else self._simulator.subject, key, on)
        self._show_switches()

    def _show_switches(self) -> None:
        simulator = self._simulator
        if simulator is None:
            self.room.offer({}, {})
            return
        titles = simulator.subject.switches if simulator.subject else {}
        states = {key: getattr(simulator, key) for key in ROOM_SWITCHES}
        states |= {key: getattr(simulator.subject, key) for key in titles}
        self.room.offer(states, titles)

    def _watch(self) -> None:
        simulator = self._simulator
        saturates = False
        if simulator is not None and simulator.unshielded:
            count = list(self._model.view.faults.values()).count(Fault.SATURATED)
            # The fault menu can saturate one channel in any room.
            saturates = count > (Fault.SATURATED in simulator.failures.active)
        if saturates and not self._warned:
            shield = "Shield the room", lambda: self.switch("unshielded", False)
            self._messages.say(_TOPIC, Level.WARNING, _SATURATES, shield)
        elif self._warned and not saturates:
            self._messages.withdraw(_TOPIC)
        self._warned = saturates
