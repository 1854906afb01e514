"""All that the console is looking at, in one place."""

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from ...analysis.errors import InputError
from ...analysis.signal.filters import Filters
from ...storage.hdf5.tables import EventKind
from ...storage.recording import OpenOptions, Recording
from ...widgets.banner import Level
from ...widgets.theme import Theme, load_theme
from ..kinds.kind import DisplayHints, ExamKind
from ..pool import AnalysisPool
from ..settings import Settings
from .acquisition import Acquisition
from .conductor import ChosenConductor
from .cursor import Cursor
from .export import Export
from .link import InstrumentLink
from .messages import Messages
from .open_exam import OpenExam
from .open_file import OpenFile
from .overlays import Overlays
from .patient import CurrentPatient
from .step import Step
from .stream import Stream
from .value import Value
from .verdict import LastVerdict
from .view import View

# The messages that are about one exam.
_EXAM_TOPICS = (
    *("recording", "gap", "scan", "opening", "changed elsewhere"),
    *("export", "export recording", "report"),
)


class ConsoleModel(QObject):
    """Either the instrument's stream or a file is in `view`, never both.

    `last_file` is what Review opens: the last recording, or the last file that was opened.
    The `wanted` signals are requests that need a dialog or a check; the shell serves them.
    """

    exam_begun = Signal()  # Whatever belongs to the last exam must go.
    exam_withdrawn = Signal(object)  # That exam is void or somebody else's; None for any.
    settings_changed = Signal()
    folder_changed = Signal()
    recalibrated = Signal(str)  # This profile, about to be connected, is of the same instrument.

    step_wanted = Signal(object)
    record_wanted = Signal()
    file_wanted = Signal(object, object)  # A path, and the options to open it with.
    review_wanted = Signal(object)
    compare_wanted = Signal(object)
    resume_wanted = Signal(object)
    folder_wanted = Signal()
    panel_wanted = Signal(str)

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.settings = settings
        self.pool = AnalysisPool()
        self.messages = Messages()
        self.step = Value(Step.POSITION)
        self.patient = CurrentPatient()
        self.view = View(Filters(settings.high_pass, settings.low_pass_hz, settings.notch_hz))
        self.overlays = Overlays()
        self.acquisition = Acquisition(self.view)
        self.link = InstrumentLink(self.view, self.acquisition, self.messages, self.pool, settings)
        self.last_verdict = LastVerdict(self.pool, self.messages)
        self.file = OpenFile(self.view, self.pool, self.messages)
        self.exam = OpenExam(self.file, self.pool, self.messages)
        self.cursor = Cursor(self.file, self.exam)
        self.conductor = ChosenConductor(
            self.file,
            self.exam,
            self.link,
            self.acquisition,
            self.patient,
            self.pool,
            self.messages,
        )
        self.exports = Value[list[Export]]([])  # Those that the reviewed kind adds.
        self.last_file: tuple[Path, OpenOptions] | None = None
        self.last_folder: Path | None = None

        self.messages.logged.connect(partial(self.acquisition.note, EventKind.LOG))
        self.pool.crashed.connect(self._tell_crash)
        self.patient.replaced.connect(self.begin_exam)
        self.acquisition.started.connect(self.last_verdict.forget)
        self.link.connecting.connect(self.last_verdict.forget)
        self.link.connected.connect(self.settings_changed)
        self.link.left.connect(self.overlays.clear)
        self.file.closed.connect(self.overlays.clear)

    @property
    def theme(self) -> Theme:
        return load_theme(self.settings.theme)

    @property
    def source(self) -> Recording | Stream | None:
        """The open file, not cleaned, or else the instrument's stream."""
        return self.file.raw or self.acquisition.stream

    @property
    def kind(self) -> ExamKind[Any] | None:
        return self.exam.kind if self.file.is_open else self.link.kind

    @property
    def hints(self) -> DisplayHints:
        return self.kind.display if self.kind else DisplayHints()

    def warn(self, topic: str, cause: str | InputError) -> None:
        self.messages.say(topic, Level.WARNING, str(cause))

    def connect_source(self, name: str, options: OpenOptions) -> None:
        self.file.close()
        self.link.connect_to(name, options)
        self.step.set(Step.POSITION if self.step.value.shows_file else self.step.value)

    def close_file(self) -> None:
        """Review opens it again, with its card as it is then."""
        self.pool.cancel("open")
        self.messages.withdraw("opening")
        if self.file.is_open:
            self.file.close()
            self.view.cleared.emit("No instrument is connected.")
            self.step.set(Step.PATIENT)

    def begin_exam(self) -> None:
        """Nothing of the last patient's exam may pass for this one's."""
        self.last_file = None
        self.pool.cancel("open", "settle")
        self.file.close()
        self.last_verdict.forget()
        self.messages.withdraw(*_EXAM_TOPICS)
        self.conductor.begin_exam()
        self.exam_begun.emit()
        if not self.link.is_active:
            self.view.cleared.emit("No instrument is connected.")
        self.step.set(Step.PATIENT if self.step.value.shows_file else self.step.value)

    def withdraw_exam(self, path: Path | None) -> None:
        """An exam is void or somebody else's. With None, any exam may be gone."""
        if path is None or (self.last_file is not None and self.last_file[0] == path):
            self.last_file = None
            self.last_verdict.forget()
            self.messages.withdraw("recording")
        self.exam_withdrawn.emit(path)

    def _tell_crash(self, job: str) -> None:
        if not self.messages.text("analysis"):
            text = f"An analysis step ({job}) failed unexpectedly. Recording is not affected."
            self.warn("analysis", text)
