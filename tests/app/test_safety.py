"""What the operator sees, and what is saved, when something fails."""

import errno
import os
import shutil
import subprocess
from argparse import Namespace
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from fieldtrip_server import Buffer
from PySide6.QtWidgets import QFileDialog, QLabel

from isofield.analysis.beats.guidance import Status
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.signal.health import Fault
from isofield.app.bench import cycles
from isofield.app.commands import record
from isofield.app.settings import SettingsFile
from isofield.app.views import fields as field_views
from isofield.devices.simulator.faults import Trouble
from isofield.devices.simulator.source import Simulator
from isofield.devices.source import EndOfStream
from isofield.storage import unfinished
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.opening import open_recording
from isofield.widgets.checks_dialog import ChecksDialog
from isofield.widgets.setup.connect_dialog import ConnectDialog
from support import ISOFIELD, wait_for


def toggle(console, *failures):
    for item in console.simulator.faults.actions():
        if item.text().lower().endswith(failures):
            item.trigger()


def stop_and_open(console, until):
    path = console.model.acquisition.recorder.path
    console.record_switch.toggle()
    until(lambda: "is intact" in console.window.banner.text("recording"))
    return open_recording(path)


def simulated_file(path, failures=()):
    simulator = Simulator(load_instrument("mcg36"), seed=0)
    writer = Hdf5Writer(path, simulator.open())
    writer.append(simulator.generate(300))
    simulator.failures.active = frozenset(failures)
    writer.append(simulator.generate(1700))
    writer.finish()
    return path


@pytest.mark.usefixtures("half_space_heart")
def test_failed_channels_are_named_and_left_out_until_they_recover(launch, until):
    console = launch()
    health, positioning = console.window.panels.health, console.window.panels.positioning
    toggle(console, *Fault, Trouble.LOW_READING)
    names, rows = console.model.view.array.names, console.model.link.simulator.failures.rows
    until(lambda: console.model.view.faults == {names[row]: fault for fault, row in rows.items()})
    until(lambda: console.window.panels.map.canvas.scene[1].bads == set(console.model.view.faults))
    until(lambda: "at least 20 %" in console.window.banner.text("reading Helium"))
    shown = positioning.guidance
    until(lambda: positioning.guidance is not shown and positioning.guidance.status is Status.MOVE)
    assert positioning.guidance.offset == pytest.approx([0.02, -0.015], abs=0.004)
    assert f"{names[rows[Fault.SATURATED]]} (saturated)" in health.log.toPlainText()

    toggle(console, *Fault, Trouble.LOW_READING)
    until(lambda: health.gauges["Channels"].text() == "All good")
    assert not console.window.banner.messages


@pytest.mark.parametrize("trouble", [Trouble.STALL, Trouble.UNPLUGGED])
def test_a_lost_source_raises_an_alarm_comes_back_and_leaves_a_gap(launch, until, trouble):
    console = launch(ready=False, profile="mcg36")
    banner, traces = console.window.banner, console.window.panels.traces.canvas
    console.record_switch.toggle()
    until(lambda: console.model.acquisition.recorder.received > 200)
    toggle(console, trouble)
    until(lambda: "What was recorded is safe" in banner.text("signal"))
    until(lambda: console.model.acquisition.stream.manager.silent_s > 1.6)
    toggle(console, trouble)
    until(lambda: not banner.text("signal") and "samples are missing" in banner.text("gap"))
    until(lambda: traces.gaps)
    with stop_and_open(console, until) as recording:
        [gap] = recording.gaps
        assert gap.length > 1400
        assert (
            np.isfinite(recording.read(0, recording.stop)).all(axis=0).sum() == recording.n_samples
        )
        assert any("Check the instrument" in entry.text for entry in recording.log)


