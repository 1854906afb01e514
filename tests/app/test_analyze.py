import csv
import json

import numpy as np
import pytest
from analysed import edits_of, load_exam, report_of

from isofield.analysis.cards import ExamCard, Patient
from isofield.analysis.maps.frame import Method
from isofield.storage.edit_file import EditHistory, edit_path, write_edits
from isofield.storage.opening import open_recording
from isofield.storage.scan_folder import next_try
from isofield.widgets.report.document import report_pages
from support import data_file, simulate_file, simulate_scan


def test_many_files_give_one_table_and_a_bad_one_does_not_stop_the_rest(isofield, tmp_path):
    (tmp_path / "=bad.h5").write_bytes(b"not a recording")
    files = [data_file("mcg/grid36.csv"), tmp_path / "=bad.h5", data_file("mcg/unshielded_1ch.csv")]
    status, rows, messages = isofield(
        "analyze", *files, "--json", "--table", tmp_path / "all.csv", "--report", tmp_path
    )
    grid, bad, single = rows
    assert (status, bad["usable"], "=bad.h5" in messages) == (2, None, True)
    assert (grid["usable"], grid["n_beats_found"], grid["heart_rate_bpm"]) == (
        True,
        27,
        pytest.approx(82, abs=1),
    )
    assert (single["usable"], single["heart_rate_bpm"]) == (True, pytest.approx(62, abs=1))
    assert single["qrs_s"] < single["qt_s"]
    assert (
        set(single["reasons"]) == {key for key, value in single.items() if value is None} != set()
    )
    with (tmp_path / "all.csv").open(encoding="utf-8-sig") as file:
        table = list(csv.DictReader(file))
    assert [float(row["qt_s"]) for row in table[:2]] == pytest.approx(
        [grid["qt_s"], single["qt_s"]]
    )
    assert sorted(path.name for path in tmp_path.glob("*.pdf")) == [
        "grid36.pdf",
        "unshielded_1ch.pdf",
    ]
    assert isofield("analyze", files[0], "--report", tmp_path / "grid36.pdf")[0] == 2


def test_a_good_ecg_over_noise_is_not_usable_and_says_why(isofield, tmp_path):
    table = np.loadtxt(data_file("mcg/grid36.csv"), delimiter=",", skiprows=1)[:, [0, 1, 2, -1]]
    table[:, 1:3] = np.random.default_rng(0).standard_normal((len(table), 2))
    np.savetxt(
        tmp_path / "a.csv",
        table,
        "%.4f",
        ",",
        header="time [s],A1 [pT],A2 [pT],ECG [mV]",
        comments="",
    )
    status, [found], _ = isofield("analyze", tmp_path / "a.csv", "--json")
    assert (status, found["usable"], found["n_beats_found"]) == (0, False, 27)
    assert "field" in found["problems"][0]


def test_saved_edits_apply_and_nothing_is_said_about_the_patient(isofield, tmp_path):
    card = ExamCard(patient=Patient(family_name="Placeholder", number="0815"))
    path = simulate_file(tmp_path / "a.h5", 15, card=card)
    plain = load_exam(path)
    times = plain.beats.samples / 1000
    # The anchor is 4 ms off, as if a later release had aligned the beats differently.
    edits = edits_of(
        "cardiac",
        dropped_s=(times[3] + 0.02,),
        marks_s={"t_end": 0.4},
        marks_from_s=times[5] + 0.004,
    ).changed(bads=("C3",))
    write_edits(path, EditHistory(edits=edits))
    _, [found], _ = isofield("analyze", path, "--json")
    assert found["n_beats_used"] == plain.beat.n_beats - 1
    assert found["qt_s"] == pytest.approx(0.404 - plain.marks.qrs_onset, abs=0.0025)
    assert found["edited"] == ["dropped 1 beat", "moved T end", "changed the bad channels"]
    assert "Placeholder" not in json.dumps(found) + json.dumps(isofield("info", path, "--json")[1])

    edit_path(path).write_text('{"format_version": 5}')
    assert "newer Isofield" in isofield("analyze", path)[2]


def test_a_nine_position_scan_matches_the_36_channel_map(tmp_path):
    scanned = load_exam(simulate_scan(tmp_path / "a.scan", 30))
    whole = load_exam(simulate_file(tmp_path / "whole.h5", 30, seed=99))
    assert scanned.quality.usable
    assert set(scanned.beat.array.names[:36]) == set(whole.beat.array.names[:36])
    for peak in ("qrs_peak", "t_peak"):
        maps = [
            exam.mapper.field(
                exam.beat.values[:, exam.beat.index(getattr(exam.marks, peak))], Method.AKIMA
            )
            for exam in (scanned, whole)
        ]
        assert np.corrcoef(maps[0].ravel(), maps[1].ravel())[0, 1] >= 0.99
        assert np.abs(maps[0]).max() / np.abs(maps[1]).max() == pytest.approx(1, abs=0.06)
    assert scanned.measures["qt_s"].value == pytest.approx(whole.measures["qt_s"].value, abs=0.015)


@pytest.mark.parametrize(("profile", "count"), [("opm1-scan", 36), ("hts1-scan", 30)])
@pytest.mark.usefixtures("half_space_heart")
def test_one_channel_scanners_find_the_heart(tmp_path, profile, count):
    exam = load_exam(simulate_scan(tmp_path / "a.scan", 8, profile))
    dipole = exam.mapper.fitter.fit(exam.beat.values[:, exam.beat.index(exam.marks.qrs_peak)])
    assert (len(exam.beat.array.placed), exam.mapper.methods[0]) == (count, Method.AKIMA)
    assert np.linalg.norm(dipole.position - (0, 0, -0.08)) < 0.006


def test_the_last_finished_try_counts_and_a_missing_position_is_named(isofield, qapp, tmp_path):
    card = ExamCard()
    folder = simulate_scan(tmp_path / "a.scan", 8, indices=[0, 1, 2, 3, 5, 6, 7, 8], card=card)
    with open_recording(folder / "position-02-try-01.h5") as first_try:
        second = first_try.info.card
    x, y = second.scan.offsets_m[1]
    simulate_file(next_try(folder, 1), 9, "mcg4-scan", (-x, -y, 0), second)
    simulate_file(next_try(folder, 1), 2, "mcg4-scan", card=second, finish=False)
    with open_recording(folder) as scan:
        assert scan.paths[1].name == "position-02-try-02.h5"
    assert [found["intact"] for found in isofield("verify", folder, "--json")[1]] == [True] * 10
    exam = load_exam(folder)
    (reason,) = exam.quality.reasons
    assert reason.startswith("The scan is unfinished: position 5 was not recorded.")
    text = " ".join(page.text for page in report_pages(report_of(exam)))
    assert "continue the scan" in text and "8 of 9 bed positions recorded" in text
    assert len(exam.beat.array.placed) == 32
