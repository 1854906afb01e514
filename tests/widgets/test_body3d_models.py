import numpy as np
import pytest
import trimesh
from PySide6.QtGui import QImage, QOpenGLContext
from PySide6.QtWidgets import QToolButton

from isofield.analysis.bodies.scene import build_anatomy
from isofield.analysis.bodies.surface_values import SurfaceValues
from isofield.analysis.bodies.template_torso import template_torso, under_array
from isofield.analysis.conductors.surfaces import BodyModel, Compartment, Surface
from isofield.analysis.inverse.dipole import Dipole
from isofield.analysis.maps.surface import map_surface
from isofield.analysis.sensors.profile import load_instrument
from isofield.widgets.body3d.organ_image import peak_words
from isofield.widgets.body3d.panel import BodyPanel
from isofield.widgets.theme import load_theme


def ball(radius, centre):
    mesh = trimesh.creation.icosphere(2, radius)
    return Compartment(Surface("ball", np.array(mesh.vertices) + centre, np.array(mesh.faces)), 0.3)


@pytest.fixture
def panel(qtbot):
    if not QOpenGLContext().create():
        pytest.skip("There is no OpenGL on this display")
    panel = BodyPanel(load_theme("dark"))
    panel.resize(480, 380)
    panel.show()
    yield panel
    panel.release()
    panel.close()


def picture(qtbot, panel):
    """The next one, less the labels at its top and its foot."""
    count = panel.frames_painted
    qtbot.waitUntil(lambda: panel.frames_painted > count, timeout=20_000)
    image = panel.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    rows = np.array(image.constBits()).reshape(image.height(), image.width(), 4)
    return rows[40:-80, :, :3].astype(int)


def show(panel, array, model):
    surface = map_surface(array)
    panel.set_scene(array, surface, build_anatomy(array, surface, model))


def hot(pixels):
    return np.argwhere(pixels[..., :2].min(axis=-1) - pixels[..., 2] > 70)


def test_an_image_colours_its_side_of_the_ventricles(qtbot, panel):
    array = load_instrument("mcg36").array
    model = template_torso()
    x = model.organ.vertices[:, 0]
    show(panel, array, model.moved(under_array(model, array)))
    switch = panel.findChild(QToolButton, "sources")
    assert not len(hot(picture(qtbot, panel)))
    assert switch.isHidden()
    places = []
    for values in (x > 0.02, x < -0.02):
        panel.show_surface_values(SurfaceValues(1.0 * values, "Current density", "A/m"))
        places.append(hot(picture(qtbot, panel)).mean(axis=0))
    assert places[0][1] > places[1][1] + 30
    switch.click()
    assert not len(hot(picture(qtbot, panel)))
    switch.click()
    panel.show_surface_values(SurfaceValues(np.ones(5), "Of another heart", "A/m"))
    assert not len(hot(picture(qtbot, panel)))
    assert not panel.notice


def test_an_ectopic_origin_is_marked_in_the_chest(qtbot, panel):
    array = load_instrument("mcg36").array
    model = template_torso()
    show(panel, array, model.moved(under_array(model, array)))
    picture(qtbot, panel)
    columns = []
    for x in (-0.04, 0.04):
        panel.show_dipoles("Origin 2", [Dipole(np.array([x, 0, -0.09]), np.array([0, 1e-7, 0]), 1)])
        columns.append(hot(picture(qtbot, panel))[:, 1].mean())
    assert columns[1] > columns[0] + 40


def test_own_surfaces_are_drawn_at_their_size_with_what_is_in_them(qtbot, panel):
    array = load_instrument("mcg36").array
    outer = ball(0.2, (0, 0, -0.22))
    show(panel, array, BodyModel("own", (outer,)))
    empty = picture(qtbot, panel)
    show(panel, array, BodyModel("own", (ball(0.05, (0.13, 0, -0.22)), outer)))
    columns = np.flatnonzero((np.abs(picture(qtbot, panel) - empty).max(axis=-1) > 4).any(axis=0))
    # From its back to the sensors, the body would fill nine tenths of the height.
    pixels_to_a_metre = 0.9 * 380 / 0.42
    assert (columns[[0, -1]] - 240) / pixels_to_a_metre == pytest.approx([0.08, 0.18], abs=0.004)


def test_a_head_shows_its_own_scalp_or_an_average_one_about_its_skull():
    array = load_instrument("meg306").array
    centre = np.array([0, 0.01, 0.04])
    skull = ball(0.07, centre)
    layered = BodyModel("own", (skull, ball(0.085, centre)))
    shown = build_anatomy(array, map_surface(array), layered)
    assert np.linalg.norm(shown.skin.vertices - centre, axis=1) == pytest.approx(0.085, abs=3e-4)
    assert np.linalg.norm(shown.inner[0].vertices - centre, axis=1) == pytest.approx(0.07, abs=3e-4)
    skin = build_anatomy(array, map_surface(array), BodyModel("own", (skull,))).skin
    assert 0.07 < np.linalg.norm(skin.vertices - centre, axis=1).min() < 0.085


def test_the_colour_bar_names_its_peak():
    assert peak_words(SurfaceValues(np.array([np.nan, 2.5e-3]), "", "A/m")) == "2.5 mA/m"
    assert peak_words(SurfaceValues(np.zeros(2), "", "A·m", peak=4e-7)) == "400 nA·m"
