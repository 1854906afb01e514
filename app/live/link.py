"""Which instrument the console is connected to."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ...analysis.errors import InputError
from ...analysis.sensors.array import Body
from ...analysis.sensors.profile import ScanPlan, load_instrument
from ...analysis.sensors.stream import StreamInfo
from ...devices.catalogue import make_source
from ...devices.simulator.source import Simulator
from ...devices.source import Source
from ...storage.recording import OpenOptions
from ...widgets.banner import Level
from ..pool import AnalysisPool
from ..settings import Settings
from ..shell.layouts import Subject, live_subject
from ..shell.window import MainWindow
from ..views.display import Display
from .acquisition import Acquisition
from .simulated_room import SimulatedRoom

Connection = tuple[Source, StreamInfo, ScanPlan | None]


def open_connection(name: str, options: OpenOptions, source: Source | None = None) -> Connection:
    source = source or make_source(name, options, loop=True)
    plan = load_instrument(options.profile).profile.scan if options.profile else None
    return source, source.open(), plan


class InstrumentLink(QObject):
    """`connecting` gives the stream's description just before it starts, `connected` just after."""

    connecting = Signal(object)
    connected = Signal(object)

    def __init__(
        self,
        window: MainWindow,
        display: Display,
        acquisition: Acquisition,
        pool: AnalysisPool,
        settings: Settings,
    ) -> None:
        super().__init__(window)
        self._window = window
        self._display = display
        self._acquisition = acquisition
        self._pool = pool
        self._settings = settings
        self.name = settings.source
        self.options = OpenOptions(profile=settings.profile, unit=settings.unit)
        self.subject = Subject.CHEST
        self.plan: ScanPlan | None = None
        self.simulator: Simulator | None = None
        self.room = SimulatedRoom(window, display)
        self._bads: frozenset[str] | None = None
        window.panels.bed.moved.connect(
            lambda shift: self.simulator and self.simulator.move_bed(shift)
        )
        acquisition.failed.connect(self._failed)

    @property
    def is_active(self) -> bool:
        return self._acquisition.stream is not None or self._pool.busy("connect")

    def connect_to(self, name: str, options: OpenOptions) -> None:
        """In the background. The simulated patient stays where they were, if it is the same one."""
        self.leave()
        if (name, options) != (self.name, self.options):
            self.name = name
            self.options = options
            self.simulator = None
            self._bads = None
        if (simulator := self.simulator) is not None:
            simulator.failures.active = frozenset()
        self._display.clear("Connecting…")
        self._pool.submit(
            "connect",
            lambda: open_connection(name, options, simulator),
            self.go_live,
            self._refused,
        )

    def reconnect(self) -> None:
        self.connect_to(self.name, self.options)

    def go_live(self, connection: Connection) -> None:
        source, info, self.plan = connection
        if self._bads is not None:
            info = replace(info, array=info.array.with_bads(self._bads & set(info.array.names)))
        self.subject = live_subject(info, scanned=self.plan is not None)
        self.simulator = source if isinstance(source, Simulator) else None
        self.room.set_simulator(self.simulator)
        if self.simulator is not None:
            # The simulator keeps its room itself; an empty one must not greet the next launch.
            self.name = "simulator"
        self.connecting.emit(info)
        self._acquisition.connect_to(source, info)
        self._window.panels.scan.plan.body = info.array.body or Body.CHEST
        self.show_bed()
        if source.notes:
            self._window.banner.say("source", Level.NOTE, " ".join(source.notes))
        if source.is_live:
            profile = self.options.profile
            settings = self._settings
            settings.profile = (
                str(Path(profile).absolute()) if profile and Path(profile).is_file() else profile
            )
            settings.source = self.name
            settings.unit = self.options.unit
        self.connected.emit(info)

    def show_bed(self) -> None:
        if self.simulator is not None:
            body = self.simulator.body
            limits = self.simulator.bed_limits
            self._window.panels.bed.show_bed(body, limits, self.simulator.bed)

    def leave(self) -> None:
        if self._acquisition.stream is not None:
            self._bads = self._display.marked
        self._pool.cancel("connect")
        self.room.set_simulator(None)
        self._acquisition.disconnect_source()
        for topic in ("source", "gap"):
            self._window.banner.withdraw(topic)

    def _refused(self, error: InputError) -> None:
        self._display.clear("No source is connected.")
        self._failed(str(error))

    def _failed(self, problem: str) -> None:
        self._window.banner.say("source", Level.ALARM, problem, ("Connect again", self.reconnect))
