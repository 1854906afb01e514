"""The real window, driven by mouse and keyboard."""

import time

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox
from reviewed import cardiac_exam

from isofield.analysis.beats.guidance import Status
from isofield.analysis.maps.frame import Method
from isofield.app.kinds.ui import ui_of
from isofield.app.model.step import Step
from isofield.app.settings import Settings, SettingsFile
from isofield.storage.opening import open_recording
from isofield.widgets.traces.lanes import Mode
from support import data_file, simulate_file

Key, CTRL, LEFT = Qt.Key, Qt.KeyboardModifier.ControlModifier, Qt.MouseButton.LeftButton


def shown_docks(console):
    return {name for name, dock in console.window.layouts.docks.items() if dock.isVisible()}


@pytest.mark.usefixtures("half_space_heart")
def test_moving_the_bed_as_told_brings_the_patient_into_position(launch, qtbot, until):
    console = launch()
    window, positioning = console.window, console.window.panels.positioning
    assert window.header.simulated.isVisible()
    assert positioning.guidance.headline.startswith("Move the patient 2 cm to their right and")
    for key in [Key.Key_Left] * 4 + [Key.Key_Up] * 3:
        qtbot.keyClick(window, key, CTRL)
    until(lambda: positioning.guidance.status is Status.IN_POSITION)
    assert positioning.guidance.depth_m == pytest.approx(0.08, abs=0.004)

    canvas, sizes = window.panels.map.canvas, {}
    for key, caption in ((Key.Key_R, "R peak"), (Key.Key_T, "T peak")):
        qtbot.keyClick(window, key)
        until(lambda caption=caption: canvas.caption == caption)
        assert canvas.dipole.dipole.gof > 0.98
        sizes[caption] = np.abs(canvas.frame.field).max()
    assert sizes["T peak"] / sizes["R peak"] == pytest.approx(1 / 3, abs=0.1)


def test_record_then_review_with_the_display_paused_and_a_channel_marked(launch, qtbot, until):
    console = launch(ready=False, profile="mcg36")
    window, traces = console.window, console.window.panels.traces
    until(lambda: traces.has_data)
    qtbot.mouseClick(window.header.widgetForAction(window.header.record), LEFT)
    assert (window.layouts.step, traces.mode) == (Step.RECORD, Mode.STACKED)
    assert not window.header.steps[Step.REVIEW].isEnabled()
    until(lambda: traces.canvas.sheet.lanes.middle[1] != traces.canvas.sheet.lanes.middle[2])
    qtbot.mouseClick(
        traces.canvas, LEFT, pos=QPoint(10, round(traces.canvas.sheet.lanes.middle[2]) + 4)
    )
    assert console.model.view.array.bads == {"A2"}
    qtbot.keyClick(window, Key.Key_Space)
    paused_at, recorder = console.model.view.position, console.model.acquisition.recorder
    until(lambda: "Recording 00:02" in window.header.state.text())
    assert console.model.view.position == paused_at
    qtbot.keyClick(window, Key.Key_R, CTRL)
    until(lambda: window.banner.text("recording").startswith("Saved"))

    with open_recording(recorder.path) as recording:
        assert (recording.n_samples >= 2000, recording.gaps) == (True, [])
        assert np.abs(recording.read(0, 2000)[:36].mean(axis=1)).max() > 1e-10, "offsets are kept"
    window.banner.messages["recording"].buttons["Review"].click()
    until(lambda: cardiac_exam(console) and window.panels.all_have_data)
    assert (window.layouts.step, console.model.view.array.bads) == (Step.REVIEW, {"A2"})
    assert window.header.simulated.isVisible()
    qtbot.keyClick(window, Key.Key_2, CTRL)
    until(lambda: console.model.acquisition.stream)
    assert (console.viewer.review.playback.recording, console.model.view.array.bads) == (
        None,
        {"A2"},
    )


def test_closing_while_recording_asks_first(launch, monkeypatch, until):
    console = launch(ready=False, profile="mcg36")
    console.record_switch.toggle()
    recorder, buttons = console.model.acquisition.recorder, QMessageBox.StandardButton
    until(lambda: recorder.received > 100)
    for answer in (buttons.No, buttons.Yes):
        monkeypatch.setattr(QMessageBox, "question", lambda *_, answer=answer, **__: answer)
        assert console.window.close() == recorder.done.is_set() == (answer == buttons.Yes)
    with open_recording(recorder.path) as recording:
        assert (recording.finished, recording.n_samples) == (True, recorder.received)


