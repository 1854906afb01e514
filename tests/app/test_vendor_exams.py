"""Exams from files that MNE-Python has cut, averaged or cleaned, against its own results."""

from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import mne
import numpy as np
import pytest
from analysed import edits_of, load_exam, report_of, summary
from mne_made import ORIGIN, made_noise, mne_fields, mne_info

from isofield.analysis.cleaning.plan import CleaningPlan
from isofield.analysis.exams.meg.fits import fit_average
from isofield.analysis.geometry import sphere_points
from isofield.analysis.progress import unwatched
from isofield.app.kinds.analysing import analyse_exam
from isofield.app.kinds.kind import ExamFile
from isofield.app.kinds.registry import kind_named
from isofield.storage.hdf5.copy import write_copy
from isofield.storage.opening import open_recording
from support import data_file

SOURCE = np.array([0.04, 0.01, 0.08])
CONDITIONS = {"left/tone": 1, "right": 5}


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("error"):
        yield


@cache
def pattern():
    return mne_fields(SOURCE, [0, 1e-7, 0])


def response(times):
    return pattern() * np.exp(-(((times - 0.06) / 0.01) ** 2))


def with_edits(path, **edits):
    file = ExamFile(open_recording(path), path)
    return analyse_exam(kind_named("meg"), file, edits_of("meg", **edits)).exam


def saved(instance, path, **options):
    instance.save(path, **options)
    return path


def made_epochs(tmin=-0.05, baseline=(None, 0)):
    rng = np.random.default_rng(0)
    times = tmin + np.arange(151) / 1000
    codes = [1, 5, 5, 1, 1, 1, 5, 1]
    data = [code * response(times) + made_noise(rng, len(times)) + 1e-12 for code in codes]
    events = np.column_stack([1000 * np.arange(1, 9), np.zeros(8, int), codes])
    return mne.EpochsArray(data, mne_info().copy(), events, tmin, CONDITIONS, baseline=baseline)


def assert_averages_equal(exam, epochs):
    assert [average.name for average in exam.averages] == list(CONDITIONS)
    for average in exam.averages:
        evoked = epochs[average.name].average()
        assert average.n_averaged == evoked.nave
        np.testing.assert_allclose(average.times, evoked.times, atol=1e-9)
        np.testing.assert_allclose(average.values, evoked.data, rtol=1e-5, atol=1e-17)


@pytest.mark.parametrize(
    ("tmin", "baseline"),
    [(-0.05, (None, 0)), (-0.05, (-0.04, -0.02)), (0.02, None), (-0.2, (None, None))],
)
def test_epochs_average_as_in_mne(tmp_path, tmin, baseline):
    epochs = made_epochs(tmin, baseline)
    path = saved(epochs, tmp_path / "run-epo.fif")
    assert_averages_equal(load_exam(path), epochs)
    np.testing.assert_allclose(
        open_recording(path).read(100, 400), np.hstack(epochs.get_data())[:, 100:400], rtol=1e-6
    )


def test_epochs_without_a_baseline_get_the_usual_one_and_so_do_copies(tmp_path):
    path = saved(made_epochs(baseline=None), tmp_path / "run-epo.fif.gz")
    with open_recording(path) as recording:
        write_copy(recording, recording.info, tmp_path / "copy.h5", False, "", unwatched)
    for file in (path, tmp_path / "copy.h5"):
        exam = load_exam(file)
        assert_averages_equal(exam, made_epochs())
        assert "states no baseline" in " ".join(exam.remarks)


def test_trials_of_epochs_can_be_dropped_and_shortened(tmp_path):
    epochs = made_epochs()
    path = saved(epochs, tmp_path / "run-epo.fif")
    plan = load_exam(path).plan.changed(before_s=0.3, after_s=0.08)
    exam = with_edits(path, plan=plan, dropped_s=(0.201,))
    assert_averages_equal(exam, epochs.drop([1]).crop(tmax=0.08))


