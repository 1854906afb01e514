"""Source imaging on data made with MNE-Python's forward model."""

from dataclasses import replace
from functools import cache

import mne
import numpy as np
import pytest
from mne_made import (
    exact_noise,
    made_exam,
    made_noise,
    mne_array,
    mne_fields,
    mne_info,
    mne_leads,
    mne_sphere,
)
from scipy import linalg

from isofield.analysis.averages.values import Trial
from isofield.analysis.errors import InputError
from isofield.analysis.exams.meg.imaging import LeadStore, compute, head_radius
from isofield.analysis.geometry import sphere_points
from isofield.analysis.head.values import Digitisation
from isofield.analysis.inverse.directions import best_mixture
from isofield.analysis.inverse.imaging import ImagingMethod, ImagingRequest
from isofield.analysis.signal.band import Band, band_pass
from isofield.analysis.signal.signals import signals_in_memory

PLACES = np.array([(-0.0468, 0.0083, 0.0821), (0.0492, -0.0171, 0.0634)])
_ALONG = np.cross(PLACES - (0, 0, 0.04), [(0.2, 0.1, 1), (0.1, 1, 0.2)])
DIRECTIONS = _ALONG / np.linalg.norm(_ALONG, axis=1, keepdims=True)
TIMES = np.arange(-100, 300) / 1000
RESPONSES = 1e-9 * np.array(
    [size * np.exp(-0.5 * ((TIMES - at) / 0.02) ** 2) for size, at in ((80, 0.08), (90, 0.12))]
)
STEP, SFREQ, BAND = 0.01, 250.0, Band(10, 60)
STORE, NOISE = LeadStore(), exact_noise()


@cache
def fields():
    return mne_fields(PLACES, DIRECTIONS)


@cache
def evoked_exam():
    return made_exam(fields() @ RESPONSES + made_noise(np.random.default_rng(1), 400), NOISE)


@cache
def rhythms():
    """Two of 20 nAm rms for 40 s. In the second half of each second, one grows and one fades."""
    rng = np.random.default_rng(2)
    courses = band_pass(rng.normal(size=(2, 10_000)), SFREQ, Band(20, 35))
    late = np.arange(10_000) % 250 >= 125
    courses *= 20e-9 / courses.std() * np.array([0.6 + 0.7 * late, 1.3 - 0.7 * late])
    return courses, fields() @ courses + made_noise(rng, 10_000)


def recorded_exam(values, array=None):
    array = array or mne_array()
    return made_exam(signals=signals_in_memory(array, SFREQ, values), array=array)


def solve(exam, method, step=STEP, **settings):
    request = ImagingRequest(method, step, **{"band": BAND} | settings)
    return compute(request, exam, next(iter(exam.averages), None), STORE)


def errors(peaks):
    """From each source to the nearest of the two strongest peaks."""
    return np.linalg.norm(PLACES[:, None] - peaks[:2], axis=2).min(axis=1)


def node_errors(image):
    """As `errors`, for the strongest node in each half of the head."""
    sides = (image.points[:, 0] < 0, image.points[:, 0] > 0)
    return errors(np.array([image.points[s][np.argmax(abs(image.values[s]))] for s in sides]))


def test_lead_fields_are_those_of_mne_and_are_reused():
    leads = STORE.get(evoked_exam(), NOISE, STEP)
    assert STORE.get(evoked_exam(), NOISE, STEP) is leads
    points = leads.grid.points[::97]
    theirs = np.einsum("csk,sjk->sjc", mne_leads(points), leads.basis(points))
    theirs = 1e-9 * theirs @ leads.operator.for_samples.T
    wrong = np.linalg.norm(leads.fields[::97] - theirs, axis=2) / np.linalg.norm(theirs, axis=2)
    assert np.median(wrong) < 0.01 and wrong.max() < 0.05


