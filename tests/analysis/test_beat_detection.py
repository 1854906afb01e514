import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from wfdb.processing import compare_annotations

from isofield.analysis.beats.detect import detect_beats
from isofield.analysis.sensors.array import Channel, Kind, SensorArray
from isofield.storage.opening import open_recording
from support import data_file

MIT_BIH = ("100", "105", "119", "208")


def channels(*kinds):
    return SensorArray(tuple(Channel(f"C{i}", kind, "V") for i, kind in enumerate(kinds)))


def in_ecg(values, sfreq):
    return detect_beats(channels(*[Kind.ECG] * len(values)), values, sfreq)[0]


def read(name):
    with open_recording(data_file(name)) as recording:
        return recording.info.array, recording.read(0, recording.stop), recording.info.sfreq


def labelled(name, seconds=None):
    values = read(f"ecg/{name}.hea")[1][:, : seconds and seconds * 360]
    labels = wfdb.rdann(str(data_file(f"ecg/{name}.atr").with_suffix("")), "atr")
    beats = labels.sample[np.isin(labels.symbol, list("NLRBAaJSVrFejnE/fQ?"))]
    return values, beats[beats < values.shape[1]]


def counts(truth, found, sfreq=360):
    match = compare_annotations(truth, found, round(0.15 * sfreq))
    return np.array([match.tp, match.fp, match.fn])


def f1(count):
    return 2 * count[0] / (2 * count[0] + count[1] + count[2])


def bumps(times, centres, width_s):
    return np.exp(-0.5 * ((times[:, None] - centres) / width_s) ** 2).sum(axis=1)


def made_lead(sfreq=500, seconds=12, rr_s=0.8):
    times, beats = np.arange(round(seconds * sfreq)) / sfreq, np.arange(0.3, seconds - 0.2, rr_s)
    lead = bumps(times, beats, 0.01) - 0.3 * bumps(times, beats + 0.025, 0.008)
    lead += 0.4 * bumps(times, beats + 0.27 * rr_s**0.5, 0.04 * rr_s**0.5)
    lead += 0.12 * bumps(times, beats - 0.15 * rr_s**0.5, 0.02)
    return lead + 0.01 * np.random.default_rng(0).standard_normal(len(times)), beats


@pytest.mark.parametrize("leads", [2, 1])
def test_mit_bih_beats_are_found(leads):
    total = 0
    for name in MIT_BIH:
        values, truth = labelled(name)
        count = counts(truth, in_ecg(values[:leads], 360))
        print(f"\n{name}, {leads} lead(s): true, false, missed {count}, F1 {f1(count):.4f}", end="")
        assert f1(count) > 0.99
        total += count
    print(f"\npooled F1 {f1(total):.4f}")
    assert f1(total) > 0.995


