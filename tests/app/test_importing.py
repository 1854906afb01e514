import numpy as np
import pytest
from analysed import load_exam, summary
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QFileDialog
from reviewed import cardiac_exam

from isofield.app.files.import_questions import Questions
from isofield.app.model.step import Step
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from isofield.widgets.exams.cardiac import report_words as words
from isofield.widgets.exams.cardiac.sheets.panel import SheetKind
from isofield.widgets.import_dialog.values import Answers, SensorSource
from support import data_file


@pytest.fixture(scope="module")
def grid36():
    """The whole file's exam, its table less the time column, and the plain mean of its beats."""
    path = data_file("mcg/grid36.csv")
    exam, table = load_exam(path), np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:]
    beats = [table[at - 300 : at + 450] for at in exam.beats.samples[1:-1]]
    return exam, beats, np.mean(beats, axis=0)


def with_header(path, rows, start_s):
    with data_file("mcg/grid36.csv").open() as file:
        header = file.readline().strip()
    table = np.column_stack([start_s + np.arange(len(rows)) / 1000, rows])
    np.savetxt(path, table, "%.4f", ",", header=header, comments="")
    return path


def drop(window, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path) for path in paths])
    how = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    for event in (QDragEnterEvent(QPointF(9, 9), *how), QDropEvent(QPointF(9, 9), *how)):
        QApplication.sendEvent(window, event)


def test_an_average_gives_the_measures_of_its_recording(grid36, isofield, tmp_path):
    exam, beats, mean = grid36
    sensors, whole = data_file("mcg/grid36_sensors.csv"), summary(exam)
    path = with_header(tmp_path / "mean.csv", mean, -0.3)
    status, (found,), _ = isofield("analyze", path, "--sensors", sensors, "--json")
    assert status == 0 and found["usable"]
    for key in ("heart_rate_bpm", "qtc_bazett_s", "qtc_fridericia_s", "n_beats_used"):
        assert found[key] is None and "averaged" in found["reasons"][key]
    for key in ("pq_s", "qrs_s", "qt_s"):
        assert found[key] == pytest.approx(whole[key], abs=0.004)
    for key in ("qrs_map_angle_deg", "t_map_angle_deg", "st_t_integral_angle_deg"):
        assert found[key] == pytest.approx(whole[key], abs=1.5)
    for key in ("qrs_amplitude_t", "t_amplitude_t", "qrs_dipole_depth_m"):
        assert found[key] / whole[key] == pytest.approx(1, abs=0.02)

    _, (raw,), _ = isofield("analyze", with_header(tmp_path / "raw.csv", beats[3], 0), "--json")
    assert not raw["usable"]


