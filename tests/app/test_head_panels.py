"""Head tracking as the operator sees it, from made-up updates of the tracker."""

from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import Mock

import mne
import numpy as np
import pytest
from PySide6.QtCore import QObject, QPoint, Qt, Signal

from isofield.analysis.averages.edits import EpochPlan
from isofield.analysis.conductors.usual import conductor_for
from isofield.analysis.exams.meg.edits import MegEdits
from isofield.analysis.exams.meg.values import MegExam
from isofield.analysis.head.values import CoilFit, HeadFix, PoseTrack
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.signal.display import DisplayRate
from isofield.analysis.signal.signals import signals_in_memory
from isofield.app.exams.meg import head as head_desk
from isofield.app.exams.meg.movement import MovementController
from isofield.app.model.open_exam import OpenExam
from isofield.app.pool import AnalysisPool
from isofield.app.settings import Settings
from isofield.app.shell.panels import Panels
from isofield.app.views.fields import FieldViews
from isofield.devices.simulator.source import Simulator
from isofield.widgets.banner import Banner, Level
from isofield.widgets.theme import load_theme
from support import data_file, simulate_file

THEME, ALARM = load_theme("dark"), "head movement"


@pytest.fixture(scope="module")
def info():
    return Simulator(load_instrument("meg306"), 0).open()


@pytest.fixture
def pool(qapp):
    pool = AnalysisPool()
    yield pool
    pool.close()


def shifted(pose, mm):
    pose = pose.copy()
    pose[:3, 3] -= np.array(mm) / 1e3
    return pose


class Rig(QObject):
    """Stands in for the window, the display and the acquisition."""

    ticked = Signal()

    def __init__(self, info, pool):
        super().__init__()
        self.banner, self.panels = Banner(), SimpleNamespace(body=Mock(), theme=THEME)
        self.array, self.fields, self.is_still = info.array, Mock(), False
        self.stream, self.recorder, self.sample, self.told = Mock(), None, 0, []
        self.stream.feed.rate, self.stream.feed.written_at = DisplayRate(info), np.inf
        self.desk = head_desk.HeadController(self, self, self, pool, Settings())
        self.desk.told.connect(self.told.append)
        self.desk.set_source(info, None)
        self.hear(None, 0)

    def hear(self, pose, count=1):
        coil = CoilFit(90, None, 0.5, "Bad.") if pose is None else CoilFit(90, np.zeros(3), 0.99)
        samples = [self.sample + 100 * k for k in range(count)]
        self.sample += 100 * count
        fixes = [HeadFix(sample, (coil,), pose, problem=coil.problem) for sample in samples]
        self.stream.feed.head_fixes.return_value = fixes
        self.ticked.emit()
        for size in (430, 400), (430, 150):
            self.desk.panel.resize(*size)
            self.desk.panel.grab()
        return self.desk.panel.view


def test_a_recording_is_watched_and_its_poses_are_stored(info, pool):
    rig, start = Rig(info, pool), shifted(info.array.device_to_head, (1, 2, 0))
    rig.hear(start)
    assert np.array_equal(rig.desk.for_recording(info).array.device_to_head, start)
    rig.recorder = Mock()
    assert rig.hear(shifted(start, (4, 0, 0)), 5).headline == "Head in place"
    assert not rig.banner.messages and not rig.desk.panel.digitise.isEnabled()
    rig.hear(shifted(start, (7, 0, 0)), 5)
    view = rig.hear(shifted(start, (7, 0, 0)), 15)
    assert (view.headline, view.movement_mm) == ("Move 7 mm to their left", (7, 7, 5))
    assert rig.banner.messages[ALARM].level is Level.ALARM
    moved_by = rig.fields.set_sphere.call_args[0][0] - rig.desk.for_recording(info).array.origin
    assert 1e3 * moved_by == pytest.approx((8, 2, 0))
    rig.desk.panel.limit.setValue(10)
    assert rig.hear(shifted(start, (7, 0, 0)), 5).tone == "good" and not rig.banner.messages
    view = rig.hear(None, 15)
    assert (view.offset_mm, view.coils) == (None, (("90 Hz 50 %", False),))
    assert "lost" in rig.banner.text(ALARM) and len(rig.told) == 3
    assert rig.recorder.note_pose.call_count == 45
    assert rig.desk.for_recording(info).array.device_to_head is info.array.device_to_head