def test_a_folder_that_cannot_be_made_raises_an_alarm(launch, tmp_path, until):
    (tmp_path / "file").touch()
    console = launch(
        settings=Settings(recordings_folder=str(tmp_path / "file" / "x")),
        ready=False,
        profile="mcg36",
    )
    console.record_switch.toggle()
    until(lambda: console.model.acquisition.recorder is None)
    assert console.window.banner.text("recording").startswith("Not recording.")


@pytest.mark.usefixtures("half_space_heart")
def test_scrubbing_grid36_shows_its_source_in_every_panel(launch, qtbot, until):
    console = launch(data_file("mcg/grid36.csv"))
    window, panel = console.window, console.window.panels.map
    canvas, traces = panel.canvas, window.panels.traces.canvas
    window.layouts.docks["positioning"].toggleViewAction().trigger()
    window.transport.slider.setValue(7990)
    until(lambda: canvas.frame.time_s == pytest.approx(7.99) and traces.page.start == 5490)
    assert window.transport.play.text() == "Play"
    qtbot.keyClick(window, Key.Key_Right)
    until(lambda: canvas.frame.time_s == pytest.approx(7.991))
    assert canvas.dipole.dipole.position == pytest.approx([0.015, -0.01, -0.075], abs=0.003)
    until(lambda: window.panels.positioning.guidance.status is Status.MOVE)
    assert window.panels.positioning.guidance.headline.endswith(
        "1.5 cm to their right and 1 cm towards the head"
    )

    qtbot.mouseClick(traces, LEFT, pos=QPoint(round(traces.x_of(7500)), 100))
    until(lambda: canvas.frame.time_s == pytest.approx(7.5, abs=0.02))
    panel.method_box.setCurrentIndex(1)
    panel.scale_box.setCurrentText("±50 pT")
    panel.arrows.trigger()
    until(lambda: (canvas.frame.method, canvas.frame.arrows) == (Method.MODEL, None))
    assert canvas.frame.limit == pytest.approx(5e-11, abs=1e-20)
    assert canvas.frame.pixels.shape[::-1] == panel.pixel_size
    qtbot.keyClick(window, Key.Key_Space)
    until(lambda: 7.7 < canvas.frame.time_s < 12)


def test_the_ctf_average_replays_with_its_dipole_and_stops_at_its_end(launch, until):
    console = launch(data_file("meg/somMDYO-18av.ds"))
    transport, canvas = console.window.transport, console.window.panels.map.canvas
    until(lambda: console.model.cursor.shows_average)
    transport.recording_view.trigger()
    until(lambda: console.window.panels.map.has_data)
    assert len(console.model.view.array.bads) == 7
    transport.slider.setValue(131)
    until(lambda: console.model.view.is_still and canvas.frame.time_s == pytest.approx(0.1048))
    assert canvas.dipole.dipole.position == pytest.approx([-0.029, -0.010, 0.115], abs=0.008)
    transport.loop.trigger()
    transport.speed.setCurrentText("1×")
    transport.play.trigger()
    until(
        lambda: (
            console.viewer.review.playback.stream is None
            and canvas.frame.time_s == pytest.approx(0.5)
        )
    )


def test_the_one_channel_file_shows_traces_and_says_why_it_has_no_map(launch):
    panels = launch(data_file("mcg/unshielded_1ch.csv")).window.panels
    assert panels.traces.canvas.sheet.pixels.any()
    assert "only one field channel" in panels.map.canvas.message
    assert panels.body.notice == panels.map.canvas.message


def test_switching_instrument_and_failing_to_open_a_file(launch, monkeypatch, tmp_path, until):
    console = launch(ready=False)
    next(a for a in console.menus.instrument.profiles.actions() if a.data() == "meg306").trigger()
    until(lambda: len(console.model.view.array) == 309 and console.window.panels.all_have_data)
    assert shown_docks(console) == {"head", "traces", "map", "body", "bed"}
    assert console.window.panels.map.canvas.frame.method is Method.MODEL

    (tmp_path / "bad.csv").write_text("time [s],A1 [pT]\n0,1\n0.001,<b>x\n0.002,3\n")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "bad.csv"), ""))
    console.opener.action.trigger()
    until(lambda: "line 3" in console.window.banner.text("opening").lower())
    assert console.model.acquisition.stream is not None, "the instrument keeps running"


