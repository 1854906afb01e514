import json

import h5py
import mne
import numpy as np
import pytest

from isofield import resources
from isofield.analysis.errors import InputError
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.signal.display import DisplayRate
from isofield.analysis.signal.filters import Filters
from isofield.analysis.signal.health import Fault
from isofield.app.cli import main
from isofield.app.commands.record import _Tracking
from isofield.devices.feed import DisplayFeed
from isofield.devices.simulator.source import Simulator
from isofield.storage.hdf5.verify import verify
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.opening import open_recording
from isofield.storage.recorder import Recorder
from isofield.storage.recording import MemoryRecording, OpenOptions
from isofield.storage.stretches import StretchReader
from support import data_file, simulate_file, wait_for

ARTEMIS = "meg/artemis/Artemis_Data_2017-04-14-10h-38m-59s_Phantom_1k_HPI_1s.bin"
MNE_COILS_MM = [(-10.6, 67.9, 9.7), (67.5, 9.6, 15.7), (-67.5, -10.5, 16.8)]
UNFILTERED = Filters(False, None, None)


def simulator(profile="meg306", coils_on=True):
    made = Simulator(load_instrument(profile), seed=1)
    made.subject.head_coils_on = coils_on
    return made


def answer(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def shift(info, pose):
    return (info.array.device_to_head @ np.linalg.inv(pose))[:3, 3]


@pytest.mark.parametrize("flags", [(), ("--freqs", 140, 150, 160, 170)])
def test_the_real_phantoms_coils_lie_where_mne_python_finds_them(capsys, flags):
    coils = answer(capsys, "headpos", data_file(ARTEMIS), *flags)["coils"]
    assert [coil["freq_hz"] for coil in coils] == [140, 150, 160, 170][: 4 if flags else 3]
    found = 1e3 * np.array([coil["position_m"] for coil in coils[:3]])
    assert np.linalg.norm(found - MNE_COILS_MM, axis=1).max() < 2
    assert all(coil["position_m"] is None and coil["reason"] for coil in coils[3:])


def test_headpos_waits_for_coils_and_says_when_they_are_off(tmp_path, capsys):
    source, path = simulator(coils_on=False), tmp_path / "late.h5"
    info = source.open()
    writer = Hdf5Writer(path, info)
    writer.append(source.generate(1000))
    source.subject.head_coils_on = True
    writer.append(source.generate(300))
    writer.finish()
    found = [coil["position_m"] for coil in answer(capsys, "headpos", path)["coils"]]
    true = np.array(info.digitisation.coils_m) + source.bed - info.array.device_to_head[:3, 3]
    np.testing.assert_allclose(found, true, atol=6e-4)
    (off,) = answer(capsys, "headpos", path, "--freqs", 175)["coils"]
    assert (off["position_m"], off["gof"], "off" in off["reason"]) == (None, None, True)
    for freqs, cause in ((["600"], "between 30 and 498 Hz"), (["90", "90"], "2 Hz apart")):
        assert main(["headpos", str(path), "--freqs", *freqs]) == 2
        assert cause in capsys.readouterr().err
    assert main(["headpos", str(simulate_file(tmp_path / "chest.h5", 1))]) == 2
    assert "--freqs" in capsys.readouterr().err


def test_the_feed_and_review_hide_the_coils_of_a_moving_head_and_find_no_fault():
    shown, pages = [], []
    for coils_on in (False, True):
        source = simulator(coils_on=coils_on)
        info, blocks = source.open(), [source.generate(100)]
        start, feed = source.bed, DisplayFeed(info, UNFILTERED)
        source.move_bed((-0.01, 0.005, -0.02))
        blocks += [source.generate(40) for _ in range(30)]
        for block in blocks:
            feed.deliver(block, None)
        feed.stop()
        recording = MemoryRecording(info, np.hstack([block.samples for block in blocks]))
        pages.append(StretchReader(recording, DisplayRate(info)).read(0, 1300, UNFILTERED))
        shown.append(feed.ring.read(0))
        assert not (feed.problem or feed.monitor.faults or pages[-1].faults)
    rows = [row for row, channel in enumerate(info.array.channels) if channel.unit == "T"]
    assert np.ptp(recording.read(0, 100)[rows], axis=1).max() > 20e-12
    for off, on in (shown, pages):
        assert np.abs(on.values - off.values)[rows].max() < 0.3e-12
    path = np.array([shift(info, fix.pose) for fix in feed.head_fixes()])
    np.testing.assert_allclose(path[[0, -1]], [start, source.bed], atol=5e-4)
    speeds = 15 * np.linalg.norm(np.diff(path, axis=0), axis=1)
    assert speeds.max() == pytest.approx(0.04, rel=0.15)
    assert not feed.head_fixes()


def test_coils_hide_no_fault_and_failed_channels_do_not_lose_the_head():
    source = simulator()
    info = source.open()
    feed, playing = DisplayFeed(info, Filters()), DisplayFeed(info, Filters(), live=False)
    for index in range(12):
        source.failures.active = frozenset(Fault) if index > 1 else frozenset()
        feed.deliver(block := source.generate(100), None)
        playing.deliver(block, None)
    feed.stop()
    playing.stop()
    rows = source.failures.rows
    assert feed.monitor.faults == {info.array.names[row]: fault for fault, row in rows.items()}
    np.testing.assert_allclose(shift(info, feed.head_fixes()[-1].pose), source.bed, atol=5e-4)
    assert not playing.head_fixes()


def test_the_track_is_stored_as_it_comes_and_its_damage_spares_the_samples(tmp_path):
    source, path = simulator(), tmp_path / "exam.h5"
    info = source.open()
    source.generate(500)
    recorder, pose = Recorder(path, info), info.array.device_to_head
    recorder.note_pose(400, pose)
    recorder.deliver(source.generate(200), None)
    for sample, seen in ((499, pose), (530, pose), (600, None), (670, 2 * pose)):
        recorder.note_pose(sample, seen)
    recorder.deliver(source.generate(10), None)
    wait_for(lambda: recorder.spool.synced == 210)
    (killed := tmp_path / "killed.h5").write_bytes(path.read_bytes())
    recorder.stop()
    recorder.wait()
    for file in (killed, path):
        with open_recording(file, OpenOptions()) as recording:
            assert recording.track.samples.tolist() == [30, 100, 170]
            np.testing.assert_array_equal(recording.track.poses, [pose, np.nan * pose, 2 * pose])
            assert recording.info.head_coils_hz == (227, 273, 327, 373)
            assert recording.info.digitisation == info.digitisation
    with h5py.File(path, "r+") as file:
        file["poses"][0, "sample"] = 31
    assert verify(path).problems == ("Part of the head track is damaged.",)
    with open_recording(path, OpenOptions()) as recording:
        assert (recording.n_samples, recording.track.samples.tolist()) == (210, [100, 170])


def test_record_stores_the_track_of_a_decimated_stream_in_raw_samples(tmp_path):
    source, path = simulator("meg500"), tmp_path / "exam.h5"
    info = source.open()
    recorder = Recorder(path, info)
    tracking, block = _Tracking(info, recorder), source.generate(1100)
    recorder.deliver(block, None)
    tracking.deliver(block, None)
    tracking.stop()
    recorder.stop()
    recorder.wait()
    with open_recording(path, OpenOptions()) as recording:
        assert recording.track.samples.tolist() == [33 * 8 + 4, 100 * 8 + 4]
        np.testing.assert_allclose(shift(info, recording.track.poses[1]), source.bed, atol=5e-4)


def test_fit_finds_the_same_dipole_with_the_coils_on(tmp_path, capsys):
    moments = []
    for coils_on in (True, False):
        source, path = simulator(coils_on=coils_on), tmp_path / f"{coils_on}.h5"
        writer = Hdf5Writer(path, source.open())
        writer.append(source.generate(400))
        writer.finish()
        fit = answer(capsys, "fit", path, "--time", 0.231, "--baseline", 0, 0.19)
        moments.append(1e9 * np.array(fit["dipoles"][0]["moment_am"]))
    np.testing.assert_allclose(*moments, atol=0.5)


@pytest.mark.parametrize(("status", "driven"), [(0, ()), (256 + 1024, (83, 203))])
def test_a_fif_file_gives_its_points_and_only_the_coils_that_were_driven(tmp_path, status, driven):
    info = mne.create_info(["STI201"], 1000.0, "stim")
    with info._unlock():
        bits = [{"event_bits": np.array([256 << i, 0, 256 << i, 256 << i])} for i in range(3)]
        info["hpi_subsystem"] = {"ncoil": 3, "event_channel": "STI201", "hpi_coils": bits}
        coils = [{"number": i + 1, "coil_freq": 83.0 + 60 * i} for i in range(3)]
        info["hpi_meas"] = [{"hpi_coils": coils}]
    samples = np.full((1, 500), float(status))
    samples[:, :100] = 256 + 512 + 1024
    points = np.random.default_rng(0).normal(0, 0.05, (9, 3)).astype(np.float32).astype(float)
    fiducials = ((0, 0.125, 0), (-0.0625, 0, 0), (0.0625, 0, 0))
    info.set_montage(
        mne.channels.make_dig_montage({}, *fiducials, points[3:], points[:3], coord_frame="head")
    )
    mne.io.RawArray(samples, info, verbose=False).save(tmp_path / "a_raw.fif", verbose=False)
    with open_recording(tmp_path / "a_raw.fif", OpenOptions()) as recording:
        assert recording.info.head_coils_hz == driven
        read = recording.info.digitisation
    assert (read.fiducials_m, len(read.coils_m)) == (fiducials, 3)
    np.testing.assert_array_equal([*read.coils_m, *read.shape_m], points)


def test_a_profile_with_coils_that_cannot_be_measured_is_refused(tmp_path):
    text = (resources.FOLDER / "profiles" / "meg306.toml").read_text()
    (path := tmp_path / "site.toml").write_text(text.replace("373", "573"))
    with pytest.raises(InputError, match=r"head_coils_hz.*between 30 and 498 Hz"):
        load_instrument(path)