def test_a_bare_beat_is_asked_about_once_and_reviewed(grid36, launch, monkeypatch, tmp_path, until):
    path = tmp_path / "beat.txt"
    np.savetxt(path, grid36[2][::2, :36], "%.4f")
    console = launch(ready=False)
    model = console.model
    imports = console.opener.imports
    drop(console.window, path)
    until(lambda: imports.dialog and imports.dialog.isVisible())
    dialog = imports.dialog
    assert dialog.answers == Answers() and not dialog.open_button.isEnabled()
    assert dialog.status.text() == "Still needed: the rate, the unit, the sensors."
    assert float(dialog.table.item(1, 2).text()) == pytest.approx(grid36[2][2, 2], abs=1e-4)
    dialog.rate.setText("1,000")
    until(lambda: "positive number" in dialog.status.text())
    dialog.rate.setText("500")
    until(lambda: dialog.summary.text() == "0.75 s at 500 Hz.")
    assert dialog.plot.chart.lines[0].x[-1] == pytest.approx(0.748)
    dialog.unit.setCurrentText("pT")
    dialog.places.setCurrentText(SensorSource.GRID.value)
    until(dialog.open_button.isEnabled)
    assert "peaks of 3" in dialog.summary.text()
    dialog.open_button.click()

    until(lambda: model.cursor.shows_average)
    exam = cardiac_exam(console)
    key = "t_map_angle_deg"
    assert exam.measures[key].value == pytest.approx(grid36[0].measures[key].value, abs=1.5)
    assert "averaged elsewhere" in dict(words.quality_facts(exam))["Beats"]
    assert "50 Hz mains" in dict(words.method_facts(exam, True))["Filters"]
    console.window.panels.traces.mark_moved.emit("t_end", exam.beat.index(exam.marks.t_end) - 10)
    until(lambda: cardiac_exam(console).edited)
    qt_s = cardiac_exam(console).measures["qt_s"].value
    assert qt_s == pytest.approx(exam.measures["qt_s"].value - 0.02)

    console.workflow.go_to(Step.POSITION)
    console.workflow.go_to(Step.REVIEW)
    until(lambda: model.cursor.shows_average)
    assert cardiac_exam(console).measures["qt_s"].value == qt_s
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
    console.model.exam.comparison_wanted.emit()
    until(lambda: console.window.panels["sheets"].view is SheetKind.COMPARISON)

    sensors = data_file("mcg/grid36_sensors.csv")
    drop(console.window, sensors)
    until(lambda: "together with its table" in console.window.banner.text("dropped"))
    named = with_header(tmp_path / "named.csv", grid36[2], -0.3)
    drop(console.window, sensors, named)
    until(lambda: model.file.path == named and model.cursor.shows_average)
    assert cardiac_exam(console).mapper is not None

    drop(console.window, data_file("formats/short.lvm"))
    until(lambda: model.file.path.name == "short.lvm" and console.window.panels.all_have_data)
    assert console.model.view.rate.sfreq == pytest.approx(25_600, rel=1e-3)

    console.workflow.go_to(Step.RECORD)
    until(lambda: console.model.acquisition.stream)
    console.record_switch.toggle()
    drop(console.window, named)
    assert "a recording is running" in console.window.banner.text("dropped")


@pytest.mark.parametrize(
    "header, layout, top_left",
    [
        (",".join(f"m{n}" for n in range(36)), SensorSource.GRID, 0),
        (",".join(row + column for column in "654321" for row in "ABCDEF"), SensorSource.GRID, 30),
        ("", SensorSource.GRID_AND_ECG, 0),
    ],
)
def test_the_grid_is_filled_by_rows_unless_names_say_otherwise(header, layout, top_left, tmp_path):
    path, values = tmp_path / "a.csv", np.random.default_rng(0).normal(size=(50, 37 - bool(header)))
    np.savetxt(path, values, delimiter=",", header=header, comments="")
    answers = Answers(None, 100, "pT", layout)
    shown, options = Questions(path, OpenOptions(), tmp_path).attempt(answers)
    assert not (shown.todo or shown.problem)
    coil = open_recording(path, options).info.array.channels[top_left].coil
    assert coil.points[0] == pytest.approx([-0.1, 0.1, 0])


def test_the_variable_is_asked_for_where_there_are_several(tmp_path):
    path, rng = tmp_path / "a.npz", np.random.default_rng(0)
    np.savez(path, rest=rng.normal(size=(200, 3)), load=rng.normal(size=(3, 400)), fs=100)
    questions = Questions(path, OpenOptions(), tmp_path)
    shown, _ = questions.attempt(Answers())
    assert (shown.variables, shown.todo) == (("rest", "load"), "Still needed: the variable.")
    shown, options = questions.attempt(Answers("load", None, "nT", SensorSource.NONE))
    assert shown.asked == {"variable", "unit", "geometry"} and not (shown.todo or shown.problem)
    assert shown.summary.startswith("4 s at 100 Hz") and open_recording(path, options).stop == 400


def test_a_screenshot_names_the_flag_instead_of_asking(isofield, tmp_path):
    (tmp_path / "a.csv").write_text("A1 [pT]\n" + "1\n2\n" * 50)
    status, _, message = isofield(tmp_path / "a.csv", "--screenshot", tmp_path / "a.png")
    assert status == 2 and "--sfreq" in message
