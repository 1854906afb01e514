import csv
import subprocess
import sys

import numpy as np
import pytest

from isofield.analysis.edits import ExamEdits
from isofield.app import api
from isofield.app.kinds import registry
from isofield.app.kinds.analysing import analyse_file
from isofield.app.kinds.reports import make_report
from isofield.storage.edit_file import EditHistory, read_edits, write_edits
from isofield.widgets.report.document import report_pages
from support import simulate_file

TOY = """
from isofield.analysis.kind_edits import KindEdits
from isofield.analysis.measures import Measure
from isofield.analysis.sensors.array import Body
from isofield.app.kinds.kind import ExamKind
from isofield.app.kinds.result import Result

class ToyEdits(KindEdits):
    gain: float = 1.0
    note: str = ""

class Toy(ExamKind):
    name = "toy"
    title = "Toy"
    body = Body.CHEST
    Edits = ToyEdits

    def recognises(self, info):
        raise RuntimeError("a bug")

    def analyse(self, exam, edits, progress):
        recording = exam.recording
        peak = edits.own(self).gain * float(recording.read(0, recording.stop)[0].max())
        return Result(
            info=recording.info,
            started=recording.started,
            duration_s=recording.stop / recording.info.sfreq,
            summary="one peak",
            measures=(Measure("peak_v", "Sizes", "Peak", peak, "V", digits=1),),
        )

KIND = Toy()
"""
ENTRIES = """[isofield.exams]
toy = toy_exam:KIND
broken = no_such_module:KIND
misnamed = toy_exam:KIND
cardiac = toy_exam:KIND
"""


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    site = tmp_path / "site"
    (site / "toy_exam-1.dist-info").mkdir(parents=True)
    (site / "toy_exam-1.dist-info/METADATA").write_text("Name: toy-exam\nVersion: 1\n")
    (site / "toy_exam-1.dist-info/entry_points.txt").write_text(ENTRIES)
    (site / "toy_exam.py").write_text(TOY)
    monkeypatch.syspath_prepend(site)
    registry._plugins.cache_clear()
    yield
    registry._plugins.cache_clear()
    sys.modules.pop("toy_exam", None)


@pytest.fixture
def unknown(tmp_path):
    """Neither a field nor an ECG."""
    path = tmp_path / "probe.csv"
    times = np.arange(500) / 250
    table = np.column_stack([times, 3 * np.cos(2 * np.pi * times)])
    np.savetxt(path, table, delimiter=",", header="time (s),Aux (V)", comments="")
    return path


@pytest.fixture(scope="module")
def chest(tmp_path_factory):
    return simulate_file(tmp_path_factory.mktemp("chest") / "a.h5", 4)


def test_broken_plugins_are_named_and_the_others_listed(isofield, plugins):
    status, [found], errors = isofield("exams", "--json")
    names = [kind["name"] for kind in found["exams"]]
    assert (status, names[-1], names.count("cardiac")) == (0, "toy", 1)
    assert {"cardiac", "meg", "spine"} < set(names) and "broken" not in names
    for words in ("broken (no_such_module:KIND)", "misnamed (", "the same name"):
        assert words in errors


def test_a_file_of_no_known_kind_gets_no_analysis(isofield, plugins, unknown):
    status, lines, errors = isofield("analyze", unknown, "--json")
    assert (status, lines) == (2, [])
    assert all(word in errors for word in ("--exam", "cardiac", "meg", "spine", "toy"))
    with api.open_recording(unknown) as recording, pytest.raises(api.InputError, match="`exam`"):
        api.analyze(recording)


@pytest.mark.parametrize("command", ["analyze", "beats"])
@pytest.mark.parametrize(
    ("exam", "words"),
    [("meg", "over the chest"), ("hart", "no kind of exam"), ("broken", "no_such_module")],
)
def test_a_wrong_kind_is_refused(isofield, plugins, chest, command, exam, words):
    status, lines, errors = isofield(command, chest, "--exam", exam, "--json")
    assert (status, lines) == (2, []) and words in errors


def test_naming_the_kind_that_a_file_has_changes_nothing(isofield, chest):
    for command in ("analyze", "beats"):
        named = isofield(command, chest, "--exam", "cardiac", "--json")
        assert named[0] == 0 and named == isofield(command, chest, "--json")


def test_a_plugin_serves_the_command_the_table_the_report_and_the_api(
    isofield, plugins, unknown, tmp_path, qapp
):
    outputs = "--table", tmp_path / "all.csv", "--report", tmp_path / "a.pdf"
    status, [found], _ = isofield("analyze", unknown, "--exam", "toy", "--json", *outputs)
    assert (status, found["kind"], found["peak_v"], found["qt_s"]) == (0, "toy", 3, None)
    assert set(found["reasons"]) == {key for key, value in found.items() if value is None}
    with (tmp_path / "all.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["peak_v"] == "3"
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    with api.open_recording(unknown) as recording:
        assert api.analyze(recording, exam="toy").measures["peak_v"] == 3


def test_the_saved_choice_edits_and_spans_reach_a_plugin(plugins, unknown, qapp):
    toy = registry.kind_named("toy")
    edits = ExamEdits(exam="toy", marked_spans=((100, 150),)).with_own(toy, toy.Edits(gain=2))
    write_edits(unknown, EditHistory(comment="Calm.", edits=edits))
    with analyse_file(unknown) as analysed:
        (page,) = report_pages(make_report(analysed.kind, analysed.result, analysed.comment))
    assert any("bad" in remark for remark in analysed.result.remarks)
    for words in ("Toy report", "Peak 6.0 V", "Calm."):
        assert words in " ".join(page.text.split())


def test_a_deidentified_copy_drops_edits_that_nobody_vouches_for(isofield, plugins, tmp_path):
    path = simulate_file(tmp_path / "a.h5", 1)
    secret = {"version": 1, "note": "Testname"}
    write_edits(path, EditHistory(edits=ExamEdits(kinds={"toy": secret, "absent": secret})))
    _, [found], _ = isofield("export", path, tmp_path / "b.h5", "--deidentify", "--json")
    assert read_edits(tmp_path / "b.h5").edits == ExamEdits()
    assert sum("edits of" in note for note in found["notes"]) == 2


def test_finding_the_kinds_loads_no_heavy_library():
    code = (
        "import sys, isofield.analysis.sensors.stream; before = set(sys.modules); "
        "from isofield.app.kinds.registry import all_kinds; all_kinds(); "
        "added = {name.partition('.')[0] for name in set(sys.modules) - before}; "
        "print(sorted({'scipy', 'PySide6', 'mne', 'h5py'} & added))"
    )
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr
