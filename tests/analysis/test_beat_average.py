from dataclasses import astuple

import numpy as np
import pytest
import wfdb

from isofield.analysis.beats.average import average
from isofield.analysis.beats.classify import classify
from isofield.analysis.beats.delineate import delineate
from isofield.analysis.beats.detect import detect_beats
from isofield.analysis.beats.prepare import prepare
from isofield.analysis.beats.quality import judge
from isofield.analysis.beats.values import AveragedBeat
from isofield.analysis.sensors.array import Channel, Kind, SensorArray
from isofield.analysis.sensors.profile import load_instrument
from isofield.devices.simulator.source import Simulator
from isofield.storage.opening import open_recording
from support import data_file

SFREQ = 500.0
PATTERN = np.array([1.0, -0.6, 0.25])
ARRAY = SensorArray(
    (*(Channel(f"F{i}", Kind.FIELD, "T") for i in range(3)), Channel("ECG", Kind.ECG, "V"))
)
QT_RECORDS = [f"sel{n}" for n in (100, 103, 114, 116, 117, 123, 213, 223, 230)]


def hump(times, start, stop):
    """A wave that is exactly zero outside its bounds."""
    return np.sin(np.pi * np.clip((times - start) / (stop - start), 0, 1)) ** 2


def normal(times):
    qrs = hump(times, -0.04, 0.04) - 0.3 * hump(times, 0.01, 0.05)
    st_t = 0.1 * hump(times, 0.03, 0.3) + 0.3 * hump(times, 0.16, 0.36)
    return 0.1 * hump(times, -0.21, -0.11) + qrs + st_t


def ectopic(times):
    return -1.6 * hump(times, -0.08, 0.08) + 0.5 * hump(times, 0.08, 0.34)


def made(normals, ectopics=(), noise=0.003):
    """Picotesla and millivolts would only scale it, so the units are left at 1."""
    times = np.arange(round((max(normals) + 1) * SFREQ)) / SFREQ
    wave = sum(normal(times - at) for at in normals) + sum(ectopic(times - at) for at in ectopics)
    values = np.outer([*PATTERN, 1], wave)
    return values + noise * np.random.default_rng(0).standard_normal(values.shape)


def analysed(array, values, sfreq, segments=()):
    signals = prepare(array, values, sfreq, None, segments)
    beats = classify(signals, *detect_beats(array, values, sfreq))
    used = (beats.template == 0) & np.array([not flaw for flaw in beats.flaws], dtype=bool)
    return signals, beats, used, average(signals, beats, used)


def verdict(array, values, sfreq):
    _, beats, used, beat = analysed(array, values, sfreq)
    return judge(beat, beats, used)


def read(name):
    with open_recording(data_file(name)) as recording:
        return recording.info.array, recording.read(0, recording.stop), recording.info.sfreq


@pytest.mark.parametrize(("mains", "rr_s"), [(50.04, 0.7), (59.97, 1.4)])
def test_the_average_is_the_true_beat_despite_offsets_drift_and_mains(mains, rr_s):
    values = made(np.arange(1, 40, rr_s))
    times = np.arange(values.shape[1]) / SFREQ
    hum = np.sin(2 * np.pi * mains * times) + 0.3 * np.sin(6 * np.pi * mains * times)
    values += np.outer([20, 5, -30, 1], hum + 100 + 0.1 * times) + 0.3 * np.sin(times)
    signals, _, _, beat = analysed(ARRAY, values, SFREQ)
    assert f"notches at {round(mains)} Hz" in signals.filters
    assert "100 Hz low-pass" in signals.filters
    shown = beat.times < 0.45
    expected = np.outer(PATTERN, normal(beat.times[shown]))
    np.testing.assert_allclose(beat.values[:3, shown], expected, atol=0.012)
    assert beat.rr_s == pytest.approx(rr_s, abs=0.003)


def test_a_fixed_pattern_stays_fixed():
    values = made(np.arange(1, 12, 0.8), noise=0) + np.array([[5], [-70], [0], [1]])
    filtered = prepare(ARRAY, values, SFREQ, 50).values
    np.testing.assert_allclose(filtered[:3], np.outer(PATTERN, filtered[0]), atol=1e-5)


