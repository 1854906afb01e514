"""A cardiac exam's sources in Review, on the report and in `analyze`."""

import csv
import shutil

import numpy as np
import pytest
from analysed import load_result

from isofield.analysis.conductors.choice import TemplateTorso, Usual
from isofield.app import api
from isofield.app.exams.cardiac.findings import findings
from isofield.app.exams.cardiac.kind import KIND
from isofield.app.exams.cardiac.source_keys import KEYS
from isofield.app.kinds.reports import make_report
from isofield.storage.conductors.toml_file import read_conductor_toml
from isofield.storage.recording import OpenOptions
from support import data_file, simulate_scan

ORIGIN = np.array([0.035, 0.035, -0.091])


@pytest.fixture
def beats(tmp_path):
    """A copy, since edits are saved beside it."""
    return shutil.copyfile(data_file("torso/beats.csv"), tmp_path / "beats.csv")


@pytest.fixture
def sensors():
    return data_file("torso/sensors.csv")


@pytest.fixture
def thorax(tmp_path):
    """The conductor that made the beats: it has no lungs."""
    shutil.copyfile(data_file("torso/thorax.obj"), tmp_path / "thorax.obj")
    path = tmp_path / "thorax.toml"
    surface = '[[surface]]\nfile = "thorax.obj"\nconductivity_s_per_m = 0.2\n'
    path.write_text(f'format_version = 1\nunit = "mm"\n{surface}')
    return path


def test_analyze_adds_the_origin_and_keeps_the_released_keys(isofield, beats, sensors, thorax):
    table = beats.with_name("table.csv")
    command = ("analyze", beats, "--sensors", sensors)
    (plain,) = isofield(*command, "--json")[1]
    (keys,) = isofield(*command, "--json", "--conductor", thorax, "--table", table)[1]
    assert not set(KEYS) & set(plain)
    assert {key: keys[key] for key in plain} == plain
    (origin,) = keys["ectopic_origins"]
    assert np.linalg.norm(origin["position_m"] - ORIGIN) < 0.004 < origin["limit_m"] < 0.015
    assert (origin["shape"], origin["n_averaged"], origin["reason"]) == (2, 4, None)
    assert keys["torso_qrs_dipole"]["gof"] > plain["qrs_dipole_gof"]
    assert len(keys["current_density"]) == 5
    with table.open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert float(row["origin_of_shape_2_position_z_m"]) == pytest.approx(ORIGIN[2], abs=0.004)
    text = isofield(*command, "--conductor", thorax)[1]
    assert "Shape 2" in text and "no ventricles" in text
    with api.open_recording(beats, sensors=sensors) as recording:
        found = api.analyze(recording, conductor=thorax).measures["ectopic_origins"][0]
    assert found["position_m"] == pytest.approx(origin["position_m"], abs=1e-5)


def test_the_report_waits_for_the_sources_or_says_why_they_are_missing(qapp, beats, sensors):
    result = load_result(beats, OpenOptions(sensors=sensors))
    others = len(findings(result))
    assert len(make_report(KIND, result).sections) == others
    sections = make_report(KIND, result, sections=()).sections[others:]
    assert "assumed to be" in sections[0].text and "median" in sections[0].text
    assert sections[1].table[1][0] == "Shape 2"
    assert [section.paint is not None for section in sections] == [False, False, True, True]
    impossible = TemplateTorso(width_m=0.2, depth_m=0.4, gap_m=0.01)
    edited = result.with_edits(result.edits.changed(conductor=impossible))
    (section,) = make_report(KIND, edited).sections[others:]
    assert "No source is placed" in section.text and "cannot be 400 mm deep" in section.text


def test_review_shows_one_dipole_the_origin_and_the_image(launch, until, beats, sensors, thorax):
    console = launch(beats, sensors=sensors)
    model = console.model
    overlays = model.overlays
    until(lambda: model.exam.final_result)
    exam = model.exam.result.exam
    model.conductor.choose(read_conductor_toml(thorax))
    model.cursor.show_average(None, exam.marks.qrs_peak)
    controller = console.kind_panels["sources"]
    panel = controller.panel
    until(lambda: controller.sources and overlays.body_model.value)
    assert model.exam.result.exam is exam, "another body model needs no new analysis"
    assert model.exam.result.edited == ("chose the body model",)

    canvas = console.window.panels.map.canvas
    peak = controller.sources.peaks["qrs"].dipole
    until(lambda: canvas.dipole and np.allclose(canvas.dipole.dipole.position, peak.position))
    assert overlays.paths.value[0] is controller.sources.qrs_path
    (origin,) = overlays.dipoles.value["Origin 2"]
    assert np.linalg.norm(origin.position - ORIGIN) < 0.004
    assert panel.origins.rows[1][0] == "Shape 2"
    assert "no ventricles" in panel.notes.text()

    body = overlays.body_model.value
    at_peak = overlays.surface_values.value
    assert len(at_peak.values) == len(body.organ.vertices)
    model.cursor.show_average(None, exam.marks.t_peak)
    assert overlays.surface_values.value.values.max() < at_peak.values.max() / 2
    assert panel.canvas.image is overlays.surface_values.value
    assert overlays.body_model.value is body, "the heart stays put"
    panel.in_3d.click()
    assert overlays.surface_values.value is None and panel.canvas.image is not None
    model.cursor.show_average(None, -0.2)
    assert panel.canvas.image is None and "noise" in panel.canvas.caption

    model.conductor.choose(Usual())
    assert not overlays.dipoles.value["Origin 2"] and not panel.origins.rows
    assert overlays.paths.value[0] is exam.measures.qrs_path
    assert "A half-space has no heart" in panel.message.text()


def test_a_scan_places_its_dipole_in_the_heart(isofield, tmp_path):
    scan = simulate_scan(tmp_path / "a.scan", 8)
    (keys,) = isofield("analyze", scan, "--conductor", "torso", "--json")[1]
    assert keys["ectopic_origins"] == []
    dipole = keys["torso_qrs_dipole"]
    assert dipole["gof"] > 0.85
    assert np.linalg.norm(np.array(dipole["position_m"]) - (0, 0, -0.09)) < 0.04
