"""The simulated heart's condition is chosen in the window or by name, and is recorded."""

import numpy as np
import pytest

from isofield.analysis.beats.guidance import Status
from isofield.analysis.cards import ExamCard
from isofield.devices.simulator.chest.condition import Bundle
from isofield.storage.opening import open_recording
from isofield.widgets.controls import checked_value


def texts_in(path):
    with open_recording(path) as recording:
        return [(marker.sample > 0, marker.text) for marker in recording.markers]


def test_record_stores_the_condition(isofield, tmp_path):
    path = tmp_path / "exam.h5"
    assert isofield("record", path, "--seconds", 0.3, "--source", "simulator:av-block=2")[0] == 0
    assert texts_in(path) == [(False, "Simulated heart: second-degree AV block, at rest")]


def test_the_menu_switches_the_heart_during_a_recording(launch, until, tmp_path):
    console = launch(source="simulator:af")
    groups = console.simulator.heart.groups
    acquisition = console.model.acquisition
    assert checked_value(groups["rhythm"]) == "af"
    acquisition.start_recording(tmp_path / "exam.h5", ExamCard(), None)
    until(lambda: acquisition.recorder.seconds > 0.1)
    next(item for item in groups["bundle"].actions() if item.data() == "lbbb").trigger()
    beats = console.model.link.simulator.subject.conduction.beats
    until(lambda: beats[-1].start is Bundle.LEFT)
    seconds = acquisition.recorder.seconds
    until(lambda: acquisition.recorder.seconds > seconds)
    acquisition.finish_recording()
    assert texts_in(tmp_path / "exam.h5") == [
        (False, "Simulated heart: atrial fibrillation, at rest"),
        (True, "Simulated heart: atrial fibrillation, left bundle-branch block, at rest"),
    ]


def test_moving_the_bed_as_told_centres_the_ventricles(launch, until):
    console = launch()
    positioning = console.window.panels.positioning
    simulator = console.model.link.simulator
    assert positioning.guidance.status is Status.MOVE
    target = simulator.bed[:2] - positioning.guidance.offset
    for box, metres in zip(console.window.panels.bed.boxes, target, strict=False):
        box.setValue(round(1e3 * metres))
    until(lambda: positioning.guidance.status is Status.IN_POSITION)
    assert np.linalg.norm(simulator.bed) < 0.012
    assert positioning.guidance.depth_m == pytest.approx(-simulator.subject.centre[2], abs=0.01)


def test_a_helmet_has_no_heart_to_choose(launch):
    assert not launch(profile="meg122", ready=False).simulator.heart.isEnabled()