def test_the_grid_follows_the_digitised_head():
    shape = tuple(map(tuple, mne_array().origin + 0.075 * sphere_points(200)))
    ears = ((0, 0.07, 0), (-0.07, 0, 0), (0.07, 0, 0))
    head = Digitisation(fiducials_m=ears, shape_m=shape)
    assert head_radius(mne_array(), head) == pytest.approx(0.075)


def test_best_mixture_solves_the_generalised_eigenproblem():
    roots = np.random.default_rng(0).normal(size=(2, 50, 2, 3))
    above, below = roots @ roots.swapaxes(2, 3)
    for a, b, ratio, u in zip(above, below, *best_mixture(above, below), strict=True):
        assert ratio == pytest.approx(linalg.eigh(a, b)[0][-1])
        assert u @ a @ u / (u @ b @ u) == pytest.approx(ratio)


def test_minimum_norm_is_no_worse_than_that_of_mne():
    exam, info = evoked_exam(), mne_info()
    ours = [
        solve(exam, ImagingMethod.MINIMUM_NORM, normalised=normalised)
        .image(exam.averages[0], 0.1)
        .image
        for normalised in (False, True)
    ]
    points = ours[0].points
    places = {"rr": points, "nn": np.tile([0.0, 0, 1], (len(points), 1))}
    with mne.use_log_level("error"):
        space = mne.setup_volume_source_space(pos=places)
        forward = mne.make_forward_solution(info, None, space, mne_sphere(), eeg=False)
        noise = mne.Covariance(NOISE.matrix, info.ch_names, [], [], 10_000)
        inverse = mne.minimum_norm.make_inverse_operator(info, forward, noise, loose=1.0)
        evoked = mne.EvokedArray(exam.averages[0].values[:, 200:201], info)
        for image, method in zip(ours, ("MNE", "sLORETA"), strict=True):
            values = mne.minimum_norm.apply_inverse(evoked, inverse, method=method).data[:, 0]
            theirs = node_errors(replace(image, values=values))
            assert (errors(image.peaks) <= theirs + 1e-9).all()
    assert errors(ours[1].peaks).max() < STEP


def test_minimum_norm_waveform_follows_the_source():
    exam = evoked_exam()
    waveform = solve(exam, ImagingMethod.MINIMUM_NORM).waveform(PLACES[0], exam.averages[0])
    along = waveform.moments * (waveform.direction @ DIRECTIONS[0])
    assert np.corrcoef(along, RESPONSES[0])[0, 1] > 0.95


def test_rap_music_counts_and_finds_the_sources_with_their_waveforms():
    music = solve(evoked_exam(), ImagingMethod.RAP_MUSIC)
    peaks = music.finding.image.peaks
    assert len(peaks) == 2 and errors(peaks).max() < 0.002 and not music.finding.warning
    for place, direction, response in zip(PLACES, DIRECTIONS, RESPONSES, strict=True):
        waveform = music.waveform(place)
        found = waveform.moments * (waveform.direction @ direction)
        assert found @ response / (response @ response) == pytest.approx(1, abs=0.05)


def test_rap_music_warns_of_a_source_too_many():
    finding = solve(evoked_exam(), ImagingMethod.RAP_MUSIC, count=3).finding
    assert errors(finding.image.peaks).max() < STEP
    assert finding.scores[2] < 0.9 and "no single source" in finding.warning


def test_pseudo_z_finds_both_rhythms_at_rest_and_virtual_channels_return_them():
    courses, values = rhythms()
    sam = solve(recorded_exam(values), ImagingMethod.PSEUDO_Z)
    image = sam.finding.image
    assert errors(image.peaks).max() < STEP / 2 and node_errors(image).max() < STEP
    for place, direction, course in zip(PLACES, DIRECTIONS, courses[:, 1000:3000], strict=True):
        peak = image.peaks[np.argmin(np.linalg.norm(image.peaks - place, axis=1))]
        channel = sam.virtual_channel(peak, 4, 12)
        found = channel.moments * (channel.direction @ direction)
        assert np.corrcoef(found, course)[0, 1] > 0.95
        assert found @ course / (course @ course) == pytest.approx(1, abs=0.1)
    with pytest.raises(InputError, match="outside"):
        sam.virtual_channel(np.array([0, 0, 0.2]), 4, 12)


