"""A kind of exam from another package, in the real window."""

import shutil
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog

from isofield.analysis.cards import Patient
from isofield.analysis.errors import InputError
from isofield.app.kinds import registry
from isofield.app.kinds.layout import Layout, across
from isofield.app.model.step import Step
from isofield.app.review import report as report_module
from isofield.app.shell.crashes import ErrorNotice
from isofield.storage.edit_file import read_edits, wait_for_edits
from isofield.storage.recording import OpenOptions
from isofield.widgets.report.document import report_pages
from isofield.widgets.scan_panel import Visit
from support import CHECKOUT, simulate_file

CTRL = Qt.KeyboardModifier.ControlModifier
TONE_T = pytest.approx(20e-12, rel=0.005, abs=0)
QUESTION = "kind of exam"


@pytest.fixture
def profile(tmp_path, monkeypatch):
    """Installs the toy as pip would, in a folder of its own, and gives its profile."""
    site = tmp_path / "site"
    shutil.copytree(CHECKOUT / "tests" / "toy_plugin", site)
    groups = tomllib.loads((site / "pyproject.toml").read_text())["project"]["entry-points"]
    record = site / "toy_exam-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: toy-exam\nVersion: 1\n")
    entries = (f"[{group}]\ntoy = {names['toy']}\n" for group, names in groups.items())
    (record / "entry_points.txt").write_text("".join(entries))
    monkeypatch.syspath_prepend(site)
    registry._plugins.cache_clear()
    yield str(site / "toy_exam" / "toy9.toml")
    registry._plugins.cache_clear()
    for name in [name for name in sys.modules if name.startswith("toy_exam")]:
        del sys.modules[name]


@pytest.fixture
def toy_file(profile, tmp_path):
    return simulate_file(tmp_path / "toy.h5", 2, profile)


@pytest.fixture
def reports(monkeypatch):
    """The text of each report that the window saves."""
    texts = []
    write = report_module.write_report

    def keep(report, *arguments):
        write(report, *arguments)
        texts.append(" ".join(" ".join(page.text for page in report_pages(report)).split()))

    monkeypatch.setattr(report_module, "write_report", keep)
    return texts


def uninstall_kind(tmp_path):
    """The simulated patient stays, as a real instrument would."""
    entries = tmp_path / "site" / "toy_exam-1.dist-info" / "entry_points.txt"
    entries.write_text(entries.read_text().replace("isofield.exams", "other"))
    registry._plugins.cache_clear()


def open_docks(console):
    return {name for name, dock in console.window.layouts.docks.items() if dock.isVisible()}


def table_of(console):
    table = console.window.panels["result"].table
    return {table.item(row, 0).text(): table.item(row, 1).text() for row in range(table.rowCount())}


def fail(*_):
    raise RuntimeError("a bug")


def test_the_toy_goes_through_all_five_steps_and_analyze(
    profile, launch, qtbot, until, isofield, reports, monkeypatch, tmp_path
):
    console = launch(profile=profile, ready=False)
    window = console.window
    panels = window.panels
    qtbot.keyClick(window, Qt.Key.Key_1, CTRL)
    assert open_docks(console) == {"patients"}
    assert panels.patients.exam.label.findText("Humming") >= 0
    panels.patients.start_wanted.emit(Patient(family_name="Testname", number="0815"))
    assert open_docks(console) == {"map", "body", "traces", "bed"}
    until(lambda: panels.all_have_data)

    qtbot.keyClick(window, Qt.Key.Key_R, CTRL)
    until(lambda: panels.exam.verdict.text().startswith("✓ Usable: measured at 7 Hz"))
    assert console.model.step.value is Step.RECORD
    [path] = console.model.settings.recordings.glob("*.h5")

    qtbot.keyClick(window, Qt.Key.Key_4, CTRL)
    until(lambda: console.model.exam.result and panels.all_have_data)
    assert open_docks(console) == {"traces", "tone", "result", "map", "body"}
    assert console.model.exam.result.info.card.planned_s == 2
    tone = panels["tone"]
    assert tone.reading.text() == "20 pT"
    tone.frequency.setValue(9)
    until(lambda: tone.reading.text() == "0 pT")
    wait_for_edits()
    assert isofield("analyze", path, "--json")[1][0]["tone_t"] < 0.15e-12
    console.menus.undo.trigger()
    until(lambda: (tone.frequency.value(), tone.reading.text()) == (7, "20 pT"))

    qtbot.keyClick(window, Qt.Key.Key_5, CTRL)
    pdf = tmp_path / "report.pdf"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(pdf), ""))
    panels.report.save_button.click()
    until(lambda: reports)
    assert pdf.read_bytes().startswith(b"%PDF")
    for words in ("Toy report", "Testname", "SIMULATED", "size 20 pT", "term, at 7 Hz"):
        assert words in reports[0]

    wait_for_edits()
    status, [found], _ = isofield("analyze", path, "--json", "--report", tmp_path / "b.pdf")
    assert (status, found["kind"], found["tone_t"]) == (0, "toy", TONE_T)
    assert (tmp_path / "b.pdf").read_bytes().startswith(b"%PDF")


