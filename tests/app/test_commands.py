import os
import re
import signal
import subprocess

import h5py
import numpy as np
import pytest
from PySide6.QtGui import QImage

from isofield.app.arguments import parse
from isofield.storage.opening import open_recording
from support import CHECKOUT, ISOFIELD, biot_savart_z, data_file, grid_array, moment_at

SOURCE = np.array([0.012, -0.008, -0.07])


@pytest.fixture
def table(tmp_path):
    """Offsets for ten samples, then a dipole at +45° too, under an array that is not centred."""
    array, shift = grid_array(), np.array([0.3, 0.1, 0])
    values = np.tile(np.linspace(-300, 300, 36), (20, 1))
    values[10:] += 1e12 * biot_savart_z(array.positions, SOURCE, moment_at(45))
    header = ",".join(["time [s]", *(f"{name} [pT]" for name in array.names)])
    rows = np.column_stack([2 + np.arange(20) / 1000, values])
    np.savetxt(tmp_path / "beat.csv", rows, "%.6f", ",", header=header, comments="")
    places = zip(array.names, 1e3 * (array.positions + shift), strict=True)
    lines = [f"{name},{x:g},{y:g},{z:g},0,0,1,field\n" for name, (x, y, z) in places]
    (tmp_path / "places.csv").write_text(
        "name,x [mm],y [mm],z [mm],nx,ny,nz,kind\n" + "".join(lines)
    )
    return [tmp_path / "beat.csv", "--sensors", tmp_path / "places.csv", "--baseline", 2, 2.009]


def test_map_measures_a_known_dipole_and_writes_its_nodes(isofield, table, tmp_path):
    status, [found], _ = isofield(
        "map", *table, "--time", 2.015, "--json", "--out", tmp_path / "m.npz"
    )
    assert (status, found["method"], found["reasons"]) == (0, "akima", {})
    assert found["angle_deg"] == pytest.approx(-45, abs=1.5)
    assert found["max_current_angle_deg"] == pytest.approx(45, abs=2)
    assert found["pole_distance_m"] == pytest.approx(0.099, abs=0.005)
    assert found["pole_ratio"] == pytest.approx(1, abs=0.03)
    assert found["offset_m"] == pytest.approx(SOURCE[:2], abs=2e-4)
    with np.load(tmp_path / "m.npz") as saved:
        x, y = np.meshgrid(saved["x_m"] - 0.3, saved["y_m"] - 0.1)
        truth = biot_savart_z(np.dstack([x, y, 0 * x]), SOURCE, moment_at(45))
        assert saved["field_t"].shape == (41, 41)
        assert np.linalg.norm(saved["field_t"] - truth) < 0.1 * np.linalg.norm(truth)


def test_what_cannot_be_measured_is_null_with_a_reason(isofield, table):
    _, [found], _ = isofield("map", *table[:3], "--time", 2, "--json")
    assert found["angle_deg"] is None
    assert "edge" in found["reasons"]["angle_deg"]


def test_a_picture_needs_no_display_and_has_red_at_the_left_shoulder(table, tmp_path):
    screenless = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "QT_QPA_PLATFORM")}
    command = [*ISOFIELD, "map", *map(str, table), "--time", "2.015", "--out", tmp_path / "m.png"]
    subprocess.run(command, env=screenless, check=True, capture_output=True)
    image = QImage(str(tmp_path / "m.png"))
    upper_right, lower_left = (
        image.pixelColor(int(x * image.width()), int(y * image.height()))
        for x, y in ((0.66, 0.34), (0.36, 0.66))
    )
    assert upper_right.red() > upper_right.blue() + 60
    assert lower_left.blue() > lower_left.red() + 60
    refused = subprocess.run(ISOFIELD, env=screenless, capture_output=True, text=True)
    assert (refused.returncode, "no display" in refused.stderr) == (2, True)


def test_fit_gives_one_dipole_for_each_sample_on_the_files_axis(isofield, table):
    _, [found], _ = isofield("fit", *table, "--time", 2.012, "--until", 2.014, "--json")
    assert [d["time_s"] for d in found["dipoles"]] == pytest.approx([2.012, 2.013, 2.014])
    assert found["dipoles"][0]["position_m"] == pytest.approx(
        SOURCE + np.array([0.3, 0.1, 0]), abs=2e-4
    )
    assert found["dipoles"][0]["moment_am"] == pytest.approx(moment_at(45), abs=5e-9)


@pytest.mark.parametrize(
    "cleaning", [("--baseline", 0.52, 0.56), ("--high-pass", "--notch", 50, "--low-pass", 40)]
)
def test_the_source_of_grid36_is_within_3_mm(isofield, cleaning):
    files = data_file("mcg/grid36.csv"), "--sensors", data_file("mcg/grid36_sensors.csv")
    _, [found], _ = isofield("fit", *files, "--time", 0.64, *cleaning, "--json")
    assert (
        np.linalg.norm(np.subtract(found["dipoles"][0]["position_m"], (0.015, -0.01, -0.075)))
        < 0.003
    )