def test_filters_reach_across_neither_gaps_nor_segments():
    values = made(np.arange(1, 20, 0.8))
    values[:, 3000:3010] = np.nan
    values[1] = np.nan
    other = values.copy()
    other[:, :3000] += 1000
    other[:, 7000:] *= -50
    segments = ((0, 7000), (7000, values.shape[1]))
    first, second = (prepare(ARRAY, v, SFREQ, 50, segments).values for v in (values, other))
    np.testing.assert_array_equal(np.isnan(first), np.isnan(values))
    np.testing.assert_allclose(first[:, 3010:7000], second[:, 3010:7000], atol=1e-6)


@pytest.mark.parametrize("count", [40, 41])
def test_the_noise_estimate_matches_the_true_error(count):
    signals, beats, used, _ = analysed(ARRAY, made(np.arange(1, 50, 0.9)), SFREQ)
    used &= np.cumsum(used) <= count
    clean = average(signals, beats, used)
    signals.values[:] += np.random.default_rng(1).standard_normal(signals.values.shape)
    beat = average(signals, beats, used)
    assert beat.n_beats == count
    for error in (beat.noise, beat.values - clean.values):
        assert error.std(axis=1).mean() == pytest.approx(count**-0.5, rel=0.08)


def test_in_bigeminy_the_normal_beat_comes_first_even_when_outnumbered():
    normals = np.arange(1.5, 30, 1.6)
    values = made(normals, [0.4, *(normals + 0.52)])
    _, beats, used, beat = analysed(ARRAY, values, SFREQ)
    assert [template.count for template in beats.templates] == [len(normals), len(normals) + 1]
    np.testing.assert_allclose(beats.samples[beats.template == 0] / SFREQ, normals, atol=0.0021)
    assert used.sum() == len(normals)
    np.testing.assert_allclose(beat.values[0], normal(beat.times), atol=0.03)


def test_each_flaw_is_named():
    normals = np.delete(0.2 + 0.9 * np.arange(40), 10)
    normals[20] -= 0.3
    values = made(normals, [normals[9] + 0.5])
    values[0, 13_200:13_300] += np.random.default_rng(1).standard_normal(100)
    values[:, 15_500:15_520] = np.nan
    beats = analysed(ARRAY, values, SFREQ)[1]
    flawed = {
        round(sample / SFREQ, 1): flaw
        for sample, flaw in zip(beats.samples, beats.flaws, strict=True)
        if flaw
    }
    assert flawed == {
        0.2: "at the edge",
        8.3: "next to an ectopic beat",
        8.8: "unlike the others",
        18.2: "next to an ectopic beat",
        18.8: "premature",
        26.3: "noisy",
        30.8: "in a gap",
    }
    assert np.isnan(beats.rr_s).sum() == 2


def test_scan_positions_share_one_template_and_one_window():
    values = made(np.arange(1, 30, 0.8))
    values[:3, 7300:] = -0.2 * values[:3, 7300:] + 50
    values[:3, 7300:] += 0.05 * np.random.default_rng(1).standard_normal(values[:3, 7300:].shape)
    segments = ((0, 7300), (7300, values.shape[1]))
    signals, beats, used, _ = analysed(ARRAY, values, SFREQ, segments)
    assert len(beats.templates) == 1
    assert "noisy" not in beats.flaws
    first, second = (
        average(signals, beats, used & (side == (beats.samples < 7300))) for side in (1, 0)
    )
    np.testing.assert_array_equal(first.times, second.times)
    np.testing.assert_allclose(second.values[:3], -0.2 * first.values[:3], atol=0.04)
    assert average(signals, beats, used & False) is None


T_WAVES = {
    "upright": lambda t: 0.3 * hump(t, 0.16, 0.36),
    "inverted": lambda t: -0.2 * hump(t, 0.16, 0.36),
    "biphasic": lambda t: 0.15 * hump(t, 0.24, 0.36) - 0.2 * hump(t, 0.13, 0.28),
    "with a U wave": lambda t: 0.3 * hump(t, 0.16, 0.36) + 0.08 * hump(t, 0.37, 0.55),
}


