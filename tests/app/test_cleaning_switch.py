import json
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt

from isofield.analysis.cards import ExamCard
from isofield.analysis.cleaning.cleaner import Options
from isofield.analysis.cleaning.plan import CleaningPlan, Pattern
from isofield.analysis.sensors.profile import load_instrument
from isofield.app.settings import Interference, SettingsFile
from isofield.devices.simulator.source import Simulator
from isofield.storage.edit_file import read_edits
from isofield.storage.hdf5.reader import Hdf5Recording
from isofield.storage.recorder import Recorder
from isofield.storage.recording import OpenOptions
from isofield.widgets.cleaning.panel import Abilities, CleaningPanel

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
    banner = console.window.banner
    cleaning = console.cleaning
    until(lambda: banner.text("interference"))
    banner.messages["interference"].buttons["Remove interference"].click()
    until(lambda: console.model.view.array.compensation is not None)
    assert cleaning.badge.isVisible()
    remembered = {"mcg36 (simulated)": Interference(on=True, plan=ADAPTIVE)}
    assert console.model.settings.interference == remembered

    console.record_switch.toggle()
    path = console.model.acquisition.recorder.path
    qtbot.keyClick(console.window, Qt.Key.Key_C)
    assert "locked" in banner.text("cleaning") and cleaning.switch.isChecked()
    until(lambda: console.model.acquisition.recorder.seconds)
    console.model.acquisition.finish_recording()
    with Hdf5Recording(path) as recording:
        assert recording.info.card.cleaning == ADAPTIVE
        assert recording.info.array.compensation is None

    qtbot.keyClick(console.window, Qt.Key.Key_C)
    until(lambda: console.model.view.array.compensation is None)
    assert not cleaning.badge.isVisible() and cleaning.chosen == ADAPTIVE

    values = dict.fromkeys(cleaning.array.names, 1e-12)
    room, blink = (Pattern(origin=origin, values=values) for origin in ("empty room", "blinks"))
    cleaning.set_plan(ADAPTIVE.changed(patterns=(room, blink)))
    console.model.begin_exam()
    assert console.model.acquisition.stream.feed.cleaning.plan == ADAPTIVE.changed(patterns=(room,))

    console.model.recalibrated.emit("hts36")
    console.model.connect_source("simulator", OpenOptions(profile="hts36"))
    until(lambda: "learnt again" in banner.text("cleaning"))
    assert cleaning.plan == ADAPTIVE

    before = set(console.model.settings.interference)
    console.model.connect_source(f"replay:{path}", OpenOptions())
    until(lambda: console.model.acquisition.stream)
    assert cleaning.plan.is_idle
    cleaning.set_on(True)
    assert cleaning.plan == ADAPTIVE and set(console.model.settings.interference) == before
    assert console.model.settings.interference["mcg36 (simulated)"].plan.patterns == (room,)


def test_a_spoilt_exam_is_offered_cleaning_and_a_copy_says_that_it_had_it(
    launch, until, isofield, tmp_path
):
    path, copy = clinic_file(tmp_path / "exam.h5", None), tmp_path / "copy.h5"
    console = launch(path)
    banner = console.window.banner
    exam = console.model.exam
    cleaning = console.cleaning
    until(lambda: banner.text("interference"))
    assert exam.final_result.exam.quality.reasons
    cleaning.show_panel()
    banner.messages["interference"].buttons["Remove interference"].click()
    until(lambda: exam.final_result and not exam.final_result.exam.quality.reasons)

    assert isofield("clean", path, copy, "--method", "adaptive", "--json")[0] == 0
    console.model.warn("learning to clean", "Finding patterns: it failed.")
    console.workflow.open_exam(copy)
    until(lambda: console.model.file.path == copy and exam.final_result)
    assert "cleaned by: adaptive" in " ".join(exam.final_result.exam.quality.remarks)
    assert "stored cleaned" in console.window.panels["cleaning"].status.text()
    assert not banner.text("learning to clean")


def test_the_panel_takes_the_vendors_compensation_out(qtbot):
    panel, chosen = CleaningPanel(), []
    qtbot.addWidget(panel)
    panel.plan_chosen.connect(chosen.append)
    panel.show_plan(CleaningPlan(), False, Abilities(Options(3, "", "", "", 3), {}, True), False)
    for index in (4, 0):
        panel.order.setCurrentIndex(index)
        panel.order.activated.emit(index)
    assert chosen == [CleaningPlan(uncompensated=True), CleaningPlan()]
    panel.show_plan(CleaningPlan(), False, Abilities(Options(3, "", "", ""), {}, True), False)
    assert panel.order.count() == 4


def test_a_change_in_review_is_an_edit_that_keeps_the_cursor(launch, until, tmp_path):
    path = clinic_file(tmp_path / "exam.h5", ADAPTIVE)
    console = launch(path)
    file = console.model.file
    exam = console.model.exam
    cleaning = console.cleaning
    until(lambda: exam.final_result)
    assert file.recording.raw is file.raw
    assert "adaptive reference regression" in exam.final_result.exam.quality.remarks[-1]
    console.viewer.time.move_cursor(4321)
    cleaning.show_panel()
    panel = console.window.panels["cleaning"]
    assert panel.regression.currentData() == "adaptive"
    assert not panel.order.isEnabled() and panel.reasons["order"].isVisible()

    panel.switch.click()
    assert exam.final_result is None
    until(lambda: exam.final_result and console.model.view.position == 4321)
    assert file.recording is file.raw and console.model.view.array.compensation is None
    assert read_edits(path).edits.cleaning.is_idle and console.model.view.is_still

    console.menus.undo.trigger()
    until(lambda: file.recording is not file.raw)
    assert panel.switch.isChecked() and console.viewer.review.playback.position == 4321
    assert console.model.view.array.compensation is file.recording.info.array.compensation


@pytest.mark.usefixtures("half_space_heart")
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
    pattern = Pattern(origin="empty room", values={"A1": 1e-12}, used=False)
    plan = CleaningPlan(regression="fixed", weights={"A1": {"R": 0.1}}, patterns=(pattern,))
    stored = SettingsFile(tmp_path / "settings.json")
    personal = plan.changed(patterns=(pattern, pattern.changed(origin="heartbeats")))
    stored.settings.interference["mcg36"] = Interference(on=True, plan=personal)
    stored.save()
    assert "heartbeats" not in (tmp_path / "settings-learnt.json").read_text()
    assert "A1" not in stored.path.read_text()
    assert json.loads(stored.path.read_text())["interference"]["mcg36"]["on"]
    assert SettingsFile(stored.path).settings.interference["mcg36"].plan == plan

    (tmp_path / "settings-learnt.json").write_text("{")
    assert "settings-learnt.json" in SettingsFile(stored.path).problem
