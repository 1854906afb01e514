"""The Review and Report steps: an open file, as its recording or as its averaged beat."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal

from ..analysis.cardiac.values import Exam
from ..analysis.cards import Patient
from ..analysis.errors import InputError
from ..storage.recording import OpenOptions, Recording
from ..widgets.banner import Level
from .beat_player import BeatPlayer
from .display import Display
from .exam_editor import ExamEditor
from .exams import load_exam
from .filter_control import FilterControl
from .patient_desk import PatientDesk
from .playback import Playback
from .pool import AnalysisPool
from .report_desk import ReportDesk
from .sheet_views import SheetViews
from .window import MainWindow


class Review(QObject):
    """`view_changed` says that `shows_beat`, or the patient's card, is another now."""

    view_changed = Signal()

    def __init__(
        self,
        window: MainWindow,
        display: Display,
        filters: FilterControl,
        patients: PatientDesk,
        pool: AnalysisPool,
    ) -> None:
        super().__init__(window)
        self._window, self._display, self._filters = window, display, filters
        self._patients, self._pool = patients, pool
        panels, transport = window.panels, window.transport
        self.recording: Recording | None = None
        self.path, self.options = Path(), OpenOptions()
        self.patient: Patient | None = None
        self.exam: Exam | None = None
        self._other: Exam | None = None
        self._wants_beat = False
        self.playback = Playback(transport, display, pool, filters.filters)
        self.beat_player = BeatPlayer(transport, display)
        self.editor = ExamEditor(panels.beats, window.banner, pool)
        self.sheets = SheetViews(panels.sheets, pool)
        self.report = ReportDesk(panels.report, pool, window.banner)

        filters.changed.connect(self.playback.set_filters)
        self.playback.failed.connect(lambda text: window.banner.say("file", Level.WARNING, text))
        transport.view_chosen.connect(self.choose_view)
        self.editor.changed.connect(self._analysed)
        self.editor.refused.connect(self._not_analysed)
        self.report.comment_changed.connect(self.editor.set_comment)
        display.bad_changed.connect(self._bad_changed)
        display.cursor_moved.connect(self._share_cursor)
        panels.traces.mark_moved.connect(self._mark_moved)
        panels.beats.beat_opened.connect(self._show_in_recording)
        for panel in (panels.measures, panels.sheets):
            panel.cursor_moved.connect(self._seek_time)

    @property
    def shows_beat(self) -> bool:
        return self.beat_player.beat is not None

    @property
    def player(self) -> Playback | BeatPlayer:
        return self.beat_player if self.shows_beat else self.playback

    def open(self, recording: Recording, path: Path, options: OpenOptions, as_beat: bool) -> None:
        """Takes the recording over. With `as_beat`, the averaged beat comes up once it is there."""
        self.close()
        self.recording, self.path, self.options = recording, path, options
        self.patient = recording.info.card.patient if recording.info.card else None
        if self.patient is not None:
            self._patients.look_up(
                self.patient, lambda patient: self._newest_card(recording, patient)
            )
        self._filters.suit(recording.info)
        self.editor.open(recording, path)
        self._show_recording()
        self._wants_beat = as_beat and self.editor.is_working
        self._window.panels.health.log.clear()
        for entry in recording.log:
            self._window.panels.health.add_to_log(
                f"At {recording.info.time_of(entry.sample):.1f} s", entry.text
            )

    def close(self) -> None:
        self.report.flush()
        self._pool.cancel("compare")
        self.playback.close()
        self.beat_player.close()
        self.editor.close()
        if self.recording is not None:
            self.recording.close()
            self.recording = self.patient = self._other = None
            self.sheets.compare_with(None)
            self._show_exam(None)
            # What was said about this exam must not stand over the next one.
            self._window.panels.health.log.clear()
            for topic in ("report", "export", "compare", "marked"):
                self._window.banner.withdraw(topic)
        self._window.panels.traces.show_marks(None)
        self._window.banner.withdraw("file")

    def choose_view(self, beat: bool) -> None:
        self._wants_beat = beat and self.recording is not None
        if not beat and self.shows_beat:
            self._show_recording()
        elif beat and self.exam is not None:
            self._show_beat(self.exam)

    def compare_with(self, path: Path) -> None:
        banner = self._window.banner

        def done(other: Exam) -> None:
            banner.withdraw("compare")
            self._other = other
            theirs = other.info.card.patient if other.info.card else None
            if (theirs and theirs.id) != (self.patient and self.patient.id):
                whose = theirs.name if theirs else "no registered patient"
                banner.say("compare", Level.WARNING, f"Exam B is of another patient: {whose}.")
            self.sheets.compare_with(other)
            self._window.panels.measures.show_exam(self.exam, other)
            self.choose_view(True)
            self._window.layouts.docks["sheets"].show()
            self._window.layouts.docks["sheets"].raise_()
            self._window.panels.sheets.show_comparison()

        def refused(error: InputError) -> None:
            banner.say("compare", Level.WARNING, str(error))

        banner.say("compare", Level.NOTE, f"Analysing {path.name}…")
        self._pool.submit("compare", lambda: load_exam(path), done, refused)

    def _show_recording(self) -> None:
        assert self.recording is not None
        self.beat_player.close()
        self._window.panels.traces.show_marks(None)
        self._window.panels.body.show_paths(None, None, None)
        self.view_changed.emit()
        chosen, names = self.options.condition or "", self.recording.conditions
        number = int(chosen) - 1 if chosen.isdigit() else 0
        self.playback.open(self.recording, names.index(chosen) if chosen in names else number)
        self._display.set_marked(self.editor.bads)
        self._show_views()

    def _show_beat(self, exam: Exam) -> None:
        if exam.beat is None:
            self._wants_beat = False
            if self.shows_beat:
                self._show_recording()
            return
        panels, first = self._window.panels, not self.shows_beat
        self.playback.close()
        self.beat_player.show(exam.beat, exam.marks.qrs_peak or 0.0)
        marks = {
            name: exam.beat.index(t) for name, t in asdict(exam.marks).items() if t is not None
        }
        panels.traces.show_marks(marks)
        panels.body.show_paths(
            exam.measures.qrs_path, exam.measures.t_path, exam.measures.magnetic_path
        )
        if exam.measures.qrs_path is not None and len(exam.measures.qrs_path):
            panels.body.set_heart_position(np.median(exam.measures.qrs_path, axis=0))
        self._show_views()
        if first:
            self.view_changed.emit()

    def _show_views(self) -> None:
        has_beat = self.exam is not None and self.exam.beat is not None
        self._window.transport.show_views(has_beat or self.editor.is_working, self.shows_beat)

    def _analysed(self, exam: Exam) -> None:
        if exam.info.card is not None:
            card = exam.info.card.model_copy(update={"patient": self.patient})
            exam = replace(exam, info=replace(exam.info, card=card))
        self._show_exam(exam)
        if self._wants_beat:
            self._show_beat(exam)
        if not self.shows_beat:
            self._display.set_marked(self.editor.bads)
        if exam.beat is None and not self._window.banner.text("edits"):
            text = " ".join(["There is no averaged beat.", *exam.quality.reasons])
            undo = (
                [("Undo the last edit", self._window.panels.beats.undo.trigger)]
                if self.editor.history.undo
                else []
            )
            self._window.banner.say("edits", Level.NOTE, text, *undo)

    def _not_analysed(self) -> None:
        """Bad channels can be marked, and taken back, in any recording."""
        self._display.set_marked(self.editor.bads)
        self._show_views()

    def _show_exam(self, exam: Exam | None) -> None:
        self.exam = exam
        self._window.panels.measures.show_exam(exam, self._other)
        self.sheets.show_exam(exam)
        self.report.show_exam(exam, self.path.with_suffix(".pdf") if exam else None)
        self._patients.set_exam_open(exam is not None and exam.beat is not None)
        self._show_views()

    def _newest_card(self, recording: Recording, patient: Patient) -> None:
        if recording is self.recording and patient != self.patient:
            self.patient = patient
            if self.editor.exam is not None:
                self._analysed(self.editor.exam)
            self.view_changed.emit()

    def _bad_changed(self, name: str, bad: bool) -> None:
        if self.recording is None:
            return
        self.editor.set_bads(self.editor.bads | {name} if bad else self.editor.bads - {name})
        text = f"{name} is {'left out of' if bad else 'used in'} this exam now."
        self._window.banner.say(
            "marked", Level.NOTE, text, ("Undo", self._window.panels.beats.undo.trigger)
        )

    def _share_cursor(self, time_s: float) -> None:
        if self.shows_beat:
            self._window.panels.measures.set_cursor(time_s)
            self.sheets.set_cursor(time_s)

    def _seek_time(self, time_s: float) -> None:
        if (beat := self.beat_player.beat) is not None:
            self.beat_player.seek(beat.index(time_s))

    def _mark_moved(self, name: str, sample: int) -> None:
        if (beat := self.beat_player.beat) is not None:
            self.editor.move_mark(name, float(beat.times[sample]))

    def _show_in_recording(self, beat: int) -> None:
        if self.exam is not None:
            self.choose_view(False)
            self.playback.seek(int(self.exam.beats.samples[beat]))
