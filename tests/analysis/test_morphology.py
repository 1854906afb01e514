"""ST, late fields, fragmentation and QT dispersion against closed forms and SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from made_morphology import QRS_T, bump, exam_of, heart, pattern, qrs, recording, tail
from scipy import signal

from isofield.analysis.beats.catalogue import DISPERSION, FRAGMENTATION, LATE_FIELDS, ST
from isofield.analysis.beats.values import AveragedBeat, Marks
from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.exam import Study
from isofield.analysis.exams.cardiac.morphology.fragmentation import band_passed
from isofield.analysis.exams.cardiac.morphology.read import read_morphology
from isofield.analysis.exams.cardiac.morphology.values import WideBeat
from isofield.app.kinds.analysing import analyse_file
from isofield.storage.recording import OpenOptions
from support import data_file, grid_array

TIMES = np.arange(-300, 551) / 1000
MARKS = Marks(-0.2, -0.12, -0.04, 0.0, 0.04, 0.28, 0.38)
GRID = grid_array()


def late(times):
    return heart(times) + tail(times)


def read(waves, noise=1e-14, marks=MARKS, seed=0, array=GRID, **more):
    """Of an average whose marks are given. `waves` are in QRS peaks."""
    rng = np.random.default_rng(seed)
    own, left = noise * rng.normal(size=(2, len(array), len(TIMES)))
    values = QRS_T * pattern(array)[:, None] * waves + own
    beat = AveragedBeat(array, 1000.0, TIMES[0], values, left, 50, 0.9)
    return read_morphology(beat, marks, "No map.", WideBeat(beat, **more))


def reasons(exam, quantities):
    assert all(exam.measures[each.key].value is None for each in quantities)
    return " ".join({exam.measures[each.key].reason for each in quantities})


def strongest_rms(array):
    return QRS_T * np.sqrt(np.mean(np.sort(pattern(array) ** 2)[-7:]))


def simson(waves):
    """Backwards only, by SciPy's transfer functions."""
    high = signal.butter(4, 40, "highpass", fs=1000)
    low = signal.butter(2, 250, fs=1000)
    backwards = waves[..., ::-1] - waves[..., -1:]
    return signal.lfilter(*low, signal.lfilter(*high, backwards))[..., ::-1]


@pytest.mark.parametrize(("mains_t", "hz"), [(0, 50), (5e-11, 50.05), (2e-11, 60)])
def test_a_late_tail_has_its_size_and_length_through_the_mains(mains_t, hz):
    info, values = recording(late)
    phases = 2 * np.pi * hz * np.arange(values.shape[1]) / 1000
    values[:-1] += mains_t * (np.sin(phases) + np.sin(3 * phases) / 3)
    exam = exam_of(replace(info, mains_hz=None), values)
    plain = exam_of(*recording())

    bounds = exam.measures.morphology.filtered_qrs.bounds
    assert bounds[1] - exam.marks.qrs_peak == pytest.approx(0.08, abs=0.003)
    last = (TIMES > 0.04) & (TIMES <= 0.08)
    size = strongest_rms(grid_array(3))
    expected = size * np.sqrt(np.mean(simson(late(TIMES))[last] ** 2))
    assert exam.measures["late_rms_t"].value / expected == pytest.approx(1, abs=0.06)
    assert expected / (size * 0.012 / 2**0.5) == pytest.approx(1, abs=0.1)
    for key in ("filtered_qrs_s", "late_tail_s"):
        added = exam.measures[key].value - plain.measures[key].value
        assert added == pytest.approx(0.045, abs=0.004)


@pytest.mark.parametrize("noise", [3e-15, 2e-14, 4e-14, 6e-14, 1e-13, 1e-12])
def test_noise_leaves_late_fields_right_or_withheld(noise):
    found = [read(late(TIMES), noise, seed=seed)[0]["filtered_qrs_s"] for seed in range(6)]
    given = [each for each in found if not isinstance(each, str)]
    assert given == pytest.approx([0.118] * len(given), abs=0.007)
    assert all("oise" in each for each in found if isinstance(each, str))
    if noise < 3e-14 or noise > 2e-13:
        assert len(given) == (6 if noise < 3e-14 else 0)


@pytest.mark.parametrize("quality", [5, 30])
def test_an_earlier_notch_is_not_taken_for_a_late_field(quality):
    info, values = recording()
    exam = exam_of(info, signal.lfilter(*signal.iirnotch(50, quality, 1000), values))
    assert "notch" in reasons(exam, LATE_FIELDS + FRAGMENTATION)
    assert "ripple" in reasons(exam, ST[:1])


