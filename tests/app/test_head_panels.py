"""Head tracking as the operator sees it, from made-up updates of the tracker."""

from dataclasses import replace
from unittest.mock import Mock

import mne
import numpy as np
import pytest
from mne_made import made_exam
from PySide6.QtCore import QPoint, Qt

from isofield.analysis.averages.edits import EpochPlan
from isofield.analysis.conductors.usual import conductor_for
from isofield.analysis.exams.meg.edits import MegEdits
from isofield.analysis.exams.meg.values import MegExam
from isofield.analysis.head.values import CoilFit, HeadFix, PoseTrack
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.signal.display import DisplayRate
from isofield.analysis.signal.signals import signals_in_memory
from isofield.app.exams.meg import head as head_module
from isofield.app.exams.meg.movement import MovementController
from isofield.app.model.overlays import HeldMap
from isofield.app.shell.panels import Panels
from isofield.app.views.fields import FieldViews
from isofield.devices.simulator.source import Simulator
from isofield.widgets.banner import Level
from support import data_file, simulate_file

pytest_plugins = ["made_review"]
ALARM = "head movement"


@pytest.fixture(scope="module")
def info():
    return Simulator(load_instrument("meg306"), 0).open()


def shifted(pose, mm):
    pose = pose.copy()
    pose[:3, 3] -= np.array(mm) / 1e3
    return pose


class Rig:
    """Stands in for the instrument's stream. `standing` has the messages, and `told` the log."""

    def __init__(self, info, model):
        self.model = model
        self.sample = 0
        self.told = []
        self.standing = {}
        self.stream = Mock(info=info)
        self.stream.feed.rate = DisplayRate(info)
        self.stream.feed.written_at = np.inf
        self.head = head_module.HeadController(model)
        model.messages.logged.connect(self.told.append)
        model.messages.said.connect(lambda said: self.standing.update({said.topic: said}))
        model.messages.withdrawn.connect(self.standing.pop)
        model.view.begin(info.array)
        model.acquisition.stream = self.stream
        model.link.connected.emit(info)
        self.hear(None, 0)

    def for_recording(self, info):
        for amend in self.model.acquisition.amendments:
            info = amend(info)
        return info

    def hear(self, pose, count=1):
        coil = CoilFit(90, None, 0.5, "Bad.") if pose is None else CoilFit(90, np.zeros(3), 0.99)
        samples = [self.sample + 100 * k for k in range(count)]
        self.sample += 100 * count
        fixes = [HeadFix(sample, (coil,), pose, problem=coil.problem) for sample in samples]
        self.stream.feed.head_fixes.return_value = fixes
        self.model.view.ticked.emit()
        for size in (430, 400), (430, 150):
            self.head.panel.resize(*size)
            self.head.panel.grab()
        return self.head.panel.view


def test_a_recording_is_watched_and_its_poses_are_stored(info, model):
    rig, start = Rig(info, model), shifted(info.array.device_to_head, (1, 2, 0))
    rig.hear(start)
    assert np.array_equal(rig.for_recording(info).array.device_to_head, start)
    model.acquisition.recorder = Mock()
    assert rig.hear(shifted(start, (4, 0, 0)), 5).headline == "Head in place"
    assert not rig.standing and not rig.head.panel.digitise.isEnabled()
    rig.hear(shifted(start, (7, 0, 0)), 5)
    view = rig.hear(shifted(start, (7, 0, 0)), 15)
    assert (view.headline, view.movement_mm) == ("Move 7 mm to their left", (7, 7, 5))
    assert rig.standing[ALARM].level is Level.ALARM
    moved_by = model.overlays.sphere_centre.value - rig.for_recording(info).array.origin
    assert 1e3 * moved_by == pytest.approx((8, 2, 0))
    rig.head.panel.limit.setValue(10)
    assert rig.hear(shifted(start, (7, 0, 0)), 5).tone == "good" and not rig.standing
    view = rig.hear(None, 15)
    assert (view.offset_mm, view.coils) == (None, (("90 Hz 50 %", False),))
    assert "lost" in model.messages.text(ALARM) and len(rig.told) == 3
    assert model.acquisition.recorder.note_pose.call_count == 45
    assert rig.for_recording(info).array.device_to_head is info.array.device_to_head


def test_no_pose_stands_without_samples_or_digitised_coils(info, model, monkeypatch):
    rig, pose = Rig(info, model), info.array.device_to_head
    assert rig.hear(pose).offset_mm is not None
    monkeypatch.setattr(head_module, "STALL_S", -1)
    assert rig.hear(None, 0).detail == "No samples are arriving."
    assert model.overlays.head_pose.value.move is None
    rig.head.close()
    view = Rig(replace(info, digitisation=None), model).hear(pose)
    assert (view.headline, view.offset_mm) == ("Import the digitisation", None)


