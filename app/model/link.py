"""Which instrument the console is connected to."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.sensors.profile import ScanPlan, load_instrument
from ...analysis.sensors.stream import StreamInfo
from ...devices.catalogue import make_source
from ...devices.simulator.source import Simulator
from ...devices.source import Source
from ...storage.recording import OpenOptions
from ...widgets.banner import Level
from ..kinds.kind import ExamKind
from ..kinds.registry import kind_of
from ..pool import AnalysisPool
from ..settings import Settings
from .acquisition import Acquisition
from .messages import Messages
from .view import View

Connection = tuple[Source, StreamInfo, ScanPlan | None]


def open_connection(name: str, options: OpenOptions, source: Source | None = None) -> Connection:
    source = source or make_source(name, options, loop=True)
    if not options.profile:
        return source, source.open(), None
    instrument = load_instrument(options.profile)
    info = source.open()
    source.notes = tuple(dict.fromkeys([*source.notes, *instrument.notes]))
    return source, info, instrument.profile.scan


class InstrumentLink(QObject):
    """Connects to an instrument and leaves it.

    `kind` and the scan's `plan` are those of the instrument last connected, or None.
    """

    connecting = Signal(object)  # The stream's description, just before it starts.
    connected = Signal(object)  # The same, just after.
    left = Signal()
    bed_moved = Signal()  # By the console, not by the operator.

    def __init__(
        self,
        view: View,
        acquisition: Acquisition,
        messages: Messages,
        pool: AnalysisPool,
        settings: Settings,
    ) -> None:
        super().__init__()
        self._view = view
        self._acquisition = acquisition
        self._messages = messages
        self._pool = pool
        self._settings = settings
        self.name = settings.source
        self.options = OpenOptions(profile=settings.profile, unit=settings.unit)
        self.kind: ExamKind[Any] | None = None
        self.plan: ScanPlan | None = None
        self.simulator: Simulator | None = None
        self._bads: frozenset[str] | None = None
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
        simulator = self.simulator
        if simulator is not None:
            simulator.failures.active = frozenset()
        self._view.cleared.emit("Connecting…")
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
        info = replace(info, exam=self.options.exam or info.exam)
        notes = list(source.notes)
        try:
            self.kind = kind_of(info)
        except InputError as error:
            self.kind = None
            notes.append(f"{error} You can record, but the exam is not analysed.")
        self.simulator = source if isinstance(source, Simulator) else None
        if self.simulator is not None:
            # The simulator keeps its room itself; an empty one must not greet the next launch.
            self.name = "simulator"
        self.connecting.emit(info)
        self._acquisition.connect_to(source, info)
        if notes:
            self._messages.say("source", Level.NOTE, " ".join(notes))
        if source.is_live:
            self._remember()
        self.connected.emit(info)
        self._messages.log(f"Connected: {info.source}, {len(info.array)} channels.")

    def move_bed(self, shift: Floats) -> None:
        """The simulator's, to (3,) metres."""
        if self.simulator is not None:
            self.simulator.move_bed(shift)
            self.bed_moved.emit()

    def leave(self) -> None:
        if self._acquisition.stream is not None:
            self._bads = self._view.marked
        self._pool.cancel("connect")
        self._acquisition.disconnect_source()
        self._messages.withdraw("source", "gap")
        self.left.emit()

    def _remember(self) -> None:
        profile = self.options.profile
        if profile and Path(profile).is_file():
            profile = str(Path(profile).absolute())
        self._settings.profile = profile
        self._settings.source = self.name
        self._settings.unit = self.options.unit

    def _refused(self, error: InputError) -> None:
        self._view.cleared.emit("No source is connected.")
        self._failed(str(error))

    def _failed(self, problem: str) -> None:
        self._messages.say("source", Level.ALARM, problem, ("Connect again", self.reconnect))
