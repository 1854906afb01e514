import csv
import json
import re
from dataclasses import astuple, replace
from datetime import datetime

import numpy as np
import pytest
from analysed import report_of, result_of, summary
from made_exams import PATIENT, made_exam

from isofield.analysis.averages.edits import EpochPlan
from isofield.analysis.averages.values import Average, Trial
from isofield.analysis.cards import ExamCard
from isofield.analysis.exams.meg.edits import MegEdits
from isofield.analysis.exams.meg.values import MegExam
from isofield.analysis.head.values import PoseTrack
from isofield.analysis.sensors.array import Body, Channel, Kind, SensorArray
from isofield.analysis.sensors.coils import axial_coil
from isofield.analysis.sensors.covariance import Covariance
from isofield.analysis.sensors.stream import StreamInfo
from isofield.analysis.signal.band import Band
from isofield.analysis.signal.signals import signals_in_memory
from isofield.app.review.report import ReportController
from isofield.storage.measure_tables import write_table
from isofield.widgets.report.document import page_images, report_pages
from isofield.widgets.report.flow import MARGIN, PAGE_HEIGHT, PAGE_WIDTH
from isofield.widgets.report.panel import ReportPanel
from isofield.widgets.report.section import Section
from support import data_file

pytest_plugins = ["made_review"]
ORIGIN, PLACE, MOMENT = np.array([[0, 0, 0.04], [-0.04, 0, 0.09], [0, 3e-8, 0]])


@pytest.fixture(scope="module")
def exam(qapp):
    """Radial magnetometers see no volume current in a sphere, so Biot–Savart gives their field."""
    normals = np.random.default_rng(0).standard_normal((60, 3))
    normals[:, 2] = np.abs(normals[:, 2])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    sites = ORIGIN + 0.11 * normals
    coils = map(axial_coil, sites, normals)
    channels = tuple(Channel(f"M{i}", Kind.FIELD, "T", coil) for i, coil in enumerate(coils))
    array = SensorArray(channels, Body.HEAD, frozenset({"M7"}))
    apart = sites - PLACE
    field = 1e-7 * (np.cross(MOMENT, apart) * normals).sum(1) / np.linalg.norm(apart, axis=1) ** 3
    values = np.outer(field, np.exp(-0.5 * ((np.arange(-50, 200) / 500 - 0.04) / 0.005) ** 2))
    poses = np.tile(np.eye(4), (4, 1, 1))
    poses[1, 0, 3], poses[2] = 0.003, np.nan
    card = ExamCard(patient=PATIENT)
    return MegExam(
        StreamInfo(array, 500.0, np.ones(60), "test", simulated=True, card=card),
        array,
        datetime(2024, 6, 14, 9, 30),
        4.0,
        MegEdits(dropped_s=(1.0,), noise_file="/Placeholder/room.fif"),
        EpochPlan(),
        Band(1.0, 300.0, 50.0),
        signals_in_memory(array, 500.0, np.zeros((60, 2000))),
        trials=(Trial(100, "1"), Trial(500, "1", used=False), Trial(900, "1")),
        averages=(Average("1", "<b>Thumb", array, 500.0, -0.1, values, 2, 1),),
        noise=Covariance(array.names, 1e-28 * np.eye(60), None, "a test"),
        track=PoseTrack(np.arange(4) * 500, poses),
        remarks=("A remark.",),
    )


def verdict(exam):
    words, usable, alert = astuple(result_of(exam).verdict())
    assert not alert
    return words, usable


def table_row(exam, keys):
    return result_of(exam).table_row(keys)


def texts(exam, *sections, comment=""):
    pages = report_pages(report_of(exam, sections, comment))
    assert all(page.height <= PAGE_HEIGHT for page in pages)
    return [" ".join(page.text.split()) for page in pages]


