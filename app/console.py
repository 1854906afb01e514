"""The console: leads the window through the exam's steps."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMessageBox

from ..analysis.errors import InputError
from ..analysis.sensors.stream import StreamInfo
from ..analysis.units import format_clock
from ..storage.recorder import Recorder
from ..storage.recording import OpenOptions, Recording
from ..widgets.banner import Level
from .acquisition import Acquisition
from .cleaning.desk import CleaningDesk
from .display import Display
from .exam_desk import ExamDesk, unused_name
from .exam_kinds import is_helmet, is_meg
from .exports import Exports
from .file_opener import FileOpener
from .filter_control import FilterControl
from .instrument import InstrumentLink
from .layouts import Step
from .menus import Menus
from .patient_desk import PatientDesk
from .pool import AnalysisPool
from .recordings import Recordings
from .review import Review
from .scan_desk import ScanDesk
from .settings import Settings
from .supervisor import Supervisor
from .window import MainWindow

if TYPE_CHECKING:
    from .meg.live import HelmetDesks

_ON_FILE = (Step.REVIEW, Step.REPORT)


class Console(QObject):
    """Position and Record show the instrument; Review and Report show a file, and leave it."""

    settings_changed = Signal()

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.settings = settings
        self.step = Step.POSITION
        self.last_file: tuple[Path, OpenOptions] | None = None
        self._step_on_opening: Step | None = None
        self._shown_seconds: int | None = None
        self._closed = False
        self.helmet: HelmetDesks | None = None

        window = self.window = MainWindow(settings)
        panels, pool = window.panels, AnalysisPool()
        self.pool, display = pool, Display(panels, pool)
        self.display, self.filters = display, FilterControl(panels.traces, settings)
        acquisition = self.acquisition = Acquisition(display, self.filters.filters)
        self.link = InstrumentLink(window, display, acquisition, pool, settings)
        self.patients = PatientDesk(panels.patients, pool, window.banner, settings.recordings)
        self.exam_desk = ExamDesk(panels.exam, display, acquisition, pool, settings)
        self.scan_desk = ScanDesk(
            window, self.link, acquisition, self.exam_desk, self.patients, pool
        )
        self.review = Review(window, display, self.filters, self.patients, pool)
        self.opener = FileOpener(window, pool, settings)
        self.recordings = Recordings(window, pool)
        self.supervisor = Supervisor(window, display, acquisition, pool, settings)
        self.exports = Exports(window, self.review, pool, settings)
        self.cleaning = CleaningDesk(self)
        self.menus = Menus(self)
        panels.patients.exam.operator.setText(settings.operator)
        self._wire()
        self.recordings.offer_interrupted()

    def _wire(self) -> None:
        window, patients = self.window, self.patients
        traces, scan = window.panels.traces, window.panels.scan
        window.may_close = self._may_close
        for signal, slot in (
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
            (self.acquisition.saved, self._saved),
            (self.opener.opened, self.show_file),
            (self.review.view_changed, self._show_step),
            (self.recordings.review_wanted, self.open_exam),
            (self.recordings.resume_wanted, self.resume_scan),
            (self.recordings.told, self.supervisor.log),
            (self.exam_desk.judged, self.supervisor.log),
            (self.scan_desk.resumed, self._scan_resumed),
            (patients.exam_started, lambda: self.go_to(Step.POSITION)),
            (patients.exam_started, self._new_exam),
            (patients.patient_changed, lambda _: self._show_step()),
            (patients.review_wanted, self.open_exam),
            (patients.compare_wanted, self._compare),
            (patients.resume_wanted, self.resume_scan),
            (self.pool.crashed, self._job_crashed),
            (self.display.ticked, self._show_state),
        ):
            signal.connect(slot)

    def go_to(self, step: Step) -> None:
        if step in _ON_FILE and self.review.recording is None:
            # The step changes only once a file is open.
            self._show_step()
            self._step_on_opening = step
            if self.last_file is None:
                self._step_on_opening = None
                earlier = ("Earlier exams", lambda: self.go_to(Step.PATIENT))
                choices = earlier, ("Open a file…", self.opener.choose)
                self.window.banner.say(
                    "file", Level.NOTE, "Nothing has been recorded yet.", *choices
                )
            else:
                self.opener.open(*self.last_file)
            return
        self.step = step
        if step is Step.REPORT:
            self.review.refresh_report()
        if step in (Step.POSITION, Step.RECORD) and not self.link.is_active:
            self.connect_source(self.link.name, self.link.options)
        self._show_step()

    def connect_source(self, name: str, options: OpenOptions) -> None:
        self.review.close()
        self.step = Step.POSITION if self.step in _ON_FILE else self.step
        self.link.connect_to(name, options)
        self._show_step()

    def open_exam(self, path: Path) -> None:
        self._step_on_opening = Step.REVIEW
        self.opener.open(path, OpenOptions())

    def show_file(self, recording: Recording, path: Path, options: OpenOptions) -> None:
        step, self._step_on_opening = self._step_on_opening, None
        if self.acquisition.recorder is not None:
            recording.close()
            self.warn("file", f"{path.name} was not opened, because a recording is running.")
            return
        self.link.leave()
        self.menus.instrument.faults.offer({}, ())
        self.window.banner.withdraw("recording")
        self.step, self.last_file = step or Step.REVIEW, (path, options)
        self.review.open(recording, path, options, averaged=step is not None or path.is_dir())
        self.opener.tell_notes(recording, path, options)

    def resume_scan(self, folder: Path) -> None:
        self.go_to(Step.RECORD)
        self.scan_desk.resume(folder)

    def choose_comparison(self) -> None:
        if (
            self.review.cardiac.exam is not None
            and (path := self.opener.ask_path("Compare with")) is not None
        ):
            self._compare(path)

    def toggle_recording(self) -> None:
        if self.acquisition.recorder is not None:
            self.acquisition.stop_recording()
            return
        folder, banner = self.settings.recordings, self.window.banner
        self.patients.set_recording(True)
        try:
            if self.link.plan is not None:
                self.scan_desk.record(folder)
            else:
                self.exam_desk.record(unused_name(folder, ".h5"), self.patients.new_card())
        except InputError as error:
            self.patients.set_recording(False)
            choice = ("Choose another folder…", self.menus.choose_folder)
            banner.say("recording", Level.ALARM, f"Not recording. {error}", choice)
            return
        for topic in ("recording", "gap", "scan", "file"):
            banner.withdraw(topic)
        self.supervisor.log("Recording started.")
        self.go_to(Step.RECORD)
        self._show_state()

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

    def _show_step(self) -> None:
        review, stream, header = self.review, self.acquisition.stream, self.window.header
        if review.recording is not None:
            self.window.show_step(self.step, review.subject, simulated=False)
            header.show_source(review.path.name, review.recording.info)
        else:
            self.window.show_step(self.step, self.link.subject, self.link.name == "simulator")
            info = stream.info if stream else None
            header.show_source(
                " · ".join(filter(None, [info.profile, info.source])) if info else "", info
            )
        header.show_patient(review.patient if self.step in _ON_FILE else self.patients.patient)

    def _connected(self, info: StreamInfo) -> None:
        self.exam_desk.set_source(info, fixed_protocol=self.link.plan is not None)
        if self.helmet is None and is_meg(info):
            from .meg.live import HelmetDesks

            parts = self.window, self.display, self.acquisition, self.pool, self.settings
            self.helmet = HelmetDesks(*parts)
            self.helmet.head.told.connect(self.supervisor.log)
        if self.helmet is not None:
            self.helmet.set_source(info, self.link.simulator)
        self.patients.set_meg(is_helmet(info))
        self.menus.instrument.show_source(info)
        self.settings_changed.emit()
        self.supervisor.log(f"Connected: {info.source}, {len(info.array)} channels.")
        self._show_step()

    def _new_exam(self) -> None:
        """Nothing of the last patient's exam may pass for this one's."""
        self.last_file = None
        self.scan_desk.begin_anew()
        if self.helmet is not None:
            self.helmet.begin_anew()
        self.review.close()
        self.cleaning.begin_anew()
        self.window.panels.health.log.clear()
        for topic in ("recording", "gap", "scan", "export", "report"):
            self.window.banner.withdraw(topic)
        if (stream := self.acquisition.stream) is not None:
            self.exam_desk.set_source(stream.info, fixed_protocol=self.link.plan is not None)

    def _scan_resumed(self, folder: Path) -> None:
        self._new_exam()
        self.last_file = folder, OpenOptions()

    def _compare(self, path: Path) -> None:
        self.go_to(Step.REVIEW)
        self.review.cardiac.compare_with(path, self.review.patient)

    def _rezoom(self) -> None:
        if self.review.recording is None:
            self.display.rezoom()
        elif self.display.is_still:
            self.step_cursor(0)

    def _choose_condition(self, index: int) -> None:
        review, number = self.review, str(index + 1)
        if review.meg is not None and (exam := review.meg.opened.exam) and exam.averages:
            review.show_response(exam.averages[index].condition)
        else:
            self.opener.open(review.path, replace(review.options, condition=number))

    def _show_state(self) -> None:
        recorder, window = self.acquisition.recorder, self.window
        seconds = None if recorder is None else int(recorder.seconds)
        if seconds != self._shown_seconds:
            self._shown_seconds = seconds
            window.header.show_recording(seconds)
            for step in _ON_FILE:
                window.header.steps[step].setEnabled(recorder is None)
            self.menus.lock_source(recorder is not None)
        window.header.record.setEnabled(self.acquisition.stream is not None)
        window.panels.traces.show_paused(self.display.is_still)
        window.panels.map.show_paused(self.display.is_still)

    def _saved(self, recorder: Recorder) -> None:
        in_scan = recorder.info.card is not None and recorder.info.card.scan is not None
        path = recorder.path.parent if in_scan else recorder.path
        self.last_file = path, OpenOptions()
        self.supervisor.log(
            f"Recording ended after {format_clock(recorder.seconds)}. {recorder.problem}"
        )
        self.recordings.ended(recorder, path)
        self.patients.set_recording(False)
        self.patients.add_exam(path)
        if in_scan:
            self.scan_desk.recorded(recorder)
        else:
            self.exam_desk.judge(path, cut_short=bool(recorder.trouble))

    def _job_crashed(self, kind: str) -> None:
        if not self.window.banner.text("analysis"):
            self.warn(
                "analysis",
                f"An analysis step ({kind}) failed unexpectedly. Recording is not affected.",
            )

    def _may_close(self) -> bool:
        question, buttons = "", QMessageBox.StandardButton
        if self.acquisition.recorder is not None:
            question = "A recording is running. Stop it, save it and close Isofield?"
        elif self.recordings.unsaved:
            question = "Part of a recording is only in memory. Close Isofield and lose it?"
        elif self.window.panels.patients.has_unsaved_card:
            question = "A patient's card is not saved. Close Isofield and lose the changes?"
        if question:
            answer = QMessageBox.question(
                self.window, "Isofield", question, defaultButton=buttons.No
            )
            if answer != buttons.Yes:
                return False
        if self.acquisition.recorder is not None:
            self.acquisition.finish_recording()
            if self.recordings.unsaved:
                return False
        self.shut_down()
        return True

    def shut_down(self) -> None:
        """Ends every thread. A running recording is finished first."""
        if self._closed:
            return
        self._closed = True
        self.window.remember()
        self.settings.operator = self.window.panels.patients.exam.operator.text()
        self.link.leave()
        if self.helmet is not None:
            self.helmet.close()
        for part in (
            self.display,
            self.cleaning,
            self.supervisor,
            self.exam_desk,
            self.recordings,
            self.exports,
            self.review,
            self.patients,
            self.pool,
        ):
            part.close()
        self.window.panels.body.release()
