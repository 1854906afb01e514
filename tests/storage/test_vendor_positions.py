"""Dates, and head positions from position channels and from files beside a recording."""

import shutil

import mne
import numpy as np
import pytest
from mne.coreg import fit_matched_points

from isofield.storage.importers.vendor import from_mne
from isofield.storage.opening import open_recording
from support import data_file

ARTEMIS = "Artemis_Data_2017-04-14-10h-38m-59s_Phantom_1k_HPI_1s.bin"
POS = "Phantom_040417_dig.pos"
KIT = ("test.sqd", "test_mrk.sqd", "test_elp.txt", "test_hsp.txt")


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("error"):
        yield


def copied(name, tmp_path):
    for file in data_file(f"meg/{name}").iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    return tmp_path


def opened(path):
    recording = open_recording(path)
    return recording.info.array.device_to_head, " ".join(recording.notes)


def kit_pose():
    folder = data_file("meg/kit")
    return mne.io.read_raw_kit(*(folder / name for name in KIT)).info["dev_head_t"]["trans"]


@pytest.mark.parametrize(
    ("name", "date"),
    [
        ("141027_cropped_90Hz_raw.fif", "2014-10-27 14:12:58"),
        ("somMDYO-18av.ds", "2000-04-13 10:35:00"),
        ("kit/test.sqd", "2012-05-31 18:07:13"),
        ("bti/test_pdf_linux", "2012-09-23 11:51:38"),
        (f"artemis/{ARTEMIS}", "2017-04-14 10:38:59"),
    ],
)
def test_dates(name, date):
    assert f"{open_recording(data_file(f'meg/{name}')).started:%Y-%m-%d %H:%M:%S}" == date


def test_the_first_second_of_1970_is_no_date():
    assert open_recording(data_file("meg/test_ctf_comp_raw.fif")).started is None


def test_kit_companions_are_used_and_named(tmp_path):
    folder = copied("kit", tmp_path)
    shutil.copyfile(folder / "test.sqd", folder / "test_2.sqd")
    shutil.copyfile(folder / "test_mrk.sqd", folder / "test_2_mrk.sqd")
    pose, notes = opened(folder / "test.sqd")
    np.testing.assert_allclose(pose, kit_pose(), atol=1e-9)
    assert "test_mrk.sqd, test_elp.txt, test_hsp.txt" in notes


def test_kit_markers_before_and_after_need_no_head_shape(tmp_path):
    folder = copied("kit", tmp_path)
    shutil.copyfile(folder / "test_mrk.sqd", folder / "test_mrk_pre.sqd")
    (folder / "test_mrk.sqd").rename(folder / "test_mrk_post.sqd")
    (folder / "test_hsp.txt").unlink()
    np.testing.assert_allclose(opened(folder / "test.sqd")[0], kit_pose(), atol=1e-9)


def larger_head(folder):
    lines = (folder / "test_elp.txt").read_text().splitlines()
    points = 1.3 * np.loadtxt(lines, comments="%")
    np.savetxt(folder / "test_elp.txt", points, "%.4f", header=lines[0], comments="")


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda f: shutil.copyfile(f / "test_mrk.sqd", f / "test_b.mrk"), "could be any of"),
        (lambda f: (f / "test_elp.txt").unlink(), "no file of digitised coils"),
        (lambda f: (f / "test_mrk.sqd").write_bytes(b"short"), "incomplete or damaged"),
        (larger_head, "the limit is 10 mm"),
    ],
)
def test_doubtful_kit_companions_are_not_used(tmp_path, spoil, why):
    spoil(copied("kit", tmp_path))
    pose, notes = opened(tmp_path / "test.sqd")
    np.testing.assert_array_equal(pose, np.eye(4))
    assert why in notes and "no head position" in notes


@pytest.mark.parametrize(("subject", "used"), [("R01", True), ("R02", False)])
def test_another_subjects_files_are_passed_over(tmp_path, subject, used):
    folder = copied("kit", tmp_path)
    for name in KIT[1:]:
        (folder / name).rename(folder / name.replace("test", "R01"))
    pose, _ = opened((folder / "test.sqd").rename(folder / f"{subject}_tones.con"))
    np.testing.assert_allclose(pose, kit_pose() if used else np.eye(4), atol=1e-9)


def test_an_artemis_digitisation_is_used_only_if_it_is_the_only_one_and_fits(tmp_path):
    folder = copied("artemis", tmp_path)
    recording = open_recording(folder / ARTEMIS)
    assert len(recording.info.digitisation.shape_m) > 200 and POS in recording.notes[0]
    alone = mne.io.read_raw_artemis123(folder / ARTEMIS).info["dev_head_t"]["trans"]

    second = shutil.copyfile(folder / POS, folder / "second.pos")
    pose, notes = opened(folder / ARTEMIS)
    assert np.allclose(pose, alone) and "could be any of" in notes

    (folder / POS).unlink()
    second.write_text(second.read_text().replace("7.27672010742337", "12.0"))
    pose, notes = opened(folder / ARTEMIS)
    assert np.allclose(pose, alone) and "the limit is 10 mm" in notes


def ctf_raw():
    raw = mne.io.read_raw_fif(data_file("meg/test_ctf_comp_raw.fif"), preload=True)
    return raw, [raw.ch_names.index(f"HLC00{c}{a}-2104") for c in "123" for a in "123"]


def test_hlc_poses_equal_mne():
    raw, rows = ctf_raw()
    raw._data[rows[2::3], 120:] -= 0.012
    raw._data[rows[0], 120:] += 0.002
    track = from_mne(raw).track
    found = mne.chpi.extract_chpi_locs_ctf(raw)
    times = raw.first_time + (track.samples + 0.5) / raw.info["sfreq"]
    nasion, left, right = (point["r"] for point in raw.info["dig"])
    for pose, coils in zip(
        track.poses, found["rrs"][np.searchsorted(found["times"], times) - 1], strict=True
    ):
        expected = fit_matched_points(coils, np.array([left, nasion, right]), out="trans")
        np.testing.assert_allclose(pose, expected, atol=1e-4)
    assert np.ptp(track.poses[:, 2, 3]) > 0.01


def test_lost_and_loose_coils_give_no_pose_and_idle_channels_no_track():
    raw, rows = ctf_raw()
    raw._data[rows[:3], 60:120] = 0
    raw._data[rows[0], 180:] += 0.03
    track = from_mne(raw).track
    lost = ((track.samples >= 60) & (track.samples < 120)) | (track.samples >= 180)
    np.testing.assert_array_equal(np.isnan(track.poses).all(axis=(1, 2)), lost)
    raw._data[rows] = 0
    assert from_mne(raw).track is None
