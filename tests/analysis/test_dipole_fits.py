"""Fits to fields made by MNE-Python's forward model, and to real averages."""

from dataclasses import replace
from functools import cache

import mne
import numpy as np
import pytest
from mne_made import (
    ORIGIN,
    exact_noise,
    made_exam,
    made_noise,
    mne_array,
    mne_fields,
    mne_sphere,
)
from scipy import stats

from isofield.analysis.averages.noise import CovarianceSum
from isofield.analysis.errors import InputError
from isofield.analysis.exams.meg.fits import AverageFitter, FieldFitter, fit_average
from isofield.analysis.exams.meg.spikes import find_clusters, fit_spikes, snapped
from isofield.analysis.signal.band import Band, band_pass
from isofield.analysis.signal.signals import signals_in_memory
from isofield.storage.importers.noise import read_noise
from isofield.storage.importers.vendor_channels import array_from_mne
from support import data_file

PLACES = np.array([(0.05, 0, 0.07), (-0.05, 0, 0.06), (0, -0.055, 0.07)])
MOMENTS = 6e-8 * np.array([(0, 1, 0), (0, -1, 0), (1, 0, 0)])
TIMES = np.arange(-100, 200) / 1e3


@cache
def patterns():
    return mne_fields(PLACES, MOMENTS)


@cache
def least_errors():
    """The Cramér–Rao bound on each source's amplitude, as a share of it."""
    information = patterns().T @ np.linalg.solve(exact_noise().matrix, patterns())
    return np.sqrt(np.diag(np.linalg.inv(information)))


@cache
def exact_fitter():
    return FieldFitter(mne_array(), exact_noise())


def bumps(*peaks_s):
    return np.exp(-(((TIMES - np.array(peaks_s)[:, None]) / 0.02) ** 2))


def response(*peaks_s):
    clean = patterns()[:, : len(peaks_s)] @ bumps(*peaks_s)
    return clean + made_noise(np.random.default_rng(1), len(TIMES))


def trials(fitter, count, seed=2):
    """Whether each axis's limit covers the truth, (count, 3), and each χ² with its freedom."""
    covered, chi2 = [], []
    for field in (patterns()[:, :1] + made_noise(np.random.default_rng(seed), count)).T:
        fit = fitter.fit(field[:, None], np.zeros(1))
        dipole = fit.dipoles[0]
        along, depth = dipole.moment / dipole.strength, dipole.position - ORIGIN
        depth /= np.linalg.norm(depth)
        errors = np.array([along, np.cross(along, depth), depth]) @ (dipole.position - PLACES[0])
        covered.append(np.abs(errors) <= fit.limits_m[0])
        chi2.append(fit.chi2)
    return np.array(covered), np.array(chi2), fit.dof


def test_limits_cover_the_truth_and_chi2_follows_its_distribution():
    covered, chi2, dof = trials(exact_fitter(), 250)
    assert covered.mean(axis=0) == pytest.approx([0.95] * 3, abs=0.03)
    assert dof == 301
    assert stats.kstest(chi2, stats.chi2(dof).cdf).pvalue > 0.01


def test_limits_hold_with_fewer_noise_samples_than_channels():
    total = CovarianceSum(mne_array())
    total.add(made_noise(np.random.default_rng(3), 200))
    covered, chi2, dof = trials(FieldFitter(mne_array(), total.result("few samples")), 30)
    assert covered.mean() > 0.9
    assert chi2.mean() / dof == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(("peaks_s", "suggested"), [((0.1, 0.1), 1), ((0.07, 0.1, 0.13), 3)])
def test_separate_sources_are_found_with_their_waveforms(peaks_s, suggested):
    exam, count = made_exam(response(*peaks_s), exact_noise()), len(peaks_s)
    fitter = AverageFitter(exam, exam.averages[0])
    fit = fitter.fit(0.05, 0.149, count)
    order = [np.linalg.norm(PLACES - d.position, axis=1).argmin() for d in fit.dipoles]
    assert sorted(order) == list(range(count))
    for dipole, wave, index in zip(fit.dipoles, fit.waveforms, order, strict=True):
        assert np.linalg.norm(dipole.position - PLACES[index]) < 1.5e-3
        assert dipole.moment @ MOMENTS[index] > 0.999 * dipole.strength * 6e-8
        error = wave / 6e-8 - bumps(*peaks_s)[index, 150:250]
        assert np.sqrt(np.mean(error**2)) < 1.3 * least_errors()[index]
    assert fit.chi2 / fit.dof == pytest.approx(1, abs=0.03)
    clean = patterns()[:, :count] @ bumps(*peaks_s)[:, 150:250]
    assert np.linalg.norm(fit.modelled - clean) < 0.2 * np.linalg.norm(clean)
    assert fitter.suggested_count(0.05, 0.149) == suggested


