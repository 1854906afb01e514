"""Events, trials and averages, against MNE-Python and known signals."""

from dataclasses import replace
from itertools import pairwise

import mne
import numpy as np
import pytest

from isofield.analysis.averages.averager import noise_level, peak_time, signal_to_noise
from isofield.analysis.averages.edits import EpochPlan
from isofield.analysis.averages.events import find_events
from isofield.analysis.averages.evoked import analyse
from isofield.analysis.averages.running import LiveLine, RunningAverages
from isofield.analysis.cards import ExamCard
from isofield.analysis.exams.meg.edits import MegEdits
from isofield.analysis.sensors.array import Channel, Kind, SensorArray
from isofield.analysis.sensors.stream import Marker, StreamInfo
from isofield.analysis.signal.display import Stretch
from isofield.analysis.signal.signals import signals_in_memory
from isofield.devices.ring import RingBuffer
from isofield.devices.simulator.brain import STEADY_RATES_HZ, Brain, Paradigm
from support import data_file, grid_array

SFREQ, LENGTH = 500.0, 12_000
ONSETS = np.arange(400, 11_500, 370)
CODES = 1 + np.arange(len(ONSETS)) % 2
PLAIN = EpochPlan(high_pass_hz=None, low_pass_hz=None)


def pulses(codes=CODES, onsets=ONSETS):
    line = np.zeros(LENGTH)
    for onset, code in zip(onsets, np.broadcast_to(codes, len(onsets)), strict=True):
        line[onset : onset + 5] = code
    return line


def recording(lines=None, unit="a.u."):
    """Nine sensors with 100 fT of noise, and a response of 500 fT at 100 ms."""
    lines, array = lines or {"STI": pulses()}, grid_array(3)
    triggers = tuple(Channel(name, Kind.TRIGGER, unit) for name in lines)
    fields = 1e-13 * np.random.default_rng(0).standard_normal((9, LENGTH))
    for onset in ONSETS:
        fields[:, onset : onset + 101] += 5e-13 * (1 - np.abs(np.linspace(-1, 1, 101))) ** 8
    return replace(array, channels=array.channels + triggers), np.vstack([fields, *lines.values()])


def events_of(lines, markers=(), plan=PLAIN, unit="a.u."):
    array, values = recording(lines, unit)
    found = find_events(signals_in_memory(array, SFREQ, values), markers, plan)
    return [(trial.sample, trial.condition) for trial in found]


def exam_of(array, values, runs=None, card=None, **edits):
    info = StreamInfo(array, SFREQ, np.ones(len(array)), "test", card=card)
    signals = signals_in_memory(array, SFREQ, values)
    signals = replace(signals, runs=runs or signals.runs)
    return analyse(info, signals, (), MegEdits(**{"plan": PLAIN} | edits), None)


EXPECTED = list(zip(ONSETS, map(str, CODES), strict=True))


def test_events_averages_halves_and_covariance_equal_mne():
    array, values = recording()
    values[3, ONSETS[4] + 20] += 1e-11
    exam = exam_of(array, values)
    info = mne.create_info(list(array.names), SFREQ, ["mag"] * 9 + ["stim"])
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(values, info)
        events = mne.find_events(raw)
        epochs = mne.Epochs(raw, events, None, -0.1, 0.4, (None, -0.002), reject={"mag": 8e-12})
        epochs.load_data()
        covariance = mne.compute_covariance(epochs, tmax=-0.002, keep_sample_mean=False).data
    assert [(t.sample, int(t.condition)) for t in exam.trials] == [(s, c) for s, _, c in events]
    assert [t.used for t in exam.trials] == [not log for log in epochs.drop_log]
    assert exam.trials[4].flaw.startswith("too large on S3 (10")
    for average in exam.averages:
        theirs = epochs[average.condition]
        assert average.n_averaged == len(theirs)
        np.testing.assert_allclose(average.times, theirs.times, atol=1e-12)
        for ours, part in zip(
            (average.values, average.odd, average.even),
            (theirs, theirs[::2], theirs[1::2]),
            strict=True,
        ):
            np.testing.assert_allclose(ours[:9], part.average().data, rtol=0, atol=1e-24)
        noise = 1e-13 / np.sqrt(average.n_averaged)
        assert noise_level(average) / noise == pytest.approx(1, abs=0.06)
        assert peak_time(average) == pytest.approx(0.1)
        assert signal_to_noise(average) == pytest.approx(5e-13 / noise, rel=0.1)
    np.testing.assert_allclose(exam.noise.matrix, covariance, rtol=0.03, atol=1e-30)