def test_the_ctf_dipole_is_mne_pythons(isofield):
    instant = "--time", 131 / 1250, "--baseline", 0, 49 / 1250, "--origin", 0, 0, 0.04
    _, [found], _ = isofield("fit", data_file("meg/somMDYO-18av.ds"), *instant, "--json")
    [dipole] = found["dipoles"]
    assert 1e3 * np.array(dipole["position_m"]) == pytest.approx([-29.4, -10.2, 115.2], abs=0.3)
    assert 1e9 * np.linalg.norm(dipole["moment_am"]) == pytest.approx(8.7, abs=0.1)
    assert dipole["gof"] == pytest.approx(0.76, abs=0.005)


def test_info_describes_each_file_and_carries_on_past_a_bad_one(isofield, tmp_path):
    files = (
        data_file("mcg/unshielded_1ch.csv"),
        tmp_path / "none.h5",
        data_file("meg/somMDYO-18av.ds"),
    )
    status, [table, ctf], messages = isofield("info", *files, "--json")
    assert (status, "none.h5" in messages) == (2, True)
    assert (table["sfreq_hz"], [c["kind"] for c in table["channels"]]) == (480, ["field", "ecg"])
    assert (ctf["n_samples"], ctf["gaps"], sum(c["bad"] for c in ctf["channels"])) == (626, [], 7)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--time", 0.5), "runs from 2 to 2.019 s"),
        (("--time", "nan"), "not a number"),
        (("--time", 2, "--baseline", 2.01, 2), "earlier time first"),
        (("--time", 2, "--out", "m.jpg"), ".png or .npz"),
        (("--time", 2, "--out", "/no/such/folder/m.npz"), "cannot be written"),
        (("--time", 2, "--origin", 0, 0, "-1e-2"), "array is flat"),
        (("--time", 2, "--low-pass", 600), "below 500 Hz"),
        ((), "required: --time"),
    ],
)
def test_bad_arguments_get_one_message_and_status_2(isofield, table, arguments, words):
    status, out, messages = isofield("map", *table, *arguments)
    assert (status, out, len(messages.splitlines())) == (2, "", 1)
    assert words in messages


@pytest.mark.parametrize("command", ["map", "fit"])
def test_one_channel_has_no_map_and_says_why(isofield, command):
    status, _, messages = isofield(command, data_file("mcg/unshielded_1ch.csv"), "--time", 1)
    assert (status, "only one field channel" in messages) == (2, True)


@pytest.mark.parametrize(("profile", "n_channels"), [("mcg36", 41), ("meg306", 309)])
def test_record_gives_exactly_the_seconds_asked_for(isofield, tmp_path, profile, n_channels):
    command = "record", tmp_path / "a.h5", "--seconds", 0.3, "--profile", profile, "--json"
    status, [found], messages = isofield(*command)
    assert (status, messages) == (0, "recording\n")
    assert (found["n_samples"], found["gaps"], found["simulated"]) == (300, [], True)
    assert len(found["channels"]) == n_channels
    assert isofield(*command)[0] == 2
    assert isofield(*command, "--force")[0] == 0


def test_recording_a_replay_copies_it_and_stops_at_its_end(isofield, tmp_path):
    ctf = data_file("meg/somMDYO-18av.ds")
    status, _, messages = isofield(
        "record", tmp_path / "a.h5", "--seconds", 9, "--source", f"replay:{ctf}"
    )
    assert (status, "because the source ended" in messages) == (0, True)
    with open_recording(ctf) as original, open_recording(tmp_path / "a.h5") as copy:
        np.testing.assert_array_equal(copy.read(0, copy.stop), original.read(0, 626))
        assert copy.breaks == [313]


def test_an_interrupted_record_command_finishes_its_file(tmp_path):
    command = [*ISOFIELD, "record", tmp_path / "a.h5", "--seconds", "600"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True
    ) as process:
        assert process.stderr.readline() == "recording\n"
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    with open_recording(tmp_path / "a.h5") as recording:
        assert (recording.finished, recording.n_samples > 0) == (True, True)


def test_the_manuals_example_reads_a_recording_with_plain_h5py(isofield, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    isofield("record", "exam.h5", "--seconds", 0.6)
    manual = (CHECKOUT / "docs/reference/file-format.md").read_text(encoding="utf-8")
    found = {}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], found)
    with open_recording(tmp_path / "exam.h5") as recording:
        np.testing.assert_array_equal(found["values"].T, recording.read(0, 600))
    np.testing.assert_allclose(found["times"], np.arange(600) / 1000)
    with h5py.File("exam.h5") as file:
        assert (file.attrs["format_version"], file["samples"].dtype) == (1, np.float32)


def test_bench_counts_frames_of_the_real_window(isofield):
    status, [found], _ = isofield("bench", "--only", "mcg36", "--seconds", 0.5, "--json")
    assert (status, found["mcg36"]["window_px"]) == (0, [1600, 900])
    assert all(found["mcg36"][key] > 0 for key in ("map_fps", "view3d_fps", "latency_p95_s"))
    assert found["mcg36"]["maps_with_torso_fit"] > 0 and found["mcg36"]["torso_in_3d_view"]


def test_a_flag_is_not_taken_for_a_mistyped_command():
    assert parse(["--profile", "meg306"]).profile == "meg306"
