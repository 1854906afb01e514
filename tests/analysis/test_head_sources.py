"""Fits and images in a real head's surfaces, against MNE-Python's fields and fits."""

import json
from dataclasses import replace
from functools import cache

import made_eeg
import mne
import numpy as np
import pytest
import sample_head
from analysed import load_exam, report_of, summary
from sample_head import AVERAGES, BEM, TRANS, head, mne_dipoles, own_surfaces

from isofield.analysis.bodies.head_accuracy import (
    DEEP_ERRORS_MM,
    ERRORS_MM,
    UNFITTED_SPHERE_ERRORS_MM,
)
from isofield.analysis.bodies.head_layers import Heights
from isofield.analysis.conductors.choice import TemplateHead, Usual
from isofield.analysis.exams.meg.comparison import compare_channels
from isofield.analysis.exams.meg.fits import AverageFitter, FieldFitter
from isofield.analysis.exams.meg.imaging import LeadStore, compute
from isofield.analysis.exams.meg.spikes import fit_spike
from isofield.analysis.inverse.imaging import ImagingMethod, ImagingRequest
from isofield.analysis.sensors.operator import Channels, channel_noise
from isofield.analysis.signal.band import Band
from isofield.analysis.signal.signals import Signals
from isofield.app.cli import main
from isofield.app.exams.meg.dipole_sections import dipole_sections
from isofield.storage.importers.noise import read_noise
from support import data_file

CONDITION = "Right Auditory"


@cache
def real_exam():
    return load_exam(data_file(AVERAGES))


def in_own_head(channels):
    return replace(real_exam(), head=head(own_surfaces(), channels))


def auditory(exam):
    return next(average for average in exam.averages if average.name == CONDITION)


def errors_mm(choice, channels, dipoles=None, array=None):
    places, values = dipoles or mne_dipoles()
    fitter = FieldFitter(array or real_exam().array, None, head=head(choice, channels))
    found = [fitter.fit(column[:, None], np.zeros(1)).dipoles[0].position for column in values.T]
    return 1e3 * np.linalg.norm(found - places, axis=1)


def strongest_dipole():
    """Its place, its readings, and the size of a channel's noise beside them."""
    places, values = mne_dipoles()
    array = real_exam().array
    index = np.abs(values[array.placed]).max(axis=0).argmax()
    rows = np.concatenate([array.placed, array.electrodes])
    noise = np.zeros(len(array))
    noise[rows] = channel_noise(array, rows)
    return places[index], values[:, index], noise


@pytest.mark.parametrize(("channels", "limit_mm"), [(Channels.MEG, 1.5), (Channels.EEG, 3)])
def test_dipoles_made_by_mne_python_are_found_in_their_own_head(channels, limit_mm):
    assert np.median(errors_mm(own_surfaces(), channels)) < limit_mm


@pytest.mark.parametrize(
    ("choice", "channels"),
    [(Usual(), Channels.MEG), (TemplateHead(), Channels.MEG), (TemplateHead(), Channels.EEG)],
)
def test_the_stated_errors_hold_for_other_dipoles(choice, channels):
    stated = ERRORS_MM[type(choice), channels][0]
    assert np.median(errors_mm(choice, channels)) == pytest.approx(stated, rel=0.35)


@pytest.mark.parametrize("choice", [Usual(), TemplateHead()])
def test_the_stated_errors_of_deep_dipoles_hold(choice):
    errors = errors_mm(choice, Channels.MEG, mne_dipoles(24, 1, (0.035, 0.1)))
    stated = DEEP_ERRORS_MM[type(choice), Channels.MEG][0]
    assert np.median(errors) == pytest.approx(stated, rel=0.35)


def test_the_stated_error_of_an_unfitted_sphere_holds():
    errors = errors_mm(Usual(), Channels.MEG, array=sample_head.info().array)
    assert np.median(errors) == pytest.approx(UNFITTED_SPHERE_ERRORS_MM[0], rel=0.35)