def test_a_kind_with_no_ui_gets_the_result_panel(toy_file, launch, until, monkeypatch):
    monkeypatch.setattr(registry.kind_named("toy"), "ui", "")
    console = launch(toy_file)
    until(lambda: table_of(console) == {"Largest size": "20 pT"})
    assert open_docks(console) == {"traces", "result", "map", "body"}
    console.model.view.toggle_bad(console.model.view.array.names[-1])
    until(lambda: table_of(console) == {"Largest size": "16 pT* (automatic: 20 pT)"})


def test_a_file_of_no_known_kind_gets_traces_and_a_question(
    profile, launch, until, isofield, monkeypatch, tmp_path
):
    toy = registry.kind_named("toy")
    monkeypatch.setattr(toy, "why_unsuited", lambda _: "")
    path = tmp_path / "probe.csv"
    times = np.arange(500) / 250
    table = np.column_stack([times, np.cos(2 * np.pi * times)])
    np.savetxt(path, table, delimiter=",", header="time (s),Aux (V)", comments="")
    console = launch(path)
    banner = console.window.banner
    assert "Which kind is it?" in banner.text(QUESTION)
    assert console.model.exam.kind is None and console.window.panels.traces.has_data
    banner.messages[QUESTION].buttons["Toy"].click()
    until(lambda: console.model.exam.result)
    assert "Not measured" in table_of(console)["Largest size"] and not banner.text(QUESTION)
    wait_for_edits()
    assert isofield("analyze", path, "--json")[1][0]["kind"] == "toy"

    console.model.close_file()
    console.workflow.go_to(Step.REVIEW)
    until(lambda: console.model.exam.result)
    assert console.model.exam.kind is toy and not banner.text(QUESTION)
    console.menus.undo.trigger()
    assert banner.text(QUESTION) and "tone" not in open_docks(console)


def test_analyse_as_is_saved_and_the_exam_option_is_not(toy_file, launch, until):
    console = launch(toy_file, exam="cardiac")
    until(lambda: console.model.exam.result)
    assert (console.model.exam.result.kind, read_edits(toy_file).edits.exam) == ("cardiac", None)
    console.menus.kinds.aboutToShow.emit()
    items = {item.text(): item for item in console.menus.kinds.actions()}
    assert [title for title, item in items.items() if item.isChecked()] == ["Cardiac"]
    assert not items["MEG"].isEnabled()
    items["Toy"].trigger()
    until(lambda: console.window.panels["tone"].reading.text() == "20 pT")
    wait_for_edits()
    assert read_edits(toy_file).edits.exam == "toy" and "beats" not in console.window.layouts.docks


def test_the_exam_option_names_an_instruments_kind(profile, launch):
    with pytest.raises(InputError, match="no kind of exam called 'tpy'"):
        launch(profile="mcg36", exam="tpy")
    console = launch(profile="mcg36", exam="toy", ready=False)
    assert console.model.acquisition.stream.info.exam == console.model.kind.name == "toy"


