"""Beats at 20 to 300 a minute, pauses, clipping, dead stretches, and the sorting of odd beats."""

import numpy as np
import pytest
from scipy import signal
from sick_beats import bells, info_of, matched, narrow, noise, wide

from isofield.analysis.beats.classify import CLIPPED, NEXT_TO_ECTOPIC, PREMATURE
from isofield.analysis.beats.intake import take_in
from isofield.analysis.beats.recent import find_qrs
from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.exam import Study

SFREQ = 500
TIMES = np.arange(40 * SFREQ) / SFREQ
NOISE = noise((1, len(TIMES)))
GAINS = np.linspace(-1, 1.2, 10)


def every(rr_s, start=0.5, stop=39.5):
    return np.arange(start, stop, rr_s)


def beats_in(lead):
    return take_in(info_of(SFREQ), lead + NOISE).beats


def exam_of(values, n_ecg=1):
    return Study(info_of(SFREQ, n_ecg, len(values) - n_ecg), values).conclude(CardiacEdits())


def with_field(lead):
    return np.outer(GAINS, lead) + noise((10, len(TIMES)))


@pytest.mark.parametrize(
    ("bpm", "shape"),
    [(bpm, narrow) for bpm in (20, 27, 230, 300)] + [(bpm, wide) for bpm in (20, 180, 240)],
)
def test_every_beat_is_found_at_any_rate(bpm, shape):
    truth = every(60 / bpm)
    lead = shape(TIMES, truth, 60 / bpm)
    assert matched(beats_in(lead).samples / SFREQ, truth) == (0, 0)
    live = find_qrs((lead + NOISE)[:, 1300:3800], SFREQ)
    assert 60 * SFREQ / np.median(np.diff(live)) == pytest.approx(bpm, rel=0.03)


@pytest.mark.parametrize("kind", ["tall T", "flutter", "block, narrow", "block, wide"])
def test_other_waves_are_no_beats(kind):
    truth = every(2.4)
    atria = 0.2 * bells(TIMES, every(0.73), 0.02)
    lead = {
        "tall T": narrow(TIMES, truth, 2.4, t_size=1.5),
        "flutter": narrow(TIMES, truth, p_size=0) + 0.2 * signal.sawtooth(10 * np.pi * TIMES, 0.75),
        "block, narrow": narrow(TIMES, truth, p_size=0) + atria,
        "block, wide": wide(TIMES, truth) + atria,
    }[kind]
    assert matched(beats_in(lead).samples / SFREQ, truth) == (0, 0)


@pytest.mark.parametrize("bpm", [140, 200, 250])
def test_a_run_of_wide_beats_is_whole_and_has_its_own_shape(bpm):
    run = 15.4 + np.arange(8) * 60 / bpm
    sinus = np.append(every(0.8, stop=15), every(0.8, run[-1] + 1.2))
    beats = beats_in(narrow(TIMES, sinus) + wide(TIMES, run, 60 / bpm))
    assert matched(beats.samples[beats.template == 0] / SFREQ, sinus) == (0, 0)
    assert matched(beats.samples[beats.template != 0] / SFREQ, run) == (0, 0)


@pytest.mark.parametrize("pause_s", [2.5, 4.3, 7.0])
@pytest.mark.parametrize("p_size", [0, 0.15])
def test_a_pause_is_an_interval(pause_s, p_size):
    truth = np.append(every(0.8, stop=15), every(0.8, 14.9 + pause_s))
    lead = narrow(TIMES, truth, p_size=0) + p_size * bells(TIMES, every(0.8, 0.34), 0.02)
    beats = take_in(info_of(SFREQ, 1, 9), with_field(lead)).beats
    assert np.nanmax(beats.rr_s) == pytest.approx(pause_s, abs=0.01)


@pytest.mark.parametrize("kind", ["flat", "faint", "swamped", "loose", "loose for long"])
def test_a_stretch_that_could_show_no_beats_is_no_pause(kind):
    values = with_field(narrow(TIMES, every(0.8)))
    lost = slice(round(15.4 * SFREQ), round((28.2 if kind == "loose for long" else 20.2) * SFREQ))
    size = {"flat": 0, "faint": 0.0005, "swamped": 1.5}.get(kind, 0.01)
    values[-1, lost] = noise(lost.stop - lost.start, size, seed=1)
    # Only the field can show that the heart went on beating under a loose electrode.
    exam = exam_of(values if kind == "loose" else values[-1:])
    assert np.nanmax(exam.beats.rr_s) < 1.7
    if kind != "swamped":
        assert any(" from 1" in remark for remark in exam.quality.remarks)


