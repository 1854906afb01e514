"""Whole exams in the real window, from the card to the report."""

import csv

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QFileDialog
from reviewed import cardiac_exam

from isofield import resources
from isofield.analysis.cards import ExamCard, Patient
from isofield.app.model.step import Step
from isofield.storage import unfinished
from isofield.storage.edit_file import read_edits
from isofield.storage.opening import open_recording
from isofield.widgets.scan_panel import Visit
from support import data_file, simulate_file, simulate_scan

Key, CTRL, LEFT = Qt.Key, Qt.KeyboardModifier.ControlModifier, Qt.MouseButton.LeftButton
PATIENT = Patient(family_name="Тест <b>", given_name="患者", number="0815")


def settled(console, until):
    until(lambda: cardiac_exam(console) and not console.model.exam.is_working)
    return cardiac_exam(console)


def review_beat(launch, until, path):
    console = launch(path, ready=False)
    console.window.transport.beat_view.trigger()
    until(lambda: console.model.cursor.shows_average and console.window.panels.all_have_data)
    return console


@pytest.mark.usefixtures("half_space_heart")
def test_a_timed_exam_runs_from_the_patient_to_the_report(
    launch, qtbot, until, monkeypatch, tmp_path
):
    console = launch(ready=False, profile="mcg36")
    window, panels = console.window, console.window.panels
    qtbot.keyClick(window, Key.Key_1, CTRL)
    panels.patients.start_wanted.emit(PATIENT)
    assert (console.model.step.value, window.header.patient.text()) == (
        Step.POSITION,
        "Тест <b>, 患者",
    )

    panels.exam.protocol.addItem("For 11 s", 11.0)
    panels.exam.protocol.setCurrentText("For 11 s")
    qtbot.keyClick(window, Key.Key_R, CTRL)
    assert console.model.acquisition.recorder is not None
    preview = console.kind_panels["exam"].panel
    until(lambda: preview.count.text().startswith(("3 beats", "4 beats")))
    assert int(preview.heart_rate.text().split()[1]) == pytest.approx(68, abs=5)
    assert preview.average.sheet.pixels.any()
    qtbot.keyClick(window, Key.Key_M)
    until(lambda: panels.exam.verdict.text().startswith("✓ Usable"))
    [path] = console.model.settings.recordings.glob("*.h5")
    with open_recording(path) as recording:
        assert (recording.n_samples, recording.info.card.patient) == (11_000, PATIENT)
        assert [marker.text for marker in recording.markers] == ["Marker"]

    qtbot.keyClick(window, Key.Key_4, CTRL)
    until(lambda: console.model.cursor.shows_average and panels.all_have_data)
    assert panels.map.canvas.dipole.dipole.position == pytest.approx(
        [0.02, -0.015, -0.08], abs=0.004
    )
    qtbot.keyClick(window, Key.Key_5, CTRL)
    assert panels.report.isVisible()
    panels.report.comment.setPlainText("Lay still. <i>")
    monkeypatch.setattr(
        QFileDialog, "getSaveFileName", lambda *_, **__: (str(tmp_path / "report.pdf"), "")
    )
    panels.report.save_button.click()
    until((tmp_path / "report.pdf").exists)
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
    qtbot.keyClick(window, Key.Key_2, CTRL)
    until(lambda: console.model.acquisition.stream)
    assert read_edits(path).comment == "Lay still. <i>"


