from dataclasses import replace

import numpy as np
import pytest
from made_rhythms import (
    EMG,
    LEFT,
    RIGHT,
    SFREQ,
    bump,
    desynchronising,
    helmet,
    pattern,
    recording,
    steady,
)
from scipy import signal

from isofield.analysis.averages.values import Trial
from isofield.analysis.errors import InputError
from isofield.analysis.rhythms.erd import power_change
from isofield.analysis.rhythms.latency import fit_latency
from isofield.analysis.rhythms.locking import locking
from isofield.analysis.rhythms.maps import NormalField
from isofield.analysis.rhythms.steady import steady_state
from isofield.analysis.rhythms.synchrony import synchrony
from isofield.analysis.rhythms.trains import trains_by_rate
from isofield.analysis.signal.band import Band
from isofield.devices.simulator.brain import STEADY_RATES_HZ, Brain, Paradigm

ALPHA, BETA = Band(8, 13), Band(13, 30)
OVER_LEFT = int(np.argmax(np.abs(pattern(helmet(), LEFT))))
RATES = (2, 3, 4.5, 6, 7, 9, 13, 17, 22, 27)


@pytest.mark.parametrize("evoked", [0, 200])
def test_half_the_amplitude_is_an_erd_of_75_percent_whatever_is_evoked(evoked):
    signals, trials = desynchronising(16, evoked)
    change = power_change(signals, locking(signals, trials, "1"), ALPHA)
    assert (change.n_trials, change.baseline_s) == (16, (-0.6, -0.1))
    curve = change.percent[OVER_LEFT]
    # The sensor sees a little of the other side's rhythm too.
    own, other = (pattern(helmet(), source)[OVER_LEFT] for source in (LEFT, RIGHT))
    truth = -75 / (1 + (30 * other / (40 * own)) ** 2)
    assert np.interp([-0.3, 0.7], change.times, curve) == pytest.approx([0, truth], abs=2)
    field = NormalField(helmet())
    levels, interval = change.mapped(field, 0.72)
    assert interval == pytest.approx((0.6, 0.8))
    values, surface = field.level_map(levels, "", "%").values, field.surface
    sides = [surface.inside & (side * surface.nodes[..., 0] > 0.05) for side in (-1, 1)]
    assert values[sides[0]].min() == pytest.approx(-75, abs=3)
    assert np.median(values[sides[1]]) > -15


def test_erd_leaves_out_rejected_trials_and_those_across_a_gap():
    signals, trials = desynchronising(8)
    signals = replace(signals, runs=((0, 800), (810, signals.length)))
    trials = (replace(trials[0], used=False), *trials[1:])
    assert power_change(signals, locking(signals, trials, "1"), ALPHA).n_trials == 6
    with pytest.raises(InputError, match="5 or more whole, accepted trials"):
        locking(signals, trials[:4], "1")
    quick = [Trial(sample, "1") for sample in range(1000, 3000, 50)]
    with pytest.raises(InputError, match="before each stimulus"):
        power_change(signals, locking(signals, quick, "1"), ALPHA)


def test_a_steady_beat_has_the_closed_forms_index():
    times = np.arange(5000) / 500
    waves = np.sin(2 * np.pi * np.outer([16, 26], times))
    signals = recording((LEFT, 100 * waves[0]), emg=waves[1], sfreq=500.0)
    found = synchrony(signals, (OVER_LEFT, EMG), BETA)
    assert found.within.values[1:-1] == pytest.approx(np.sinc(10 * 0.05), abs=0.005)


def test_synchrony_follows_scipys_phases_and_unrelated_signals_stay_at_chance():
    signals = recording((LEFT, np.zeros(20_000)))
    found = synchrony(signals, (0, 1), BETA).within
    sections = signal.butter(3, (13, 30), "bandpass", fs=SFREQ, output="sos")
    phases = np.angle(signal.hilbert(signal.sosfiltfilt(sections, signals.read(0, 20_000)[:2])))
    index = np.abs(np.convolve(np.exp(1j * (phases[0] - phases[1])), np.ones(12) / 12, "same"))
    blocks = np.roll(index, -1).reshape(-1, 125).mean(axis=1)
    assert found.values[2:-2] == pytest.approx(blocks[2:-2], abs=2e-3)
    assert found.values.mean() == pytest.approx(found.chance, abs=0.01)
    assert np.mean(found.values > found.level) == pytest.approx(0.05, abs=0.04)


