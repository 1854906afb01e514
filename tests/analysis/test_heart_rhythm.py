"""The rhythm of made-up hearts whose beats are known, and of MIT-BIH's labelled ones."""

import numpy as np
import pytest
import wfdb
from made_heart_rhythms import (
    ECG,
    PQ_S,
    SFREQ,
    exam_of,
    heart,
    run_of_eight,
    times_of,
    with_pause,
)

from isofield.analysis.beats.packing import Packing
from isofield.analysis.beats.variability import variability
from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.exam import Study
from isofield.analysis.exams.cardiac.rhythm.watch import watch
from isofield.analysis.exams.cardiac.rhythm.words import alerts, findings
from isofield.analysis.scans import Position
from isofield.analysis.sensors.array import Channel, Kind, SensorArray
from isofield.analysis.sensors.stream import StreamInfo
from support import data_file

in_ecg_and_field = pytest.mark.parametrize("field", [False, True], ids=["ECG", "field"])


def rhythm_of(recording, **options):
    return exam_of(*recording, **options).rhythm


def random_intervals(count, seed=1):
    return np.random.default_rng(seed).uniform(0.5, 1.0, count)


@in_ecg_and_field
def test_a_run_is_counted_with_its_rate(field):
    exam = exam_of(*run_of_eight(field=field))
    readings = exam.rhythm.readings
    assert (readings["n_ectopic"], readings["longest_ectopic_run"]) == (8, 8)
    assert readings["irregular"] is False
    assert exam.quality.remarks[0].startswith("A run of 8 wide beats at 140 a minute, at 12.3 s")


@in_ecg_and_field
def test_a_pause_is_measured_and_leaves_the_rate_alone(field):
    exam = exam_of(*with_pause(field=field))
    assert exam.rhythm.readings["longest_rr_s"] == pytest.approx(4.3, abs=0.01)
    assert findings(exam.rhythm) == ("A pause: an RR of 4.3 s, at 10.9 s.",)
    assert exam.measures["heart_rate_bpm"].value == pytest.approx(69.8, abs=0.3)


@in_ecg_and_field
@pytest.mark.parametrize(("step", "ordinal"), [(2, "second"), (3, "third")])
def test_ectopic_beats_in_a_pattern_are_not_irregular(field, step, ordinal):
    sinus = times_of([0.8] * 30)
    replaced = np.arange(len(sinus)) % step == step - 1
    rhythm = rhythm_of(heart(sinus[~replaced], sinus[replaced] - 0.3, field=field))
    assert rhythm.readings["n_ectopic"] == replaced.sum()
    assert rhythm.readings["longest_ectopic_run"] == 1
    assert rhythm.readings["irregular"] is False
    assert f"every {ordinal} beat" in findings(rhythm)[0]
    assert "ectopic" in rhythm.readings["sdnn_s"]


@pytest.mark.parametrize(
    ("intervals", "count", "run"),
    [
        (([0.85] * 7 + [0.55, 1.0]) * 4, 4, 1),
        ([0.85] * 6 + [0.55, 1.05] * 10 + [0.85] * 4, 10, 1),
        ([0.9] * 14 + [0.48] * 7 + [1.1] + [0.9] * 10, 7, 7),
    ],
    ids=["single", "every second", "a run"],
)
def test_early_beats_of_the_normal_shape_are_ectopic(intervals, count, run):
    readings = rhythm_of(heart(times_of(intervals))).readings
    assert (readings["n_ectopic"], readings["longest_ectopic_run"]) == (count, run)
    assert readings["irregular"] is False


@in_ecg_and_field
def test_random_intervals_are_irregular_and_only_other_shapes_are_ectopic(field):
    beats = times_of(random_intervals(40))
    wide = np.isin(np.arange(len(beats)), [9, 20, 31])
    rhythm = rhythm_of(heart(beats[~wide], beats[wide], p_waves=(), field=field))
    assert rhythm.readings["irregular"] is True
    assert rhythm.readings["n_ectopic"] == 3
    assert "irregular" in rhythm.readings["rmssd_s"]
    assert isinstance(rhythm.readings["p_waves_per_beat"], str)


def test_an_irregular_episode_is_said_with_its_share():
    beats = times_of([*[0.8] * 64, *random_intervals(64)])
    rhythm = rhythm_of(heart(beats, p_waves=beats[:64] - PQ_S))
    assert findings(rhythm)[0].startswith("The rhythm is irregular in 50 % of the beats")


