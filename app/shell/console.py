"""The console: leads the window through the exam's steps."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from ...analysis.sensors.stream import StreamInfo
from ...storage.recording import OpenOptions, Recording
from ...widgets.banner import Level
from ..cleaning.switch import CleaningSwitch
from ..files.drops import open_dropped
from ..files.exports import Exports
from ..files.import_questions import without_flags
from ..files.opener import FileOpener
from ..live.acquisition import Acquisition
from ..live.link import InstrumentLink
from ..live.old_marks import OldMarks
from ..live.protocol import ProtocolController
from ..live.record_switch import file_recording, toggle_recording
from ..live.recordings import Recordings
from ..live.scan import ScanController
from ..live.supervisor import Supervisor
from ..patients.controller import PatientController
from ..patients.open_exam import TOPIC as CHANGED_ELSEWHERE
from ..patients.preparation import preparation_for
from ..pool import AnalysisPool
from ..review.desk import Review
from ..settings import Settings
from ..views.display import Display
from ..views.filter_control import FilterControl
from .closing import close_parts, may_close
from .layouts import Step
from .menus import Menus
from .status import ON_FILE, ConsoleStatus
from .subjects import is_meg
from .window import MainWindow

if TYPE_CHECKING:
    from ..exams.meg.live import HelmetDesks

_LIVE = (Step.POSITION, Step.RECORD)
# The banner's topics that say something about one exam.
_OF_ONE_EXAM = ("recording", "gap", "scan", "opening", "export", "export recording", "report")


class Console(QObject):
    """Position and Record show the instrument; Review and Report show a file, and leave it."""

    settings_changed = Signal()

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.settings = settings
        self.step = Step.POSITION
        self.last_file: tuple[Path, OpenOptions] | None = None
        self._step_on_opening: Step | None = None
        self._closed = False
        self.helmet: HelmetDesks | None = None

        window = MainWindow(settings)
        self.window = window
        panels = window.panels
        pool = AnalysisPool()
        self.pool = pool
        display = Display(panels, pool)
        self.display = display
        self.filters = FilterControl(panels.traces, settings)
        acquisition = Acquisition(display, self.filters.filters)
        self.acquisition = acquisition
        self.link = InstrumentLink(window, display, acquisition, pool, settings)
        self.patients = PatientController(panels.patients, pool, window.banner, settings.recordings)
        self.exam_desk = ProtocolController(panels.exam, display, acquisition, pool, settings)
        self.scan_desk = ScanController(
            window, self.link, acquisition, self.exam_desk, self.patients, pool
        )
        self.review = Review(window, display, self.filters, self.patients, pool)
        self.opener = FileOpener(window, pool, settings)
        self.recordings = Recordings(window, pool)
        self.supervisor = Supervisor(window, display, acquisition, pool, settings)
        self.exports = Exports(window, self.review, pool, settings)
        self._old_marks = OldMarks(display, acquisition, window.banner)
        self.status = ConsoleStatus(self)
        self.cleaning = CleaningSwitch(self)
        self.menus = Menus(self)
        panels.patients.exam.operator.setText(settings.operator)
        self._wire()
        self.recordings.offer_interrupted()

    def _wire(self) -> None:
        window = self.window
        patients = self.patients
        traces = window.panels.traces
        scan = window.panels.scan
        window.may_close = lambda: may_close(self)
        for signal, slot in (
            (window.files_dropped, lambda paths: open_dropped(self, paths)),
            (window.header.step_chosen, lambda step: self.go_to(Step(step))),
            (window.header.record_toggled, self.toggle_recording),
            (window.transport.play_toggled, self.toggle_pause),
            (window.transport.condition_chosen, self._choose_condition),
            (window.panels.sheets.compare_wanted, self.choose_comparison),
            (traces.pause_toggled, self.toggle_pause),
            (traces.cursor_moved, self.move_cursor),
            (traces.scrolled, self.scroll),
            (traces.time_base.currentIndexChanged, lambda _: self._rezoom()),
            (scan.record.clicked, lambda: self.toggle_recording()),
            (scan.review.clicked, lambda: self.go_to(Step.REVIEW)),
            (self.filters.changed, self.acquisition.set_filters),
            (self.link.connecting, self.filters.suit),
            (self.link.connected, self._connected),
            (self.acquisition.saved, lambda recorder: file_recording(self, recorder)),
            (self.opener.opened, self.show_file),
            (self.review.view_changed, self.status.show_step),
            (self.recordings.review_wanted, self.open_exam),
            (self.recordings.resume_wanted, self.resume_scan),
            (self.recordings.told, self.supervisor.log),
            (self.exam_desk.judged, self.supervisor.log),
            (self.scan_desk.resumed, self._scan_resumed),
            (patients.exam_started, self._new_exam),
            (patients.exam_started, lambda: self.go_to(Step.POSITION)),
            (patients.current.replaced, self._new_exam),
            (patients.current.changed, lambda _: self.status.show_step()),
            (patients.card_wanted, lambda: self.go_to(Step.PATIENT)),
            (patients.files_changing, self._close_file),
            (patients.corrections.refiled, self._forget_exam),
            (patients.corrections.deleted, lambda _: self._forget_exam(None)),
            (patients.open_exam.corrected, self._reopen),
            (patients.open_exam.gone, self._close_file),
            (patients.open_exam.gone, lambda: self._forget_exam(self.review.path)),
            (patients.review_wanted, self.open_exam),
            (patients.compare_wanted, self._compare),
            (patients.resume_wanted, self.resume_scan),
            (self.pool.crashed, self.status.show_crash),
            (self.display.ticked, self.status.show_state),
        ):
            signal.connect(slot)

    def go_to(self, step: Step) -> None:
        """Position and Record are reached only once it is clear whose exam they are for."""
        if step in _LIVE and not self.patients.may_examine(lambda: self.go_to(step)):
            self.status.show_step()
        else:
            self._show_step(step)

    def _show_step(self, step: Step) -> None:
        if step in ON_FILE and self.review.recording is None:
            # The step changes only once a file is open.
            self.status.show_step()
            self._step_on_opening = step
            if self.last_file is None:
                self._step_on_opening = None
                earlier = ("Earlier exams", lambda: self.go_to(Step.PATIENT))
                choices = earlier, ("Open a file…", self.opener.choose)
                self.window.banner.say("file", Level.NOTE, "No exam is open.", *choices)
            else:
                self.opener.open(*self.last_file)
            return
        self.step = step
        if step in ON_FILE:
            self.patients.open_exam.look()
        if step is Step.REPORT:
            self.review.refresh_report()
        if step in _LIVE and self.review.recording is not None:
            self._leave_file()
        if step in _LIVE and not self.link.is_active:
            self.connect_source(self.link.name, self.link.options)
        self.status.show_step()

    def _leave_file(self) -> None:
        """Review must not come back to an exam of somebody else, as if it were this one."""
        other = self.review.patient
        if other is not None and not self.patients.current.matches(other):
            self.last_file = None

    def connect_source(self, name: str, options: OpenOptions) -> None:
        self.review.close()
        self.step = Step.POSITION if self.step in ON_FILE else self.step
        self.link.connect_to(name, options)
        self.status.show_step()

    def open_exam(self, path: Path) -> None:
        self._step_on_opening = Step.REVIEW
        self.opener.open(path, self.opener.imports.known(path) or OpenOptions())

    def show_file(self, recording: Recording, path: Path, options: OpenOptions) -> None:
        step = self._step_on_opening
        self._step_on_opening = None
        if self.acquisition.recorder is not None:
            recording.close()
            self.warn("file", f"{path.name} was not opened, because a recording is running.")
            return
        self.link.leave()
        self.menus.instrument.faults.offer({}, ())
        self.window.banner.withdraw("recording")
        self.step = step or Step.REVIEW
        self.last_file = (path, options)
        self.review.open(recording, path, options, averaged=step is not None or path.is_dir())
        self.patients.identity.note_review(self.review.patient)
        self.opener.imports.remember(path, options)
        if recording.notes:
            self.window.banner.say("file", Level.NOTE, without_flags(" ".join(recording.notes)))

    def resume_scan(self, folder: Path) -> None:
        # The scan says whose it is, and its desk asks if that is not the current patient.
        self._show_step(Step.RECORD)
        self.scan_desk.resume(folder)

    def choose_comparison(self) -> None:
        if (
            self.review.cardiac.exam is not None
            and (path := self.opener.ask_path("Compare with")) is not None
        ):
            self._compare(path)

    def toggle_recording(self) -> None:
        toggle_recording(self)

    def toggle_pause(self) -> None:
        if self.review.recording is not None:
            self.review.player.toggle()
        else:
            self.acquisition.toggle_pause()

    def move_cursor(self, sample: int) -> None:
        if self.review.recording is not None:
            self.review.player.seek(sample)
        else:
            self.display.move_cursor(sample)

    def step_cursor(self, samples: int) -> None:
        shown = self.display if self.review.recording is None else self.review.player
        self.move_cursor(shown.position + samples)

    def scroll(self, pages: float) -> None:
        self.review.player.scroll(pages)

    def warn(self, topic: str, text: str) -> None:
        self.window.banner.say(topic, Level.WARNING, text)

    def _connected(self, info: StreamInfo) -> None:
        self.exam_desk.set_source(info, fixed_protocol=self.link.plan is not None)
        if self.helmet is None and is_meg(info):
            from ..exams.meg.live import HelmetDesks

            parts = self.window, self.display, self.acquisition, self.pool, self.settings
            self.helmet = HelmetDesks(*parts)
            self.helmet.head.told.connect(self.supervisor.log)
        if self.helmet is not None:
            self.helmet.set_source(info, self.link.simulator)
        self.patients.set_preparation(*preparation_for(info))
        self.menus.instrument.show_source(info)
        self.settings_changed.emit()
        self._old_marks.mention()
        self.supervisor.log(f"Connected: {info.source}, {len(info.array)} channels.")
        self.status.show_step()

    def _new_exam(self) -> None:
        """Nothing of the last patient's exam may pass for this one's."""
        self.last_file = None
        self._step_on_opening = None
        self.pool.cancel("open", "settle")
        self.scan_desk.forget()
        if self.helmet is not None:
            self.helmet.begin_anew()
        self.review.close()
        self.cleaning.begin_anew()
        self.window.panels.health.log.clear()
        for topic in (*_OF_ONE_EXAM, CHANGED_ELSEWHERE):
            self.window.banner.withdraw(topic)
        self.exam_desk.forget_verdict()
        self._old_marks.begin_anew()
        if (stream := self.acquisition.stream) is not None:
            self.exam_desk.set_source(stream.info, fixed_protocol=self.link.plan is not None)
            if self.display.is_still:
                self.acquisition.toggle_pause()
        elif not self.link.is_active:
            self.display.clear("No instrument is connected.")
        if self.step in ON_FILE:
            self.step = Step.PATIENT
        self.status.show_step()

    def _close_file(self) -> None:
        """Review opens it again, with its card as it is then."""
        self.pool.cancel("open")
        self.window.banner.withdraw("opening")
        if self.review.recording is not None:
            self.review.close()
            self.display.clear("No instrument is connected.")
            self.step = Step.PATIENT
            self.status.show_step()

    def _reopen(self) -> None:
        step = self.step
        self._close_file()
        if step in ON_FILE:
            self._show_step(step)

    def _forget_exam(self, path: Path | None) -> None:
        """An exam is void or somebody else's; with None, any exam may be gone."""
        if path is None or (self.last_file is not None and self.last_file[0] == path):
            self.last_file = None
            self.exam_desk.forget_verdict()
            self.window.banner.withdraw("recording")
        if path is not None and path == self.scan_desk.folder:
            self.scan_desk.forget()
        # Their buttons would take up a scan under the card that it had before.
        self.window.banner.withdraw("scan")

    def _scan_resumed(self, folder: Path) -> None:
        self._new_exam()
        self.last_file = folder, OpenOptions()

    def _compare(self, path: Path) -> None:
        def compare(options: OpenOptions) -> None:
            self.review.cardiac.compare_with(path, options, self.review.patient)

        self.go_to(Step.REVIEW)
        self.opener.settle(path, compare)

    def _rezoom(self) -> None:
        if self.review.recording is None:
            self.display.rezoom()
        elif self.display.is_still:
            self.step_cursor(0)

    def _choose_condition(self, index: int) -> None:
        review = self.review
        number = str(index + 1)
        if review.meg is not None and (exam := review.meg.opened.exam) and exam.averages:
            review.show_response(exam.averages[index].condition)
        else:
            self.opener.open(review.path, replace(review.options, condition=number))

    def shut_down(self) -> None:
        """Ends every thread. A running recording is finished first."""
        if not self._closed:
            self._closed = True
            close_parts(self)
