"""The choice of conductor stays with its exam, and with nobody else's."""

import json
from dataclasses import replace

import numpy as np
import pytest
from small_body import small_body

from isofield.analysis.cards import ExamCard, Patient
from isofield.analysis.conductors.choice import TemplateHead, TemplateTorso, Usual
from isofield.analysis.edits import ExamEdits
from isofield.analysis.errors import InputError
from isofield.app.model.console import ConsoleModel
from isofield.app.settings import Settings
from isofield.storage.conductors.cache import cache_folder
from isofield.storage.conductors.chosen import body_of, conductor_of
from isofield.storage.edit_file import EditHistory, edit_path, read_edits, write_edits
from isofield.storage.opening import open_recording
from isofield.storage.patients import corrections
from isofield.storage.patients.store import PatientStore
from isofield.storage.recording import OpenOptions
from support import simulate_file, simulate_scan

TORSO = TemplateTorso(width_m=0.3, depth_m=0.2, gap_m=0.02)
SMITH = Patient(family_name="Smith")


@pytest.fixture
def exam(tmp_path):
    simulate_file(tmp_path / "exam.h5", 1, card=ExamCard(patient=SMITH, conductor=TORSO))
    return tmp_path / "exam.h5"


@pytest.fixture
def model(qapp):
    model = ConsoleModel(Settings())
    yield model
    model.link.leave()
    model.file.close()
    model.pool.close()


def save(exam, *choices):
    history = EditHistory()
    for number, choice in enumerate(choices):
        history.change(ExamEdits(conductor=choice, marked_spans=((0, number + 1),)))
    write_edits(exam, history)
    return history


def test_surfaces_are_stored_once_and_exactly_however_long_the_history(exam):
    history = save(exam, small_body(), TORSO, *[small_body()] * 20, None, small_body())
    stored = json.loads(edit_path(exam).read_text())
    assert (stored["format_version"], len(stored["conductors"])) == (3, 2)
    assert read_edits(exam) == history


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: stored["edits"].update(conductor=-1),
        lambda stored: stored.pop("conductors"),
        lambda stored: stored["conductors"][0].update(model="abdomen"),
        lambda stored: stored["conductors"][0]["compartments"][0]["surface"].update(faces="eJw="),
    ],
)
def test_a_damaged_choice_is_never_taken_for_none(exam, damage):
    save(exam, small_body())
    stored = json.loads(edit_path(exam).read_text())
    damage(stored)
    edit_path(exam).write_text(json.dumps(stored))
    with pytest.raises(InputError, match="cannot be read"):
        read_edits(exam)


def test_a_copy_keeps_the_surfaces_unless_it_is_deidentified(isofield, exam, tmp_path):
    save(exam, small_body(), small_body())
    isofield("export", exam, tmp_path / "copy.h5")
    assert read_edits(tmp_path / "copy.h5").edits.conductor == small_body()

    _, [found], _ = isofield("export", exam, tmp_path / "case.h5", "--deidentify", "--json")
    assert any("own surfaces are left out" in note for note in found["notes"])
    assert "conductor" not in edit_path(tmp_path / "case.h5").read_text()
    with open_recording(tmp_path / "case.h5") as recording:
        assert recording.info.card.conductor == TORSO


def test_the_body_follows_a_refiled_exam_and_goes_with_its_patient(exam, tmp_path):
    save(exam, small_body())
    store = PatientStore(tmp_path)
    store.refresh()
    other = store.save(Patient(family_name="Jones"), None, True)
    corrections.reassign(store, exam, other.id)
    with open_recording(exam) as recording:
        assert recording.info.card.conductor == TORSO
        conductor_of(read_edits(exam).edits.conductor, recording.info)
    assert list(cache_folder().glob("*.npz"))
    corrections.delete_patient(store, other.id)
    assert not edit_path(exam).exists() and not list(cache_folder().glob("*.npz"))