@pytest.mark.parametrize(
    ("corner", "lost"), [(40, LATE_FIELDS + FRAGMENTATION), (100, LATE_FIELDS)]
)
def test_an_earlier_low_pass_is_found_in_the_noise(corner, lost):
    info, values = recording(late)
    exam = exam_of(info, signal.lfilter(*signal.butter(4, corner, fs=1000), values))
    assert "low-pass" in reasons(exam, lost)
    assert ("low-pass" in exam.measures["st_j_amplitude_t"].reason) == (corner == 40)


def test_slow_sampling_and_few_channels_are_named():
    assert "500 samples a second, not 250" in reasons(exam_of(*recording(sfreq=250.0)), LATE_FIELDS)
    two = replace(GRID, channels=GRID.channels[8:10])
    readings = read(heart(TIMES), array=two)[0]
    assert readings["filtered_qrs_s"] == "It takes 3 good field channels, not 2."
    assert "8 field channels, and there are 2" in readings["qt_dispersion_s"]


def test_pacing_and_clipping_withhold_all_but_an_atrial_spike_none():
    keys = [each.key for each in ST + LATE_FIELDS + FRAGMENTATION + DISPERSION]
    paced = read(heart(TIMES), spikes_s=np.full(50, -0.045))[0]
    assert all("pacing spike" in paced[key] for key in keys)
    clipped = read(heart(TIMES), clipped=np.array([8]))[0]
    assert all("Clipping" in clipped[key] and GRID.names[8] in clipped[key] for key in keys)
    assert read(heart(TIMES), spikes_s=np.full(50, -0.2))[0] == read(heart(TIMES))[0]


def test_a_study_finds_the_spikes_and_clipping_of_its_averaged_beats():
    info, values = recording()
    study = Study(info, values)
    samples = study.beats.samples
    runs = np.column_stack([np.full(len(samples), 4), samples, samples + 3])
    signals = replace(study.signals, clipped=runs)
    raw = type(study._raw)(values, signals, replace(study.beats, spikes=samples - 40))
    used = study.conclude(CardiacEdits()).used
    wide = raw.described(raw.average(used), used)
    assert wide.spikes_s == pytest.approx([-0.04] * used.sum())
    assert wide.clipped.tolist() == [4]


def test_a_wide_qrs_has_no_late_fields_but_a_long_tail_keeps_them():
    blocked = heart(TIMES) + 0.5 * bump(TIMES, 0.06, 0.015)
    readings = read(blocked, marks=replace(MARKS, qrs_end=0.105))[0]
    assert "145 ms" in readings["late_rms_t"]
    assert "mean nothing" in readings["late_rms_t"]
    readings, found = read(late(TIMES), marks=replace(MARKS, qrs_end=0.082))
    assert readings["filtered_qrs_s"] == pytest.approx(0.118, abs=0.004)
    assert "122 ms" in found.caution


def test_each_notch_adds_two_extrema():
    marks = replace(MARKS, qrs_onset=-0.055, qrs_end=0.055)
    scores = []
    for notches in range(4):
        places = 0.02 * (np.arange(notches + 1) - notches / 2)
        readings = read(sum(bump(TIMES, at, 0.005) for at in places), marks=marks)[0]
        assert readings["fragmentation_extrema"] == 3 + 2 * notches
        scores.append(readings["fragmentation_score"])
    # One R wave swings through its whole range twice.
    assert scores[0] == pytest.approx(3 * 2, abs=0.05)
    assert scores == sorted(scores)
    assert "Noise" in read(heart(TIMES), noise=1e-12)[0]["fragmentation_extrema"]


def test_the_fragmentation_band_is_the_one_printed():
    impulse = band_passed(signal.unit_impulse(1000, "mid"), 1000.0)
    gain = signal.freqz(impulse, worN=[37, 90], fs=1000)[1]
    # At 37 Hz the low-pass takes a little too.
    expected = 0.5**0.5 * np.array([0.5 ** (0.5 * (37 / 90) ** 2), 1])
    assert np.abs(gain) == pytest.approx(expected, abs=0.002)


def test_the_st_field_and_its_angle_are_the_injury_currents():
    injury = pattern(GRID, -60)[:, None] / pattern(GRID)[:, None]

    def wave(times):
        plateau = 1 / (1 + np.exp(-times / 0.005)) / (1 + np.exp((times - 0.26) / 0.02))
        return qrs(times) + 0.3 * bump(times, 0.3, 0.035) + 0.05 * injury * plateau

    exam = exam_of(*recording(wave, count=6, seconds=10))
    currents = np.column_stack([pattern(GRID, 0), pattern(GRID, 90)])
    for at, delay_s in (("j", 0), ("60", 0.06), ("80", 0.08)):
        # At J, what is left of the S wave belongs to the true field.
        true = (
            QRS_T * pattern(GRID) * wave(exam.marks.qrs_end - exam.marks.qrs_peak + delay_s)[:, 0]
        )
        found = exam.measures[f"st_{at}_amplitude_t"].value
        assert found / np.abs(true).max() == pytest.approx(1, abs=0.07)
        leftwards, footwards = np.linalg.lstsq(currents, true)[0]
        # From the minimum to the maximum is a right angle before the current.
        angle = np.degrees(np.arctan2(footwards, leftwards)) - 90
        assert exam.measures[f"st_{at}_map_angle_deg"].value == pytest.approx(angle, abs=5)
    delays = [each.time_s - exam.marks.qrs_end for each in exam.measures.morphology.st]
    assert delays == pytest.approx([0, 0.06, 0.08])


