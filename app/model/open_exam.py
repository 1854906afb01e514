"""The open file as an exam: its kind, and its result, which follows the edits."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from ...analysis.edits import ExamEdits
from ...analysis.errors import InputError
from ...widgets.banner import Level
from ...widgets.report.section import Section
from ..jobs import LongJobs
from ..kinds.analysing import analyse_exam
from ..kinds.kind import ExamFile, ExamKind, Unedited
from ..kinds.registry import all_kinds, kind_of, required_kind
from ..kinds.result import Result
from ..pool import AnalysisPool
from .messages import Messages
from .open_file import OpenFile
from .value import Value

_JOB = "exam"
_QUESTION = "kind of exam"


class OpenExam(QObject):
    """Finds the open file's kind of exam, and analyses it as it is edited.

    `result` stays until the next one is there; `final_result` is None meanwhile. Long work on the
    exam goes into `jobs`, which are cancelled when the file is closed. `section_sources` give the
    report what the kind's controllers have found.
    """

    kind_changed = Signal()
    started = Signal()  # A file has been opened, or has been given another kind.
    outdating = Signal()  # The result is about to be dropped, or to be worked out again.
    result_changed = Signal()  # Also if it became None, or one came to be awaited.
    edits_changed = Signal()
    sections_changed = Signal()
    comparison_wanted = Signal()  # Asks for a second exam.
    comparison_chosen = Signal(object, object)  # Its path, and the options that it needs.

    def __init__(self, file: OpenFile, pool: AnalysisPool, messages: Messages) -> None:
        super().__init__()
        self._file = file
        self._messages = messages
        self.jobs = LongJobs(pool, messages)
        self.kind: ExamKind[Any] | None = None
        self.result: Result | None = None
        self.section_sources: list[Callable[[], list[Section]]] = []
        self.can_compare = Value(False)
        self._exam_file: ExamFile | None = None
        self._unedited: Unedited | None = None
        self._asked: ExamEdits | None = None
        self._chosen: str | None = None
        self._is_requested = False
        self._refusal = ""
        file.opened.connect(self._open)
        file.closing.connect(self._close)
        file.cleaning.outdated.connect(self._await_cleaning)
        file.recording_changed.connect(self._take_recording)
        file.card_changed.connect(self._take_card)
        file.log.changed.connect(self._edited)
        self.jobs.finished.connect(self.sections_changed)

    @property
    def is_working(self) -> bool:
        return self.kind is not None and (self._file.cleaning.is_working or self.jobs.busy(_JOB))

    @property
    def final_result(self) -> Result | None:
        return None if self.is_working else self.result

    @property
    def why_no_result(self) -> str:
        return "Analysing…" if self.is_working else self._refusal or "No exam is analysed yet."

    @property
    def identity(self) -> object:
        """Equal whenever the same recording is analysed with the same edits.

        A path is not enough: the file may have been replaced, or read with other options.
        """
        file = self._file
        options = replace(file.options, exam=None)
        timing = self.result and (self.result.started, self.result.duration_s)
        return file.path, file.stamp, options, timing, self._asked

    def choose_kind(self, name: str) -> None:
        """Saved with the edits, in place of what the command line said."""
        self._file.options = replace(self._file.options, exam=None)
        self._file.log.change(self._file.log.edits.changed(exam=name))
        self._edited()

    def request(self) -> None:
        """Analyses a recording that is too large to be analysed unasked."""
        if not self._is_requested:
            self._is_requested = True
            if self._asked is None and self._analyse():
                self.result_changed.emit()

    def _open(self) -> None:
        self._is_requested = self._file.wants_average
        self._begin()

    def _begin(self) -> None:
        self._find_kind()
        self.kind_changed.emit()
        if not self._file.cleaning.is_working:
            self._make_exam_file()
            self._analyse()
        self.result_changed.emit()
        self.edits_changed.emit()
        self.started.emit()

    def _find_kind(self) -> None:
        assert self._file.raw is not None
        info = self._file.raw.info
        self._chosen = self._file.options.exam or self._file.log.edits.exam
        try:
            if kind_of(info, self._chosen) is not None:
                self.kind = required_kind(info, self._chosen)
                return
            reason = "This file does not say what kind of exam it is."
        except InputError as error:
            reason = str(error)
        kinds = [kind for kind in all_kinds() if not kind.why_unsuited(info)]
        choices = [(kind.title, partial(self.choose_kind, kind.name)) for kind in kinds]
        ending = "Which kind is it?" if kinds else "No kind suits its channels."
        self._refusal = f"{reason} Only its traces are shown. {ending}"
        self._messages.say(_QUESTION, Level.NOTE, self._refusal, *choices)

    def _close(self) -> None:
        self._messages.withdraw(_QUESTION)
        self._drop_result(keeps_kind=False)

    def _await_cleaning(self) -> None:
        self._is_requested |= self.result is not None
        self._drop_result(keeps_kind=True)

    def _drop_result(self, keeps_kind: bool) -> None:
        self.outdating.emit()
        self.jobs.close()
        self._messages.withdraw(_JOB, "outdated")
        if not keeps_kind:
            self.kind = None
            self._unedited = None
            self._refusal = ""
        self._exam_file = None
        self._asked = None
        self.result = None
        self.result_changed.emit()
        self.edits_changed.emit()

    def _make_exam_file(self) -> None:
        file = self._file
        assert file.raw is not None and file.recording is not None
        self._unedited = self._unedited or Unedited(file.raw)
        self._exam_file = ExamFile(file.recording, file.path, file.options, unedited=self._unedited)

    def _take_recording(self) -> None:
        self._make_exam_file()
        self._analyse()
        self.result_changed.emit()

    def _take_card(self) -> None:
        if self.result is not None:
            self._show(self.result)

    def _edited(self) -> None:
        edits = self._file.log.edits
        if (self._file.options.exam or edits.exam) != self._chosen:
            self._close()
            self._begin()
            return
        if self._analyse() and self.result is None:
            self.result_changed.emit()
        if self.result is not None:
            self.result = self.result.with_edits(edits)
        self.edits_changed.emit()

    def _analyse(self) -> bool:
        """Whether a new analysis was started."""
        kind = self.kind
        file = self._exam_file
        edits = self._file.log.edits
        if kind is None or file is None or kind.analysed_part(edits) == self._asked:
            return False
        n_values = file.recording.stop * len(file.recording.info.array)
        if n_values > kind.most_values_unasked and not self._is_requested:
            text = "This recording is large, so it is analysed only when you ask."
            self._messages.say(_JOB, Level.NOTE, text, ("Analyse", self.request))
            return False
        self.outdating.emit()
        self._asked = kind.analysed_part(edits)
        self._refusal = ""
        work = partial(analyse_exam, kind, file, edits)
        self.jobs.run(_JOB, "Analysing", work, self._show, self._refused)
        return True

    def _show(self, result: Result) -> None:
        result = result.with_edits(self._file.log.edits)
        self.result = replace(result, info=self._file.with_card(result.info))
        self.result_changed.emit()

    def _refused(self, error: InputError) -> None:
        self._asked = None
        self._refusal = str(error)
        self.result = None
        again = ("Analyse again", self._edited)
        self._messages.say(_JOB, Level.NOTE, f"The exam is not analysed. {error}", again)
        self.result_changed.emit()