@pytest.mark.parametrize("dead_s", [4, 28])
def test_an_ecg_that_is_dead_at_first_gives_the_rest(dead_s):
    values = narrow(TIMES, every(0.8)) + NOISE
    values[:, : dead_s * SFREQ] = 7
    exam = exam_of(values)
    assert exam.quality.usable
    assert exam.measures["heart_rate_bpm"].value == pytest.approx(75, abs=0.2)
    assert f"E0 from 0.0 to {dead_s}.0 s" in " ".join(exam.quality.remarks)


@pytest.mark.parametrize("row", [0, 9])
@pytest.mark.parametrize("level", [0, np.nan])
def test_a_channel_that_is_dead_for_a_while_keeps_its_size(row, level):
    values = with_field(narrow(TIMES, every(0.8)))
    values[row, 10 * SFREQ : 24 * SFREQ] = level
    exam = exam_of(values)
    assert len(exam.beats.samples) == len(every(0.8))
    assert not exam.beat.array.bads
    peak = exam.beat.values[:, exam.beat.index(0)]
    np.testing.assert_allclose(peak / peak[8], GAINS / GAINS[8], atol=0.02)


def test_clipped_beats_give_only_their_rate():
    exam = exam_of(np.minimum(narrow(TIMES, every(0.8)) + NOISE, 0.5))
    assert "clipped in E0" in exam.quality.reasons[0]
    assert exam.measures["heart_rate_bpm"].value == pytest.approx(75, abs=0.2)
    assert exam.measures["qrs_s"].value is None
    assert "clipped" in exam.measures["qrs_s"].reason


@pytest.mark.parametrize(("row", "name"), [(0, "F0"), (9, "E0")])
def test_one_clipped_channel_of_many_is_left_out(row, name):
    values = with_field(narrow(TIMES, every(0.8)))
    values[row] = np.clip(values[row], -0.5, 0.5)
    exam = exam_of(values)
    assert exam.quality.usable
    assert exam.beat.array.bads == {name}
    assert f"Left out as clipped: {name}." in exam.quality.remarks


def test_a_few_clipped_beats_are_left_out():
    drift = 0.8 * bells(TIMES, 20.0, 1.5)
    values = np.minimum(narrow(TIMES, every(0.8)) + drift + NOISE, 1.3)
    beats = take_in(info_of(SFREQ), values).beats
    clipped = beats.samples[np.array(beats.flaws) == CLIPPED] / SFREQ
    assert len(clipped) >= 4
    assert np.abs(clipped - 20).max() < 3


@pytest.mark.parametrize("quantum", [1e-4, 0.01, 0.05])
def test_rounded_peaks_without_noise_are_neither_clipped_nor_dead(quantum):
    lead = wide(TIMES, every(2.0))[None]
    found = take_in(info_of(SFREQ), np.round(lead / quantum) * quantum)
    assert not found.clipped
    assert not found.dead


@pytest.mark.parametrize("period", [2, 3])
@pytest.mark.parametrize("early_s", [0.0, 0.3])
def test_wide_beats_in_turn_are_not_the_normal_ones(period, early_s):
    due = every(0.8)
    odd = np.arange(len(due)) % period == period - 1
    beats = beats_in(narrow(TIMES, due[~odd]) + wide(TIMES, due[odd] - early_s))
    assert beats.template.tolist() == odd.astype(int).tolist()
    assert PREMATURE not in beats.flaws


def test_in_fibrillation_no_beat_is_premature():
    truth = 0.5 + np.cumsum(np.random.default_rng(0).uniform(0.4, 1.1, 48))
    beats = beats_in(narrow(TIMES, truth, 0.6, p_size=0))
    assert matched(beats.samples / SFREQ, truth) == (0, 0)
    assert not {PREMATURE, NEXT_TO_ECTOPIC} & set(beats.flaws)
    assert beats.flaws.count("") > len(truth) / 2


def test_early_beats_of_the_normal_shape_stay_premature():
    truth = every(0.9)
    truth[2::3] -= 0.3
    beats = beats_in(narrow(TIMES, truth))
    assert set(beats.flaws[2:-2:3]) == {PREMATURE}
