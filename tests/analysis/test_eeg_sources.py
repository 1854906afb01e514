"""Fits and images from EEG, and from EEG with MEG, against MNE-Python in a real head."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from sample_head import mne_solution

from isofield.analysis.averages.values import Average
from isofield.analysis.errors import InputError
from isofield.analysis.inverse.eeg_scale import eeg_words, with_fitted_eeg_scale
from isofield.analysis.inverse.fit import DipoleFitter
from isofield.analysis.inverse.leads import LeadFields
from isofield.analysis.inverse.minimum_norm import MinimumNorm
from isofield.analysis.inverse.rap_music import RapMusic
from isofield.analysis.inverse.resolving import Resolving, ResolvingPower, divergence
from isofield.analysis.inverse.sam import pseudo_z
from isofield.analysis.inverse.series import fit_current_dipoles
from isofield.analysis.inverse.several import FixedDipoles
from isofield.analysis.sensors.array import Kind
from isofield.analysis.sensors.covariance import Covariance
from isofield.analysis.sensors.flat_electrodes import without_dead_electrodes
from isofield.analysis.sensors.operator import Channels, SpatialOperator, channel_noise
from isofield.analysis.signal.band import Band
from isofield.analysis.signal.signals import Signals
from isofield.storage.conductors.cache import prepared
from isofield.storage.conductors.head_files import read_head_surfaces
from isofield.storage.importers.noise import read_noise
from isofield.storage.importers.vendor import from_mne
from support import data_file

EEG = Channels.EEG
BOTH = Channels.BOTH
SURFACES = "head/sample-1280-1280-1280-bem.fif"
TRANS = "head/sample_audvis_trunc-trans.fif"


@pytest.fixture(scope="module")
def evoked():
    path = data_file("meg/test-ave.fif.gz")
    whole = mne.read_evokeds(path, "Right Auditory", baseline=(None, 0), verbose="error")
    return whole.pick(["meg", "eeg"])


@pytest.fixture(scope="module")
def array(evoked):
    return from_mne(evoked).info.array


@pytest.fixture(scope="module")
def head():
    return prepared(read_head_surfaces(data_file(SURFACES), data_file(TRANS)))


@pytest.fixture(scope="module")
def mne_head():
    return mne_solution()


@pytest.fixture(scope="module")
def made(evoked, mne_head):
    """Places (n, 3), moments (n, 3), and MNE-Python's readings of them (channels, n)."""
    rng = np.random.default_rng(1)
    directions = rng.normal(size=(20, 3))
    directions[:, 2] = np.abs(directions[:, 2])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    places = (0, 0.01, 0.05) + directions * rng.uniform(0.025, 0.055, (20, 1))
    moments = rng.normal(size=(20, 3))
    moments *= 50e-9 / np.linalg.norm(moments, axis=1, keepdims=True)
    dipoles = mne.Dipole(np.arange(20), places, np.ones(20), moments / 50e-9, np.ones(20))
    forward, _ = mne.make_forward_dipole(
        dipoles, mne_head, evoked.info, data_file(TRANS), verbose="error"
    )
    return places, moments, 50e-9 * forward["sol"]["data"].astype(float)


@pytest.fixture(scope="module")
def noise(array):
    return read_noise(data_file("meg/test-cov.fif"), array, Band())


def noisy(array, values, share, seed=0):
    usual = channel_noise(array, np.arange(len(array)))[:, None]
    return values + share * usual * np.random.default_rng(seed).normal(size=values.shape)


def apart_mm(first, second):
    return 1e3 * np.linalg.norm(np.subtract(first, second), axis=-1)


def two_sources(array, made):
    places, _, values = made
    pair = [places[:, 0].argmin(), places[:, 0].argmax()]
    times = np.arange(120) / 500
    waves = np.array([np.sin(2 * np.pi * 9 * times), np.sin(2 * np.pi * 23 * times)])
    return places[pair], noisy(array, values[:, pair] @ waves, 0.2)


