"""The indication, implants, clinic's header and conclusion, from where they are typed to page 1."""

import json
import re
import shutil
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from analysed import report_of
from made_exams import PATIENT, made_exam
from PySide6.QtGui import QColor, QImage
from PySide6.QtWidgets import QFileDialog

from isofield.analysis.cards import ExamCard, Patient
from isofield.analysis.clinic import Clinic
from isofield.analysis.conclusion import (
    EDITED_SINCE,
    REFILED_SINCE,
    Concluded,
    Conclusion,
    ShownConclusion,
)
from isofield.analysis.conductors.choice import Usual
from isofield.analysis.edits import ExamEdits
from isofield.app.files import exam_files
from isofield.app.model.step import Step
from isofield.app.settings import SettingsFile
from isofield.storage.edit_file import EditHistory, edit_path, read_edits, write_edits
from isofield.storage.opening import open_recording
from isofield.storage.patients import corrections
from isofield.storage.patients.filing import filing_path
from isofield.storage.patients.store import PatientStore
from isofield.widgets.report.document import page_images, report_pages
from isofield.widgets.report.flow import PAGE_HEIGHT
from support import simulate_file

CARD = ExamCard(
    patient=Patient(family_name="Test", implants="Stent <b>2019</b>", notes="Cannot lie flat"),
    indication="Синкопе & palpitations",
)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return simulate_file(tmp_path_factory.mktemp("page") / "exam.h5", 12, card=CARD)


@pytest.fixture
def path(original, tmp_path):
    (tmp_path / "recordings").mkdir()
    return shutil.copy(original, tmp_path / "recordings" / "exam.h5")


@pytest.fixture
def printed(monkeypatch):
    """The pages' text of each report that is saved."""
    reports = []
    monkeypatch.setattr(exam_files, "report_pdf", lambda made: reports.append(texts(made)) or b"")
    return reports


def texts(report):
    pages = report_pages(report)
    assert all(page.height <= PAGE_HEIGHT for page in pages)
    return [" ".join(page.text.split()) for page in pages]


def conclude(path, text):
    with open_recording(path) as recording:
        exam = Concluded(recording.info.card, recording.started, ExamEdits())
    write_edits(path, EditHistory(conclusion=Conclusion.about(exam, text, "Dr Signer")))


def test_the_command_prints_all_on_page_1_and_in_no_other_output(
    isofield, path, printed, qapp, monkeypatch, caplog
):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(path.parent))
    stored = SettingsFile()
    stored.settings.clinic = Clinic(name="Heart <i>Centre", address="1 Road\nTown")
    stored.save()
    conclude(path, "Nothing <br> remarkable")
    output = isofield("analyze", path, "--json", "--report", path.with_suffix(".pdf"))
    first = printed[0][0]
    assert first.startswith("Heart <i>Centre 1 Road · Town")
    for words in (
        "Indication Синкопе & palpitations Implants Stent <b>2019</b> Notes Cannot lie flat",
        "QRS integral",
        "Nothing <br> remarkable Dr Signer Physician Date Signature",
    ):
        assert words in first
    assert not re.search("palpit|Stent|remarkable|Signer", f"{output} {caplog.text}")


def test_a_deidentified_copy_holds_none_of_it_and_a_plain_copy_all(isofield, path, printed, qapp):
    conclude(path, "Nothing remarkable")
    for name, flags in (("plain.h5", ()), ("hidden.h5", ("--deidentify",))):
        copy = path.parents[1] / name
        assert isofield("export", path, copy, *flags)[0] == 0
        isofield("analyze", copy, "--report", copy.with_suffix(".pdf"))
    plain, hidden = (re.findall("palpit|Stent|lie flat|remarkable|Signer", p[0]) for p in printed)
    assert len(plain) == 5 and not hidden and not edit_path(copy).exists()


@pytest.mark.parametrize(("implants", "words"), [(None, "Not asked"), ("", "None")])
def test_not_asked_is_not_none(qapp, implants, words):
    then = datetime(2024, 1, 1, tzinfo=UTC)
    patient = PATIENT.model_copy(update={"implants": implants, "updated": then})
    assert f"Implants {words} Quality" in texts(report_of(made_exam(patient=patient)))[0]


def test_implants_from_a_later_card_are_dated(qapp):
    later = datetime(2025, 3, 1, 12).astimezone()
    patient = PATIENT.model_copy(update={"implants": "Pacemaker", "updated": later})
    first = texts(report_of(made_exam(patient=patient)))[0]
    assert "Pacemaker (from the card of 2025-03-01" in first


def test_very_long_text_is_whole_and_the_signature_follows_its_end(qapp):
    def words(letter):
        return " ".join(f"{letter}{n}x" for n in range(1200))

    exam = made_exam(
        patient=PATIENT.model_copy(update={"notes": words("n"), "implants": words("i")})
    )
    report = replace(
        report_of(exam),
        clinic=Clinic(name="Clinic", address=words("a")),
        conclusion=ShownConclusion(words("c"), words("p")),
    )
    pages = texts(report)
    for letter in "niacp":
        assert " ".join(re.findall(rf"\b{letter}\d+x", " ".join(pages))) == words(letter)
    assert "p1199x" in next(page for page in pages if "Signature" in page)


