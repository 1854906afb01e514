"""The menu of the simulator's room, and the warning when that room is too much for the sensors."""

from PySide6.QtCore import QObject

from ...analysis.signal.health import Fault
from ...devices.simulator.source import Simulator
from ...widgets.banner import Level
from ...widgets.simulator.room_menu import ROOM_SWITCHES, RoomMenu
from ..shell.window import MainWindow
from ..views.display import Display

_TOPIC = "room"
_SATURATES = (
    "Channels saturate: this instrument's range is made for a shielded room. "
    "No cleaning can restore clipped samples."
)


class SimulatedRoom(QObject):
    def __init__(self, window: MainWindow, display: Display) -> None:
        super().__init__(window)
        self._banner = window.banner
        self._display = display
        self._simulator: Simulator | None = None
        self._warned = False
        self.menu = RoomMenu(window)
        self.menu.switched.connect(self.switch)
        self.menu.aboutToShow.connect(self._show_switches)
        display.ticked.connect(self._watch)

    def set_simulator(self, simulator: Simulator | None) -> None:
        self._simulator = simulator
        self._show_switches()

    def switch(self, key: str, on: bool) -> None:
        if self._simulator is not None:
            setattr(self._simulator if key in ROOM_SWITCHES else self._simulator.subject, key, on)
        self._show_switches()

    def _show_switches(self) -> None:
        simulator = self._simulator
        if simulator is None:
            self.menu.offer({}, {})
            return
        titles = simulator.subject.switches if simulator.subject else {}
        states = {key: getattr(simulator, key) for key in ROOM_SWITCHES}
        states |= {key: getattr(simulator.subject, key) for key in titles}
        self.menu.offer(states, titles)

    def _watch(self) -> None:
        simulator = self._simulator
        saturates = False
        if simulator is not None and simulator.unshielded:
            count = list(self._display.faults.values()).count(Fault.SATURATED)
            # The fault menu can saturate one channel in any room.
            saturates = count > (Fault.SATURATED in simulator.failures.active)
        if saturates and not self._warned:
            shield = "Shield the room", lambda: self.switch("unshielded", False)
            self._banner.say(_TOPIC, Level.WARNING, _SATURATES, shield)
        elif self._warned and not saturates:
            self._banner.withdraw(_TOPIC)
        self._warned = saturates