def test_the_report_states_the_exam(exam):
    (page,) = texts(exam, Section("Found", "Nothing."), comment="<i>Dozed</i>")
    for words in (
        "MEG report Patient, Test · no. 0042",
        "SIMULATED DATA",
        "Verdict Usable Trials 2 of 3 trials averaged in 1 condition. Left out: dropped (1)",
        "Left out: M7",
        "At most 3.0 mm from the usual pose; not corrected. Head lost for 25.0 %",
        "from 1 Hz, without 50 Hz",  # 300 Hz is beyond these data.
        "rejected above 8 pT peak to peak",
        "Noise From a test",
        "(0.0, 0.0, 40.0) mm: assumed",
        "Found Nothing.",
        "dropped 1 trial",
        "<i>Dozed</i>",
        "no diagnosis",
    ):
        assert words in page
    assert "Placeholder" not in page


def test_a_helmet_in_which_no_head_was_found_sends_nobody_away(exam):
    lost = PoseTrack(np.arange(4) * 500, np.full((4, 4, 4), np.nan))
    empty = replace(exam, info=replace(exam.info, head_coils_hz=(83.0, 143.0, 203.0)), track=lost)
    words, may_go = verdict(empty)
    assert words.startswith("⚠ No head was found") and "get up" not in words and not may_go
    assert summary(empty)["usable"] and verdict(replace(empty, track=exam.track))[1]


def test_a_spatial_filter_is_not_put_down_to_references(exam):
    (page,) = texts(replace(exam, array=replace(exam.array, compensation=np.eye(60) - 1 / 60)))
    assert "spatially filtered" in page and "references" not in page


def test_an_unusable_exam_says_why(exam):
    assert verdict(exam) == (
        "✓ Usable: 2 of 3 trials averaged in 1 condition. The patient can get up. A remark.",
        True,
    )
    bad = replace(exam, problems=("No trial is clean.",), averages=(), track=None)
    assert verdict(bad) == ("⚠ Repeat. No trial is clean. A remark.", False)
    assert "NOT USABLE · repeat the exam No trial is clean." in texts(bad)[0]


@pytest.mark.parametrize("seed", range(2))
def test_tables_continue_under_their_head_and_lose_nothing(exam, seed):
    random, made = np.random.default_rng(seed), []

    def cell():
        words = [f"w{len(made) + n}w" for n in range(random.choice([0, 1, 1, 1, 2, 9]))]
        made.extend(words)
        return " ".join(words)

    head = tuple(f"Head{n}" for n in range(random.integers(2, 9)))
    rows = [tuple(cell() for _ in head) for _ in range(70)]
    pages = texts(exam, Section("Spikes", table=(head, *rows, ("§ " * 5000,))))
    assert sorted(re.findall(r"w\d+w", " ".join(pages))) == sorted(made)
    assert "".join(pages).count("§") == 5000
    for page in pages[1:]:
        assert not re.search(r"w\d+w|§", page) or f"Spikes (continued) {' '.join(head)}" in page


def test_figures_stay_whole_and_within_the_margins(exam):
    def fill(painter, area, theme):
        painter.fillRect(area, "#ff00ff")

    sections = [Section("Figure", "Words.", paint=fill, height=h) for h in (0.9, 3.0)]
    shapes = []
    for image in page_images(report_of(exam, sections), PAGE_WIDTH):
        pixels = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)
        y, x = np.nonzero((pixels[..., :3] == (255, 0, 255)).all(axis=2))
        if len(x):
            assert MARGIN <= x.min() < x.max() <= PAGE_WIDTH - MARGIN and y.max() < PAGE_HEIGHT - 58
            shapes.append(np.ptp(y) / np.ptp(x))
    assert shapes == pytest.approx([0.9, 3.0], rel=0.02)


def test_a_typed_comment_survives_new_reports(exam, model, review, qtbot, until, tmp_path):
    panel = ReportPanel(model.theme)
    qtbot.addWidget(panel)
    report = ReportController(model, panel)
    path = tmp_path / "a.pdf"
    review.open(exam, lambda edits: replace(exam, info=replace(exam.info)))
    panel.comment.insertPlainText("Dozed")
    model.exam.section_sources = [lambda: [Section("New")]]
    model.exam.result_changed.emit()
    report.save(path)
    review.store(review.edits.changed(correct_movement=True))
    until(lambda: model.messages.text("report") and model.exam.final_result)
    assert panel.comment.toPlainText() == model.file.log.history.comment == "Dozed"
    assert path.read_bytes().startswith(b"%PDF")
    review.open(exam)
    assert panel.comment.toPlainText() == ""