def test_a_conclusion_knows_its_exam_its_patient_and_its_edits():
    exam = Concluded(CARD, datetime(2024, 1, 1, tzinfo=UTC), ExamEdits())
    conclusion = Conclusion.about(exam, "Text", "Name")

    def shown(**changes):
        return ShownConclusion.of(conclusion, replace(exam, **changes))

    assert (shown().text, shown().warning) == ("Text", "")
    assert shown(edits=ExamEdits(bads=("A1",))).warning == EDITED_SINCE
    assert shown(card=CARD.model_copy(update={"patient": PATIENT})).warning == REFILED_SINCE
    assert shown(card=ExamCard(), started=datetime(2024, 1, 2, tzinfo=UTC)) == ShownConclusion()


def test_the_conclusion_is_typed_saved_outdated_and_left_behind(launch, until, path, printed):
    # The half-space spares the wait for sources in a torso.
    write_edits(path, EditHistory(edits=ExamEdits(conductor=Usual())))
    console = launch(path, ready=False)
    model = console.model
    panel = console.window.panels.report

    def first_page():
        until(lambda: model.exam.final_result and not model.pool.busy("report"))
        console.report.save(path.with_suffix(".pdf"), overwrite=True)
        until(lambda: printed)
        return printed.pop()[0]

    until(lambda: model.exam.final_result)
    panel.conclusion.insertPlainText("Just typed")
    first = first_page()
    assert "Just typed" in first and EDITED_SINCE not in first
    assert json.loads(read_edits(path) and edit_path(path).read_text())["format_version"] == 4
    model.file.log.set_bads(frozenset({"A1"}))
    panel.physician.setText("Dr Late")
    first = first_page()
    assert EDITED_SINCE in first and "Dr Late" in first
    assert EDITED_SINCE in panel.conclusion_warning.text()
    panel.confirm_button.click()
    assert EDITED_SINCE not in first_page()
    panel.conclusion.insertPlainText(", and more")
    other = simulate_file(path.with_name("other.h5"), 2, card=ExamCard(patient=CARD.patient))
    model.review_wanted.emit(other)
    until(lambda: model.file.path == other and model.exam.final_result)
    assert not panel.conclusion.toPlainText() and not panel.physician.text()
    assert read_edits(path).conclusion.text == "Just typed, and more"
    assert read_edits(other).conclusion is None


def test_the_header_is_set_in_the_window_and_keeps_its_logo(launch, until, tmp_path, monkeypatch):
    console = launch(ready=False)
    logo = tmp_path / "logo.png"
    logo.write_text("no picture")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(logo), ""))
    console.report.clinic.action.trigger()
    dialog = console.report.clinic.dialog
    dialog.choose.click()
    until(lambda: "logo.png cannot be read as a picture" in dialog.message.text())
    picture = QImage(2000, 1000, QImage.Format.Format_RGB32)
    picture.fill(QColor("#00ff00"))
    picture.save(str(logo))
    dialog.choose.click()
    until(dialog.remove.isEnabled)
    dialog.name.setText("Heart Centre")
    dialog.accept()
    logo.unlink()
    clinic = console.model.settings.clinic
    page = page_images(replace(report_of(made_exam()), clinic=clinic), 794)[0]
    assert clinic.name == "Heart Centre" and page.pixelColor(720, 60).name() == "#00ff00"


def test_the_patient_step_takes_and_corrects_both(launch, until, path, qtbot):
    console = launch(ready=False)
    console.model.step_wanted.emit(Step.PATIENT)
    panel = console.window.panels.patients
    card = panel.card
    until(lambda: CARD.patient in panel.finder.rows)
    panel.select(CARD.patient)
    panel.exam.indication.setText("For this patient only")
    until(lambda: panel.history.rows)
    panel.history.indication.trigger()
    question = console.patients.corrections.question
    assert question.label.text() == CARD.indication
    question.label.setText("Chest pain")
    question.accept()
    until(lambda: panel.isEnabled() and panel.history.rows[0].indication == "Chest pain")
    panel.finder.new.click()
    assert not panel.exam.indication.text() and card.has_implants.currentText() == "Not asked"
    card.family_name.setText("Other")
    card.has_implants.setCurrentText("Yes")
    card.save.click()
    assert "which implants" in card.message.text()
    card.has_implants.setCurrentText("None")
    qtbot.keyClicks(card.implants, "Pacemaker")
    panel.exam.indication.setText("Syncope")
    card.save.click()
    until(lambda: console.patients.patient)
    new = console.patients.new_card()
    assert (new.indication, new.patient.implants) == ("Syncope", "Pacemaker")
    assert PatientStore(path.parent).patient(new.patient.id).implants == "Pacemaker"


def test_an_older_filing_leaves_the_indication_and_a_merge_loses_no_implant(path):
    store = PatientStore(path.parent)
    store.refresh()
    corrections.relabel(store, path, "Rest")
    filing = json.loads(filing_path(path).read_text(encoding="utf-8"))
    del filing["indication"]
    filing_path(path).write_text(json.dumps(filing))
    kept = store.save(Patient(family_name="Kept", implants=""))
    corrections.merge(store, CARD.patient.id, kept.id)
    with open_recording(path) as recording:
        card = recording.info.card
    assert (card.indication, card.patient.id) == (CARD.indication, kept.id)
    assert card.patient.implants == CARD.patient.implants
