"""Ectopic origins, dipoles and the current image, against fields that OpenMEEG made."""

from dataclasses import replace

import numpy as np
import pytest
from made_ectopics import CYCLE, SFREQ, TIMES, DoubleLayer, ellipsoid, rhythm
from trimesh import Trimesh

from isofield.analysis.beats.timing import IN_NOISE
from isofield.analysis.bodies.torso_accuracy import ChestModel
from isofield.analysis.conductors.boundary_elements import BoundaryElements
from isofield.analysis.conductors.surfaces import BodyModel, Compartment
from isofield.analysis.exams.cardiac.edits import CardiacEdits
from isofield.analysis.exams.cardiac.exam import Study
from isofield.analysis.exams.cardiac.sources import onset, shapes
from isofield.analysis.exams.cardiac.sources.density import DensityImager
from isofield.analysis.exams.cardiac.sources.found import find_sources
from isofield.analysis.exams.cardiac.sources.origins import find_origin
from isofield.analysis.exams.cardiac.sources.torso import AT_THE_BOUND, BORROWED_HEART, Torso
from support import grid_array

THORAX = ellipsoid("thorax", (0, 0, -0.13), (0.17, 0.24, 0.115), 3)
HEART = ellipsoid("heart", (0.01, 0, -0.095), (0.045, 0.05, 0.038), 2)
BODY = BodyModel("a test body", (Compartment(THORAX, 0.2),), HEART)
LEFT = int(HEART.vertices[:, 0].argmax())
BASE = int(HEART.vertices[:, 1].argmax())


@pytest.fixture(scope="module")
def layer(tmp_path_factory):
    return DoubleLayer(THORAX, HEART, grid_array(), tmp_path_factory.mktemp("openmeeg"))


@pytest.fixture(scope="module")
def normal(layer):
    return 0.3 * layer.normal(layer.spread(int(HEART.vertices[:, 0].argmin()), speed=1.9))


@pytest.fixture(scope="module")
def torso(layer):
    return Torso(BoundaryElements.of(BODY), layer.info.array)


def origins_of(layer, torso, values, edit=lambda study: CardiacEdits()):
    study = Study(layer.info, values)
    edits = edit(study)
    found = shapes.ectopic_shapes(study, study.conclude(edits), edits)
    return [find_origin(shape, torso, 0.0) for shape in found]


def miss(origin, vertex):
    assert origin.dipole is not None, origin.reason
    return np.linalg.norm(origin.dipole.position - HEART.vertices[vertex])


def field_of(torso, position, moment=(2e-6, 1e-6, 0)):
    return torso.conductor.lead_field(torso.operator.pickup)(np.array([position]))[:, 0] @ moment


def test_origins_all_over_the_heart_lie_within_their_limits(layer, normal, torso):
    errors = []
    for site in np.random.default_rng(0).choice(len(HEART.vertices), 8, replace=False):
        (origin,) = origins_of(layer, torso, rhythm(normal, [layer.ectopic(site)] * 4, seed=site))
        if origin.dipole is not None:
            errors.append(miss(origin, site))
            assert errors[-1] < origin.limit_m
    assert len(errors) >= 7
    assert np.median(errors) < 0.005


def test_each_of_two_shapes_has_its_own_origin(layer, normal, torso):
    beats = [layer.ectopic(LEFT), layer.ectopic(BASE)] * 3 + [layer.ectopic(LEFT)]
    first, second = origins_of(layer, torso, rhythm(normal, beats))
    assert (first.shape, first.n_averaged, second.shape, second.n_averaged) == (2, 4, 3, 3)
    assert miss(first, LEFT) < 0.005
    assert miss(second, BASE) < 0.005


def test_noise_widens_the_limit_and_then_withholds(layer, normal, torso):
    study = Study(layer.info, rhythm(normal, [layer.ectopic(LEFT)] * 4))
    (shape,) = shapes.ectopic_shapes(study, study.conclude(CardiacEdits()), CardiacEdits())

    def with_noise(size):
        added = np.random.default_rng(1).normal(0, size, (2, *shape.beat.values.shape))
        beat = replace(shape.beat, values=shape.beat.values + added[0], noise=added[1])
        return find_origin(replace(shape, beat=beat), torso, 0.0)

    noisy = with_noise(1e-12)
    assert noisy.limit_m > 1.3 * with_noise(0.1e-12).limit_m
    assert miss(noisy, LEFT) < noisy.limit_m
    assert with_noise(40e-12).reason == onset.LOST_IN_NOISE


def test_dropped_beats_count_towards_too_few(layer, normal, torso):
    def drop_two(study):
        return CardiacEdits().with_beats(study.times[study.beats.template == 1][:2].tolist(), False)

    (origin,) = origins_of(layer, torso, rhythm(normal, [layer.ectopic(LEFT)] * 4), drop_two)
    assert origin.dipole is None
    assert "too few clean beats: 2, and 3 are needed" in origin.reason