@pytest.mark.parametrize("channels", [EEG, BOTH])
def test_dipoles_made_by_mne_python_are_found(array, head, made, channels):
    places, moments, values = made
    operator = SpatialOperator(array, None, channels)
    values = noisy(array, values, 0.2)
    fitter = DipoleFitter(head, operator)
    singly = [fitter.fit(column) for column in values.T]
    together = fit_current_dipoles(head, operator, values)
    assert np.median(apart_mm([each.position for each in singly], places)) < 3
    assert np.median(apart_mm(together.positions, places)) < 3
    # All three components, the radial one too.
    assert np.median(np.linalg.norm(together.moments - moments, axis=1)) < 5e-9


def test_the_real_average_agrees_with_mne_python(evoked, array, head, mne_head, noise):
    instant = evoked.copy().pick("eeg").crop(0.095, 0.095)
    covariance = mne.read_cov(data_file("meg/test-cov.fif"), verbose="error")
    theirs, _ = mne.fit_dipole(instant, covariance, mne_head, data_file(TRANS), verbose="error")
    values = evoked.copy().crop(0.095, 0.095).data[:, 0]
    ours = DipoleFitter(head, SpatialOperator(array, noise, EEG)).fit(values)
    assert apart_mm(ours.position, theirs.pos[0]) < 3
    assert ours.strength / theirs.amplitude[0] == pytest.approx(1, abs=0.1)
    assert 100 * ours.gof == pytest.approx(theirs.gof[0], abs=2)


@pytest.mark.parametrize("reference", [0, 17, 29, 59])
def test_the_recording_reference_changes_nothing(evoked, array, head, noise, reference):
    rows = array.electrodes
    change = np.eye(len(array))
    change[rows, rows[reference]] -= 1
    assert noise.names == array.names
    other_noise = replace(noise, matrix=change @ noise.matrix @ change.T)
    assert without_dead_electrodes(array, change @ evoked.data)[1] == []
    values = evoked.data[:, evoked.time_as_index(0.095)[0]]
    first = DipoleFitter(head, SpatialOperator(array, noise, EEG)).fit(values)
    second = DipoleFitter(head, SpatialOperator(array, other_noise, EEG)).fit(change @ values)
    assert apart_mm(first.position, second.position) < 0.01
    assert second.strength / first.strength == pytest.approx(1, abs=1e-4)


def test_bad_flat_and_unplaced_electrodes_are_left_out_and_named(array, head, made, noise):
    places, _, values = made
    rows = array.electrodes
    channels = list(array.channels)
    channels[rows[1]] = replace(channels[rows[1]], position=None)
    broken = replace(array, channels=tuple(channels), bads=frozenset({"EEG 001"}))
    dead = np.ones(len(array))
    dead[rows[2:4]] = 0
    flat_noise = replace(noise, matrix=noise.matrix * np.outer(dead, dead))
    operator = SpatialOperator(broken, flat_noise, EEG)
    values = values * dead[:, None]
    values[rows[:2]] = 1.0
    assert np.median(apart_mm(fit_current_dipoles(head, operator, values).positions, places)) < 3
    assert operator.rank == 55
    assert "EEG 001 (bad); EEG 002 (without a position); EEG 003, EEG 004 (flat)" in eeg_words(
        broken, operator
    )


def test_one_dead_electrode_is_not_taken_for_the_reference(array, made):
    values = made[2] - made[2][array.electrodes[0]] * (np.arange(len(array)) >= 306)[:, None]
    values = noisy(array, values, 0.2)
    values[array.electrodes[40]] = 0
    assert without_dead_electrodes(array, values)[1] == ["EEG 041"]


def test_an_eeg_projection_is_taken_from_samples_and_model(array, head, made):
    places, _, values = made
    blink = np.zeros(len(array))
    blink[array.electrodes] = np.exp(30 * array.electrode_positions[:, 1])
    projected = replace(array, projections=np.vstack([array.projections, blink]))
    operator = SpatialOperator(projected, None, EEG)
    fits = fit_current_dipoles(head, operator, values + 1e-5 * blink[:, None])
    assert operator.rank == 58
    assert np.median(apart_mm(fits.positions, places)) < 3


def test_noise_without_eeg_is_refused(array, noise):
    of_meg = Covariance(noise.names[:306], noise.matrix[:306, :306], None, "an empty room")
    with pytest.raises(InputError, match="lacks 60 of the 60 good electrodes"):
        SpatialOperator(array, of_meg, BOTH)