@pytest.mark.parametrize("noise", [0.01, 0.08])
@pytest.mark.parametrize(
    "intervals",
    [
        0.9 + 0.13 * np.sin(2 * np.pi * np.arange(45) / 4.6),
        0.95 + 0.2 * np.sin(2 * np.pi * np.arange(45) / 8),
        np.linspace(0.95, 0.5, 60),
        [0.9] * 20 + [0.6] * 30,
    ],
    ids=["breathing", "deep breathing", "stress", "a step"],
)
def test_a_changing_rate_is_neither_irregular_nor_ectopic(intervals, noise):
    rhythm = rhythm_of(heart(times_of(intervals), noise=noise))
    assert rhythm.readings["irregular"] is False
    assert findings(rhythm) == ()


def test_variability_is_of_the_normal_intervals_alone():
    steady = 0.85 + 0.04 * np.sin(np.arange(50))
    beats = times_of([*steady[:25], 0.5, 1.2, *steady[25:]])
    readings = rhythm_of(heart(np.delete(beats, 26), beats[26:27])).readings
    steps = np.delete(np.diff(steady), 24)
    assert readings["sdnn_s"] == pytest.approx(steady.std(ddof=1), abs=1e-3)
    assert readings["rmssd_s"] == pytest.approx(np.sqrt(np.mean(steps**2)), abs=1.5e-3)
    assert "20 pairs" in variability(steady[:12], SFREQ)
    assert "100 Hz" in variability(steady, 50)


@in_ecg_and_field
@pytest.mark.parametrize(
    ("rr_s", "atria", "rate", "per_beat", "words"),
    [
        (0.8, {}, 75, 1, ""),
        (0.8, {"p_waves": (), "flutter_hz": 5}, 300, 4, "Atrial waves come at 300 a minute"),
        (1.5, {"p_waves": 0.45 + 0.75 * np.arange(42)}, 80, 2, "two P waves to each beat"),
        (1.6, {"p_waves": 0.2 + 0.71 * np.arange(46)}, 84.5, 2.25, "P waves come at 8"),
    ],
    ids=["one P", "fast waves", "two P", "unrelated P"],
)
def test_atrial_waves_are_counted(field, rr_s, atria, rate, per_beat, words):
    rhythm = rhythm_of(heart(times_of([rr_s] * 20), field=field, **atria))
    assert rhythm.readings["atrial_rate_bpm"] == pytest.approx(rate, rel=0.01)
    assert rhythm.readings["p_waves_per_beat"] == pytest.approx(per_beat, rel=0.01)
    assert words in " ".join(findings(rhythm))


@in_ecg_and_field
@pytest.mark.parametrize(
    "delays", [(0.15, 0.15, 0.15), (0.15, 0.24, 0.29)], ids=["fixed", "growing"]
)
def test_p_waves_without_a_beat_are_counted_while_breathing_moves_them(field, delays):
    p_waves = times_of(0.86 + 0.04 * np.sin(1.4 * np.arange(47)))
    beats = (p_waves.reshape(-1, 4)[:, :3] + delays).ravel()
    rhythm = rhythm_of(heart(beats, p_waves=p_waves, field=field))
    assert rhythm.readings["atrial_rate_bpm"] == pytest.approx(69.8, abs=1)
    assert rhythm.readings["p_waves_per_beat"] == pytest.approx(4 / 3, abs=0.04)
    assert (rhythm.readings["irregular"], rhythm.readings["n_ectopic"]) == (False, 0)
    assert "long RR intervals" in findings(rhythm)[0]


@pytest.mark.parametrize("rr_s", [0.8, 0.87], ids=["in step", "out of step"])
def test_the_atrial_signal_keeps_its_waves_through_the_ventricles(rr_s):
    beats = times_of([rr_s] * 30)
    info, values = heart(beats, p_waves=(), flutter_hz=5, noise=0)
    truth = (values - heart(beats, p_waves=(), noise=0)[1])[0]
    study = Study(info, heart(beats, p_waves=(), flutter_hz=5)[1])
    traces = study.rhythm_reader.traces(study.conclude(CardiacEdits()).rhythm)
    _, atrial = traces.strips(8, 16)
    assert np.corrcoef(atrial.values, truth[round(8 * SFREQ) : round(16 * SFREQ)])[0, 1] > 0.85


def test_a_fast_run_leaves_no_false_waves_in_the_atrial_signal():
    study = Study(*run_of_eight())
    traces = study.rhythm_reader.traces(study.conclude(CardiacEdits()).rhythm)
    assert np.isnan(traces.strips(12.4, 15.4)[1].values).all()
    assert np.isfinite(traces.strips(2, 10)[1].values).all()