@pytest.mark.parametrize(
    ("name", "rest", "options"),
    [
        ("formats/test_bdf_stim_channel.bdf", 0, {}),
        ("formats/test.edf", 0, {}),
        ("meg/kit/test.sqd", 255, {"consecutive": True}),
    ],
)
def test_real_triggers_equal_mne(name, rest, options):
    with mne.use_log_level("error"):
        raw = mne.io.read_raw(data_file(name)).pick("stim")
        theirs = mne.find_events(raw, shortest_event=1, **options)
        array = SensorArray((Channel(raw.ch_names[0], Kind.TRIGGER, "a.u."),))
        signals = signals_in_memory(array, raw.info["sfreq"], raw.get_data())
    expected = [(sample, str(abs(code - rest))) for sample, _, code in theirs if code != rest]
    assert expected
    assert [(t.sample, t.condition) for t in find_events(signals, (), PLAIN)] == expected


def test_digital_offsets_inverted_lines_and_slow_bits():
    assert events_of({"STI": pulses() + 4096}) == events_of({"STI": 255 - pulses()}) == EXPECTED
    slow = pulses(3)
    slow[ONSETS] = 1
    assert events_of({"STI": slow}) == [(onset, "3") for onset in ONSETS]
    assert events_of({"STI": pulses(-32768)}) == [(onset, "32768") for onset in ONSETS]


def test_the_source_is_the_composite_then_the_lines_then_the_markers():
    markers = [Marker(at, text) for at in (500, 900) for text in ("tone", "Moved", "BAD_blink")]
    markers.append(Marker(1000, "asked for water"))
    lines = {"STI 001": pulses(5 * (CODES == 1)), "STI 014": pulses()}
    assert events_of(lines, markers) == EXPECTED
    assert events_of(lines | {"STI 014": pulses(0)}, markers) == [(s, "5") for s in ONSETS[::2]]
    assert events_of({"STI": pulses(0)}, markers) == [(500, "tone"), (900, "tone")]
    assert len(events_of(lines, markers, EpochPlan(trigger=""))) == 7
    assert events_of({"A": pulses(1), "B": pulses(0)})[0] == (400, "A: 1")
    assert events_of(lines, plan=EpochPlan(trigger="STI 001", delay_s=0.02))[0] == (410, "5")


@pytest.mark.parametrize("seed", range(6))
def test_analogue_and_digital_pulses_however_the_stream_is_cut(seed):
    rng = np.random.default_rng(seed)
    volts = rng.uniform(-2, 2) + rng.choice([-3.3, 5]) * pulses(1) + rng.normal(0, 0.1, LENGTH)
    assert events_of({"STI": volts}, unit="V") == [(onset, "1") for onset in ONSETS]
    for values, codes in ((volts, np.ones_like(CODES)), (pulses() + 7, CODES)):
        line, cuts = LiveLine("V", SFREQ), np.unique([0, LENGTH, *rng.integers(0, LENGTH, 4**seed)])
        found = [pulse for a, b in pairwise(cuts) for pulse in line.add(a, values[a:b])]
        assert found == list(zip(ONSETS, codes, strict=True))


def test_noise_and_hum_are_a_resting_exam():
    rng, times = np.random.default_rng(1), np.arange(LENGTH) / SFREQ
    for line in (
        rng.normal(0, 0.2, LENGTH),
        np.rint(rng.normal(100, 3, LENGTH)),
        np.sin(2 * np.pi * 50.1 * times),
        0.1 * times,
        3e-4 * (rng.random(LENGTH) < 0.01),
        np.full(LENGTH, np.nan),
    ):
        exam = exam_of(*recording({"STI": line}, "V"))
        assert (exam.trials, exam.averages, exam.noise, exam.problems) == ((), (), None, ())


def test_flaws_and_the_operators_last_word():
    array, values = recording({"STI": pulses(1, [20, *ONSETS])})
    values[2, ONSETS[1]] = 1e-10
    values[5, ONSETS[2]] = np.nan
    runs = ((0, ONSETS[3] + 50), (ONSETS[3] + 60, LENGTH))
    flaws = [trial.flaw for trial in exam_of(array, values, runs).trials[:5]]
    assert flaws == [
        "at the recording's edge",
        "",
        "too large on S2 (100 pT)",
        "no values on S5",
        "in a gap",
    ]
    edits = {"kept_s": tuple(ONSETS[1:4] / SFREQ), "dropped_s": (ONSETS[0] / SFREQ,)}
    for plan in (PLAIN, PLAIN.changed(delay_s=0.01)):
        exam = exam_of(array, values, runs, plan=plan, **edits)
        assert [t.used for t in exam.trials[:6]] == [False, False, True, False, False, True]