def test_both_together_are_not_misled_by_a_wrong_conductivity():
    place, values, _ = strongest_dipole()
    array = real_exam().array
    values = values.copy()
    values[array.electrodes] *= 1.6
    fitter = FieldFitter(array, None, head=head(own_surfaces(), Channels.BOTH))
    fit = fitter.fit(values[:, None], np.zeros(1))
    assert np.linalg.norm(fit.dipoles[0].position - place) < 1.5e-3
    assert fit.dipoles[0].strength == pytest.approx(30e-9, rel=0.1)
    assert "scale factor: 1." in fit.eeg


def test_a_source_in_the_scalp_stays_inside_the_skull_and_is_flagged():
    array = real_exam().array
    sphere = FieldFitter(array, None)
    top = sample_head.body().compartments[2].surface.vertices
    place = top[top[:, 2].argmax()] - (0, 0, 0.002)
    values = np.zeros((len(array), 1))
    lead = sphere._conductor.lead_field(sphere.operator.pickup)(place[None])
    values[array.placed] = 3e-8 * lead[:, :, 0]
    fit = FieldFitter(array, None, head=head(own_surfaces(), Channels.MEG)).fit(values, np.zeros(1))
    assert fit.at_bound
    assert Heights(sample_head.body().source_bound)(fit.dipoles[0].position[None])[0] < 0


def printed(capsys):
    """The command's JSON. Under pytest, MNE-Python may log to the same stream before it."""
    out, err = capsys.readouterr()
    assert out, err
    return json.loads(out.splitlines()[-1])


@cache
def mne_fit(noise_file, time_s):
    evoked = mne.read_evokeds(data_file(AVERAGES), CONDITION, baseline=(None, 0)).pick("meg")
    sample = evoked.times[np.abs(evoked.times - time_s).argmin()]
    found, _ = mne.fit_dipole(
        evoked.crop(sample, sample),
        mne.read_cov(noise_file) if noise_file else mne.make_ad_hoc_cov(evoked.info),
        sample_head.mne_solution(),
        data_file(TRANS),
        min_dist=0,
    )
    return found.pos[0]


def test_the_real_auditory_response_is_where_mne_python_finds_it():
    exam = in_own_head(Channels.MEG)
    file = data_file("meg/test-cov.fif")
    exam = replace(exam, noise=read_noise(file, exam.array, Band()))
    fit = AverageFitter(exam, auditory(exam)).fit(0.09, 0.09)
    apart = np.linalg.norm(fit.dipoles[0].position - mne_fit(file, 0.09))
    assert apart < 0.003


@pytest.mark.parametrize("measured_noise", [False, True])
def test_the_fit_command_agrees_with_mne_python(capsys, measured_noise):
    flags = ["--conductor", str(data_file(BEM)), "--trans", str(data_file(TRANS)), "--json"]
    noise_file = data_file("meg/test-cov.fif") if measured_noise else None
    if noise_file:
        flags += ["--noise", str(noise_file)]
    baseline = ["--baseline", "-0.199", "0", "--keep-failed"]
    main(
        [
            "fit",
            str(data_file(AVERAGES)),
            "--condition",
            CONDITION,
            "--time",
            "0.09",
            *flags,
            *baseline,
        ]
    )
    [dipole] = printed(capsys)["dipoles"]
    apart = np.linalg.norm(dipole["position_m"] - mne_fit(noise_file, 0.09))
    assert apart < 0.003


def test_analyze_gives_the_surfaces_keys_of_their_own(capsys):
    flags = ["--conductor", str(data_file(BEM)), "--trans", str(data_file(TRANS)), "--json"]
    main(["analyze", str(data_file(AVERAGES)), "--channels", "eeg", *flags])
    found = printed(capsys)
    exam = in_own_head(Channels.EEG)
    usual = summary(real_exam())
    assert summary(exam) == usual
    assert found["channels"] == "eeg" and found["conductor_misfit_m"] < 0.003
    for average, ours, plain in zip(
        exam.averages, found["conditions"], usual["conditions"], strict=True
    ):
        assert ours["dipole"] == plain["dipole"]
        fit = AverageFitter(exam, average).fit(ours["peak_latency_s"], ours["peak_latency_s"])
        place = ours["conductor_dipole"]["position_m"]
        np.testing.assert_allclose(place, fit.dipoles[0].position, atol=2e-4)