@pytest.mark.parametrize("t_wave", T_WAVES)
@pytest.mark.parametrize("p_size", [0.1, 0])
def test_marks_lie_at_the_known_bounds(t_wave, p_size):
    times = np.arange(-360, 700) / 1000
    wave = hump(times, -0.04, 0.03) - 0.4 * hump(times, 0.01, 0.05) + T_WAVES[t_wave](times)
    wave += p_size * hump(times, -0.21, -0.11)
    error, noise = 5e-4 * np.random.default_rng(0).standard_normal((2, 4, len(times)))
    values = np.outer([*PATTERN, 1], wave) + error
    marks = delineate(AveragedBeat(ARRAY, 1000, -0.36, values, noise, 50, 1.0))
    assert (marks.qrs_onset, marks.qrs_end) == pytest.approx((-0.04, 0.05), abs=0.006)
    assert marks.t_end == pytest.approx(0.36, abs=0.012)
    expected = pytest.approx((-0.21, -0.11), abs=0.012) if p_size else (None, None)
    assert (marks.p_onset, marks.p_end) == expected
    found = [mark for mark in astuple(marks) if mark is not None]
    assert found == sorted(found)


def expert_ms(name, expert):
    """The median QRS duration and QT of the beats that an expert marked."""
    labels = wfdb.rdann(str(data_file(f"ecg/{name}.{expert}").with_suffix("")), expert)
    text, at = "".join(labels.symbol), labels.sample * 4.0
    qrs, qt = [], []
    for i in (i for i in range(len(text)) if text.startswith("(N)", i)):
        qrs.append(at[i + 2] - at[i])
        qt += [at[i + 2 + len(t)] - at[i] for t in ("t)", "(t)") if text.startswith(t, i + 3)]
    return np.array([np.median(qrs), np.median(qt)])


def test_qrs_and_qt_agree_with_the_expert():
    errors, disagreements = [], []
    for name in QT_RECORDS:
        marks = delineate(analysed(*read(f"ecg/{name}.hea"))[3])
        ours = 1000 * (np.array([marks.qrs_end, marks.t_end]) - marks.qrs_onset)
        errors.append(ours - expert_ms(name, "q1c"))
        disagreements.append(expert_ms(name, "q2c") - expert_ms(name, "q1c"))
        print(
            f"\n{name}: QRS and QT {errors[-1].round()}, second expert {disagreements[-1]}", end=""
        )
    qrs, qt = np.median(np.abs(errors), axis=0)
    print(f"\nQRS {qrs:.0f} ms, QT {qt:.0f} ms; experts {np.median(np.abs(disagreements), axis=0)}")
    assert qrs <= 12
    assert qt <= 20


def test_the_real_unshielded_recording_is_usable():
    _, beats, used, beat = analysed(*read("mcg/unshielded_1ch.csv"))
    quality, marks = judge(beat, beats, used), delineate(beat)
    assert len(beats.samples) == 205
    assert quality.usable
    assert quality.halves > 0.88
    qrs = beat.values[0, beat.index(marks.qrs_onset) : beat.index(marks.qrs_end)]
    assert np.ptp(qrs) * 1e12 == pytest.approx(9, rel=0.15)
    st_t = beat.values[0, beat.index(0.1) : beat.index(marks.t_end)]
    assert np.ptp(st_t) > 5 * beat.noise[0].std()


@pytest.mark.parametrize("shift", [0, 10_000, 20_000])
def test_a_good_ecg_over_a_field_of_noise_is_not_usable(shift):
    array, values, sfreq = read("mcg/unshielded_1ch.csv")
    values[0] = np.roll(values[0, ::-1], shift)
    (reason,) = verdict(array, values, sfreq).reasons
    assert "field shows only noise" in reason


def test_short_clean_recordings_are_usable():
    simulator = Simulator(load_instrument("mcg36"), seed=5)
    info = simulator.open()
    values = info.to_si(np.hstack([simulator.generate(1000).samples for _ in range(10)]))
    assert verdict(info.array, values, info.sfreq).usable
    assert verdict(*read("mcg/grid36.csv")).usable
    assert verdict(*read("ecg/s0010_re.hea")).usable


def test_too_little_data_is_refused_with_advice():
    values = made(np.arange(1, 20, 0.8))
    assert "Record for longer" in verdict(ARRAY, values[:, :2000], SFREQ).reasons[0]
    for empty in (values[:, :0], values[:, :3], 0 * values, np.nan * values):
        assert "No heartbeats" in verdict(ARRAY, empty, SFREQ).reasons[0]
    values[:3] = np.nan
    assert "No field channel has a signal" in verdict(ARRAY, values, SFREQ).reasons[0]