@pytest.mark.parametrize(
    ("live", "error", "words"),
    [(True, EndOfStream(), "has ended"), (False, RuntimeError("It broke"), "It broke")],
)
def test_a_failing_source_finishes_its_file_without_the_display_or_the_window(
    launch, until, live, error, words
):
    """After any other error, a live source would be connected again."""

    class Breaking(Simulator):
        is_live = live
        broken = False

        def read(self):
            if self.broken:
                raise error
            return super().read()

    console = launch(ready=False, profile="mcg36")
    acquisition = console.model.acquisition
    source = Breaking(load_instrument("mcg36"))
    console.model.link.go_live((source, source.open(), None))
    console.viewer.close()
    console.record_switch.toggle()
    recorder = acquisition.recorder
    failures = []
    acquisition.failed.connect(failures.append)

    # These waits block the GUI thread: no timer fires, and no signal is delivered.
    wait_for(lambda: recorder.received > 300)
    source.broken = True
    assert recorder.done.wait(30)
    assert (acquisition.recorder, failures) == (recorder, [])
    assert words in recorder.problem
    with open_recording(recorder.path) as recording:
        assert (recording.finished, recording.gaps) == (True, [])
        assert recording.n_samples == recorder.received

    until(lambda: failures and acquisition.recorder is None)
    assert failures == [console.window.banner.text("source")] and words in failures[0]


def test_a_failing_analysis_job_loses_nothing(launch, monkeypatch, until):
    console = launch(ready=False, profile="mcg36")
    console.record_switch.toggle()
    with monkeypatch.context() as broken:
        broken.setattr(field_views, "make_frame", lambda *_: 1 / 0)
        until(lambda: "Recording is not affected" in console.window.banner.text("analysis"))
    until(lambda: console.window.panels.map.has_data)
    with stop_and_open(console, until) as recording:
        assert (recording.n_samples > 0, recording.gaps) == (True, [])
    console.window.banner.withdraw("analysis")


def test_a_nearly_full_disk_is_announced_before_recording(launch, monkeypatch, until):
    monkeypatch.setattr(
        shutil, "disk_usage", lambda _: SimpleNamespace(total=1e8, free=2e6 + 164_000 * 303)
    )
    console = launch(ready=False, profile="mcg36")
    until(lambda: "room for 5 minutes only" in console.window.banner.text("disk"))
    assert console.window.panels.health.gauges["Disk"].text() == "⚠ Room for 5 minutes"


def test_a_killed_recording_opens_everywhere_and_is_offered_once(launch, isofield, tmp_path, until):
    path = tmp_path / "killed.h5"
    with subprocess.Popen(
        [*ISOFIELD, "record", path, "--seconds", "600"], stderr=subprocess.DEVNULL
    ) as process:
        wait_for(lambda: path.exists() and path.stat().st_size > 200_000)
        assert not unfinished.interrupted(), "its writer still runs"
        process.kill()
    _, [facts], _ = isofield("info", path, "--json")
    assert (facts["n_samples"] > 500, "interrupted" in facts["notes"][0]) == (True, True)
    for command in (("verify",), ("map", "--time", 0.35), ("fit", "--time", 0.35)):
        assert isofield(*command, path)[0] == 0

    console = launch(ready=False)
    until(lambda: str(path) in console.window.banner.text("interrupted"))
    console.window.banner.messages["interrupted"].buttons["Open it"].click()
    until(lambda: console.viewer.review.playback.recording)
    assert console.viewer.review.playback.recording.n_samples == facts["n_samples"]
    assert not unfinished.interrupted()


def test_verify_names_the_damage_in_the_window_and_on_the_command_line(
    launch, isofield, monkeypatch, tmp_path, until
):
    path = simulated_file(tmp_path / "a.h5")
    assert isofield("verify", path)[0] == 0
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    status, [found], _ = isofield("verify", path, "--json")
    [stretch] = found["damaged"]
    assert (status, found["intact"]) == (1, False)
    assert stretch["start_s"] <= 1 <= stretch["start_s"] + stretch["duration_s"] <= 1.3
    assert [isofield("map", path, "--time", time)[0] for time in (0.35, 1)] == [0, 2]
    assert isofield("verify", tmp_path / "absent.h5")[0] == 2

    console = launch(ready=False)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
    console.recordings.verify.trigger()
    until(lambda: "s are damaged" in console.window.banner.text("verify 0"))


@pytest.mark.usefixtures("half_space_heart")
def test_the_commands_leave_failed_channels_out(isofield, tmp_path):
    path = simulated_file(tmp_path / "a.h5", Fault)
    instant = "--time", 0.35, "--baseline", 0.23, 0.269, "--json"
    _, [found], notes = isofield("map", path, *instant)
    assert found["offset_m"] == pytest.approx([0.02, -0.015], abs=0.004)
    assert all(
        word in notes for word in ("B1 (noisy)", "C2 (flux jump)", "D2", "E3 (saturated)", "F3")
    )
    _, [spoilt], _ = isofield("map", path, *instant, "--keep-failed")
    assert spoilt["offset_m"] != pytest.approx([0.02, -0.015], abs=0.004)


