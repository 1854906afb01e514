"""The Review and Report steps: an open file, as its recording or as an average."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from ...analysis.cards import Patient, void_reasons
from ...analysis.exams.cardiac.values import CardiacExam
from ...analysis.sensors.stream import StreamInfo
from ...storage.recording import OpenOptions, Recording
from ...widgets.banner import Level
from ..cleaning.file_cleaning import FileCleaning
from ..exams.cardiac.review import CardiacReview
from ..kinds.registry import kind_named
from ..kinds.reports import make_report
from ..kinds.result import Result
from ..patients.controller import PatientController
from ..pool import AnalysisPool
from ..shell.layouts import Subject, review_subject
from ..shell.subjects import is_meg
from ..shell.window import MainWindow
from ..views.display import Display
from ..views.filter_control import FilterControl
from .average_player import AveragePlayer
from .cursor import ReviewCursor
from .edit_log import EditLog
from .playback import Playback
from .report import ReportController
from .views import ReviewViews

if TYPE_CHECKING:
    from ..exams.meg.review import MegReview


class Review(QObject):
    """`view_changed` says that `subject`, or the patient's card, is another now.

    `raw` is the file's own recording, and `recording` the one shown, with interference removed.
    """

    view_changed = Signal()

    def __init__(
        self,
        window: MainWindow,
        display: Display,
        filters: FilterControl,
        patients: PatientController,
        pool: AnalysisPool,
    ) -> None:
        super().__init__(window)
        self._window = window
        self._filters = filters
        self._patients = patients
        self._pool = pool
        panels = window.panels
        transport = window.transport
        self.recording: Recording | None = None
        self.raw: Recording | None = None
        self.path = Path()
        self.options = OpenOptions()
        self.patient: Patient | None = None
        self._condition = ""
        self._meg: MegReview | None = None
        self._analyses_at_once = False
        self.guard = patients.open_exam.guard
        self.log = EditLog(panels.beats, window.banner)
        self.cleaning = FileCleaning(self.log, pool, window.banner)
        self.playback = Playback(transport, display, pool, filters.filters)
        self.average_player = AveragePlayer(transport, display)
        self.cardiac = CardiacReview(window, self.log, pool)
        self.report = ReportController(panels.report, pool, window.banner, self.guard)
        self._views = ReviewViews(self, window, display)
        self.cursor = ReviewCursor(self, panels, display)

        self.cleaning.outdated.connect(self._stop_analysis)
        self.cleaning.ready.connect(self._cleaned)
        filters.changed.connect(self.playback.set_filters)
        self.playback.failed.connect(lambda text: window.banner.say("file", Level.WARNING, text))
        transport.view_chosen.connect(self.choose_view)
        self.cardiac.editor.changed.connect(self._beats_analysed)
        self.cardiac.editor.refused.connect(self._show_analysis)
        self.cardiac.compared.connect(lambda: self.choose_view(True))
        self.report.comment_changed.connect(self.log.set_comment)
        display.bad_changed.connect(self._bad_changed)

    @property
    def meg(self) -> "MegReview | None":
        """While a MEG file is open."""
        return self._meg if self.recording and is_meg(self.recording.info) else None

    @property
    def shows_average(self) -> bool:
        return self.average_player.average is not None

    @property
    def subject(self) -> Subject:
        if self.recording is None:
            return Subject.RECORDING
        return review_subject(self.recording.info, self.shows_average)

    @property
    def laid_out_for(self) -> Subject:
        """The `subject`, or the one that is sure to follow, so that the panels need not move."""
        if self.recording is not None and self._views.average_is_due:
            return review_subject(self.recording.info, True)
        return self.subject

    @property
    def player(self) -> Playback | AveragePlayer:
        return self.average_player if self.shows_average else self.playback

    def open(self, recording: Recording, path: Path, options: OpenOptions, averaged: bool) -> None:
        """Takes the recording over. With `averaged`, the average comes up once it is there."""
        self._analyses_at_once = averaged
        self.close()
        self.recording = self.raw = recording
        self.path = path
        self.options = options
        self._patients.open_exam.watch(path, recording.info.card)
        self.patient = recording.info.card.patient if recording.info.card else None
        if self.patient is not None:
            self._patients.look_up(
                self.patient, lambda patient: self._newest_card(recording, patient)
            )
        self._filters.suit(recording.info)
        self.log.open(path, recording.info.array.bads)
        if is_meg(recording.info):
            self._meg = self._meg or self._make_meg()
        self._condition = options.condition or ""
        self.cleaning.open(recording)
        if not self.cleaning.is_working:
            self._analyse(recording)
        elif self.meg is not None:
            self.meg.await_exam()
        self._views.begin(averaged or recording.n_averaged is not None)
        for text in void_reasons(recording.info.card):
            self._window.banner.say("void", Level.WARNING, text, lasting=True)
        self._window.panels.health.log.clear()
        for entry in recording.log:
            self._window.panels.health.add_to_log(
                f"At {recording.info.time_of(entry.sample):.1f} s", entry.text
            )

    def close(self) -> None:
        self._patients.open_exam.forget()
        self.report.flush()
        self.playback.close()
        self.average_player.close()
        self.cardiac.close()
        if self._meg is not None:
            self._meg.close()
        self.cleaning.close()
        self.log.close()
        if self.raw is not None:
            self.raw.close()
            self.recording = None
            self.raw = None
            self.patient = None
            self._show_analysis()
            # What was said about this exam must not stand over the next one.
            self._window.panels.health.log.clear()
            for topic in ("report", "export", "export recording", "marked", "void"):
                self._window.banner.withdraw(topic)
        self._window.panels.traces.show_marks(None)
        self._window.panels.body.show_paths(None, None, None)
        self._window.banner.withdraw("file")

    def choose_view(self, averaged: bool) -> None:
        if averaged and self.meg is not None:
            self.meg.start()
        self._views.choose(averaged)

    def show_response(self, condition: str, time_s: float | None = None) -> None:
        if self.meg is not None:
            self.meg.choose(condition)
            self.choose_view(True)
            if time_s is not None:
                self.cursor.seek_time(time_s)

    def refresh_report(self) -> None:
        """A MEG report holds what the tools have found by now."""
        report = None
        if self.meg is not None:
            report = self.meg.report(self._with_newest_card)
        elif (result := self.result) is not None:
            result = replace(result, info=self._with_newest_card(result.info))
            report = make_report(kind_named(result.kind), result, self.log.history.comment)
        self.report.show_exam(report, self.path.with_suffix(".pdf") if report else None)

    @property
    def result(self) -> Result | None:
        return (self.meg or self.cardiac.editor).result

    @property
    def is_working(self) -> bool:
        return self.cleaning.is_working or (self.meg or self.cardiac.editor).is_working

    def _analyse(self, recording: Recording) -> None:
        if self.meg is None:
            self.cardiac.editor.open(recording)
        else:
            self.meg.open(recording, self.path, self.options, self._analyses_at_once)
            self.meg.choose(self._condition)

    def _stop_analysis(self) -> None:
        """An average stays in view until the next is there; its measures and its report do not."""
        if self.meg is not None:
            self._analyses_at_once |= self.meg.opened.exam is not None
            if (average := self.meg.opened.average) is not None:
                self._condition = average.condition
                self._views.kept_cursor_s = self.meg.opened.time_s
            self.meg.close()
            self.meg.await_exam()
        self.cardiac.await_cleaning()
        self.refresh_report()
        self._views.show_choice()

    def _cleaned(self, recording: Recording) -> None:
        self.recording = recording
        self.playback.exchange(recording)
        self._analyse(recording)
        self._views.show_choice()

    def _make_meg(self) -> "MegReview":
        from ..exams.meg.review import MegReview

        meg = MegReview(self._window, self.log, self._pool)
        meg.analysed.connect(self._show_analysis)
        meg.opened.jobs.finished.connect(self._refresh_shown_report)
        meg.dipoles.sections_changed.connect(self._refresh_shown_report)
        meg.opened.edits_changed.connect(self._views.show_spikes)
        meg.opened.average_wanted.connect(self.show_response)
        meg.opened.recording_wanted.connect(self.cursor.open_time)
        return meg

    def _refresh_shown_report(self) -> None:
        if self._window.panels.report.isVisible():
            self.refresh_report()

    def _show_analysis(self) -> None:
        """Bad channels can be marked, and taken back, also where there is no analysis."""
        exam = self.cardiac.exam
        self._patients.set_comparable(exam.info if exam and exam.beat is not None else None)
        self.refresh_report()
        self._views.refresh()

    def _beats_analysed(self, exam: CardiacExam) -> None:
        self.cardiac.show_exam(replace(exam, info=self._with_newest_card(exam.info)))
        self._show_analysis()
        if exam.beat is None and not self._window.banner.text("edits"):
            text = " ".join(["There is no averaged beat.", *exam.quality.reasons])
            undo = [("Undo the last edit", self._window.panels.beats.undo.trigger)]
            self._window.banner.say("edits", Level.NOTE, text, *undo[: len(self.log.history.undo)])

    def _with_newest_card(self, info: StreamInfo) -> StreamInfo:
        card = info.card and info.card.model_copy(update={"patient": self.patient})
        return info if card == info.card else replace(info, card=card)

    def _newest_card(self, recording: Recording, patient: Patient) -> None:
        if recording is self.raw and patient != self.patient:
            self.patient = patient
            # Exports take the card from the recording.
            recording.info = self._with_newest_card(recording.info)
            if self.cardiac.editor.exam is not None:
                self._beats_analysed(self.cardiac.editor.exam)
            self.view_changed.emit()

    def _bad_changed(self, name: str, bad: bool) -> None:
        if self.recording is None:
            return
        self.log.set_bads(self.log.bads | {name} if bad else self.log.bads - {name})
        text = f"{name} is {'left out of' if bad else 'used in'} this exam now."
        self._window.banner.say(
            "marked", Level.NOTE, text, ("Undo", self._window.panels.beats.undo.trigger)
        )