def test_edits_are_saved_with_the_exam_and_can_be_undone_later(launch, qtbot, until, tmp_path):
    path = simulate_file(tmp_path / "a.h5", 15)
    console = review_beat(launch, until, path)
    panels, plain = console.window.panels, settled(console, until)
    canvas = panels.traces.canvas
    grip, target = (QPoint(round(canvas.x_of(canvas.marks["t_end"] + by)), 60) for by in (0, 50))
    qtbot.mousePress(canvas, LEFT, pos=grip)
    qtbot.mouseMove(canvas, target)
    qtbot.mouseRelease(canvas, LEFT, pos=target)
    longer = settled(console, until).measures["qt_s"].value
    assert longer - plain.measures["qt_s"].value == pytest.approx(0.05, abs=0.004)

    panels["beats"].table.selectRow(4)
    panels["beats"].drop.trigger()
    console.model.view.toggle_bad("B2")
    exam = settled(console, until)
    assert (exam.beat.n_beats, exam.beat.array.bads) == (plain.beat.n_beats - 1, {"B2"})
    assert not np.array_equal(exam.beat.values, plain.beat.values)
    console.window.close()

    console = review_beat(launch, until, path)
    assert settled(console, until).measures["qt_s"].value == pytest.approx(longer, abs=0.0015)
    assert console.model.view.marked == {"B2"}
    for _ in range(3):
        qtbot.keyClick(console.window, Key.Key_Z, CTRL)
    exam = settled(console, until)
    assert (exam.marks, exam.edited, console.model.view.marked) == (plain.marks, (), frozenset())


def test_another_template_can_be_averaged(launch, until, tmp_path):
    for suffix in (".hea", ".dat"):
        (tmp_path / f"119{suffix}").write_bytes(data_file(f"ecg/119{suffix}").read_bytes())
    console = review_beat(launch, until, tmp_path / "119.hea")
    normal = settled(console, until)
    console.window.panels["beats"].templates.setCurrentRow(1)
    console.window.panels["beats"].report_shape.trigger()
    ectopic = settled(console, until)
    assert ectopic.measures["qrs_s"].value > normal.measures["qrs_s"].value + 0.03
    assert not (ectopic.used & normal.used).any()
    assert ectopic.beat.n_beats > 200, "the cardiologists labelled 444 ventricular beats"


def test_one_cursor_is_shared_and_the_beat_plays_as_a_movie(launch, qtbot, until, tmp_path):
    console = review_beat(launch, until, simulate_file(tmp_path / "a.h5", 12))
    panels, exam = console.window.panels, settled(console, until)
    canvas = panels.map.canvas
    panels["measures"].cursor_moved.emit(exam.marks.t_peak)
    until(lambda: canvas.frame.time_s == pytest.approx(exam.marks.t_peak))
    assert (
        panels.traces.canvas.cursor_sample
        == console.window.transport.slider.value()
        == exam.beat.index(exam.marks.t_peak)
    )
    own_scale = canvas.frame.limit
    qtbot.keyClick(console.window, Key.Key_Space)
    until(lambda: canvas.frame.time_s > exam.marks.t_peak + 0.02)
    assert canvas.frame.limit > 2 * own_scale, "the movie keeps the QRS's scale"
    panels["beats"].beat_opened.emit(6)
    until(
        lambda: canvas.frame and canvas.frame.time_s == pytest.approx(exam.beats.samples[6] / 1000)
    )


def test_comparing_and_exporting_from_the_menus(launch, until, monkeypatch, tmp_path):
    other = simulate_file(tmp_path / "b.h5", 12, bed=(0, 0, -0.01), seed=1)
    console = review_beat(launch, until, simulate_file(tmp_path / "a.h5", 12))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(other), ""))
    console.menus.compare.trigger()
    until(lambda: not console.window.panels["sheets"].visibleRegion().isEmpty())
    until(lambda: console.window.panels["sheets"].sheet is not None)

    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda _, __, name, ___: (name, ""))
    exports = console.exports
    for item, name in (
        (exports.actions["measures"], "measures.csv"),
        (exports.actions["curves"], "curves.csv"),
        (exports.actions["sheets"], "sheets.png"),
        (exports.actions["movie"], "movie.gif"),
    ):
        item.trigger()
        until(lambda name=name: f"a-{name}." in console.window.banner.text("export"))
        assert (tmp_path / f"a-{name}").stat().st_size > 500
    with (tmp_path / "a-measures.csv").open(encoding="utf-8-sig") as file:
        [row] = csv.DictReader(file)
    assert float(row["qt_s"]) == pytest.approx(cardiac_exam(console).measures["qt_s"].value)