def test_limits_over_an_interval_do_not_shrink_by_sampling_the_same_noise_faster():
    fitter, values = exact_fitter(), response(0.08, 0.11)[:, 160:230:10]
    slow = fitter.fit(values, np.arange(7), 2)
    fast = fitter.fit(np.repeat(values, 4, axis=1), np.arange(28), 2)
    assert fast.limits_m == pytest.approx(slow.limits_m, rel=0.02)


def test_a_moving_dipole_follows_one_source_after_another():
    exam = made_exam(patterns()[:, [0, 1, 1]] * (1, 2, 0), start_s=0)
    fit = fit_average(exam, exam.averages[0], 0, 0.002)
    assert fit.waveforms[0] * 1e9 == pytest.approx([60, 120, 0], rel=0.01)
    assert fit.dipoles[0].position == pytest.approx(PLACES[1], abs=2e-4)
    assert (fit.peak, fit.chi2, fit.limits_m) == (1, None, None)
    assert "equal noise" in fit.noise
    with pytest.raises(InputError, match="no interval of this average"):
        fit_average(exam, exam.averages[0], 0, 0.1)
    with pytest.raises(InputError, match="no field"):
        fit_average(exam, exam.averages[0], 0.002, 0.002)


def test_an_average_without_noise_uses_its_baseline_and_leaves_out_empty_channels():
    values = response(0.1)
    values[7] = np.nan
    exam = made_exam(values)
    fit = fit_average(exam, exam.averages[0], 0.1, 0.1)
    assert "this average's baseline" in fit.noise
    assert fit.dof == 300
    assert fit.chi2 / fit.dof == pytest.approx(1, abs=0.5)


def test_a_dipole_fitted_to_noise_says_so():
    fitter, noise = exact_fitter(), made_noise(np.random.default_rng(5), 8)
    assert all(fitter.fit(field[:, None], np.zeros(1)).within_noise for field in noise.T)
    assert not fitter.fit(noise[:, :1] + patterns()[:, :1] / 5, np.zeros(1)).within_noise


def test_a_real_average_agrees_with_mne():
    file = data_file("meg/test-cov.fif")
    evoked = mne.read_evokeds(data_file("meg/test-ave.fif.gz"), 3, verbose="error").pick("meg")
    evoked.info["bads"] = ["MEG 2443"]
    evoked.apply_baseline(verbose="error").crop(0.093, 0.093)
    array = array_from_mne(evoked.info, [])
    ours = FieldFitter(array, read_noise(file, array, Band()).of_average(evoked.nave))
    fit = ours.fit(evoked.data, evoked.times)
    noise = mne.read_cov(file, verbose="error")
    theirs, _ = mne.fit_dipole(evoked, noise, mne_sphere(), verbose="error")
    assert np.linalg.norm(fit.dipoles[0].position - theirs.pos[0]) < 1e-3
    assert fit.dipoles[0].strength == pytest.approx(theirs.amplitude[0], rel=0.03)
    assert 100 * fit.gof == pytest.approx(theirs.gof[0], abs=2)


def test_spikes_from_one_place_form_a_cluster():
    times, sfreq = np.arange(1600) / 200, 200.0
    marks, sources = (1.0, 2.5, 4.0, 5.5), (0, 0, 1, 0)
    values = made_noise(np.random.default_rng(4), len(times))
    for time_s, source in zip(marks, sources, strict=True):
        values += 5 * patterns()[:, [source]] * np.exp(-(((times - time_s) / 0.012) ** 2))
    signals = signals_in_memory(mne_array(), sfreq, values)
    assert snapped(signals, 2.47) == pytest.approx(2.5)
    exam = made_exam(signals=signals)
    spikes = fit_spikes(replace(exam, edits=exam.edits.changed(spikes_s=(*marks, 7.0, 99.0))))
    assert [spike.passes(0.7) for spike in spikes] == [True] * 4 + [False] * 2
    assert spikes[-1].refusal == "There are no samples at this time, or they are marked bad."
    (cluster,) = find_clusters(spikes)
    assert [spike.time_s for spike in cluster.spikes] == [1.0, 2.5, 5.5]
    assert cluster.centre == pytest.approx(PLACES[0], abs=1e-3)
    assert cluster.spread_m < 1.5e-3
    assert cluster.orientation == pytest.approx([0, 1, 0], abs=0.03)
    peak = band_pass(np.exp(-(((times[None] - 1) / 0.012) ** 2)), sfreq, Band(3, 70)).max()
    assert spikes[0].fit.dipoles[0].strength == pytest.approx(3e-7 * peak, rel=0.05)
