import json
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt

from isofield.analysis.cards import ExamCard
from isofield.analysis.cleaning.plan import CleaningPlan, Pattern
from isofield.analysis.sensors.profile import load_instrument
from isofield.app.settings import Interference, SettingsFile
from isofield.devices.simulator.source import Simulator
from isofield.storage.edit_file import read_edits
from isofield.storage.hdf5.reader import Hdf5Recording
from isofield.storage.recorder import Recorder

ADAPTIVE = CleaningPlan(regression="adaptive")


def clinic_file(path, plan, seconds=8):
    simulator = Simulator(load_instrument("mcg36"), seed=1)
    simulator.unshielded = True
    recorder = Recorder(path, replace(simulator.open(), card=ExamCard(cleaning=plan)))
    recorder.deliver(simulator.generate(1000 * seconds), None)
    recorder.stop()
    recorder.wait()
    return path


def test_the_offer_switches_it_on_and_the_card_keeps_the_locked_plan(launch, until, qtbot):
    console = launch(source="simulator:unshielded")
    banner, desk = console.window.banner, console.cleaning
    until(lambda: banner.text("interference"))
    banner.messages["interference"].buttons["Remove interference"].click()
    until(lambda: console.display.array.compensation is not None)
    assert desk.badge.isVisible()
    assert console.settings.interference == {"mcg36": Interference(on=True, plan=ADAPTIVE)}

    console.toggle_recording()
    path = console.acquisition.recorder.path
    qtbot.keyClick(console.window, Qt.Key.Key_C)
    assert "locked" in banner.text("cleaning") and desk.switch.isChecked()
    until(lambda: console.acquisition.recorder.seconds)
    console.acquisition.finish_recording()
    with Hdf5Recording(path) as recording:
        assert recording.info.card.cleaning == ADAPTIVE
        assert recording.info.array.compensation is None

    qtbot.keyClick(console.window, Qt.Key.Key_C)
    until(lambda: console.display.array.compensation is None)
    assert not desk.badge.isVisible() and desk.chosen == ADAPTIVE


def test_a_change_in_review_is_an_edit_that_keeps_the_cursor(launch, until, tmp_path):
    path = clinic_file(tmp_path / "exam.h5", ADAPTIVE)
    console = launch(path)
    review, desk = console.review, console.cleaning
    until(lambda: review.cardiac.exam)
    assert review.recording.raw is review.raw
    assert "adaptive reference regression" in review.cardiac.exam.quality.remarks[-1]
    console.move_cursor(4321)
    desk.show_panel()
    panel = desk.tools.panel
    assert panel.regression.currentData() == "adaptive"
    assert not panel.order.isEnabled() and panel.reasons["order"].isVisible()

    panel.switch.click()
    assert review.cardiac.exam is None
    until(lambda: review.cardiac.exam and console.display.position == 4321)
    assert review.recording is review.raw and console.display.array.compensation is None
    assert read_edits(path).edits.cleaning.is_idle and console.display.is_still

    console.window.panels.beats.undo.trigger()
    until(lambda: review.recording is not review.raw)
    assert panel.switch.isChecked() and review.playback.position == 4321
    assert console.display.array.compensation is review.recording.info.array.compensation


def test_commands_apply_the_stored_plan_or_say_why_not(isofield, tmp_path):
    path = clinic_file(tmp_path / "exam.h5", ADAPTIVE, seconds=5)
    status, (beats,), messages = isofield("beats", path, "--json")
    assert status == 0 and "adaptive reference regression" in messages
    peak = beats["times_s"][2]
    _, (fit,), messages = isofield(
        "fit", path, "--time", peak, "--baseline", peak - 0.1, peak - 0.08, "--json"
    )
    assert "adaptive reference regression" in messages
    assert np.array(fit["dipoles"][0]["position_m"]) == pytest.approx(
        [0.02, -0.015, -0.08], abs=0.01
    )

    path = clinic_file(tmp_path / "other.h5", CleaningPlan(regression="fixed"), seconds=1)
    status, _, messages = isofield("fit", path, "--time", 0.5)
    assert status == 0 and "these are the raw data" in messages and "no weights" in messages


def test_learnt_numbers_are_kept_apart_from_the_settings(tmp_path):
    pattern = Pattern(origin="blinks", values={"A1": 1e-12}, used=False)
    plan = CleaningPlan(regression="fixed", weights={"A1": {"R": 0.1}}, patterns=(pattern,))
    stored = SettingsFile(tmp_path / "settings.json")
    stored.settings.interference["mcg36"] = Interference(on=True, plan=plan)
    stored.save()
    assert "A1" not in stored.path.read_text()
    assert json.loads(stored.path.read_text())["interference"]["mcg36"]["on"]
    assert SettingsFile(stored.path).settings.interference["mcg36"].plan == plan

    (tmp_path / "settings-learnt.json").write_text("{")
    assert "settings-learnt.json" in SettingsFile(stored.path).problem
