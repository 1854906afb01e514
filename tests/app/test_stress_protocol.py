"""Rest, stress and recovery: by markers, by labels and unmarked, in `analyze` and the window."""

from dataclasses import replace

import numpy as np
import pytest
from analysed import load_result
from made_exams import PATIENT
from made_stress import SFREQ, exercise, protocol_load

from isofield.analysis.cards import ExamCard
from isofield.analysis.exams.cardiac.stress.stages import Stage, periods_of
from isofield.analysis.exams.cardiac.stress.tables import withheld_notes
from isofield.analysis.sensors.stream import Block
from isofield.app.model.step import Step
from isofield.storage.hdf5.tables import EventKind, StoredEvent
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.recording import OpenOptions

MARKERS = ((30, "Stress begins"), (60, "Recovery begins"))


def write(path, made, markers=(), label="", patient=PATIENT):
    info, values = made
    writer = Hdf5Writer(path, replace(info, card=ExamCard(patient=patient, label=label)))
    writer.append(Block(0, values))
    for time_s, text in markers:
        writer.note(StoredEvent(round(time_s * SFREQ), EventKind.MARKER, text))
    writer.finish()
    return path


@pytest.fixture(scope="module")
def made():
    return exercise(protocol_load, 95)


def report_sections(console):
    sources = console.model.exam.section_sources
    return {section.title: section for source in sources for section in source()}


def test_markers_edits_and_labels_bound_the_stages():
    def bounds(markers, moved=None, label=""):
        return [
            (p.stage, p.start_s, p.stop_s) for p in periods_of(markers, moved or {}, label, 0, 90)
        ]

    assert bounds([(5, "Coughed")]) == [(None, 0, 90)]
    assert bounds([], label=" stress") == [("Stress", 0, 90)]
    assert bounds([(0.04, "Stress begins")]) == [("Stress", 0, 90)]
    twice = [(30, "Stress begins"), (33, "Stress begins"), (60, "Stress ends"), (80, "stress")]
    assert bounds(twice) == [("Rest", 0, 30), ("Stress", 30, 60), ("Recovery", 60, 80)]
    assert bounds(MARKERS, {"Stress": 20, "Recovery": None}) == [
        ("Rest", 0, 20),
        ("Stress", 20, 90),
    ]
    assert bounds(MARKERS[1:], label="Stress") == [("Stress", 0, 60), ("Recovery", 60, 90)]


def test_each_stage_is_measured_by_itself(made, tmp_path, isofield):
    _, (keys,), _ = isofield("analyze", write(tmp_path / "a.h5", made, MARKERS), "--json")
    rest, stress, recovery = keys["stages"]
    assert [each["stage"] for each in keys["stages"]] == ["rest", "stress", "recovery"]
    assert keys["usable"] and any("of the stage Rest" in text for text in keys["remarks"])
    assert keys["qt_s"] == rest["qt_s"] and keys["heart_rate_bpm"] == pytest.approx(66.7, abs=1)
    assert stress["heart_rate_bpm"] == pytest.approx(120, abs=2)
    assert stress["measured_s"][0] > 36 and recovery["measured_s"][0] > 68
    assert stress["change_from_rest"]["qt_s"] == pytest.approx(-0.08, abs=0.012)
    assert stress["change_from_rest"]["t_dipole_angle_deg"] == pytest.approx(60, abs=2)
    assert recovery["change_from_rest"]["t_dipole_angle_deg"] == pytest.approx(0, abs=2)
    assert abs(stress["shift_from_rest"]["x_m"]) < 0.001


def test_a_stress_protocol_has_no_variability_and_gives_each_reason_once(made, tmp_path):
    result = load_result(write(tmp_path / "a.h5", made, MARKERS))
    keys = result.keys()
    assert keys["sdnn_s"] is None
    assert "all stages" in keys["reasons"]["sdnn_s"]
    notes = withheld_notes(result.course.without_trends)
    assert " ".join(notes).count("does not stand out") == 1


def test_an_unmarked_change_is_not_smeared(made, tmp_path):
    keys = load_result(write(tmp_path / "a.h5", made)).keys()
    assert keys["stages"] == [] and any("steady stretch" in text for text in keys["remarks"])
    assert keys["t_dipole_angle_deg"] == pytest.approx(30, abs=2)
    assert keys["rr_s"] == pytest.approx(0.9, abs=0.02)