def test_pseudo_z_of_sensor_noise_is_one_whatever_each_kind_has():
    sizes = np.array([1e-14 if c.unit == "T" else 3e-12 for c in mne_array().channels])
    values = sizes[:, None] * np.random.default_rng(3).normal(size=(306, 8000))
    image = solve(recorded_exam(values), ImagingMethod.PSEUDO_Z).finding.image
    assert np.median(image.values) == pytest.approx(1, abs=0.1)


def test_pseudo_t_is_positive_where_power_rises():
    exam = replace(
        recorded_exam(rhythms()[1]),
        averages=evoked_exam().averages,
        trials=tuple(Trial(s, "1", used=s != 375) for s in range(125, 10_200, 250)),
    )
    sam = solve(exam, ImagingMethod.PSEUDO_T, active=(0, 0.5), control=(-0.5, 0))
    finding = sam.finding
    assert errors(finding.image.peaks).max() < STEP / 2 and "39 of 40 trials" in finding.subject
    assert list(finding.scores[:2] > 0) == list(finding.image.peaks[:2, 0] < 0)
    average = sam.virtual_average(PLACES[0], exam.averages[0])
    found = average.moments * (average.direction @ DIRECTIONS[0])
    assert found @ RESPONSES[0] / (RESPONSES[0] @ RESPONSES[0]) == pytest.approx(1, abs=0.1)
    with pytest.raises(InputError, match="overlap"):
        solve(exam, ImagingMethod.PSEUDO_T, control=(-0.1, 0.1))


def test_sam_copes_with_short_incomplete_data_of_low_rank():
    leads = STORE.get(evoked_exam(), None, STEP)
    flat, whiten = leads.fields.reshape(-1, 306).astype(float), leads.operator.for_samples
    inner = np.linalg.eigh(flat.T @ flat)[1][:, -80:]
    values = np.linalg.inv(whiten) @ inner @ inner.T @ whiten @ rhythms()[1][:, :1250]
    values[:, 600:610] = np.nan
    finding = solve(recorded_exam(values), ImagingMethod.PSEUDO_Z).finding
    assert errors(finding.image.peaks).max() < STEP
    assert "rank 80" in finding.notes and "10 incomplete" in finding.warning


def test_sam_leaves_out_bad_channels_and_projected_patterns():
    rng, values = np.random.default_rng(4), rhythms()[1][:, :2500].copy()
    pattern = mne_fields([(0, 0.06, 0.06)], [(1, 0, 0)])
    values += 1e-6 * pattern * rng.normal(size=2500)
    values[7] = np.nan
    array = replace(mne_array(), bads=frozenset({mne_array().names[7]}), projections=pattern.T)
    finding = solve(recorded_exam(values, array), ImagingMethod.PSEUDO_Z).finding
    assert errors(finding.image.peaks).max() < STEP and "rank 304" in finding.notes


def test_refusals_name_their_cause():
    short = recorded_exam(rhythms()[1][:, :500])
    for exam, method, settings, cause in (
        (short, ImagingMethod.PSEUDO_Z, {}, "SAM needs 3.1 s"),
        (short, ImagingMethod.PSEUDO_Z, {"band": Band(30, 20)}, "is empty"),
        (short, ImagingMethod.RAP_MUSIC, {}, "needs the trials"),
        (evoked_exam(), ImagingMethod.PSEUDO_Z, {}, "only averages"),
        (evoked_exam(), ImagingMethod.RAP_MUSIC, {"active": (0.5, 0.6)}, "Too few samples"),
    ):
        with pytest.raises(InputError, match=cause):
            solve(exam, method, **settings)