@pytest.mark.usefixtures("half_space_heart")
def test_a_scan_resumes_after_a_crash_and_guides_to_the_missing_position(launch, until, tmp_path):
    profile = tmp_path / "quick.toml"
    shipped = (resources.FOLDER / "profiles" / "mcg4-scan.toml").read_text(encoding="utf-8")
    profile.write_text(shipped.replace("seconds = 30", "seconds = 8"), encoding="utf-8")
    card = ExamCard(patient=PATIENT)
    folder = simulate_scan(tmp_path / "recordings" / "a.scan", 8, indices=range(8), card=card)
    with open_recording(folder / "position-01-try-01.h5") as first:
        last = first.info.card.model_copy(
            update={"scan": first.info.card.scan.model_copy(update={"index": 8})}
        )
    killed = simulate_file(
        folder / "position-09-try-01.h5", 2, "mcg4-scan", card=last, finish=False
    )
    reminder = unfinished.remember(killed).reminder
    reminder.write_text(
        reminder.read_text().replace('"process_started_s": ', '"process_started_s": -')
    )

    console = launch(ready=False, profile=str(profile))
    banner = console.window.banner
    panel = console.window.panels.scan
    scan = console.scan
    assert (
        panel.headline.text()
        .replace("\u00a0", " ")
        .endswith("8 cm to their left and 8 cm towards the feet")
    )
    until(lambda: "interrupted" in banner.messages)
    banner.messages["interrupted"].buttons["Resume the scan"].click()
    until(lambda: scan.folder == folder)
    assert (scan.visits, scan.current) == ([Visit.DONE] * 8 + [Visit.REPEAT], 8)
    assert console.patients.patient == PATIENT
    assert console.model.link.simulator.bed == pytest.approx([-0.08, 0.08, 0])

    panel.record.click()
    until(lambda: "The scan is complete" in panel.headline.text())
    panel.plan.chosen.emit(5)
    assert panel.record.text() == "Repeat position 6"
    assert (
        panel.headline.text().replace("\u00a0", " ")
        == "Move the patient 16 cm to their left and 8 cm towards the feet"
    )
    panel.review.click()
    until(lambda: console.model.cursor.shows_average and console.window.panels.map.has_data)
    assert console.window.panels.map.canvas.dipole.dipole.position == pytest.approx(
        [0, 0, -0.08], abs=0.004
    )
    assert console.window.header.patient.text().startswith("Тест")


def test_nothing_of_one_patient_stands_under_the_next(launch, until, tmp_path):
    folder = simulate_scan(tmp_path / "a.scan", 8, indices=[0], card=ExamCard(patient=PATIENT))
    console = launch(ready=False, profile="mcg4-scan")
    window, other = console.window, Patient(family_name="Placeholder")
    console.workflow.open_exam(folder)
    until(lambda: cardiac_exam(console))
    window.panels.health.add_to_log("At 1 s", "S1 (flat)")
    console.model.warn("report", "The report was saved.")
    window.panels.patients.start_wanted.emit(other)
    until(lambda: console.model.acquisition.stream)
    assert ("S1" in window.panels.health.log.toPlainText(), window.banner.text("report")) == (
        False,
        "",
    )
    console.workflow.go_to(Step.REVIEW)
    assert (console.model.step.value, window.banner.text("file")) == (
        Step.POSITION,
        "No exam is open.",
    )

    console.model.resume_wanted.emit(folder)
    until(lambda: "current patient is Placeholder" in window.banner.text("scan"))
    assert (console.patients.patient, console.scan.folder) == (other, None)
    window.banner.messages["scan"].buttons["Change the patient and resume"].click()
    assert (console.patients.patient, console.scan.folder) == (PATIENT, folder)


def test_a_position_that_counts_beats_stops_by_itself_and_leads_on(launch, until, tmp_path):
    shipped = (resources.FOLDER / "profiles" / "opm1-scan.toml").read_text(encoding="utf-8")
    (tmp_path / "quick.toml").write_text(
        shipped.replace("beats = 100", "beats = 8"), encoding="utf-8"
    )
    console = launch(ready=False, profile=str(tmp_path / "quick.toml"))
    panel = console.window.panels.scan
    panel.record.click()
    until(lambda: console.scan.visits[0] is Visit.DONE)
    assert panel.headline.text().replace("\u00a0", " ") == "Move the patient 4 cm to their right"