def test_epochs_are_reviewed_in_the_window(launch, until, tmp_path):
    console = launch(saved(made_epochs(), tmp_path / "run-epo.fif"))
    until(lambda: console.model.exam.final_result)
    console.model.cursor.show_average("right")
    until(lambda: console.model.cursor.shows_average)
    assert console.viewer.review.average_player.average.n_averaged == 3


def made_evoked(info=None, comment="Left hand"):
    times = np.arange(-200, 101) / 1000
    values = response(times) + 0.2 * made_noise(np.random.default_rng(1), len(times))
    return mne.EvokedArray(values, info or mne_info().copy(), times[0], comment, nave=25)


@pytest.mark.parametrize(("comment", "name"), [("Left hand", "Left hand"), ("", "Average")])
def test_one_average_keeps_its_name_and_date(tmp_path, comment, name):
    evoked = made_evoked(comment=comment)
    evoked.set_meas_date(date := datetime(2021, 3, 2, 10, 11, 12, tzinfo=UTC))
    exam = load_exam(saved(evoked, tmp_path / "one-ave.fif"))
    assert (summary(exam)["conditions"][0]["name"], exam.started) == (name, date)
    # Kept fits in released edits refer to it by this word.
    assert exam.averages[0].condition == "Average"


def unplaced_file(tmp_path):
    info = mne_info().copy()
    info["dev_head_t"] = None
    shape = np.add((0, 0.01, 0.04), 0.08 * sphere_points(200))
    marks = {"nasion": (0, 0.09, 0), "lpa": (-0.07, 0, 0), "rpa": (0.07, 0, 0)}
    info.set_montage(mne.channels.make_dig_montage(**marks, hsp=shape, coord_frame="head"))
    return saved(made_evoked(info), tmp_path / "unplaced-ave.fif")


def test_a_digitisation_without_a_head_position_does_not_move_the_sphere(tmp_path):
    path = unplaced_file(tmp_path)
    exam = load_exam(path)
    assert exam.digitisation is not None
    np.testing.assert_array_equal(exam.array.origin, open_recording(path).info.array.origin)
    # The field was made about the device's origin, which is near the helmet's centre.
    [dipole] = fit_average(exam, exam.averages[0], 0.06, 0.06).dipoles
    assert np.linalg.norm(dipole.position - (SOURCE - ORIGIN)) < 0.005
    assert "assumed" in dict(report_of(exam).acquisition)["Sphere"]


def test_the_mri_is_withheld_without_a_head_position(launch, until, tmp_path):
    console = launch(unplaced_file(tmp_path))
    mri = console.kind_panels["imaging"].mri
    until(lambda: mri.exam is not None)
    mri.open(Path("any.mgz"))
    assert "where the head was" in console.window.banner.text("MRI")
    assert mri.edits.mri_file is None


@cache
def maxfiltered():
    """Ten responses of a head that sinks 8 mm halfway, brought to a pose 20 mm from its own."""
    rng = np.random.default_rng(2)
    info = mne_info().copy()
    raw = mne.io.RawArray(made_noise(rng, 6000), info)
    raw.set_annotations(mne.Annotations(0.3 + 0.55 * np.arange(10), 0, "tone"))
    poses = np.zeros((2, 10))
    poses[:, 0] = 0, 4
    poses[:, 6] = 0.04, 0.048
    return mne.preprocessing.maxwell_filter(
        raw,
        origin=ORIGIN,
        head_pos=poses,
        destination=(0, 0, 0.06),
        regularize=None,
        mc_interp="zero",
    )


def test_maxfilter_poses_are_reported_and_not_applied_again(tmp_path, isofield):
    raw = maxfiltered()
    path = saved(raw, tmp_path / "run_sss.fif")
    exam = with_edits(path, correct_movement=True)
    assert summary(exam)["head_movement_m"] == pytest.approx(0.008, abs=1e-5)
    np.testing.assert_allclose(exam.track.poses[[0, -1], 2, 3], (0.04, 0.048), atol=1e-6)
    np.testing.assert_allclose(
        exam.array.device_to_head, raw.info["dev_head_t"]["trans"], atol=1e-7
    )
    np.testing.assert_array_equal(exam.signals.read(0, 6000), open_recording(path).read(0, 6000))
    assert "corrected by MaxFilter" in dict(report_of(exam).quality)["Movement"]
    assert "tracked at" not in isofield("fit", path, "--time", 1)[2]


