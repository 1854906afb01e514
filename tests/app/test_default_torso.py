"""An exam that stores no body model gets the torso of the patient's age at the recording."""

from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from isofield.analysis.bodies.template_torso import ADULT, CHILD
from isofield.analysis.cards import ExamCard, Patient
from isofield.analysis.sensors.profile import load_instrument
from isofield.devices.simulator.source import Simulator
from isofield.storage.hdf5.writer import Hdf5Writer

CARD = ExamCard(patient=Patient(family_name="Smith", born=date(2000, 6, 15)))


def recorded_on(path, day):
    simulator = Simulator(load_instrument("mcg36"), 0)
    started = datetime(*day, 12).astimezone(UTC)
    writer = Hdf5Writer(path, replace(simulator.open(), card=CARD), started=started)
    writer.append(simulator.generate(1000))
    writer.finish()
    return path


@pytest.mark.parametrize(
    ("day", "word", "size"),
    [
        ((2013, 6, 14), "saved", CHILD),
        ((2008, 1, 1), "torso", CHILD),
        ((2013, 6, 15), "saved", ADULT),
        ((1990, 1, 1), "saved", ADULT),
    ],
)
def test_a_command_takes_the_age_at_the_recording(isofield, tmp_path, day, word, size):
    path = recorded_on(tmp_path / "exam.h5", day)
    (keys,) = isofield("fit", path, "--time", 0.35, "--conductor", word, "--json")[1]
    assert keys["conductor_details"]["width_m"] == size.width_m


def test_review_does_too(launch, until, tmp_path):
    model = launch(recorded_on(tmp_path / "exam.h5", (2008, 1, 1)), ready=False).model
    until(lambda: model.exam.kind)
    assert model.conductor.choice.width_m == CHILD.width_m
