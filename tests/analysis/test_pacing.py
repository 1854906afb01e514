"""Pacing spikes: found, told from what is none, and kept out of the beats."""

from dataclasses import replace

import numpy as np
import pytest
from sick_beats import info_of, matched, narrow, noise, pulses, wide

from isofield.analysis.beats.average import average
from isofield.analysis.beats.intake import take_in
from isofield.analysis.beats.pacing import SPIKE, SPIKE_LEFT_IN, pacing_remarks
from isofield.analysis.beats.shown_spikes import SpikeFilter
from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.exam import Study
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.signal.display import Stretch
from isofield.devices.simulator.chest.condition import Condition
from isofield.devices.simulator.source import Simulator
from isofield.storage.opening import open_recording
from support import data_file

SECONDS = 14
BEATS = np.arange(0.7, 13.5, 0.8571)


def times_at(sfreq):
    return np.arange(SECONDS * sfreq) / sfreq


def mean_beat(intake):
    beats = intake.beats
    return average(intake.signals, beats, (beats.template == 0) & (np.array(beats.flaws) == ""))


@pytest.mark.parametrize(
    ("sfreq", "width_s", "tail", "recorder", "size"),
    [
        (250, 0.0005, 0, "mean", 5),
        (250, 0.002, 0, "ringing", 5),
        (360, 0.001, 0, "low-pass", 3),
        (500, 0.0001, 0, "mean", 0.4),
        (500, 0.0005, 0, "ringing", 10),
        (1000, 0.0005, 0.01, "mean", 30),
        (1000, 0.001, 0.03, "mean", 30),
        (1000, 0.0005, 0, "low-pass", 10),
        (2000, 0.002, 0.005, "ringing", 20),
        (8000, 0.0001, 0, "mean", 100),
    ],
)
@pytest.mark.parametrize("leads_s", [(0.2,), (0.08,), (0.25, 0.08)])
def test_the_average_is_that_of_the_heart_alone(sfreq, width_s, tail, recorder, size, leads_s):
    times = times_at(sfreq)
    heart = (wide if 0.08 in leads_s else narrow)(times, BEATS) + noise((1, len(times)))
    starts = np.sort(np.concatenate([BEATS - lead for lead in leads_s]))
    values = heart + size * pulses(SECONDS, sfreq, starts, width_s, tail, recorder)
    raw = values.copy()
    found = take_in(info_of(sfreq), values)
    np.testing.assert_array_equal(values, raw)
    np.testing.assert_allclose(found.beats.spikes / sfreq, starts, atol=0.009)
    assert matched(found.beats.samples / sfreq, BEATS) == (0, 0)
    assert found.beats.paced.all()
    alone = mean_beat(take_in(info_of(sfreq), heart))
    beat = mean_beat(found)
    expected = np.interp(beat.times, alone.times, alone.values[0])
    assert np.abs(beat.values[0] - expected).max() < 0.12


@pytest.mark.parametrize("shown_by", [slice(0, 9), slice(9, 10)])
def test_spikes_in_only_the_field_or_only_the_ecg_under_hum(shown_by):
    times = times_at(1000)
    values = np.outer(np.linspace(-1, 1.2, 10), narrow(times, BEATS)) + noise((10, len(times)))
    values += 5 * np.sin(2 * np.pi * 60 * times)
    values[shown_by] += 8 * pulses(SECONDS, 1000, BEATS - 0.2)
    found = take_in(info_of(1000, 1, 9), values)
    assert len(found.beats.spikes) == len(BEATS)
    assert np.abs(mean_beat(found).values).max() < 1.3


def test_intermittent_pacing_marks_only_its_beats():
    paced = np.isin(np.arange(len(BEATS)), [2, 6, 7, 12])
    times = times_at(500)
    values = narrow(times, BEATS) + 6 * pulses(SECONDS, 500, BEATS[paced] - 0.22)
    beats = take_in(info_of(500), values + noise((1, len(times)))).beats
    assert beats.paced.tolist() == paced.tolist()
    assert all(np.array(beats.flaws)[paced])
    assert "4 of 15 beats had one 2" in pacing_remarks(beats, 500)[0]