def test_rejection_sees_projected_good_channels_and_names_the_culprit():
    array, values = recording()
    values[4] *= 100
    assert "S4 rejects 30 of 30 trials" in exam_of(array, values).problems[0]
    values[:9] += 1e-10 * np.sin(np.arange(LENGTH))
    array = replace(array.with_bads(["S4"]), projections=np.array([[1.0] * 9 + [0]]))
    assert [average.n_averaged for average in exam_of(array, values).averages] == [15, 15]
    assert "Only 5 field" in exam_of(array.with_bads(array.names[:4]), values).problems[0]


def test_a_leftover_rhythm_is_not_the_peak():
    array, values = recording()
    values[:2] += np.outer([3e-12, -3e-12], np.sin(0.1317 * np.arange(LENGTH)))
    average = exam_of(array, values, dropped_s=tuple(ONSETS[6:] / SFREQ)).averages[0]
    assert np.abs(average.values[0]).max() > 1e-12
    assert peak_time(average) == pytest.approx(0.1)


def test_plans_from_the_card_unsuitable_plans_and_too_many_conditions():
    array, values = recording()
    card = ExamCard(epochs=EpochPlan(names={"1": "Nerve"}))
    exam = exam_of(array, values, card=card, plan=None)
    assert [average.name for average in exam.averages] == ["Nerve", "Trigger 2"]
    for change, words in (
        ({"trigger": "X"}, "no trigger channel X"),
        ({"high_pass_hz": 300}, "is empty"),
        ({"after_s": 1e6}, "at most 15 s"),
    ):
        assert words in exam_of(array, values, plan=PLAIN.changed(**change)).problems[0]
    onsets = np.arange(100, 11_000, 10)
    exam = exam_of(*recording({"STI": pulses(1 + np.arange(len(onsets)) % 40, onsets)}))
    assert len(exam.averages) == 32
    assert "40 kinds of event" in exam.remarks[0]
    assert exam.noise.n_samples < LENGTH


def run_live(array, values, step, capacity=LENGTH, markers=()):
    ring, running = (
        RingBuffer(len(array), capacity),
        RunningAverages(array, SFREQ, EpochPlan(), 50, 0),
    )
    values = np.hstack([values, values[:, -1:].repeat(600, axis=1)])
    for start in range(0, values.shape[1], step):
        ring.write(Stretch(start, values[:, start : start + step]))
        for marker in markers:
            if start <= marker.sample + 400 < start + step:
                ring.mark(marker)
        running.advance(ring.read, frozenset(), stop=LENGTH)
    return running.result()


@pytest.mark.parametrize("step", [131, 3000])
def test_the_running_average_equals_reviews_despite_drift(step):
    array, values = recording()
    values[:9] += 2e-11 * np.sin(np.arange(LENGTH) / SFREQ)
    live = run_live(array, values, step, markers=[Marker(10, "note")])
    info = StreamInfo(array, SFREQ, np.ones(len(array)), "test", mains_hz=50)
    exam = analyse(info, signals_in_memory(array, SFREQ, values), (), MegEdits(), None)
    assert live.remarks == ()
    for ours, theirs in zip(live.averages, exam.averages, strict=True):
        assert ours.n_averaged == theirs.n_averaged == 15
        assert np.abs(ours.values - theirs.values)[:9].max() < 2e-14


def test_late_markers_count_and_falling_behind_is_told():
    markers = [Marker(int(onset), "tone") for onset in ONSETS]
    live = run_live(*recording({"STI": pulses(0)}), 150, markers=markers)
    assert [(a.name, a.n_averaged) for a in live.averages] == [("tone", 30)]
    remarks = run_live(*recording(), 3000, capacity=2000).remarks
    assert remarks[0] == "6.0 s were not searched for trials."
    assert remarks[1].startswith("Trials skipped: ")


def test_the_simulators_paradigms():
    brain, times = Brain(np.random.default_rng(0), 1000), np.arange(58_500) / 1000
    brain.paradigm = Paradigm.STEADY
    trigger, response = brain.trigger(times), brain.moments(times)[:, 1]
    for rate, part in zip(STEADY_RATES_HZ, np.split(np.arange(len(times)), 13), strict=True):
        onsets = part[1:][np.diff(trigger[part]) == rate]
        assert len(onsets) == 4 * rate
        since = times[part] - times[onsets[0]] - (0.157 if rate < 8 else 0.037)
        assert abs(np.angle(response[part] @ np.exp(-2j * np.pi * rate * since))) < 0.01
    brain.paradigm = Paradigm.SPIKES
    assert not brain.trigger(times).any()
    spiking = brain.moments(times[:10_000])[:, 4:8] > 3e-7
    assert np.diff(spiking, axis=0).sum(axis=0).tolist() == [2] * 4