@pytest.mark.parametrize("factor", [0.5, 1.8])
def test_the_scale_factor_absorbs_a_wrong_conductivity(array, head, made, factor):
    places, _, values = made
    gains = np.where(np.isin(np.arange(len(array)), array.picks(Kind.EEG)), factor, 1)[:, None]
    values = noisy(array, gains * values, 0.2)
    operator = with_fitted_eeg_scale(head, SpatialOperator(array, None, BOTH), values)
    assert operator.eeg_scale == pytest.approx(factor, rel=0.06)
    assert f"Fitted EEG scale factor: {operator.eeg_scale:.2f}." in eeg_words(array, operator)
    assert np.median(apart_mm(fit_current_dipoles(head, operator, values).positions, places)) < 1.5

    pair, moving = two_sources(array, made)
    operator = with_fitted_eeg_scale(head, operator, gains * moving, count=2)
    assert operator.eeg_scale == pytest.approx(factor, rel=0.06)
    found = FixedDipoles(head, operator).fit(operator.whiten(gains * moving), 2).positions
    assert apart_mm(found[np.argsort(found[:, 0])], pair).max() < 2


def test_noise_alone_fixes_no_scale_factor(array, head):
    values = noisy(array, np.zeros((len(array), 5)), 1)
    operator = with_fitted_eeg_scale(head, SpatialOperator(array, None, BOTH), values)
    assert "No EEG scale factor was fitted" in eeg_words(array, operator)


def test_eeg_limits_hold_the_scatter_of_repeated_fits(array, head, made):
    operator = SpatialOperator(array, None, EEG)
    values = noisy(array, np.repeat(made[2][:, :1], 200, axis=1), 1)
    scatter = fit_current_dipoles(head, operator, values).positions.std(axis=0)
    fixed = FixedDipoles(head, operator)
    placement = fixed.fit(operator.whiten(values[:, :1]), 1)
    assert placement.n_parameters == 6
    expected = 1.96 * np.linalg.norm(scatter)
    assert np.linalg.norm(fixed.limits(placement)) / expected == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("channels", [EEG, BOTH])
def test_images_find_the_sources(array, head, made, channels):
    places, _, values = made
    leads = LeadFields(array, head, None, 0.01, channels=channels)
    single = Average("1", "One", array, 500, 0, values, 1)
    image = MinimumNorm(leads, normalised=True).image(single, 0)
    assert apart_mm(image.image.peaks[0], places[0]) < 10
    assert "60 electrodes, average reference" in image.notes

    pair, moving = two_sources(array, made)
    both = Average("2", "Two", array, 500, 0, moving, 1)
    found = RapMusic(leads, both, (0, 0.2), 2, Band()).finding.image.peaks
    assert apart_mm(found[np.argsort(found[:, 0])], pair).max() < 4

    rhythm = noisy(array, np.outer(values[:, 0], np.sin(np.arange(5000) * 0.25)), 5)
    signals = Signals(array, 500, 0, [(0, 5000)], lambda a, b: rhythm[:, a:b].copy())
    assert apart_mm(pseudo_z(leads, signals, Band(5, 70)).finding.image.peaks[0], places[0]) < 6


def test_resolving_power_has_the_published_values():
    assert divergence(np.array([[2.0]]), np.array([[1.0]])) == pytest.approx(0.25)
    assert Resolving(2.85).roc_area == pytest.approx(0.820, abs=5e-4)
    assert Resolving(0).roc_area == 0.5
    gain = np.random.default_rng(0).normal(size=(5, 30))
    active = gain @ gain.T
    silent = gain[:, 3:] @ gain[:, 3:].T
    written = np.trace((active - silent) @ (np.linalg.inv(silent) - np.linalg.inv(active))) / 2
    assert divergence(active, silent) == pytest.approx(written)


def test_both_resolve_more_than_either_and_depth_costs(array, head, noise):
    power = ResolvingPower(array, head, noise)
    shallow = power.at(np.array([-0.05, 0.01, 0.07]))
    deep = power.at(np.array([0, 0.01, 0.04]))
    for found in (shallow, deep):
        assert found[BOTH].divergence > max(found[c].divergence for c in (Channels.MEG, EEG))
    assert all(shallow[c].divergence > 3 * deep[c].divergence for c in Channels)
