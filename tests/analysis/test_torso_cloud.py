from dataclasses import replace

import made_chests as chests
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from isofield.analysis.bodies.scene import build_anatomy
from isofield.analysis.bodies.template_torso import CHILD, template_torso, under_array
from isofield.analysis.bodies.torso_accuracy import ERRORS_MM, ChestModel
from isofield.analysis.bodies.torso_cloud import fit_to_cloud
from isofield.analysis.conductors.checks import checked
from isofield.analysis.conductors.triangles import contains, crossing, nearest
from isofield.analysis.errors import InputError
from isofield.analysis.maps.surface import map_surface
from isofield.storage.conductors.cache import prepared
from support import grid_array

ARRAY = grid_array()


def skin_of(*size, gap_m=0.02, heart_xy_m=None):
    model = template_torso(*size)
    return model.moved(under_array(model, ARRAY, gap_m, heart_xy_m)).compartments[0].surface


@pytest.fixture(scope="module")
def front():
    return chests.seen_from_above(skin_of())


@pytest.mark.parametrize("size", [CHILD, (0.4, 0.25)])
def test_size_and_pose_are_found_among_bed_arms_and_strays(size):
    move = np.eye(4)
    move[:3, :3] = Rotation.from_euler("z", 6, degrees=True).as_matrix()
    skin = skin_of(*size, heart_xy_m=(0.02, -0.015)).moved(move)
    fit = fit_to_cloud(chests.with_bed_and_arms(chests.seen_from_above(skin), skin), ARRAY)
    assert tuple(fit.size) == pytest.approx(tuple(size), rel=0.1)
    heart = move[:2, :2] @ (0.02, -0.015)
    assert fit.model.organ.vertices.mean(axis=0)[:2] == pytest.approx(heart, abs=0.012)
    assert 0.0015 < fit.misfit_m < 0.004
    assert np.nanmin(fit.gaps_m) == pytest.approx(0.02, abs=0.003)
    assert not fit.cautions


@pytest.mark.parametrize("height", [-0.025, 0.03])
def test_the_skin_follows_a_hollow_or_a_mound_and_nothing_crosses(height):
    skin = skin_of(gap_m=0.045)
    x, y, z = skin.vertices.T
    bump = height * np.exp(-(x**2 + y**2) / (2 * 0.045**2)) * (z > -0.1)
    skin = replace(skin, vertices=np.column_stack([x, y, z + bump]))
    fit = fit_to_cloud(chests.seen_from_above(skin), ARRAY)
    checked(fit.model)
    thorax = fit.model.compartments[0].surface
    assert contains(thorax, fit.model.organ.vertices).all()
    assert all(crossing(fit.model.organ, part.surface) is None for part in fit.model.compartments)
    under_sensors = ARRAY.positions - fit.gaps_m[:, None] * [0, 0, 1]
    assert nearest(skin, under_sensors)[2].max() < 0.004
    assert "depth is estimated" in fit.cautions[0]
    shown = build_anatomy(ARRAY, map_surface(ARRAY), fit.model).skin.vertices
    chest = shown[(np.abs(shown[:, :2]) < 0.08).all(axis=1) & (shown[:, 2] > -0.12)]
    assert nearest(thorax, chest)[2].max() < 0.004


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda p: 1e3 * p, "Check their unit"),
        (lambda p: p / 1e3, "Check their unit"),
        (lambda p: p[:100], "at least 200"),
        (lambda p: p[:, :2], "three coordinates"),
        (lambda p: p * (1, -1, -1), "do not lie under the sensors"),
        (lambda p: p * (-1, -1, 1), "sensors' frame"),
        (lambda p: p[:, [1, 0, 2]] * (1, -1, 1), "sensors' frame"),
        (lambda p: p[:, [0, 2, 1]] * (1, -1, 1), "sensors' frame"),
        (lambda p: np.add(p, (0.25, 0, 0)), "from the array's centre"),
        (lambda p: p - (0, 0, 0.25), "at most 150 mm"),
        (lambda p: p[(np.abs(p[:, :2]) < 0.08).all(axis=1)], "both sides"),
        (lambda p: p[np.linalg.norm(p[:, :2], axis=1) > 0.09], "over the heart"),
        (
            lambda p: (
                np.random.default_rng(0).uniform(-0.3, 0, p.shape) + 0.15 * np.array([1, 1, 0])
            ),
            "chest",
        ),
    ],
)
def test_a_cloud_that_cannot_serve_is_refused(front, change, words):
    with pytest.raises(InputError, match=words):
        fit_to_cloud(change(front), ARRAY)


def test_the_front_of_another_thorax_places_its_dipoles_as_well_as_is_said():
    array = chests.public_array()
    fit = fit_to_cloud(chests.seen_from_above(chests.public_surface("thorax")), array)
    assert fit.gaps_m.min() == pytest.approx(0.016, abs=0.002)
    errors = chests.errors_mm(prepared(fit.model), array, *chests.public_dipoles())
    assert np.median(errors) < ERRORS_MM[ChestModel.FITTED_CLOUD][0]