def test_a_recording_after_sss_has_its_true_rank(tmp_path):
    exam = load_exam(saved(maxfiltered(), tmp_path / "run_sss.fif", fmt="single"))
    fit = fit_average(exam, exam.averages[0], 0.06, 0.06)
    assert fit.dof == mne.compute_rank(maxfiltered(), rank="info")["meg"] - 5 == 75
    assert 0.5 < fit.chi2 / fit.dof < 1.6


@pytest.mark.parametrize("noise", ["baseline", "short baseline", "none", "room", "raw room"])
def test_an_average_after_sss_has_its_true_rank(tmp_path, noise):
    raw = mne.io.RawArray(made_evoked().data, mne_info().copy())
    cleaned = mne.preprocessing.maxwell_filter(raw, origin=ORIGIN)
    evoked = mne.EvokedArray(cleaned.get_data(), cleaned.info, -0.2, nave=25)
    evoked.crop(
        {"none": 0.0, "short baseline": -0.02}.get(noise), 0.07 if "short" in noise else None
    )
    if noise == "short baseline":
        evoked.decimate(2)
    edits = {}
    if "room" in noise:
        room = mne.io.RawArray(made_noise(np.random.default_rng(3), 3000), mne_info().copy())
        if noise == "room":
            room = mne.preprocessing.maxwell_filter(room, origin=ORIGIN)
        edits["noise_file"] = str(saved(room, tmp_path / "room_raw.fif"))
    exam = with_edits(saved(evoked, tmp_path / "sss-ave.fif"), **edits)
    fit = fit_average(exam, exam.averages[0], 0.06, 0.06)
    assert fit.dof == mne.compute_rank(cleaned, rank="info")["meg"] - 5
    assert np.linalg.norm(fit.dipoles[0].position - SOURCE) < 0.002
    assert ("not cleaned by SSS" in fit.noise) == (noise == "raw room")
    if noise not in ("none", "raw room"):
        assert 0.4 < fit.chi2 / fit.dof < 2.5


def test_real_shielding_and_maxfilter_are_on_the_report():
    raw = load_exam(data_file("head/test_move_anon_erm_raw.fif"))
    assert raw.info.sss_rank is None
    assert "active shielding" in dict(report_of(raw).quality)["Remarks"]
    path = data_file("head/test_move_anon_erm_st1FineCalCrossTalkRegIn_raw_sss.fif")
    exam = load_exam(path)
    assert exam.info.sss_rank == mne.compute_rank(mne.io.read_raw(path), rank="info")["meg"]
    remarks = dict(report_of(exam).quality)["Remarks"]
    assert "MaxFilter" in remarks and "shielding" not in remarks


def test_sss_again_is_warned_of(launch, until, isofield, tmp_path):
    path = saved(maxfiltered().copy().crop(0, 1.5), tmp_path / "run_sss.fif")
    status, _, said = isofield("clean", path, tmp_path / "again.h5", "--method", "sss")
    assert status == 0 and "cleaned these samples already" in said
    console = launch(path)
    console.cleaning.set_plan(CleaningPlan(sss=True))
    assert "cleaned these samples already" in console.window.banner.text("cleaning")


def test_analyze_and_fit_state_each_others_times(isofield):
    path = data_file("meg/somMDYO-18av.ds")
    [condition] = isofield("analyze", path, "--json")[1][0]["conditions"]
    assert (condition["peak_latency_s"], condition["peak_time_s"]) == pytest.approx(
        (0.0552, 0.1048)
    )
    _, [found], said = isofield("fit", path, "--time", condition["peak_time_s"], "--json")
    assert found["dipoles"][0]["latency_s"] == pytest.approx(0.0552) and "55.2 ms" in said