def test_spikes_without_capture_are_no_beats():
    times = times_at(500)
    slow = np.arange(0.9, 13.5, 1.53)
    values = narrow(times, slow) + 6 * pulses(SECONDS, 500, BEATS)
    beats = take_in(info_of(500), values + noise((1, len(times)))).beats
    assert matched(beats.samples / 500, slow) == (0, 0)
    assert not beats.paced.any()
    assert "No beat followed 15 of them" in pacing_remarks(beats, 500)[0]


@pytest.mark.parametrize("sfreq", [250, 500, 1000])
@pytest.mark.parametrize("kind", ["child", "glitches", "flux jumps", "one sensor", "mains"])
def test_what_is_no_pacing(kind, sfreq):
    times = times_at(sfreq)
    beats = np.arange(0.5, 13.6, 0.4003) if kind == "child" else BEATS
    heart = narrow(times, beats, 0.4, width_s=0.004 if kind == "child" else 0.01)
    values = np.outer(np.linspace(-1, 1.2, 10), heart) + noise((10, len(times)), 0.003)
    if kind == "glitches":
        values += 5 * pulses(SECONDS, sfreq, [1.1, 1.9, 4.45, 8.2, 8.9, 12.0])
    elif kind == "flux jumps":
        values[:9] += 3 * np.searchsorted(BEATS - 0.2, times)
    elif kind == "one sensor":
        values[0] += 5 * pulses(SECONDS, sfreq, BEATS - 0.2)
    elif kind == "mains":
        values += np.sin(2 * np.pi * 50 * times) ** 31
    assert not take_in(info_of(sfreq, 1, 9), values).beats.spikes.size


@pytest.mark.parametrize("block", [7, 20, 100])
def test_a_stream_loses_its_spikes_from_the_fourth_on(block):
    times = times_at(1000)
    heart = wide(times, BEATS) + noise((1, len(times)))
    values = heart + 30 * pulses(SECONDS, 1000, BEATS - 0.08, tail=0.01)
    without = SpikeFilter(info_of(1000).array, 1000)
    parts = [without(Stretch(at, values[:, at : at + block])) for at in range(0, len(times), block)]
    shown = np.hstack([part.values for part in parts])
    markers = [marker for part in parts for marker in part.markers]
    assert [m.text for m in markers] == [SPIKE_LEFT_IN] * 3 + [SPIKE] * (len(BEATS) - 3)
    np.testing.assert_allclose([m.sample / 1000 for m in markers], BEATS - 0.08, atol=0.004)
    assert shown.shape[1] >= len(times) - 100
    assert np.abs(shown - heart[:, : shown.shape[1]])[:, 3000:].max() < 0.15


def test_an_unpaced_stream_is_not_delayed():
    values = narrow(times_at(1000), BEATS) + noise((1, SECONDS * 1000))
    without = SpikeFilter(info_of(1000).array, 1000)
    for at in range(0, 6000, 20):
        part = without(Stretch(at, values[:, at : at + 20]))
        assert (part.start, part.stop, part.markers) == (at, at + 20, ())


def test_paced_agrees_with_the_cardiologists_of_ludb():
    labelled = set()
    found = set()
    headers = sorted(data_file("ludb/reference.csv").parent.glob("*.hea"))
    for header in headers:
        if "pacing" in header.read_text():
            labelled.add(header.stem)
        with open_recording(header) as recording:
            if take_in(recording.info, recording.read(0, recording.stop)).beats.spikes.size:
                found.add(header.stem)
    print(f"\n{len(headers)} records; labelled paced {sorted(labelled)}, found {sorted(found)}")
    assert len(labelled) >= 4
    assert found == labelled


def test_nothing_of_a_small_spike_under_hum_passes_for_the_p_wave():
    simulator = Simulator(load_instrument("mcg36"), seed=0)
    simulator.subject.condition = Condition.from_words(["paced=atrium"])
    simulator.move_bed((0, 0, 0))
    info = simulator.open()
    values = info.to_si(simulator.generate(15_000).samples)
    exam = Study(replace(info, array=info.array.with_bads(["ECG"])), values).conclude(
        CardiacEdits()
    )
    truth = simulator.subject.conduction.beats[-1].pq_s
    assert exam.measures["pq_s"].value == pytest.approx(truth, abs=0.012)
