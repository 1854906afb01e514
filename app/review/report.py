"""Previews, saves and prints the report, and hands on the operator's comment."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, QSignalBlocker, QTimer
from PySide6.QtGui import QPageSize
from PySide6.QtWidgets import QDialog, QFileDialog

from ...analysis.clinic import Clinic
from ...analysis.conclusion import ShownConclusion
from ...analysis.errors import InputError
from ...widgets.banner import Level
from ...widgets.report.content import Report
from ...widgets.report.document import page_images, paint_report
from ...widgets.report.panel import ReportPanel
from ...widgets.report.section import Section
from ..files.exam_files import write_report
from ..kinds.kind import ExamKind
from ..kinds.reports import make_report
from ..kinds.result import Result
from ..model.console import ConsoleModel
from ..model.step import Step
from .clinic import ClinicController
from .conclusion import TYPING_PAUSE_MS, ConclusionController

if TYPE_CHECKING:
    from PySide6.QtPrintSupport import QPrinter

_PREVIEW = "report preview"
_OUTPUT = "report"


@dataclass(frozen=True, eq=False)
class ReportDraft:
    """What a report is made from. Each job makes its own, so none can be out of date."""

    kind: ExamKind[Any]
    result: Result
    comment: str = ""
    sections: tuple[Section, ...] = ()
    clinic: Clinic = field(default_factory=Clinic)
    conclusion: ShownConclusion = field(default_factory=ShownConclusion)

    def report(self) -> Report:
        """For the pool: a kind may estimate noise or fit a sphere for its report."""
        report = make_report(self.kind, self.result, self.comment, self.sections)
        return replace(report, clinic=self.clinic, conclusion=self.conclusion)


class ReportController(QObject):
    def __init__(self, model: ConsoleModel, panel: ReportPanel) -> None:
        super().__init__()
        self._model = model
        self._panel = panel
        self._pool = model.pool
        self._messages = model.messages
        self._exam: ReportDraft | None = None
        self._suggested: Path | None = None
        self._previewed: tuple[object, ...] | None = None
        # Comments that were handed on, and have not come back in an exam yet.
        self._sent: list[str] = []
        self._pause = QTimer(self, singleShot=True, interval=TYPING_PAUSE_MS)
        self._pause.timeout.connect(self._hand_on)
        panel.comment.textChanged.connect(self._pause.start)
        self.clinic = ClinicController(model, panel)
        self.conclusion = ConclusionController(model.file, panel)
        self.clinic.changed.connect(self._preview)
        self.conclusion.changed.connect(self._preview)
        panel.clinic_button.clicked.connect(self.clinic.ask)
        panel.preview_wanted.connect(self._preview)
        panel.save_wanted.connect(self._ask_where)
        panel.print_wanted.connect(self._ask_printer)
        model.pool.crashed.connect(self._crashed)
        model.exam.result_changed.connect(self._refresh)
        model.file.flushing.connect(self.flush)
        for signal in (model.step.changed, model.exam.edits_changed, model.exam.sections_changed):
            signal.connect(self._refresh_if_shown)

    def _refresh(self) -> None:
        """The report holds what the kind's controllers have found by now."""
        exam = self._model.exam
        file = self._model.file
        if exam.kind is None or exam.final_result is None:
            self.show_exam(None)
            if file.is_open:
                self._panel.show_message(exam.why_no_result)
            return
        sections = tuple(section for source in exam.section_sources for section in source())
        draft = ReportDraft(exam.kind, exam.final_result, file.log.history.comment, sections)
        self.show_exam(draft, file.path.with_suffix(".pdf"))

    def _refresh_if_shown(self) -> None:
        if self._model.step.value is Step.REPORT:
            self._refresh()

    def show_exam(self, exam: ReportDraft | None, suggested: Path | None = None) -> None:
        """`suggested` is the PDF's name that the save dialog starts with."""
        old = self._exam
        new = exam
        if old and new and self._same_recording(old.result, new.result, suggested):
            comment = new.comment.strip()
            if comment in self._sent:
                del self._sent[: self._sent.index(comment) + 1]
            elif new.comment != old.comment and not self._pause.isActive():
                self._set_comment(new.comment)
        else:
            self.flush()
            self._set_comment(new.comment if new else "")
            self._pool.cancel(_PREVIEW)
            self._previewed = None
            self._panel.show_message("Preparing the report…" if exam else "No exam is open.")
        self._exam = exam
        self._suggested = suggested
        self._offer()
        self._preview()

    def flush(self) -> None:
        """Hand on what was typed now, without waiting for a pause."""
        if self._pause.isActive():
            self._hand_on()

    def save(self, path: Path, overwrite: bool = False) -> None:
        if (exam := self._as_typed()) is not None:
            self._save(exam, path, overwrite)

    def print_on(self, printer: "QPrinter") -> None:
        if (exam := self._as_typed()) is not None:
            self._print(exam, printer)

    def _same_recording(self, old: Result, new: Result, suggested: Path | None) -> bool:
        """An exam that was analysed again may have been read from its file again."""
        return old.info is new.info or (
            suggested is not None
            and (suggested, new.started, new.duration_s, new.info.card)
            == (self._suggested, old.started, old.duration_s, old.info.card)
        )

    @property
    def _typed(self) -> str:
        return self._panel.comment.toPlainText()

    def _as_typed(self) -> ReportDraft | None:
        self.flush()
        self.conclusion.flush()
        return self._completed(self._exam) if self._exam else None

    def _completed(self, exam: ReportDraft) -> ReportDraft:
        clinic = self._model.settings.clinic
        return replace(exam, comment=self._typed, clinic=clinic, conclusion=self.conclusion.shown)

    def _set_comment(self, text: str) -> None:
        self._sent.clear()
        with QSignalBlocker(self._panel.comment):
            self._panel.comment.setPlainText(text)

    def _hand_on(self) -> None:
        self._pause.stop()
        if self._exam is not None:
            self._sent.append(self._typed.strip())
            self._model.file.log.set_comment(self._typed)
            self._preview()

    def _preview(self) -> None:
        panel = self._panel
        if self._exam is None or not panel.isVisible():
            return
        exam = self._completed(self._exam)
        width = panel.page_pixels
        wanted = (self._exam, exam.comment, exam.clinic, exam.conclusion, width)
        if wanted != self._previewed:
            self._previewed = wanted
            self._pool.submit(
                _PREVIEW,
                lambda: page_images(exam.report(), width),
                panel.show_pages,
                lambda error: panel.show_message(str(error)),
            )

    def _ask_where(self) -> None:
        if (exam := self._as_typed()) is None:
            return
        start = str(self._suggested or "report.pdf")
        name, _ = QFileDialog.getSaveFileName(self._panel, "Save the report", start, "PDF (*.pdf)")
        if name:
            # The dialog has asked about replacing only the very name that was typed.
            complete = name.lower().endswith(".pdf")
            path = Path(name if complete else f"{name}.pdf")
            if path.exists() and not complete:
                self._failed("saved", InputError(f"{path} exists already. Choose another name."))
            else:
                self._save(exam, path, overwrite=complete)

    def _ask_printer(self) -> None:
        from PySide6.QtPrintSupport import QPrintDialog, QPrinter

        printer = QPrinter(QPrinter.PrinterMode.HighResolution)
        printer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
        printer.setDocName("Isofield report")
        dialog = QPrintDialog(printer, self._panel)
        dialog.setOption(QPrintDialog.PrintDialogOption.PrintPageRange, False)
        accepted = dialog.exec() == QDialog.DialogCode.Accepted
        dialog.deleteLater()
        if accepted:
            self.print_on(printer)

    def _save(self, exam: ReportDraft, path: Path, overwrite: bool) -> None:
        outcome = f"saved as {path}"
        self._put_out(lambda: write_report(exam.report(), path, overwrite), "saved", outcome)

    def _print(self, exam: ReportDraft, printer: "QPrinter") -> None:
        file = printer.outputFileName()
        outcome = f"printed to {file}" if file else "sent to the printer"
        self._put_out(lambda: paint_report(exam.report(), printer), "printed", outcome)

    def _put_out(self, work: Callable[[], None], verb: str, outcome: str) -> None:
        check = self._model.file.guard()

        def checked_work() -> None:
            check()
            work()

        def done(_: None) -> None:
            self._messages.say(_OUTPUT, Level.NOTE, f"The report was {outcome}.")
            self._offer()

        self._messages.withdraw(_OUTPUT)
        self._pool.submit(_OUTPUT, checked_work, done, lambda error: self._failed(verb, error))
        self._offer()

    def _failed(self, verb: str, error: InputError) -> None:
        self._messages.say(_OUTPUT, Level.WARNING, f"The report was not {verb}. {error}")
        self._offer()

    def _crashed(self, kind: str) -> None:
        if kind == _OUTPUT:
            self._failed("made", InputError("The exam is safe; the log has the details."))
        elif kind == _PREVIEW:
            self._panel.show_message("The report could not be drawn. The log has the details.")

    def _offer(self) -> None:
        self._panel.offer(self._exam is not None, self._pool.busy(_OUTPUT))