def test_return_to_a_vendor_file_and_refusals(info, model, until, tmp_path):
    rig, path = Rig(info, model), data_file("meg/test-ave.fif.gz")
    pose = mne.io.read_info(path, verbose="error")["dev_head_t"]["trans"]
    rig.head.return_to(path)
    until(rig.head.panel.centre.isEnabled)
    assert rig.hear(shifted(pose, (0, 0, -2))).headline == "Move 2 mm up into the helmet"
    assert rig.hear(pose).headline == "In position"
    for other, cause in (
        (data_file("meg/somMDYO-18av.ds"), "another helmet"),
        (simulate_file(tmp_path / "chest.h5", 1), "not recorded in a helmet"),
    ):
        rig.head.return_to(other)
        until(lambda cause=cause: cause in model.messages.text("earlier pose"))
    rig.head.import_digitisation([path])
    until(lambda: "radius 91 mm" in model.messages.text("digitisation"))
    model.begin_exam()
    assert rig.head.digitisation is info.digitisation and not rig.head.panel.centre.isEnabled()


def test_held_values_are_fitted_in_the_sphere_that_follows_the_head(info, model, until, qtbot):
    panels = Panels(model.theme)
    array = info.array
    canvas = panels.map.canvas
    views = FieldViews(model, panels.map, Mock(), panels.positioning)
    views._build_anatomy = lambda _: views._built(Mock())
    views.set_source(array)
    origin = array.origin + np.array([0.01, 0, 0])
    place, values = origin + np.array([0.03, 0.02, 0.04]), np.zeros(len(array))
    lead = conductor_for(replace(array, origin=origin)).lead_field(
        Pickup.of_coils(array.placed_coils)
    )
    values[array.placed] = lead(place[None])[:, 0] @ (0, 2e-8, 0)
    views.show_instant(1000 * values, 1.0, flowing=True)
    until(lambda: canvas.frame)
    large = canvas.frame.limit
    model.overlays.held_map.set(HeldMap(values, 0.1, "Average"))
    views.show_instant(1000 * values, 2.0, flowing=True)
    model.overlays.sphere_centre.set(origin)
    until(lambda: canvas.caption == "Average" and canvas.dipole.dipole.gof > 0.99999)
    assert canvas.dipole.dipole.position == pytest.approx(place, abs=2e-4)
    assert canvas.frame.limit < large / 500
    model.overlays.held_map.reset()
    until(lambda: canvas.frame.time_s == 2.0 and not canvas.caption)


def test_the_track_in_review(info, model, review, until, qtbot):
    usual = info.array.device_to_head
    movement = MovementController(model)
    poses = np.array([usual] * 2000)
    poses[1001], poses[:100] = shifted(usual, (0, 6, 8)), np.nan
    signals = signals_in_memory(info.array, 10.0, np.zeros((1, 2000)))
    track = PoseTrack(np.arange(2000), poses)
    exam = MegExam(info, info.array, None, 200, MegEdits(), EpochPlan(), None, signals, track=track)
    review.open(exam)
    until(lambda: movement.panel.chart.chart)
    assert np.nanmax(movement.panel.chart.chart.lines[0].y) == pytest.approx(10)
    assert movement.panel.chart.chart.spans == ((0, 10),)
    assert "10.0 mm, at 100.1 s" in movement.sections()[0].text
    assert "lost for 5.0 %" in movement.panel.figures.text()
    movement.panel.resize(430, 300)
    movement.panel.show()
    with qtbot.waitSignal(model.cursor.recording_wanted) as asked:
        chart = movement.panel.chart.canvas.viewport()
        qtbot.mouseClick(chart, Qt.MouseButton.LeftButton, pos=QPoint(222, 80))
    assert asked.args[0] == pytest.approx(100, abs=10)
    movement.panel.correct.trigger()
    assert review.edits.correct_movement
    movement.import_digitisation([data_file("meg/artemis/Phantom_040417_dig.pos")])
    until(lambda: review.edits.digitisation)
    assert len(review.edits.digitisation.coils_m) == 3


def test_a_refused_digitisation_is_not_held_against_the_next_file(model, review, until, tmp_path):
    movement = MovementController(model)
    review.open(made_exam())
    movement.import_digitisation([tmp_path / "missing.pos"])
    until(lambda: "missing.pos" in model.messages.text("digitisation in review"))
    review.open(made_exam())
    assert not model.messages.text("digitisation in review")
