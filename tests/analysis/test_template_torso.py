import made_chests as chests
import numpy as np
import pytest
import trimesh
from hypothesis import example, given, settings
from hypothesis import strategies as st

from isofield.analysis.bodies import template_torso as template
from isofield.analysis.bodies.organs import HEART_AXES
from isofield.analysis.bodies.scene import build_anatomy
from isofield.analysis.bodies.torso_accuracy import ERRORS_MM, ChestModel
from isofield.analysis.conductors.triangles import contains, crossing, nearest
from isofield.analysis.errors import InputError
from isofield.analysis.maps.surface import map_surface
from isofield.analysis.sensors.profile import load_instrument
from support import grid_array


def surfaces(*size):
    model = template.template_torso(*size)
    return [*(part.surface for part in model.compartments), model.organ, template.atria(*size)]


def as_trimesh(surface):
    return trimesh.Trimesh(surface.vertices, surface.faces, process=False)


def test_every_surface_is_closed_and_has_well_shaped_triangles():
    for mesh in map(as_trimesh, surfaces()):
        assert mesh.is_volume
        assert mesh.euler_number == 2
        assert np.degrees(mesh.face_angles.min()) > 25
    assert 1400 < sum(len(surface.vertices) for surface in surfaces()[:3]) < 2000


def test_the_skin_is_finer_over_the_heart():
    thorax = as_trimesh(surfaces()[0])
    middles = thorax.vertices[thorax.edges_unique].mean(axis=1)
    near = np.linalg.norm(middles, axis=1) < 0.1
    lengths = thorax.edges_unique_length
    assert lengths[near].mean() < 0.6 * lengths[~near].mean()


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.floats(0.16, 0.4), st.floats(0.46, 1.09))
@example(0.09, 1.09)
@example(0.55, 0.46)
def test_any_size_is_met_and_no_surfaces_cross(width, share):
    thorax, *inner = surfaces(width, share * width)
    assert np.ptp(thorax.vertices, axis=0)[[0, 2]] == pytest.approx([width, share * width])
    level = thorax.vertices[np.abs(thorax.vertices[:, 1]) < 0.1 * width]
    assert np.ptp(level[:, 0]) == pytest.approx(width, rel=0.03)
    assert crossing(thorax, thorax) is None
    for index, surface in enumerate(inner):
        assert contains(thorax, surface.vertices).all()
        for other in (thorax, *inner[: index + 1]):
            assert crossing(surface, other) is None
        assert not any(contains(other, surface.vertices).any() for other in inner[:index])


def test_the_organs_have_ordinary_sizes_and_sides():
    _, left, right, ventricles, atria = surfaces()
    assert left.vertices[:, 0].mean() > 0 > right.vertices[:, 0].mean()
    assert 1.5e-3 < as_trimesh(left).volume < as_trimesh(right).volume < 3e-3
    assert 150e-6 < as_trimesh(ventricles).volume < 260e-6
    assert ventricles.vertices.mean(axis=0) == pytest.approx(0, abs=1e-9)
    assert atria.vertices.mean(axis=0) @ HEART_AXES[0] < -0.04


def test_the_ventricles_have_two_cavities_with_a_septum_between():
    ventricles = template.ventricles()
    across = np.linspace(-0.06, 0.06, 241)[:, None] * HEART_AXES[2]
    muscle = contains(ventricles, across)
    assert np.count_nonzero(np.diff(muscle.astype(int)) == 1) == 3
    left, right = (ventricles.vertices[lining] for lining in template.ventricle_linings())
    assert not contains(ventricles, left.mean(axis=0)[None])[0]
    assert (right.mean(axis=0) - left.mean(axis=0)) @ HEART_AXES[2] > 0.025


@pytest.mark.parametrize(
    ("size", "words"),
    [
        ((373, 251), "width must be 90 to 550 mm"),
        ((0.33, np.nan), "depth must be 70 to 450 mm"),
        ((-0.3, 0.2), "width must be"),
        ((0.251, 0.373), "0.45 to 1.1 times the width"),
    ],
)
def test_an_impossible_chest_is_refused(size, words):
    with pytest.raises(InputError, match=words):
        template.template_torso(*size)


def test_the_torso_goes_under_the_lowest_coil():
    array = load_instrument("mcg-vector").array
    model = template.template_torso(*template.CHILD)
    placed = model.moved(template.under_array(model, array, 0.02, (0.01, -0.03)))
    lowest = np.vstack([coil.points for coil in array.placed_coils])[:, 2].min()
    assert placed.compartments[0].surface.vertices[:, 2].max() == pytest.approx(lowest - 0.02)
    assert placed.organ.vertices.mean(axis=0)[:2] == pytest.approx((0.01, -0.03))
    with pytest.raises(InputError, match="gap to the sensors must be 0 to 150 mm"):
        template.under_array(model, array, 15)


@pytest.mark.parametrize("size", [template.CHILD, (0.45, 0.26)])
def test_the_view_shows_the_conductor(size):
    array = grid_array()
    model = template.template_torso(*size)
    model = model.moved(template.under_array(model, array, 0.03, (0.02, 0.01)))
    shown = build_anatomy(array, map_surface(array), model)
    offsets = (shown.skin.vertices - shown.centre) / size[0]
    chest = shown.skin.vertices[(np.abs(offsets[:, :2]) < 0.25).all(axis=1) & (offsets[:, 2] > 0)]
    assert nearest(model.compartments[0].surface, chest)[2].max() < 0.003
    apex = shown.organ.vertices[(shown.organ.vertices - shown.centre) @ HEART_AXES[0] > 0.02]
    assert np.median(nearest(model.organ, apex)[2]) < 0.001
    assert len(shown.inner) == 2
    assert not shown.shift_to(np.array([0.05, 0.05, -0.1])).any()


def test_dipoles_of_another_thorax_are_found_as_well_as_is_said():
    array = chests.public_array()
    conductor = chests.placed_template(array, chests.PUBLIC_SIZE)
    errors = chests.errors_mm(conductor, array, *chests.public_dipoles())
    assert np.median(errors) < ERRORS_MM[ChestModel.MEASURED_TEMPLATE][0] < 13