def test_coupling_after_the_stimulus_rises_above_chance_only_then():
    one, other = np.random.default_rng(3).standard_normal((2, 15_250))
    since = (np.arange(15_250) / SFREQ - 1) % 2
    signals = recording((LEFT, 100 * one), emg=np.where(since < 0.8, one, other))
    trials = [Trial(250 + 500 * k, "1") for k in range(30)]
    found = synchrony(signals, (OVER_LEFT, EMG), BETA, locking(signals, trials, "1"))
    during, before = np.abs(found.times - 0.4) < 0.2, found.times < -0.15
    for index in (found.within, found.across):
        assert index.values[during].min() > max(0.98, index.level)
        assert index.values[before].mean() < index.level
    # Rayleigh's mean for 30 random phases, shortened by the mean over 50 ms.
    assert found.across.chance == pytest.approx(0.85 * np.sqrt(np.pi / 120), rel=0.12)


def test_rates_come_from_the_intervals_even_without_pauses_between_trains():
    rates = [5, 26, 27, 2, 5, 13.5]
    times = np.cumsum(np.concatenate([np.full(round(3 * rate), 1 / rate) for rate in rates]))
    trials = [Trial(round(1000 * at), str(k % 3)) for k, at in enumerate(times)]
    found = trains_by_rate(trials, 1000)
    assert list(found) == pytest.approx([2, 5, 13.5, 26, 27], rel=2e-3)
    assert [len(group) for group in found.values()] == [1, 2, 1, 1, 1]


def test_known_latencies_come_back():
    for branch, truth in zip(steady_state(*steady(RATES, bump)), (0.157, 0.037), strict=True):
        assert branch.respond.all() and not branch.from_envelope
        assert branch.latency.latency_s == pytest.approx(truth, abs=5e-4)
        assert branch.latency.p < 1e-3


def test_bursts_without_a_fundamental_are_timed_by_their_envelope():
    def burst(times):
        return 60 * np.exp(-0.5 * (times / 0.028) ** 2) * np.sin(2 * np.pi * 28 * times)

    slow, fast = steady_state(*steady((2, 3, 4, 5, 7), burst), OVER_LEFT)
    assert slow.from_envelope and fast is None
    assert slow.latency.latency_s == pytest.approx(0.157, abs=2e-3)


def test_the_simulators_latencies_come_back():
    brain = Brain(np.random.default_rng(0), SFREQ)
    brain.paradigm = Paradigm.STEADY
    times = np.arange(round(4.5 * len(STEADY_RATES_HZ) * SFREQ)) / SFREQ
    sources = zip(brain.places, brain.directions, strict=True)
    signals = recording(*zip(sources, 1e9 * brain.moments(times).T, strict=True))
    onsets = np.flatnonzero(np.diff(brain.trigger(times), prepend=0) > 0)
    slow, fast = steady_state(signals, [Trial(int(sample), "1") for sample in onsets])
    assert [*slow.rates_hz, *fast.rates_hz] == pytest.approx(STEADY_RATES_HZ, rel=1e-3)
    assert slow.latency.latency_s == pytest.approx(0.157, abs=0.008)
    assert fast.latency.latency_s == pytest.approx(0.037, abs=0.003)


def test_noise_gives_no_latency_and_two_rates_are_refused():
    assert [b.latency for b in steady_state(*steady(RATES, np.zeros_like))] == [None, None]
    with pytest.raises(InputError, match=r"3 or more rates.*only 3 Hz, 20 Hz"):
        steady_state(*steady((3, 20), bump))


def test_lags_unwrap_over_wide_steps_and_ambiguity_is_told():
    rates = np.array([2, 5.5, 7])
    assert fit_latency(rates, (0.157 * rates + 0.4) % 1).latency_s == pytest.approx(0.157)
    rates = np.array([10.0, 15, 20, 25])
    found = fit_latency(rates, 0.037 * rates % 1)
    assert (found.latency_s, *found.aliases_s) == pytest.approx((0.037, 0.237))


def test_the_limits_cover_the_truth_and_the_test_agrees_with_them():
    rng, rates = np.random.default_rng(0), np.arange(2.0, 8)
    truths = np.tile([0.157, 0.0], 150)
    lags = np.outer(truths, rates) + rng.random((300, 1)) + 0.03 * rng.standard_normal((300, 6))
    fits = [fit_latency(rates, each % 1) for each in lags]
    covered = np.mean(np.abs([fit.latency_s for fit in fits] - truths) < [f.limit_s for f in fits])
    assert covered == pytest.approx(0.95, abs=0.03)
    assert all((fit.p < 0.05) == (abs(fit.latency_s) > fit.limit_s) for fit in fits)
