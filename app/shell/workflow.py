"""Leads through the steps. Position and Record show the instrument; Review and Report a file."""

from pathlib import Path

from PySide6.QtCore import QObject

from ...storage.recording import OpenOptions, Recording
from ...widgets.banner import Level
from ..files.import_questions import without_flags
from ..files.opener import FileOpener
from ..model.console import ConsoleModel
from ..model.step import Step
from ..patients.controller import PatientController


class Workflow(QObject):
    def __init__(
        self, model: ConsoleModel, patients: PatientController, opener: FileOpener
    ) -> None:
        super().__init__(model)
        self._model = model
        self._patients = patients
        self._opener = opener
        self._step_on_opening: Step | None = None
        opener.opened.connect(self.show_file)
        model.step_wanted.connect(self.go_to)
        model.review_wanted.connect(self.open_exam)
        model.compare_wanted.connect(self._compare)
        model.exam.comparison_wanted.connect(self._choose_comparison)
        model.exam_begun.connect(self._forget_opening)
        model.file.outside_changes.corrected.connect(self._reopen)
        model.file.outside_changes.gone.connect(self._close_lost_file)
        # The scan says whose it is, and its controller asks if that is not the current patient.
        model.resume_wanted.connect(lambda _: self._show_step(Step.RECORD))

    def go_to(self, step: Step) -> None:
        """Position and Record are reached only once it is clear whose exam they are for."""
        if step.shows_instrument and not self._patients.may_examine(lambda: self.go_to(step)):
            self._stay()
        else:
            self._show_step(step)

    def open_exam(self, path: Path) -> None:
        self._step_on_opening = Step.REVIEW
        self._opener.open(path, self._opener.imports.known(path) or OpenOptions())

    def show_file(self, recording: Recording, path: Path, options: OpenOptions) -> None:
        model = self._model
        step = self._step_on_opening
        self._step_on_opening = None
        if model.acquisition.recorder is not None:
            recording.close()
            model.warn("file", f"{path.name} was not opened, because a recording is running.")
            return
        model.link.leave()
        model.messages.withdraw("recording")
        model.last_file = path, options
        model.file.open(recording, path, options, wants_average=step is not None or path.is_dir())
        model.step.set(step or Step.REVIEW)
        self._opener.imports.remember(path, options)
        if recording.notes:
            model.messages.say("file", Level.NOTE, without_flags(" ".join(recording.notes)))

    def _stay(self) -> None:
        """The strip has marked the step that was clicked, and must go back."""
        self._model.step.set(self._model.step.value)

    def _show_step(self, step: Step) -> None:
        model = self._model
        if step.shows_file and not model.file.is_open:
            self._stay()
            self._open_last_file(step)
            return
        if step.shows_file:
            model.file.outside_changes.look()
        if step.shows_instrument and not model.link.is_active:
            reviewed = model.file.patient
            # Review must not come back to an exam of somebody else, as if it were this one.
            if reviewed is not None and not model.patient.matches(reviewed):
                model.last_file = None
            model.file.close()
            model.link.reconnect()
        model.step.set(step)

    def _open_last_file(self, step: Step) -> None:
        """The step changes once the file is open."""
        if self._model.last_file is None:
            earlier = "Earlier exams", lambda: self.go_to(Step.PATIENT)
            other = "Open a file…", self._opener.choose
            self._model.messages.say("file", Level.NOTE, "No exam is open.", earlier, other)
        else:
            self._step_on_opening = step
            self._opener.open(*self._model.last_file)

    def _forget_opening(self) -> None:
        self._step_on_opening = None

    def _reopen(self) -> None:
        step = self._model.step.value
        self._model.close_file()
        if step.shows_file:
            self._show_step(step)

    def _close_lost_file(self) -> None:
        self._model.close_file()
        self._model.withdraw_exam(self._model.file.path)

    def _choose_comparison(self) -> None:
        if (path := self._opener.ask_path("Compare with")) is not None:
            self._compare(path)

    def _compare(self, path: Path) -> None:
        self.go_to(Step.REVIEW)
        self._opener.settle(
            path, lambda options: self._model.exam.comparison_chosen.emit(path, options)
        )
