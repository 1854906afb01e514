"""Whatever an edit changes is marked, with the value of the unedited exam beside it."""

import csv
import shutil

import pytest
from analysed import edits_of, load_result

from isofield.analysis.cleaning.plan import CleaningPlan
from isofield.analysis.edits import ExamEdits
from isofield.app.exams.cardiac.kind import KIND, Cardiac
from isofield.app.kinds.analysing import analyse_file
from isofield.app.kinds.reports import make_report
from isofield.storage.edit_file import EditHistory, write_edits
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from isofield.widgets.report.document import report_pages
from isofield.widgets.report.edit_marks import marked_facts, marked_sections, marked_text
from isofield.widgets.report.section import Section
from support import simulate_file

pytest_plugins = ["made_review"]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return simulate_file(tmp_path_factory.mktemp("marks") / "exam.h5", 20)


@pytest.fixture(scope="module")
def unedited(original):
    return load_result(original)


@pytest.fixture
def edited(original, tmp_path):
    def store(edits):
        path = tmp_path / "exam.h5"
        shutil.copy(original, path)
        write_edits(path, EditHistory(edits=edits))
        return path

    return store


@pytest.fixture
def analyses(monkeypatch):
    """The edits of each analysis that has run."""
    asked = []
    real = Cardiac.analyse

    def counted(kind, exam, edits, progress):
        asked.append(edits)
        return real(kind, exam, edits, progress)

    monkeypatch.setattr(Cardiac, "analyse", counted)
    return asked


def later_t_end(result, by_s=0.04):
    marks_s = {"t_end": result.marks_s["t_end"] + by_s}
    return edits_of("cardiac", marks_s=marks_s, marks_from_s=result.beat_times_s[3])


def pages_of(path):
    with analyse_file(path) as analysed:
        pages = report_pages(make_report(analysed.kind, analysed.result))
    return [" ".join(page.text.split()) for page in pages]


@pytest.mark.parametrize("edit", ["mark", "beats", "channels", "span", "cleaning"])
def test_exactly_the_values_that_read_differently_are_marked(edited, unedited, edit):
    edits = {
        "mark": later_t_end(unedited),
        "beats": edits_of("cardiac", dropped_s=unedited.beat_times_s[::2]),
        "channels": ExamEdits(bads=("B3", "C3", "C4")),
        "span": ExamEdits(marked_spans=((0, 9000),)),
        "cleaning": ExamEdits(cleaning=CleaningPlan(regression="adaptive")),
    }[edit]
    result = load_result(edited(edits))
    assert result.changed_measures and result.edited
    assert result.exam.measures.table == result.measures
    for measure, plain in zip(result.measures, unedited.measures, strict=True):
        if measure.text == plain.text:
            assert measure.automatic is None
        else:
            assert measure.automatic.text == plain.text


def test_analyze_and_the_report_give_both_values(isofield, edited, unedited, tmp_path, qapp):
    path = edited(later_t_end(unedited))
    was = unedited.exam.measures["qt_s"]
    _, (keys,), _ = isofield("analyze", path, "--json", "--table", tmp_path / "a.csv")
    assert keys["qt_s"] - keys["automatic"]["qt_s"] == pytest.approx(0.04, abs=0.001)
    assert "qtc_bazett_s" in keys["automatic"] and "qrs_s" not in keys["automatic"]
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        assert float(next(csv.DictReader(file))["automatic_qt_s"]) == pytest.approx(was.value)
    now = f"{1e3 * keys['qt_s']:.0f} ms*"
    assert f"{now} (automatic: {was.text})" in isofield("analyze", path)[1]
    first, *others = pages_of(path)
    assert "The operator moved T end. * marks" in first
    for page in (first, " ".join(others)):
        assert f"QT {now} automatic: {was.text}" in page


def test_an_edit_that_changes_the_verdict_says_so(edited, qapp):
    first = pages_of(edited(ExamEdits(marked_spans=((0, 19_500),))))[0]
    assert "reasons above* (automatic: usable)" in first


def test_an_exam_without_edits_is_analysed_once_and_has_no_mark(isofield, original, analyses, qapp):
    assert "automatic" not in isofield("analyze", original, "--json")[1][0]
    assert len(analyses) == 1
    assert "automatic:" not in " ".join(pages_of(original))


def test_review_keeps_its_first_analysis_as_the_automatic_one(model, until, edited, analyses):
    path = edited(ExamEdits())
    model.file.open(open_recording(path), path, OpenOptions(), False)
    until(lambda: model.exam.final_result)
    plain = model.exam.result
    for edits in (later_t_end(plain), ExamEdits(marked_spans=((0, 9000),))):
        model.file.log.change(edits)
        until(lambda: model.exam.final_result)
        assert model.exam.result.changed_measures
        assert model.exam.result.automatic.measures == plain.measures
    assert [KIND.analysed_part(edits) for edits in analyses].count(ExamEdits()) == 1
    model.file.log.reset()
    until(lambda: model.exam.final_result)
    assert not model.exam.result.changed_measures


def test_a_spine_report_has_the_velocity_that_an_edit_took_away(tmp_path, qapp):
    path = simulate_file(tmp_path / "a.h5", 10, "spine61", (0.015, 0, 0))
    velocity = load_result(path).measures[0]
    write_edits(path, EditHistory(edits=edits_of("spine", conduction_s={"1": (0.02, 0.026)})))
    text = " ".join(pages_of(path))
    assert "No velocity is given.*" in text and f"(automatic: {velocity.text}" in text


def test_words_and_tables_are_marked_where_they_differ():
    assert marked_text("C5 is 4.5 s. Fine.", "C5 is −3.0 s. Fine.") == (
        "C5 is 4.5* (automatic: −3.0) s. Fine."
    )
    assert marked_text("Left out: C5", "Left out: C6") == "Left out: C5*\n(automatic: Left out: C6)"
    assert marked_facts([], [("Remarks", "A pause.")]) == [("Remarks", "(automatic: A pause.)")]
    head = ("Peak", "x", "y")
    own = Section("Dipoles", table=(head, ("QRS", "1", "2"), ("T", "3", "4")))
    (section,) = marked_sections([own], [Section("Dipoles", table=(head, ("QRS", "1", "5")))])
    assert section.table[1] == ("QRS", "1", "2* (automatic: 5)")
    assert section.table[2] == ("T", "3* (automatic: none)", "4* (automatic: none)")


def test_a_single_row_is_paired_whatever_its_first_cell_and_columns():
    own = Section("Rhythm", table=(("Irregular", "Ectopic"), ("no", "2")))
    other = Section("Rhythm", table=(("Irregular", "Run", "Ectopic"), ("yes", "8", "2")))
    assert marked_sections([own], [other])[0].table[1] == ("no* (automatic: yes)", "2")