def test_a_stage_without_beats_is_told_and_has_no_values(made, tmp_path):
    late = ((2.0, "Stress begins"), (94.8, "Recovery begins"))
    result = load_result(write(tmp_path / "a.h5", made, late))
    rest, _, recovery = result.keys()["stages"]
    assert not rest["usable"] and recovery["qt_s"] is None and recovery["shift_from_rest"] is None
    assert "The stage Recovery is not usable" in result.verdict().words
    assert "of the stage Stress" in result.verdict().words
    assert len(result.course.find().trends.times) == 11


def test_an_irregular_rhythm_is_no_change(tmp_path):
    result = load_result(write(tmp_path / "a.h5", exercise(lambda _: 0, 70, jitter=0.2)))
    assert not result.course.staged.is_divided


def test_trends_follow_the_truth_and_leave_a_gap_in_noise(made, tmp_path):
    info, values = made
    values = values.copy()
    noisy = slice(round(10 * SFREQ), round(20 * SFREQ))
    values[:, noisy] += np.random.default_rng(0).normal(0, 6e-11, values[:, noisy].shape)
    trends = load_result(write(tmp_path / "a.h5", (info, values), MARKERS)).course.find().trends
    angles = trends.curves["t_map_angle_deg"].values
    assert trends.times[[0, 1, 4]] == pytest.approx([5, 15, 45])
    assert np.isnan(angles[1]) and np.isnan(trends.curves["qt_s"].values[1])
    assert angles[4] - angles[0] == pytest.approx(60, abs=6)
    assert trends.curves["heart_rate_bpm"].values[[0, 4]] == pytest.approx([66.7, 120], abs=2)


def test_a_stage_is_corrected_and_compared_in_review(made, tmp_path, launch, until):
    console = launch(write(tmp_path / "a.h5", made, MARKERS[:1]), ready=False)
    model = console.model
    until(lambda: model.exam.final_result)
    model.cursor.show_average()
    model.panel_wanted.emit("trends")
    panel = console.window.panels["trends"]
    until(lambda: panel.course)
    assert panel.table.rows[0] == ("", "Rest", "Stress")
    panel.starts[Stage.RECOVERY].setValue(60)
    until(lambda: panel.course and len(panel.course.stages) == 3)
    assert "began Recovery at 60.0 s" in model.exam.result.edited
    panel.maps_menu.actions()[0].trigger()
    sheets = console.window.panels["sheets"]
    until(lambda: sheets.sheet and sheets.sheet.differences)
    assert sheets.sheet.tiles[1].detail.startswith("Stress") and not sheets.sheet.warning
    model.file.log.undo()
    until(lambda: model.exam.final_result and len(model.exam.result.keys()["stages"]) == 2)


def test_separate_recordings_join_and_are_on_the_report(tmp_path, launch, until):
    exerted = exercise(lambda _: 1, 15)
    rest = write(tmp_path / "a.h5", exercise(lambda _: 0, 20), label="Rest")
    stress = write(tmp_path / "b.h5", exerted, label="Stress")
    stranger = write(tmp_path / "c.h5", exerted, label="Recovery", patient=None)
    console = launch(rest, ready=False)
    exam = console.model.exam
    until(lambda: exam.final_result)
    exam.comparison_chosen.emit(stress, OpenOptions())
    until(lambda: len(report_sections(console)) == 4)
    sections = report_sections(console)
    assert sections["Trends over the visit's recordings"].table[0] == ("", "Rest", "Stress")
    assert "B is Stress" in sections["Comparison with another exam"].text
    changed = [row[0] for row in sections["Changed measures"].table]
    assert "Rate and intervals: QT" in changed and "Rate and intervals: QRS" not in changed
    exam.comparison_chosen.emit(stranger, OpenOptions())
    until(
        lambda: "different people" in report_sections(console)["Comparison with another exam"].text
    )
    assert len(report_sections(console)["Trends over the visit's recordings"].table[0]) == 3


def test_the_operator_is_led_through_the_stages(launch, until):
    console = launch(source="simulator")
    model = console.model
    model.step.set(Step.RECORD)
    panel = console.window.panels.exam
    panel.protocol.setCurrentText("Rest, stress, recovery")
    saved = []
    model.acquisition.saved.connect(saved.append)
    console.protocol.record(ExamCard())
    for place, stage in enumerate(Stage):
        assert panel.guide.stage.text().startswith(stage)
        until(lambda place=place: model.acquisition.recorder.seconds > 0.4 * (place + 1))
        panel.guide.next.trigger()
    until(lambda: saved)
    periods = load_result(saved[0].path).course.staged.periods
    assert [period.stage for period in periods] == list(Stage)