@cache
def made_recording():
    """The strongest dipole gives a spike at 5 s, and a rhythm of 20 Hz from 10 s on."""
    _, values, noise = strongest_dipole()
    times = np.arange(4000) / 200
    wave = 5 * np.exp(-(((times - 5) / 0.015) ** 2)) + (times > 10) * np.sin(40 * np.pi * times)
    samples = np.outer(values, wave)
    samples += noise[:, None] * np.random.default_rng(0).normal(size=samples.shape)
    return Signals(real_exam().array, 200.0, 0, ((0, 4000),), lambda a, b: samples[:, a:b])


@pytest.mark.parametrize("channels", Channels)
def test_spikes_and_images_use_the_chosen_head_and_channels(channels):
    place, values, noise = strongest_dipole()
    exam = replace(in_own_head(channels), signals=made_recording(), band=Band())
    spike = fit_spike(exam.signals, 5.0, exam.head)
    assert np.linalg.norm(spike.fit.dipoles[0].position - place) < 0.002
    assert spike.fit.head.channels is channels

    average = auditory(exam)
    made = np.outer(values, np.exp(-(((average.times - 0.1) / 0.03) ** 2)))
    made += 0.05 * noise[:, None] * np.random.default_rng(1).normal(size=made.shape)
    average = replace(average, values=made)
    store = LeadStore()

    def solved(method, **settings):
        return compute(ImagingRequest(method, step=0.012, **settings), exam, average, store)

    images = [
        solved(ImagingMethod.RAP_MUSIC, count=1, active=(0.05, 0.15)).finding.image,
        solved(ImagingMethod.PSEUDO_Z, band=Band(10, 40)).finding.image,
        solved(ImagingMethod.MINIMUM_NORM, normalised=True).image(average, 0.1).image,
    ]
    for image, limit_m in zip(images, (0.003, 0.008, 0.025), strict=True):
        assert np.linalg.norm(image.peaks[0] - place) < limit_m
        assert Heights(sample_head.body().source_bound)(image.points).max() < 1e-3
    assert store.get(exam, None, 0.012, average=average).operator.channels is channels


def test_the_comparison_repeats_a_fit_with_each_choice_of_channels():
    exam = in_own_head(Channels.MEG)
    fitter = AverageFitter(exam, auditory(exam))
    fit = fitter.fit(0.09, 0.09)
    meg, eeg, both = compare_channels(exam, fitter, fit, 0).rows
    assert [row.fit.head.channels for row in (meg, eeg, both)] == list(Channels)
    np.testing.assert_allclose(meg.fit.dipoles[0].position, fit.dipoles[0].position)
    # Both auditory cortices at once look to MEG like one huge dipole between them.
    assert meg.fit.is_doubtful and meg.fit.valid_limits_m is None and not eeg.fit.is_doubtful
    assert both.resolving.divergence > max(meg.resolving.divergence, eeg.resolving.divergence)

    fitter = AverageFitter(real_exam(), auditory(exam))
    meg, eeg, _ = compare_channels(real_exam(), fitter, fitter.fit(0.09, 0.09), 0).rows
    assert meg.fit.head.is_sphere and eeg.fit is None and "sphere lacks" in eeg.refusal


def test_eeg_alone_is_fitted_in_the_template(tmp_path):
    exam = load_exam(made_eeg.write_edf(tmp_path / "eeg.edf"))
    assert exam.head.words == "the template head, from EEG" and not exam.head.refusal
    [section] = dipole_sections(exam)
    assert "template head" in section.text and "average reference" in section.text
    fit = AverageFitter(exam, exam.averages[0]).fit(made_eeg.PEAK_S, made_eeg.PEAK_S)
    # The potentials were made in shells, with the electrodes at other places than the assumed.
    assert np.linalg.norm(fit.dipoles[0].position - (-0.045, 0.015, 0.09)) < 0.025
    assert report_of(exam).title == "EEG report"
