"""The channels and the instant that the traces and the map show, live or from a file."""

from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal

from ...analysis.arrays import Floats
from ...analysis.maps.suspects.values import Suspicion
from ...analysis.sensors.array import SensorArray
from ...analysis.signal.display import DisplayRate
from ...analysis.signal.filters import Filters
from ...analysis.signal.health import Fault
from .value import Value


@dataclass(frozen=True, eq=False)
class ShownInstant:
    """The `values` (channels,) under the cursor, or a stream's newest."""

    values: Floats
    time_s: float


class View(QObject):
    """The channels and the instant on screen.

    `array.bads` are the channels that the operator has `marked`, those with `faults`, and
    the `suspects`, which disagree with their neighbours. `position` is the cursor, or the newest
    sample, counted at the display's `rate`. `sensor_xy` (placed channels, 2) is where the channels
    lie on the map, in metres.
    """

    ticked = Signal()  # A frame has been drawn.
    cleared = Signal(str)  # There is nothing to show, for this reason.
    array_changed = Signal()
    bads_changed = Signal()
    bad_toggled = Signal(str, bool)  # By the operator.
    suspect_overruled = Signal(str)  # The operator wants that channel used after all.
    plan_changed = Signal()  # The stream is cleaned by another plan from now on.

    def __init__(self, filters: Filters) -> None:
        super().__init__()
        self.array = SensorArray(())
        self.marked: frozenset[str] = frozenset()
        self.faults: dict[str, Fault] = {}
        self.suspicion = Suspicion()
        self.rate: DisplayRate | None = None
        self.position = 0
        self.instant: ShownInstant | None = None
        self.is_still = False
        self.filters = Value(filters)
        self.sensor_xy = Value[Floats | None](None)

    def begin(self, array: SensorArray) -> None:
        """For another source."""
        self.position = 0
        self.instant = None
        self.marked = array.bads
        self.faults = {}
        self.suspicion = Suspicion()
        is_flat = array.is_flat and len(array.placed)
        self.sensor_xy.set(array.positions[:, :2] if is_flat else None)
        self.set_array(array)

    def set_array(self, array: SensorArray) -> None:
        self.array = array
        self.array_changed.emit()

    def toggle_bad(self, name: str) -> None:
        if name in self.suspicion.names:
            self.suspect_overruled.emit(name)
            return
        self.set_marked(self.marked ^ {name})
        self.bad_toggled.emit(name, name in self.marked)

    def set_marked(self, names: frozenset[str]) -> None:
        known = names.intersection(self.array.names)
        if known != self.marked:
            self.marked = known
            self._update_bads()

    def set_faults(self, faults: dict[str, Fault]) -> None:
        if faults != self.faults:
            self.faults = faults
            self._update_bads()

    def set_suspicion(self, suspicion: Suspicion) -> None:
        if suspicion != self.suspicion:
            before = self.suspicion
            self.suspicion = suspicion
            if suspicion.suspects != before.suspects:
                self._update_bads()

    @property
    def suspects(self) -> dict[str, str]:
        """What is wrong with each. A scan's are channels of its average alone."""
        return {s.name: s.words for s in self.suspicion.suspects if s.name in self.array.names}

    def _update_bads(self) -> None:
        self.set_array(self.array.with_bads(self.marked.union(self.faults, self.suspects)))
        self.bads_changed.emit()