def test_no_pose_stands_without_samples_or_digitised_coils(info, pool, monkeypatch):
    rig, pose = Rig(info, pool), info.array.device_to_head
    assert rig.hear(pose).offset_mm is not None
    monkeypatch.setattr(head_desk, "STALL_S", -1)
    assert rig.hear(None, 0).detail == "No samples are arriving."
    rig.panels.body.show_head_pose.assert_called_with(None)
    view = Rig(replace(info, digitisation=None), pool).hear(pose)
    assert (view.headline, view.offset_mm) == ("Import the digitisation", None)


def test_return_to_a_vendor_file_and_refusals(info, pool, until, tmp_path):
    rig, path = Rig(info, pool), data_file("meg/test-ave.fif.gz")
    pose = mne.io.read_info(path, verbose="error")["dev_head_t"]["trans"]
    rig.desk.return_to(path)
    until(rig.desk.panel.centre.isEnabled)
    assert rig.hear(shifted(pose, (0, 0, -2))).headline == "Move 2 mm up into the helmet"
    assert rig.hear(pose).headline == "In position"
    for other, cause in (
        (data_file("meg/somMDYO-18av.ds"), "another helmet"),
        (simulate_file(tmp_path / "chest.h5", 1), "not recorded in a helmet"),
    ):
        rig.desk.return_to(other)
        until(lambda cause=cause: cause in rig.banner.text("earlier pose"))
    rig.desk.import_digitisation([path])
    until(lambda: "radius 91 mm" in rig.banner.text("digitisation"))
    rig.desk.begin_anew()
    assert rig.desk.digitisation is info.digitisation and not rig.desk.panel.centre.isEnabled()


def test_held_values_are_fitted_in_the_sphere_that_follows_the_head(info, pool, until, qtbot):
    panels, array = Panels(THEME), info.array
    panels.body = Mock()
    views, canvas = FieldViews(panels, pool), panels.map.canvas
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
    views.hold_values(values, 0.1, "Average")
    views.show_instant(1000 * values, 2.0, flowing=True)
    views.set_sphere(origin)
    until(lambda: canvas.caption == "Average" and canvas.dipole.dipole.gof > 0.99999)
    assert canvas.dipole.dipole.position == pytest.approx(place, abs=2e-4)
    assert canvas.frame.limit < large / 500
    views.hold_values(None)
    until(lambda: canvas.frame.time_s == 2.0 and not canvas.caption)


def test_the_track_in_review(info, pool, until, qtbot):
    opened, usual = OpenExam(pool, Banner(), Mock()), info.array.device_to_head
    desk = MovementController(opened, THEME)
    poses = np.array([usual] * 2000)
    poses[1001], poses[:100] = shifted(usual, (0, 6, 8)), np.nan
    signals = signals_in_memory(info.array, 10.0, np.zeros((1, 2000)))
    track = PoseTrack(np.arange(2000), poses)
    opened.exam = MegExam(
        info, info.array, None, 200, MegEdits(), EpochPlan(), None, signals, track=track
    )
    opened.exam_changed.emit()
    until(lambda: desk.panel.chart.chart)
    assert np.nanmax(desk.panel.chart.chart.lines[0].y) == pytest.approx(10)
    assert desk.panel.chart.chart.spans == ((0, 10),)
    assert "10.0 mm, at 100.1 s" in desk.sections()[0].text
    assert "lost for 5.0 %" in desk.panel.figures.text()
    desk.panel.resize(430, 300)
    desk.panel.show()
    with qtbot.waitSignal(opened.recording_wanted) as asked:
        chart = desk.panel.chart.canvas.viewport()
        qtbot.mouseClick(chart, Qt.MouseButton.LeftButton, pos=QPoint(222, 80))
    assert asked.args[0] == pytest.approx(100, abs=10)
    with qtbot.waitSignal(opened.edits_wanted) as asked:
        desk.panel.correct.trigger()
    assert asked.args[0].correct_movement
    with qtbot.waitSignal(opened.edits_wanted, timeout=30_000) as asked:
        desk.import_digitisation([data_file("meg/artemis/Phantom_040417_dig.pos")])
    assert len(asked.args[0].digitisation.coils_m) == 3
