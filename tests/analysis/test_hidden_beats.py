"""Beats that the field shows and the ECG does not, and long intervals that hold none."""

import numpy as np
import pytest
from made_beats import Heart

from isofield.analysis.beats.detect import detect_beats, detect_beats_in_batches
from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.exam import Study
from isofield.analysis.sensors.array import Kind
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.sensors.stream import StreamInfo
from isofield.app.instants.beat_times import beats_of
from isofield.devices.simulator.chest.condition import Condition, HeartSite
from isofield.devices.simulator.chest.rhythm import BeatKind
from isofield.devices.simulator.source import Simulator
from isofield.storage.recording import MemoryRecording

RR_S = 0.85
SITES = ["ectopic=" + site.name.lower().replace("_", "-") for site in HeartSite]
ARRAY = Simulator(load_instrument("mcg36"), 0).open().array
FIELD = ARRAY.picks(Kind.FIELD)


def simulated(words):
    simulator = Simulator(load_instrument("mcg36"), seed=0)
    simulator.subject.condition = Condition.from_words(words.split())
    simulator.move_bed((0, 0, 0))
    info = simulator.open()
    samples = simulator.generate(24_000).samples
    truth = [beat for beat in simulator.subject.conduction.beats if beat.onset_s < 23.5]
    return info, samples[:, : round((truth[-1].onset_s + 0.4) * info.sfreq)], truth


def made(pattern):
    """A letter to each cycle: Normal, Ventricular, a Run of five in three, a lone P wave, or `-`.

    The ECG lacks the ectopic beats altogether. Gives the info, the values and the QRS onsets.
    """
    in_ecg = Heart(RR_S * len(pattern) + 1)
    in_field = Heart(RR_S * len(pattern) + 1)
    onsets = []
    for index, letter in enumerate(pattern):
        due = 0.6 + RR_S * index
        for heart in (in_ecg, in_field):
            if letter == "N":
                heart.beat(due)
            elif letter == "P":
                heart.p_wave(due - 0.16)
        early = due - 0.3 + 0.45 * np.arange({"V": 1, "R": 5}.get(letter, 0))
        for onset in early:
            in_field.ectopic(onset)
        onsets += [due] if letter == "N" else list(early)
    rng = np.random.default_rng(0)
    values = 0.01 * rng.standard_normal((len(ARRAY), len(in_ecg.times)))
    values[FIELD] = 2e-11 * (values[FIELD] + rng.normal(size=(len(FIELD), 3)) @ in_field.values)
    ecg = ARRAY.picks(Kind.ECG)
    values[ecg] = 1e-3 * (values[ecg] + in_ecg.values[0])
    info = StreamInfo(ARRAY, in_ecg.sfreq, np.ones(len(ARRAY)), "test", np.dtype(float))
    return info, values, np.array(onsets)


def checked(info, samples, onsets_s):
    """The exam, once it and `beats` have both found just the beats with these onsets."""
    exam = Study(info, info.to_si(samples)).conclude(CardiacEdits())
    alone, timed_by, _ = beats_of(MemoryRecording(info, samples))
    assert timed_by == exam.beats.timed_by
    for found in (exam.beats.samples, alone):
        assert found / info.sfreq == pytest.approx(np.add(onsets_s, 0.07), abs=0.09)
    return exam


@pytest.mark.parametrize("words", [*SITES, "stress ectopic=lv-inferior"])
def test_every_simulated_ectopic_beat_is_found_and_has_one_shape(words):
    info, samples, truth = simulated(words)
    exam = checked(info, samples, [beat.onset_s for beat in truth])
    ectopic = [beat.kind is BeatKind.ECTOPIC for beat in truth]
    assert exam.beats.template.tolist() == ectopic
    assert exam.rhythm.readings["n_ectopic"] == sum(ectopic)


@pytest.mark.parametrize("words", ["av-block=2", "av-block=3", "af"])
def test_a_simulated_block_or_fibrillation_gains_no_beat(words):
    info, samples, truth = simulated(words)
    assert checked(info, samples, [beat.onset_s for beat in truth]).beats.timed_by == "ECG"


@pytest.mark.parametrize(
    ("pattern", "count", "longest_run"),
    [
        ("NNNNV" * 4 + "NN", 4, 1),
        ("N" * 10 + "V" + "N" * 10, 1, 1),
        ("NNV" * 7 + "N", 7, 1),
        ("NV" * 11 + "N", 11, 1),
        ("N" * 10 + "R--" + "N" * 10, 5, 5),
    ],
    ids=["several", "one", "trigeminy", "bigeminy", "a run"],
)
def test_ectopic_beats_that_the_ecg_lacks_are_counted(pattern, count, longest_run):
    rhythm = checked(*made(pattern)).rhythm
    assert rhythm.readings["n_ectopic"] == count
    assert rhythm.readings["longest_ectopic_run"] == longest_run
    assert rhythm.readings["longest_rr_s"] < 1.2


@pytest.mark.parametrize("silent", ["-", "P", "----", "PPPP"])
@pytest.mark.parametrize("fault", ["none", "noise", "vibration", "steps", "pulses", "one sensor"])
def test_a_true_pause_gains_no_beat(silent, fault):
    info, values, onsets = made("N" * 10 + silent + "N" * 10)
    rng = np.random.default_rng(1)
    times = np.arange(values.shape[1]) / info.sfreq
    within = (times > onsets[9] + 0.45) & (times < onsets[10] - 0.3)
    moments = np.arange(onsets[9] + 0.55, onsets[10] - 0.4, 0.7)[:, None]
    pulses = np.exp(-(((times - moments) / 0.02) ** 2)).sum(axis=0)
    pattern = rng.normal(size=(len(FIELD), 1))
    faults = {
        "none": 0,
        "noise": within * rng.normal(size=values[FIELD].shape),
        "vibration": pattern * within * np.sin(2 * np.pi * 11 * times),
        "steps": pattern * (times > moments).sum(axis=0),
        "pulses": pattern * pulses,
        "one sensor": 5 * (np.arange(len(FIELD)) == 3)[:, None] * pulses,
    }
    values[FIELD] += 2e-11 * faults[fault]
    found, timed_by = detect_beats(ARRAY, values, info.sfreq)
    assert (len(found), timed_by) == (len(onsets), "ECG")


def test_a_steady_rhythm_does_not_read_the_field():
    info, values, _ = made("N" * 20)
    asked = []

    def read(kind):
        asked.append(kind)
        return [(values, ARRAY.picks(kind))]

    detect_beats_in_batches(ARRAY, read, values.shape[1], info.sfreq, seek_hidden=True)
    assert asked == [Kind.ECG]