def test_record_ends_on_time_when_the_source_never_returns(tmp_path, capsys, monkeypatch):
    class Dying(Simulator):
        def read(self):
            block = super().read()
            if block is not None and block.stop > 200:
                self.failures.active = frozenset({Trouble.UNPLUGGED})
            return block

    monkeypatch.setattr(record, "_GRACE_S", 0.2)
    arguments = Namespace(out=tmp_path / "a.h5", seconds=1, force=False, json=False)
    assert record.record(Dying(load_instrument("mcg36")), arguments) == 1
    assert "Alarm: The simulator was unplugged" in capsys.readouterr().err
    with open_recording(arguments.out) as recording:
        assert [gap.stop for gap in recording.gaps] == [recording.stop] == [1000]
        assert recording.gaps[0].start == recording.n_samples > 200


def test_starting_and_stopping_leaks_no_thread_or_handle(launch):
    console = launch()
    before, after = (cycles.after_cycles(console, count)[:2] for count in (3, 5))
    # Qt ends its own idle image threads after 30 s, so there may be fewer.
    assert all(now <= then for now, then in zip(after, before, strict=True))


def test_doctor_reports_on_drivers_opengl_disk_and_settings(launch, isofield, until):
    status, [found], _ = isofield("doctor", "--json")
    checks = {check["name"]: check for check in found["checks"]}
    assert status == 0
    assert {checks[name]["status"] for name in ("disk", "settings", "opengl", "lsl")} == {"ok"}
    assert (checks["nidaq"]["status"], "NI-DAQmx" in checks["nidaq"]["detail"]) == ("warning", True)

    console = launch(ready=False)
    console.menus.doctor.trigger()
    until(lambda: console.window.findChild(ChecksDialog))
    assert any(label.text().startswith("OpenGL") for label in console.window.findChildren(QLabel))
    (folder := Path(os.environ["XDG_CONFIG_HOME"], "isofield")).mkdir(parents=True)
    (folder / "settings.json").write_text("{")
    assert isofield("doctor")[0] == 1


def test_the_instrument_is_remembered_even_if_the_console_is_killed():
    stored = SettingsFile().path
    with subprocess.Popen([*ISOFIELD, "--profile", "mcg4-scan"]) as process:
        try:
            wait_for(stored.exists)
        finally:
            process.kill()
    assert SettingsFile().settings.profile == "mcg4-scan"


def test_a_failing_disk_is_no_all_clear_and_the_rest_can_be_saved_elsewhere(
    launch, monkeypatch, tmp_path, until
):
    def fail(_):
        raise OSError(errno.EIO, "")

    console = launch(ready=False, profile="mcg36")
    banner, verdict = console.window.banner, console.window.panels.exam.verdict
    console.record_switch.toggle()
    recorder = console.model.acquisition.recorder
    until(lambda: recorder.spool.synced > 9000)
    with monkeypatch.context() as broken:
        broken.setattr(os, "fsync", fail)
        until(lambda: console.model.acquisition.unsaved)
    until(lambda: verdict.text().startswith("⚠ Cut short"))

    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "stick"))
    banner.messages[f"unsaved {id(recorder)}"].buttons["Save them elsewhere…"].click()
    until(lambda: not console.model.acquisition.unsaved)
    with open_recording(recorder.path) as whole:
        assert whole.n_samples == recorder.received


def test_an_instrument_is_connected_from_the_menu_and_recorded(launch, until):
    with closing(Buffer()) as buffer:
        buffer.put_header()
        buffer.feed()
        console = launch(ready=False, profile="mcg36")
        console.menus.instrument.connect.trigger()
        dialog = console.window.findChild(ConnectDialog)
        dialog.kind.setCurrentIndex(dialog.kind.findData("fieldtrip"))
        dialog.host.setText("127.0.0.1")
        dialog.port.setValue(buffer.port)
        dialog.connect_button.click()
        until(lambda: len(console.model.view.array) == 3 and console.window.panels.traces.has_data)
        assert not console.window.header.simulated.isVisible()
        console.record_switch.toggle()
        until(lambda: console.model.acquisition.recorder.received > 200)
        with stop_and_open(console, until) as recording:
            assert (recording.info.source, recording.gaps) == ("FieldTrip", [])
            assert (np.diff(recording.read(0, recording.stop)) == 3).all()
        console.model.link.leave()
