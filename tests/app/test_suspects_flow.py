"""Suspect channels and an unmoved bed, in the commands and in the window."""

from dataclasses import replace

import numpy as np
import pytest
from made_faults import TIMES, load_instrument, made_beat, spoilt

from isofield import resources
from isofield.analysis.cards import ExamCard
from isofield.devices.simulator.source import Simulator
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.opening import open_recording
from isofield.widgets.scan_panel import Visit
from support import simulate_scan

C4 = 15


def record(path, sign=-1):
    simulator = Simulator(load_instrument("mcg36"), 0)
    simulator.move_bed((0, 0, 0))
    info = simulator.open()
    gains = info.gains.copy()
    gains[C4] *= sign
    writer = Hdf5Writer(path, replace(info, gains=gains))
    for _ in range(9):
        writer.append(simulator.generate(round(info.sfreq)))
    writer.finish()
    return path


def test_analyze_and_fit_leave_an_inverted_channel_out(isofield, tmp_path):
    wrong = record(tmp_path / "wrong.h5")
    found = isofield("analyze", wrong, "--json")[1][0]
    right = isofield("analyze", record(tmp_path / "right.h5", 1), "--json")[1][0]
    assert (found["suspect_channels"], right["suspect_channels"]) == (["C4"], [])
    key = "t_max_current_angle_deg"
    assert found[key] == pytest.approx(right[key], abs=3)
    assert "C4 (inverted)" in isofield("fit", wrong, "--time", "4")[2]
    assert "C4" not in isofield("fit", wrong, "--time", "4", "--keep-failed")[2]


def test_a_file_of_one_averaged_beat_is_checked(isofield, tmp_path):
    array = load_instrument("mcg36").array
    values = spoilt(made_beat(array, np.random.default_rng(0))[0], swaps=[(8, 27)])[:36]
    header = ",".join(["time [s]", *(f"{name} [T]" for name in array.names[:36])])
    path = tmp_path / "beat.csv"
    np.savetxt(path, np.vstack([TIMES, values]).T, delimiter=",", header=header, comments="")
    found = isofield("analyze", path, "--profile", "mcg36", "--json")[1][0]
    assert found["suspect_channels"] == ["B3", "E4"]


def test_review_names_a_suspect_and_a_click_overrules_it(launch, until, tmp_path):
    console = launch(record(tmp_path / "a.h5"))
    model = console.model
    model.exam.request()
    until(lambda: model.view.suspects == {"C4": "inverted"})
    until(lambda: console.window.panels.map.canvas.scene[1].bads == {"C4"})
    model.view.toggle_bad("C4")
    until(lambda: model.exam.result.edited == ("vouched for C4",) and not model.view.array.bads)
    assert not model.exam.result.exam.beat.array.bads
    model.file.log.undo()
    until(lambda: model.view.array.bads == {"C4"})


def test_a_live_suspect_is_shown_logged_and_can_be_overruled(launch, until, tmp_path, monkeypatch):
    generate = Simulator.generate

    def inverted(simulator, count):
        block = generate(simulator, count)
        block.samples[C4] *= -1
        return block

    monkeypatch.setattr(Simulator, "generate", inverted)
    console = launch(source="simulator")
    model = console.model
    panels = console.window.panels
    until(lambda: "C4 (inverted)" in panels.positioning.guidance.detail)
    until(lambda: "C4 (inverted)" in panels.health.gauges["Channels"].text())
    until(lambda: panels.map.canvas.scene[1].bads == {"C4"})
    model.acquisition.start_recording(tmp_path / "a.h5", ExamCard(), 0.5)
    until(lambda: model.acquisition.recorder is None)
    with open_recording(tmp_path / "a.h5") as recording:
        assert any("C4 (inverted)" in entry.text for entry in recording.log)
        assert not recording.info.array.bads
    console.window.banner.messages["suspect channels"].buttons["Use them anyway"].click()
    assert not model.view.array.bads


def test_a_position_at_which_the_bed_was_not_moved_is_repeated(launch, until, tmp_path):
    profile = tmp_path / "quick.toml"
    shipped = (resources.FOLDER / "profiles" / "mcg4-scan.toml").read_text(encoding="utf-8")
    profile.write_text(shipped.replace("seconds = 30", "seconds = 7"), encoding="utf-8")
    folder = simulate_scan(tmp_path / "recordings" / "a.scan", 7, indices=range(2))
    console = launch(source="simulator", profile=str(profile), ready=False)
    scan = console.scan
    panel = console.window.panels.scan
    until(lambda: console.model.acquisition.stream)
    console.model.resume_wanted.emit(folder)
    until(lambda: scan.current == 2)
    x, y = load_instrument("mcg4-scan").profile.scan.offsets_m[1]
    console.model.link.move_bed(np.array([-x, -y, 0]))
    panel.record.click()
    until(lambda: scan.visits[2] is Visit.REPEAT)
    assert (scan.current, scan.visits[:2]) == (2, [Visit.DONE] * 2)
    assert "same field as position 2" in panel.detail.text()
    assert panel.headline.text().startswith("Move the patient 8")