def test_a_missing_rate_is_asked_for(launch, monkeypatch, tmp_path, until):
    console = launch(ready=False)
    (tmp_path / "a.csv").write_text("A1 [pT]\n" + "1\n2\n" * 500)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "a.csv"), ""))
    console.opener.action.trigger()
    until(lambda: console.opener.imports.dialog)
    dialog = console.opener.imports.dialog
    dialog.rate.setText("250")
    until(lambda: dialog.summary.text().startswith("4 s at 250 Hz, with peaks of 500 fT."))
    dialog.open_button.click()
    until(lambda: console.viewer.review.playback.recording)
    assert console.viewer.review.playback.recording.info.sfreq == 250


def test_layouts_theme_and_filters_are_remembered_and_can_be_reset(launch, tmp_path):
    stored = SettingsFile(tmp_path / "settings.json")
    console = launch(settings=stored.settings, ready=False, profile="mcg36")
    console.window.layouts.docks["body"].close()
    console.window.panels.traces.set_mode(Mode.SENSORS)
    console.menus.themes.actions()[1].trigger()
    console.window.panels.traces.filter_menu.low_pass.actions()[2].trigger()
    console.workflow.go_to(Step.RECORD)
    assert shown_docks(console) == {"traces", "map", "exam", "health"}
    console.window.close()
    stored.save()

    console = launch(settings=SettingsFile(stored.path).settings, ready=False, profile="mcg36")
    assert shown_docks(console) == {"traces", "map", "positioning", "bed"}
    assert console.window.panels.traces.mode is Mode.SENSORS
    assert console.window.palette().window().color().lightness() > 200
    assert console.model.acquisition.stream.feed.filters.low_pass_hz == 40
    console.menus.reset_layout.trigger()
    assert len(shown_docks(console)) == 5


@pytest.mark.parametrize("content", ["{", '{"format_version": 2}', '{"theme": "pink"}', "[]"])
def test_settings_that_cannot_be_used_are_reported_and_left_alone(tmp_path, content):
    path = tmp_path / "settings.json"
    path.write_text(content)
    stored = SettingsFile(path)
    stored.save()
    assert (stored.settings, path.read_text()) == (Settings(), content)
    assert str(path) in stored.problem


@pytest.mark.parametrize("profile", ["mcg36", "mcg4-scan", "meg122", "spine24"])
def test_every_step_fits_a_1366_by_768_screen(launch, qtbot, until, tmp_path, profile):
    console = launch(ready=False, profile=profile)
    window = console.window
    window.resize(1366, 700)

    def check():
        qtbot.wait(20)
        layout = window.layouts.step, window.layouts.layout.name
        assert window.size().expandedTo(window.layout().minimumSize()) == QSize(1366, 700), layout
        docks = [dock for dock in window.layouts.docks.values() if dock.visibleRegion().rectCount()]
        assert all(window.rect().contains(dock.geometry()) for dock in docks), layout

    for step in (Step.PATIENT, Step.POSITION, Step.RECORD):
        console.workflow.go_to(step)
        check()
    console.workflow.open_exam(simulate_file(tmp_path / "a.h5", 2, profile))
    until(lambda: console.model.file.is_open and not console.model.exam.is_working)
    for averaged in (False, True):
        layout = ui_of(console.model.kind).review_layout(averaged)
        window.layouts.show(Step.REVIEW, layout, simulated=False)
        check()
    console.workflow.go_to(Step.REPORT)
    check()


def test_a_frozen_window_does_not_touch_the_recording(launch, until):
    console = launch(ready=False, profile="mcg36")
    console.record_switch.toggle()
    recorder = console.model.acquisition.recorder
    deadline = time.monotonic() + 30
    while recorder.received < 1500 and time.monotonic() < deadline:
        pass
    console.record_switch.toggle()
    until(lambda: console.model.acquisition.recorder is None)
    with open_recording(recorder.path) as recording:
        assert (recording.n_samples >= 1500, recording.gaps) == (True, [])