def test_a_start_on_the_last_t_wave_is_withheld(layer, normal, torso):
    (origin,) = origins_of(layer, torso, rhythm(normal, [layer.ectopic(LEFT)] * 4, coupling_s=0.3))
    assert origin.dipole is None
    assert "T wave" in origin.reason


@pytest.mark.parametrize("lead_s", [0.0, 0.008, 0.016])
@pytest.mark.parametrize("moment", [3e-6, 40e-6])
def test_a_pacing_spike_is_never_taken_for_the_origin(layer, normal, torso, lead_s, moment):
    paced = layer.ectopic(LEFT)
    paced[:, np.abs(TIMES + lead_s).argmin()] += field_of(torso, (-0.03, 0, -0.08), (0, moment, 0))
    (origin,) = origins_of(layer, torso, rhythm(normal, [paced] * 4))
    # A spike that is found is bridged before averaging, and the origin is then the heart's.
    if origin.dipole is None:
        assert origin.reason == onset.RIDES_ON_A_SPIKE
    else:
        assert miss(origin, LEFT) < origin.limit_m


def test_a_p_wave_before_the_beat_is_not_its_start(layer, normal, torso):
    p_wave = np.exp(-0.5 * ((TIMES - 0.02) / 0.015) ** 2)
    atria = field_of(torso, (-0.03, 0.05, -0.1))[:, None] * p_wave
    values = rhythm(normal, [layer.ectopic(LEFT)] * 4, coupling_s=0.64)
    values += rhythm(0 * normal, [atria] * 4, noise=0, coupling_s=0.52)
    (origin,) = origins_of(layer, torso, values)
    assert miss(origin, LEFT) < 0.005


def test_a_narrow_beat_of_another_shape_has_no_single_origin(layer, normal, torso):
    narrow = 0.3 * layer.normal(layer.spread(BASE, speed=1.9))
    (origin,) = origins_of(layer, torso, rhythm(normal, [narrow] * 4))
    assert "Its QRS lasts only" in origin.reason


def test_a_start_from_two_places_fits_poorly(layer, torso):
    pair = field_of(torso, (0.05, 0, -0.06)) + field_of(torso, (-0.05, 0, -0.06), (0, -2e-6, 0))
    assert "One dipole explains only" in torso.place(pair, 0.9).reason


def test_a_dipole_away_from_the_heart_is_flagged_and_then_withheld(torso):
    assert not torso.place(field_of(torso, (0.01, 0, -0.09))).cautions
    near = torso.place(field_of(torso, (-0.065, 0, -0.095)))
    assert near.dipole is not None
    assert "30 mm outside the model's ventricles" in near.cautions[-1]
    assert "50 mm are allowed" in torso.place(field_of(torso, (-0.1, 0, -0.095))).reason
    skin = torso.conductor.region.confine(np.array([0.0, 0.0, 0.0]))
    assert torso.why_withheld(skin, 0.99) == AT_THE_BOUND


def test_surfaces_without_ventricles_borrow_the_templates_and_say_so(layer):
    torso = Torso(BoundaryElements.of(replace(BODY, organ=None)), layer.info.array)
    assert torso.heart_note == BORROWED_HEART
    assert np.linalg.norm(torso.ventricles.vertices.mean(axis=0) - (0, 0, -0.1)) < 0.02


def test_the_image_follows_the_wavefront_of_the_chosen_shape(layer, normal, torso):
    study = Study(layer.info, rhythm(normal, [layer.ectopic(LEFT)] * 4))
    edits = CardiacEdits(template_like_s=float(study.times[3]))
    exam = study.conclude(edits)
    sources = find_sources(exam, study, edits, torso.conductor, ChestModel.OWN_SURFACES)
    start_s = (150 + 2 * CYCLE) / SFREQ + 0.52 - TIMES[0] - study.times[3]
    activation = layer.spread(LEFT)
    early = sources.density(start_s + 0.006)
    assert np.linalg.norm(HEART.vertices[early.argmax()] - HEART.vertices[LEFT]) < 0.02
    reached = [activation[sources.density(start_s + t).argmax()] for t in (0.006, 0.06, 0.15)]
    assert reached[0] < reached[1] < reached[2]
    assert sources.density(start_s - 0.03) == IN_NOISE
    from_origin = np.linalg.norm(sources.qrs_path - HEART.vertices[LEFT], axis=1)
    assert from_origin[0] < 0.005 and from_origin[-1] > 0.02


def test_the_image_is_in_amperes_per_metre(layer, torso):
    """Each vertex's current times its area is a moment, and together they make the field."""
    field = layer.ectopic(LEFT)[:, 80]
    mesh = Trimesh(HEART.vertices, HEART.faces, process=False)
    areas = mesh.faces_sparse @ mesh.area_faces / 3
    moments = DensityImager(torso, HEART).currents(field) * areas[:, None]
    leads = torso.conductor.lead_field(torso.operator.pickup)(HEART.vertices)
    again = np.einsum("cvk,vk->c", leads, moments)
    assert np.linalg.norm(again - field) < 0.03 * np.linalg.norm(field)
