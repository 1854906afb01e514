import re
import threading
from dataclasses import replace
from types import SimpleNamespace

import pytest
from analysed import result_of
from made_exams import made_exam
from PySide6.QtPrintSupport import QPrintDialog, QPrinter
from PySide6.QtWidgets import QFileDialog

from isofield.app.exams.cardiac import report as cardiac
from isofield.app.exams.cardiac.kind import KIND
from isofield.app.files import exam_files
from isofield.app.model.console import ConsoleModel
from isofield.app.review.report import ReportController, ReportDraft
from isofield.app.settings import Settings
from isofield.widgets.report.document import report_pages
from isofield.widgets.report.panel import ReportPanel
from isofield.widgets.theme import load_theme


@pytest.fixture(scope="module")
def exam():
    return ReportDraft(KIND, result_of(made_exam()))


@pytest.fixture
def step(qtbot, until, exam, tmp_path, monkeypatch):
    model = ConsoleModel(Settings())
    messages = model.messages
    panel = ReportPanel(load_theme("light"))
    qtbot.addWidget(panel)
    heard = []
    monkeypatch.setattr(model.file.log, "set_comment", heard.append)
    controller = ReportController(model, panel)
    controller.show_exam(exam, tmp_path / "report.pdf")
    yield SimpleNamespace(
        panel=panel,
        pool=model.pool,
        log=model.file.log,
        controller=controller,
        heard=heard,
        type=panel.comment.insertPlainText,
        show=lambda shown: controller.show_exam(shown, tmp_path / "report.pdf"),
        outcome=lambda: until(lambda: messages.text("report")) or messages.text("report"),
    )
    controller.flush()
    model.pool.close()


def test_the_preview_is_made_only_when_seen(step, until):
    assert not step.pool.busy("report preview")
    step.panel.resize(1366, 660)
    step.panel.show()
    until(lambda: step.panel.pages.images)
    usual = len(step.panel.pages.images)
    step.type("line\n" * 90)
    until(lambda: len(step.panel.pages.images) > usual)
    assert step.heard == ["line\n" * 90]
    assert step.panel.length.text() == f"{len(step.panel.pages.images)} A4 pages"


def test_a_late_echo_leaves_the_typing_alone_but_an_undo_does_not(step, exam):
    for text in ("one ", "two"):
        step.type(text)
        step.controller.flush()
    step.show(replace(exam, comment="one "))
    step.type("!")
    read_again = replace(exam.result, info=replace(exam.result.info))
    step.show(replace(exam, comment="one two", result=read_again))
    box = step.panel.comment
    assert (box.toPlainText(), box.textCursor().position()) == ("one two!", 8)
    step.controller.flush()
    step.show(replace(exam, comment="one two!"))
    step.show(replace(exam, comment="one "))
    step.controller.flush()
    assert box.toPlainText() == "one " and step.heard == ["one ", "one two", "one two!"]


def test_typing_is_handed_on_before_another_exam_comes(step, exam, monkeypatch):
    def echo(text):
        step.heard.append(text)
        step.show(replace(exam, comment=text))

    monkeypatch.setattr(step.log, "set_comment", echo)
    step.type("first")
    step.show(ReportDraft(KIND, result_of(made_exam()), "second"))
    step.controller.flush()
    assert step.heard == ["first"] and step.panel.comment.toPlainText() == "second"
    step.show(None)
    assert not step.panel.save_button.isEnabled() and not step.panel.comment.toPlainText()


def test_the_saved_report_has_the_text_as_typed(step, tmp_path, monkeypatch):
    monkeypatch.setattr(exam_files, "report_pdf", lambda exam: exam.comment.encode())
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "a"), ""))
    step.type("just typed")
    step.panel.save_button.click()
    assert "was saved" in step.outcome()
    step.type(" and more")
    step.panel.save_button.click()
    assert "exists already" in step.outcome()
    assert (tmp_path / "a.pdf").read_text() == "just typed"


def test_the_report_is_made_in_the_pool(step, exam, until, tmp_path, monkeypatch):
    threads = []
    real = cardiac.cardiac_report

    def watched(*arguments):
        threads.append(threading.current_thread())
        return real(*arguments)

    monkeypatch.setattr(cardiac, "cardiac_report", watched)
    step.show(replace(exam))
    assert not threads
    step.controller.save(tmp_path / "a.pdf")
    assert "was saved" in step.outcome()
    step.panel.show()
    until(lambda: step.panel.pages.images)
    assert len(threads) >= 2 and threading.main_thread() not in threads


def test_a_failed_save_is_told_and_can_be_tried_again(step, tmp_path):
    step.controller.save(tmp_path / "absent" / "a.pdf")
    assert "was not saved" in step.outcome() and step.panel.save_button.isEnabled()


def test_a_cancelled_print_dialog_prints_nothing(step, monkeypatch):
    asked = []
    monkeypatch.setattr(QPrintDialog, "exec", lambda dialog: asked.append(True) or 0)
    monkeypatch.setattr(step.controller, "_print", lambda *_: asked.append(False))
    step.panel.print_button.click()
    assert asked == [True]


def test_printing_gives_every_page(step, exam, tmp_path):
    printer = QPrinter(QPrinter.PrinterMode.HighResolution)
    printer.setOutputFormat(QPrinter.OutputFormat.PdfFormat)
    printer.setOutputFileName(str(tmp_path / "printed.pdf"))
    step.controller.print_on(printer)
    assert "was printed" in step.outcome()
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "printed.pdf").read_bytes())) == len(
        report_pages(exam.report())
    )
    printer.setOutputFileName(str(tmp_path / "absent" / "printed.pdf"))
    step.controller.print_on(printer)
    assert "was not printed" in step.outcome()