@in_ecg_and_field
@pytest.mark.parametrize("seed", range(3))
def test_bursts_of_noise_are_not_ectopic_beats(field, seed):
    info, values = heart(times_of([0.85] * 50), field=field)
    random = np.random.default_rng(seed)
    size = np.abs(values).max()
    for start_s, smoothing in ((8, 1), (18, 4), (30, 10)):
        burst = np.convolve(random.normal(size=750), np.hanning(smoothing + 2), "same")
        pattern = random.normal(size=(len(values), 1)) if field else 1
        values[:, round(start_s * SFREQ) :][:, :750] += 0.4 * size * pattern * burst / burst.std()
    rhythm = rhythm_of((info, values))
    assert alerts(rhythm) == ()
    assert rhythm.readings["irregular"] is False
    assert rhythm.readings["n_ectopic"] <= 1


@pytest.mark.parametrize("cause", ["gap", "bad span", "flat", "noise", "small beats", "scan"])
def test_a_stretch_without_visible_beats_is_no_pause(cause):
    info, values = heart(times_of([0.85] * 30))
    span = (round(9.65 * SFREQ), round(14.7 * SFREQ))
    part = values[:, slice(*span)]
    options = {"bad_spans": [span]} if cause == "bad span" else {}
    if cause == "scan":
        info, values = with_pause()
        move = round(13 * SFREQ)
        options = {"positions": (Position(0, 0, move), Position(1, move, values.shape[1]))}
    elif cause == "noise":
        part += np.random.default_rng(0).normal(0, 3e-3, part.shape)
    else:
        part *= {"flat": 0, "small beats": 0.15}.get(cause, np.nan)
    rhythm = Study(info, values, **options).rhythm_reader.read(exam_of(info, values).marks)
    assert rhythm.readings["longest_rr_s"] < 1.8
    assert alerts(rhythm) == ()


def test_beats_that_only_the_field_shows_are_no_pause():
    beats = times_of([0.85] * 30)
    info, field = heart(beats, field=True)
    ecg = heart(np.delete(beats, range(12, 16)))[1]
    array = SensorArray((*info.array.channels, ECG), info.array.body)
    both = StreamInfo(array, SFREQ, np.ones(len(array)), "made")
    assert rhythm_of((both, np.vstack([field, ecg]))).readings["longest_rr_s"] < 0.9


def test_a_heart_that_stops_before_the_end_is_told():
    rhythm = rhythm_of(heart(times_of([0.85] * 20), tail_s=6))
    assert alerts(rhythm) == ("No beat was found in the last 6.0 s.",)


def test_times_and_strips_are_on_the_recording_s_axis_after_a_long_hole():
    info, values = with_pause()
    hole = round(1.5 * SFREQ)
    packed = np.hstack([values[:, :1000], np.full((1, 2 * hole), np.nan), values])
    far = 100_000
    packing = Packing(
        far + values.shape[1], ((0, 1000 + hole), (far - hole, far + values.shape[1]))
    )
    study = Study(info, packed, packing=packing)
    rhythm = study.conclude(CardiacEdits()).rhythm
    assert rhythm.longest_rr_span_s == pytest.approx((410.92, 415.22), abs=0.01)
    lead, _ = study.rhythm_reader.traces(rhythm).strips(410.5, 412)
    assert lead.times[lead.values.argmax()] == pytest.approx(410.92, abs=0.01)


@in_ecg_and_field
def test_the_live_watch_sees_a_pause_and_a_run_and_nothing_else(field):
    def seen(recording):
        info, values = recording
        return [each.words for each in watch(info.array, values[:, :5000], SFREQ)]

    assert seen(with_pause(field=field)) == ["A pause: an RR of 4.3 s."]
    assert seen(run_of_eight(field=field)) == ["A run of 8 wide beats at 140 a minute."]
    assert seen(heart(times_of(random_intervals(30)), p_waves=(), field=field)) == []


@pytest.mark.parametrize("name", ["100", "105", "119"])
def test_ectopic_beats_agree_with_the_cardiologists_labels(name):
    path = str(data_file(f"ecg/{name}.dat").with_suffix(""))
    record = wfdb.rdrecord(path, sampto=360 * 300)
    labels = wfdb.rdann(path, "atr", sampto=360 * 300)
    array = SensorArray(tuple(Channel(lead, Kind.ECG, "V") for lead in record.sig_name))
    rhythm = rhythm_of((StreamInfo(array, 360.0, np.ones(2), "made"), 1e-3 * record.p_signal.T))
    truth = labels.sample[np.isin(labels.symbol, ["V", "A"])] / 360
    assert rhythm.times[rhythm.events.ectopic] == pytest.approx(truth, abs=0.15)
    assert rhythm.readings["irregular"] is False