@pytest.mark.parametrize("choice", [TORSO, small_body()], ids=["template", "own"])
def test_a_bed_position_shifts_the_sensors_and_not_the_body(tmp_path, choice):
    simulate_scan(tmp_path / "a.scan", 1, indices=[0, 1])
    with open_recording(tmp_path / "a.scan") as scan:
        whole = body_of(choice, scan.info).compartments[0].surface.vertices
        offset = scan.info.card.scan.offsets_m[1]
        path = scan.paths[1]
    with open_recording(path) as position:
        alone = body_of(choice, position.info).compartments[0].surface.vertices
        unscanned = body_of(choice, replace(position.info, card=None))
    assert any(offset)
    np.testing.assert_allclose(whole, unscanned.compartments[0].surface.vertices)
    np.testing.assert_allclose(whole - alone, np.broadcast_to([*offset, 0], whole.shape), atol=1e-9)


def test_a_choice_in_review_is_an_edit_over_the_recorded_one(model, exam, until):
    model.file.open(open_recording(exam), exam, OpenOptions(), False)
    chosen = model.conductor
    assert (chosen.choice, chosen.is_default) == (TORSO, False)
    chosen.choose(small_body())
    assert chosen.ready is None and "being prepared" in chosen.why_not
    until(lambda: chosen.ready)
    assert (chosen.ready.name, read_edits(exam).edits.conductor) == ("a small body", small_body())
    chosen.choose(Usual())
    assert (chosen.ready.name, chosen.body) == ("a half-space", None)
    model.file.log.undo()
    assert (chosen.choice, chosen.ready) == (small_body(), None)


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        (small_body(closed=False), "skin of Smith"),
        (small_body(top_m=-0.5), "sensors' frame"),
        (small_body(top_m=0.03), "must be outside the body"),
        (TemplateHead(), "cannot place its sources in the template head"),
    ],
    ids=["open", "far", "around the sensors", "a head"],
)
def test_a_stored_choice_that_fails_says_so_and_gives_no_other(model, exam, until, choice, words):
    save(exam, choice)
    model.file.open(open_recording(exam), exam, OpenOptions(), False)
    until(lambda: not model.conductor.is_working)
    assert words in model.messages.text("body model")
    assert model.conductor.ready is None and words in model.conductor.why_not


def test_a_cancelled_preparation_can_be_tried_again(model, exam, until, monkeypatch):
    monkeypatch.setattr("isofield.app.jobs._QUIET_S", 0)
    said = []

    def cancel_once(message):
        if message.topic == "body model":
            said.append(message)
            if len(said) == 1:
                dict(message.choices)["Cancel"]()

    model.messages.said.connect(cancel_once)
    save(exam, small_body(top_m=-0.0161))
    model.file.open(open_recording(exam), exam, OpenOptions(), False)
    until(lambda: "cancelled" in model.conductor.why_not)
    dict(said[1].choices)["Try again"]()
    until(lambda: model.conductor.ready)


def record(model, until, path):
    card = ExamCard(patient=model.patient.patient)
    model.acquisition.start_recording(path, card, 0.2)
    until(lambda: model.acquisition.recorder is None)
    with open_recording(path) as recording:
        return model.link.kind.conductor_choice(
            recording.info, read_edits(path).edits, recording.started
        )


@pytest.mark.parametrize("choice", [TORSO, small_body()], ids=["template", "own"])
@pytest.mark.parametrize("patient", [SMITH, None], ids=["named", "unnamed"])
def test_a_recording_gets_its_patients_body_and_the_next_does_not(
    model, until, tmp_path, choice, patient
):
    model.patient.choose(patient)
    model.connect_source("simulator", OpenOptions(profile="mcg36"))
    until(lambda: model.acquisition.stream)
    model.conductor.choose(choice)
    assert record(model, until, tmp_path / "first.h5") == choice
    model.patient.choose(patient and Patient(family_name="Jones"))
    model.begin_exam()
    assert model.conductor.is_default
    assert record(model, until, tmp_path / "next.h5").assumed