def test_a_kind_that_is_not_installed_is_recorded_but_not_analysed(
    profile, launch, until, tmp_path
):
    uninstall_kind(tmp_path)
    console = launch(profile=profile)
    banner = console.window.banner
    exam = console.window.panels.exam
    assert "'toy'" in banner.text("source") and "You can record" in banner.text("source")
    exam.offer_protocol(1.0)
    console.record_switch.toggle()
    until(lambda: "Saved, but not checked" in exam.verdict.text())
    console.workflow.go_to(Step.REVIEW)
    until(lambda: console.model.file.is_open and console.window.panels.all_have_data)
    assert "no kind of exam called 'toy'" in banner.text(QUESTION)
    assert (console.model.exam.kind, console.model.file.raw.n_samples) == (None, 500)
    console.workflow.go_to(Step.REPORT)
    assert not console.window.panels.report.save_button.isEnabled()


def test_a_scan_of_a_kind_that_is_not_installed_can_be_finished(profile, launch, until, tmp_path):
    uninstall_kind(tmp_path)
    with Path(profile).open("a", encoding="utf-8") as file:
        file.write("[scan]\ncolumns = 2\nrows = 1\nstep_mm = [20, 20]\nseconds = 1\n")
    console = launch(profile=profile)
    for index in range(2):
        console.record_switch.toggle()
        until(lambda index=index: console.scan.visits[index] is Visit.DONE)
    until(lambda: "Saved, but not checked" in console.window.panels.exam.verdict.text())


def test_a_plugins_broken_panels_give_way_to_the_standard_ones(
    toy_file, profile, launch, until, monkeypatch, tmp_path
):
    ui = import_module("toy_exam.ui")
    faults = [
        (registry.kind_named("toy"), "ui", "toy_exam.absent:Ui", "toy_exam.absent"),
        (ui.ToneController, "__init__", fail, "a bug"),
        (ui.ToneController, "dock", "traces", "the dock traces is taken"),
        (ui.ToneController, "exports", fail, "a bug"),
        (ui.ToyUi, "review_layout", fail, "a bug"),
        (ui.ToyUi, "review_layout", lambda *_: Layout("toy", across((100, "tine"))), "dock tine"),
    ]
    chest = simulate_file(tmp_path / "chest.h5", 1)
    console = launch(chest, ready=False)
    banner = console.window.banner

    def review(path):
        console.opener.open(path, OpenOptions())
        until(lambda: console.model.file.path == path and console.model.exam.result)

    for owner, name, broken, cause in faults:
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, broken)
            review(toy_file)
            assert "exam toy" in banner.text("review panels") and cause in banner.text(
                "review panels"
            )
            assert open_docks(console) == {"traces", "result", "map", "body"}
            assert table_of(console) == {"Largest size": "20 pT"}
        review(chest)
        assert not banner.text("review panels")

    monkeypatch.setattr(ui.ToyUi, "live_controllers", fail)
    console.model.connect_source("simulator", OpenOptions(profile=profile))
    until(lambda: "exam toy" in banner.text("live panels"))
    console.record_switch.toggle()
    until(lambda: console.window.panels.exam.verdict.text().startswith("✓ Usable"))


def test_a_controller_that_fails_later_is_named(toy_file, launch, until, reports, tmp_path):
    console = launch(toy_file)
    until(lambda: console.model.exam.result)
    controller = console.kind_panels["tone"]
    panel = controller.panel
    with ErrorNotice(console.model, console.window) as notice:
        controller.panel = None
        console.workflow.go_to(Step.REPORT)
        controller.panel = panel
        until(lambda: notice.dialog)
    shown = " ".join(label.text() for label in notice.dialog.findChildren(type(panel.reading)))
    assert "In the exam plug-in toy" in shown
    console.report.save(tmp_path / "a.pdf")
    until(lambda: reports)
    assert "size 20 pT" in reports[0] and "missing, because its panel failed" in reports[0]