def spoiled(kind, values, truth):
    rng, times = np.random.default_rng(1), np.arange(values.shape[1]) / 360
    size = np.median(np.ptp(values[:, truth[2:-2, None] + np.arange(-20, 20)], axis=2), axis=1)

    def waves(lag_s, width_s):
        train = np.isin(np.arange(len(times)), truth + round(lag_s * 360))
        return signal.convolve(train, signal.windows.gaussian(201, width_s * 360), "same")

    def noise(low, high):
        sections = signal.butter(2, (low, high), "bandpass", fs=360, output="sos")
        band = signal.sosfilt(sections, rng.standard_normal(values.shape))
        return size[:, None] * band / band.std()

    level = values - signal.medfilt(values, (1, 73))
    in_turn = np.array([times % 60 < 15, (times + 30) % 60 < 15])
    return {
        "tall T": lambda: values + 1.5 * size[:, None] * waves(0.26, 0.04),
        "tall P": lambda: values + 0.5 * size[:, None] * waves(-0.2, 0.02),
        "shrunken QRS": lambda: values - 0.8 * level * np.minimum(2 * waves(0, 0.04), 1),
        "gain steps": lambda: level * np.array([1, 0.2, 1, 4])[(times // 20 % 4).astype(int)],
        "muscle bursts": lambda: values + 0.3 * noise(15, 150) * (times % 20 < 4),
        "movement": lambda: values + 0.3 * noise(1, 8) * (times % 60 < 30),
        "one lead swamped": lambda: values + 2 * noise(3, 40) * in_turn,
        "one lead dead": lambda: np.where(in_turn, 0.001 * noise(1, 150), level),
        "one lead missing": lambda: np.where(in_turn, np.nan, values),
        "1 V of mains": lambda: values + np.sin(2 * np.pi * 50.05 * times),
    }[kind]()


@pytest.mark.parametrize(
    "kind",
    [
        *("tall T", "tall P", "shrunken QRS", "gain steps", "muscle bursts", "movement"),
        *("one lead swamped", "one lead dead", "one lead missing", "1 V of mains"),
    ],
)
def test_spoiled_copies_keep_their_beats(kind):
    records = [labelled(name, 180) for name in MIT_BIH]
    total = sum(counts(truth, in_ecg(spoiled(kind, v, truth), 360)) for v, truth in records)
    print(f"\n{kind}: F1 {f1(total):.4f}", end="")
    assert f1(total) > (0.96 if kind == "movement" else 0.98)


@settings(max_examples=25)
@given(
    sfreq=st.sampled_from([100, 128, 199, 250, 480, 1000, 2034.5, 10_000]),
    bpm=st.integers(30, 220),
    scale=st.sampled_from([1e-14, -1e-11, 1e-3, -5e4]),
)
def test_any_rate_scale_and_polarity(sfreq, bpm, scale):
    lead, beats = made_lead(sfreq, 9, 60 / bpm)
    found = in_ecg(scale * (lead[None] + 1000), sfreq)
    np.testing.assert_allclose(found / sfreq, beats, atol=0.025)


def test_two_seconds_are_enough():
    lead, beats = made_lead(seconds=2.2)
    np.testing.assert_allclose(in_ecg(lead[None], 500) / 500, beats, atol=0.02)


def test_neither_gaps_nor_a_lost_electrode_make_beats():
    lead, beats = made_lead(seconds=60)
    lead[2650:3850] = np.nan
    lead[3850:] += 40
    lead[10_250:20_250] = 40 + 0.01 * np.random.default_rng(1).standard_normal(10_000)
    kept = beats[(beats < 5.3) | (beats > 7.7) & (beats < 20.5) | (beats > 40.5)]
    np.testing.assert_allclose(in_ecg(lead[None], 500) / 500, kept, atol=0.02)


@pytest.mark.parametrize("seconds", [0, 0.01, 1, 3, 10, 100])
@pytest.mark.parametrize("leads", [1, 5])
def test_noise_and_flat_data_hold_no_beats(seconds, leads):
    noise = np.random.default_rng(leads).standard_normal((leads, round(seconds * 250)))
    hum = np.sin(2 * np.pi * 50 * np.arange(noise.shape[1]) / 250) + 0.001 * noise
    for values in (noise, noise.cumsum(axis=1), hum, 0 * noise + 3, np.nan * noise):
        assert not in_ecg(values, 250).size


def test_only_good_ecg_and_field_channels_are_leads():
    lead, beats = made_lead()
    other = made_lead(rr_s=0.5)[0]
    noise = np.random.default_rng(2).standard_normal(len(lead))
    array = channels(Kind.ECG, Kind.ECG, Kind.FIELD, Kind.REFERENCE, Kind.TRIGGER, Kind.AUX)
    values = np.array([other, noise, lead, other, other, other])
    found, timed_by = detect_beats(array.with_bads(["C0"]), values, 500)
    assert timed_by == "field"
    np.testing.assert_allclose(found / 500, beats, atol=0.02)


def test_the_heart_is_found_under_interference_that_all_channels_share():
    lead, beats = made_lead()
    rng = np.random.default_rng(3)
    values = np.outer(np.linspace(-1, 1, 8), lead) + 0.01 * rng.standard_normal((8, len(lead)))
    values += 20 * rng.standard_normal(len(lead))
    found = detect_beats(channels(*[Kind.FIELD] * 8), values, 500)[0]
    np.testing.assert_allclose(found / 500, beats, atol=0.02)


def test_the_grid_gives_its_beats_with_and_without_the_ecg():
    array, values, sfreq = read("mcg/grid36.csv")
    by_ecg, by_field = (detect_beats(a, values, sfreq) for a in (array, array.with_bads(["ECG"])))
    assert (len(by_ecg[0]), by_ecg[1], len(by_field[0]), by_field[1]) == (27, "ECG", 27, "field")
    np.testing.assert_allclose(by_ecg[0], by_field[0], atol=0.08 * sfreq)


def test_every_single_lead_of_the_ptb_record_shows_its_beats():
    _, values, sfreq = read("ecg/s0010_re.hea")
    assert [len(in_ecg(lead[None, :20_000], sfreq)) for lead in values] == [27] * 15
