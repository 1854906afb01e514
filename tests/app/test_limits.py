"""Published limits: the file, the Measures panel with its pictures, and the report."""

import shutil
import subprocess

import pytest
from PySide6.QtWidgets import QFileDialog

from isofield.analysis.errors import InputError
from isofield.analysis.exams.cardiac.limits import parse_limits
from isofield.app.exams.cardiac import limits_file
from isofield.app.exams.cardiac.limits_file import install, limits_in_force, set_aside
from support import simulate_file

GOOD = """format_version = 1
[[limit]]
key = "qrs_s"
low = 70
high = 110
unit = "ms"
measured_in = "MCG"
source = "ours"
[source.ours]
citation = "<b>Ward 3</b> & friends"
"""


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    path = tmp_path / "config" / "limits.toml"
    monkeypatch.setattr(limits_file, "site_file", lambda: path)
    return path


@pytest.fixture(scope="module")
def exam_file(tmp_path_factory):
    return simulate_file(tmp_path_factory.mktemp("limits") / "exam.h5", 20)


def written(path, text, encoding="utf-8"):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding=encoding)
    return path


def plain(text):
    return " ".join(text.split())


def test_the_shipped_limits_name_their_sources_and_kind_of_recording():
    limits = limits_in_force()
    assert limits.words("t_map_angle_change_deg") == "MCG limit: upper 45° [a]"
    assert plain(limits.words("t_pole_distance_change_m")) == "MCG limit: upper 20 mm [a]"
    assert limits.words("t_pole_ratio_change") == "MCG limit: upper 0.3 [a]"
    assert "Park" in limits.notes()[1]
    assert "nine-channel unshielded" in limits.notes()[1]
    assert plain(limits.words("filtered_qrs_s")) == "ECG limit: upper 114 ms [c]"
    assert limits.words("late_rms_t") == limits.words("late_tail_s") == ""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("= 1\n", "= 2\n", "line 1: format_version must be 1"),
        ("format_version = 1", "", "format_version must be 1"),
        (
            '"qrs_s"',
            '"qrs_ms"',
            "line 3: key names no cardiac measure: qrs_ms; the nearest is qrs_s",
        ),
        ('"qrs_s"', '"late_rms_t"', 'line 6: unit must be "fT" for late_rms_t, not "ms"'),
        ('"ms"', '"µV"', 'line 6: unit must be "ms"'),
        ("low = 70", "low = 120", "line 4: low must be below high"),
        ("low = 70", "low = nan", "line 4: low must be a number"),
        ("low = 70", "low = true", "line 4: low must be a number"),
        ("low = 70", "low = 7,5", "line 4.*decimal point"),
        ("low = 70", "lwo = 70", "line 4: lwo is not a key"),
        ("low = 70\nhigh = 110\n", "", "line 2: high or low must be given"),
        ('source = "ours"', 'source = "theirs"', r"line 8: source needs a table \[source.theirs"),
        ("citation", "note", "line 9: citation is missing"),
        ("[[limit]]", "[limit]", "line 2: limit must be"),
        ('"MCG"', '"EEG"', "line 7: measured_in"),
        ("Ward", 400 * "W", "line 10: citation is longer than the limit of 300"),
    ],
)
def test_a_bad_file_names_its_line_and_key(old, new, words):
    with pytest.raises(InputError, match=words):
        parse_limits(GOOD.replace(old, new), "The file")


def test_an_ecg_limit_is_never_put_beside_a_field():
    text = GOOD.replace("qrs_s", "t_amplitude_t").replace('"ms"', '"pT"').replace("MCG", "ECG")
    with pytest.raises(InputError, match="only times and rates"):
        parse_limits(text, "The file")


def test_replacing_the_sites_file_loses_none_and_a_bad_one_has_no_stand_in(site, tmp_path):
    assert install(written(tmp_path / "a.toml", GOOD, "utf-16")) is None
    assert plain(limits_in_force().words("qrs_s")) == "MCG limit: 70 to 110 ms [a]"
    earlier = install(written(tmp_path / "b.toml", GOOD.replace("110", "115")))
    assert earlier.read_text() == GOOD
    written(site, "high = ")
    assert limits_in_force().limits == ()
    assert "limits.toml cannot be read as TOML" in limits_in_force().problem
    assert set_aside() not in (None, earlier)
    assert limits_in_force().words("t_pole_ratio_change")


def test_the_panel_shows_pictures_definitions_and_the_sites_limits(
    launch, qtbot, exam_file, site, tmp_path, monkeypatch
):
    console = launch(exam_file)
    qtbot.waitUntil(lambda: console.model.exam.final_result is not None, timeout=30_000)
    console.model.cursor.show_average()
    panel = console.kind_panels["measures"].panel
    assert "Park et al." in panel.table.toPlainText()
    panel.tabs.setCurrentIndex(2)
    qtbot.waitUntil(lambda: bool(panel.st_maps.rows), timeout=30_000)
    assert "J is the QRS end" in panel.st_page.table.toPlainText()
    panel.tabs.setCurrentIndex(3)
    start, stop = panel.filtered_qrs.chart.bounds
    measured = console.model.exam.result.exam.measures["filtered_qrs_s"]
    assert stop - start == pytest.approx(1e3 * measured.value)
    assert "After Simson" in panel.qrs_page.table.toPlainText()
    panel.tabs.setCurrentIndex(4)
    assert panel.qt_map.isVisible()
    assert not panel.grab().isNull()

    chosen = written(tmp_path / "ours.toml", GOOD.replace("low", "lwo"))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(chosen), ""))
    panel.other_limits.trigger()
    assert "ours.toml, line 4: lwo" in console.model.messages.text("limits")
    assert not site.exists()
    written(chosen, GOOD)
    panel.other_limits.trigger()
    text = plain(panel.table.toPlainText())
    assert "70 to 110 ms [a]" in text
    assert "[a] <b>Ward 3</b> & friends" in text
    assert "Park" not in text

    copy = tmp_path / "copy.toml"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(copy), ""))
    panel.limits_copy.trigger()
    assert copy.read_text() == GOOD
    panel.shipped_limits.trigger()
    assert "Park et al." in panel.table.toPlainText()


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")
def test_the_report_has_the_definitions_and_the_limits_in_force(
    isofield, exam_file, site, tmp_path
):
    def report(*flags):
        path = tmp_path / "report.pdf"
        status, _, said = isofield("analyze", exam_file, "--report", path, "--force", *flags)
        assert status == 0
        text = subprocess.check_output(["pdftotext", "-raw", "-enc", "UTF-8", path, "-"])
        return plain(text.decode()), said

    text = report("--limits", written(tmp_path / "ours.toml", GOOD))[0]
    for words in ("70 to 110 ms [a]", "<b>Ward 3</b> & friends", "After Simson", "T tangent"):
        assert words in text
    assert "Park" not in text
    written(site, GOOD.replace("low", "lwo"))
    text, said = report()
    assert "line 4: lwo" in said
    assert "No published limits are shown" in text
    assert "Park" not in text


def test_a_bad_limits_flag_stops_the_command(isofield, exam_file, tmp_path):
    report = tmp_path / "report.pdf"
    status, _, said = isofield("analyze", exam_file, "--report", report, "--limits", tmp_path / "x")
    assert (status, report.exists()) == (2, False)
    assert "The limits file x was not found" in said
    assert "give --report too" in isofield("analyze", exam_file, "--limits", tmp_path / "x")[2]