def test_an_instant_past_the_t_peak_is_no_st():
    readings = read(qrs(TIMES) + bump(TIMES, 0.11, 0.03), marks=replace(MARKS, t_peak=0.11))[0]
    assert "past the T peak" in readings["st_80_amplitude_t"]
    assert readings["st_60_amplitude_t"] > 0


def test_each_channels_qt_is_its_tangents():
    delays = np.linspace(-0.03, 0.03, len(GRID))
    waves = qrs(TIMES) + 0.3 * bump(TIMES, 0.28 + delays[:, None], 0.04)
    readings, found = read(waves, marks=replace(MARKS, t_end=0.41))
    tall = np.abs(pattern(GRID)) >= 0.2
    assert (np.isfinite(found.channel_qt.qt_s) == tall).all()
    # A Gaussian's steepest tangent meets zero two widths after its peak.
    true = 0.04 + 0.28 + delays[tall] + 2 * 0.04
    assert found.channel_qt.qt_s[tall] == pytest.approx(true, abs=0.003)
    assert readings["qt_dispersion_s"] == pytest.approx(np.ptp(true), abs=0.001)
    assert readings["qt_dispersion_sd_s"] == pytest.approx(true.std(ddof=1), abs=0.0005)
    assert readings["qt_dispersion_channels"] == tall.sum()


@pytest.mark.parametrize("noise", [1e-14, 1e-13, 3e-13, 5e-13, 3e-12])
def test_one_dipole_has_no_dispersion_whatever_the_noise(noise):
    found = [read(heart(TIMES), noise, seed=seed)[0]["qt_dispersion_s"] for seed in range(6)]
    given = [each for each in found if not isinstance(each, str)]
    assert max(given, default=0) < 0.009
    if not 2e-13 < noise < 1e-12:
        assert len(given) == (6 if noise < 2e-13 else 0)


def test_flutter_that_survives_averaging_decides_neither_st_nor_qt():
    atria = pattern(GRID, 150)[:, None] / pattern(GRID)[:, None]
    ventricles = qrs(TIMES) + 0.3 * bump(TIMES, 0.28, 0.04)
    no_p = replace(MARKS, p_onset=None, p_end=None)
    readings = read(ventricles + 0.03 * atria * np.sin(10 * np.pi * (TIMES + 0.05)), marks=no_p)[0]
    assert "atrial waves" in readings["qt_dispersion_s"]
    assert "does not stand out" in readings["st_j_amplitude_t"]
    assert read(ventricles, marks=no_p)[0]["qt_dispersion_s"] < 0.001


def test_the_real_infarct_has_its_st_field_and_too_wide_a_qrs():
    path = data_file("mcg/grid36.csv")
    with analyse_file(path, OpenOptions()) as analysed:
        exam = analysed.result.exam
    table = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:37]
    beats = [table[at - 200 : at + 400] for at in exam.beats.samples[exam.used][1:-1]]
    # A mean over one cycle of the mains removes it.
    plain = signal.convolve(np.mean(beats, axis=0), np.full((20, 1), 0.05), "same")
    onset, end = (200 + round(1e3 * each) for each in (exam.marks.qrs_onset, exam.marks.qrs_end))
    level = np.abs(plain[end + 60] - plain[onset - 15]).max()
    assert 1e12 * exam.measures["st_60_amplitude_t"].value == pytest.approx(level, abs=0.4)
    assert "mean nothing" in reasons(exam, LATE_FIELDS)


@pytest.mark.parametrize("spike_s", [-0.05, -0.23])
def test_only_a_spike_at_the_qrs_withholds_a_recordings_late_fields(spike_s):
    info, values = recording(late)
    spikes = Study(info, values).beats.samples + round(1e3 * spike_s)
    for lag in range(2):
        values[:, spikes + lag] += 3 * np.ptp(values, axis=1, keepdims=True) / (1 + 3 * lag)
    exam = exam_of(info, values)
    if spike_s > -0.1:
        assert "pacing spike" in reasons(exam, ST + LATE_FIELDS + FRAGMENTATION + DISPERSION)
    else:
        assert exam.measures["filtered_qrs_s"].value == pytest.approx(0.118, abs=0.004)