def test_the_summary_finds_the_dipole_and_explains_every_null(exam):
    found = json.loads(json.dumps(summary(exam), allow_nan=False))
    (condition,) = found["conditions"]
    dipole = condition["dipole"]
    assert condition["peak_latency_s"] == pytest.approx(0.04)
    assert dipole["position_m"] == pytest.approx(PLACE, abs=2e-4)
    assert 1e9 * np.array(dipole["moment_am"]) == pytest.approx(1e9 * MOMENT, abs=0.3)
    assert (dipole["dof"], found["head_movement_m"]) == (59 - 5, pytest.approx(0.003))
    for part in (found, condition, dipole):
        assert set(part["reasons"]) == {key for key, value in part.items() if value is None}
    assert "no working ECG" in found["reasons"]["qt_s"] and "Placeholder" not in str(found)
    row = table_row(exam, found)
    assert row["condition_1_dipole_position_z_m"] == dipole["position_m"][2]
    assert "qt_s" in row and "t_map_angle_deg" not in row
    assert not any(isinstance(value, list | dict) for value in row.values())


def test_the_heart_comes_from_the_ecg_and_shares_a_table_with_cardiac_exams(exam, tmp_path):
    ecg = 1e-3 * np.loadtxt(data_file("mcg/grid36.csv"), delimiter=",", skiprows=1, usecols=(0, -1))
    array = SensorArray((Channel("ECG", Kind.ECG, "V"),), Body.HEAD)
    signals = signals_in_memory(array, round(1e-3 / (ecg[1, 0] - ecg[0, 0])), ecg[None, :, 1])
    meg = summary(replace(exam, array=array, signals=signals, averages=()))
    cardiac = summary(made_exam())
    assert (meg["n_beats_found"], meg["heart_rate_bpm"]) == (27, pytest.approx(82, abs=1))
    assert (meg["kind"], cardiac["kind"]) == ("meg", "cardiac") and set(cardiac) <= set(meg)
    write_table(tmp_path / "all.csv", [table_row(exam, meg), table_row(made_exam(), cardiac)])
    with (tmp_path / "all.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    filled = [[bool(r[k]) for k in ("qt_s", "head_movement_m", "t_amplitude_t")] for r in rows]
    assert filled == [[True, True, False], [True, False, True]]


def test_analyze_finds_the_source_of_a_real_average(isofield, tmp_path):
    path = data_file("meg/somMDYO-18av.ds")
    status, [found], _ = isofield("analyze", path, "--json", "--report", tmp_path / "a.pdf")
    (condition,) = found["conditions"]
    assert (status, found["usable"], found["heart_rate_bpm"]) == (0, True, None)
    # MNE-Python's fit at sample 131, which has equal noise on all channels.
    apart = np.subtract(condition["dipole"]["position_m"], (-0.0294, -0.0102, 0.1152))
    assert np.linalg.norm(apart) < 0.005
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_marked_spikes_give_their_cluster(exam):
    values = 1e-14 * np.random.default_rng(0).standard_normal((60, 2000))
    for start in (430, 1430):
        values[:, start : start + 250] += 10 * exam.averages[0].values
    signals = signals_in_memory(exam.array, 500.0, values)
    found = summary(replace(exam, signals=signals, edits=MegEdits(spikes_s=(1.0, 3.0))))
    (cluster,) = found["spike_clusters"]
    assert (found["n_spikes"], cluster["n_spikes"]) == (2, 2)
    assert cluster["centre_m"] == pytest.approx(PLACE, abs=0.001)
    assert table_row(exam, found)["spike_cluster_1_centre_x_m"] == cluster["centre_m"][0]
