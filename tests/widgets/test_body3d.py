import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage, QOpenGLContext, QWheelEvent
from PySide6.QtWidgets import QApplication, QDockWidget, QMainWindow, QToolButton

from isofield.analysis.bodies.scene import build_anatomy
from isofield.analysis.inverse.dipole import Dipole
from isofield.analysis.inverse.image import SourceImage
from isofield.analysis.maps.frame import Arrows, DipoleOverlay, MapFrame, Method
from isofield.analysis.maps.surface import map_surface
from isofield.analysis.sensors.profile import load_instrument
from isofield.widgets.body3d.labels import dipole_readout
from isofield.widgets.body3d.panel import BodyPanel
from isofield.widgets.theme import load_theme

# Labels and buttons keep to this many pixels at the top and the bottom.
BORDER = 48
HEART = np.array([0, 0, -0.08])


def scene(profile="mcg36", bads=()):
    array = load_instrument(profile).array.with_bads(bads)
    surface = map_surface(array)
    return array, surface, build_anatomy(array, surface)


def left_positive(profile="mcg36"):
    """The patient's left is +x on the chest and −x on the head."""
    x = scene(profile)[1].points[..., 0]
    return MapFrame(0, Method.AKIMA, 1e-11 * (x if profile == "mcg36" else -x), 1e-12)


def pixels(panel):
    image = panel.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    rows = np.array(image.constBits()).reshape(image.height(), image.width(), 4)
    return rows[BORDER:-BORDER, :, :3].astype(int)


def red(picture):
    return picture[..., 0] - picture[..., 1:].max(axis=-1) > 85


def blue(picture):
    return picture[..., 2] - picture[..., 0] > 85


def yellow(picture):
    return picture[..., :2].min(axis=-1) - picture[..., 2] > 70


def flesh(picture):
    return picture[..., 0] - picture[..., 1:].max(axis=-1) > 15


def differs(a, b):
    return np.abs(a - b).max(axis=-1) > 24


def middle(mask):
    """(x, y) in pixels."""
    assert mask.sum() > 10
    return np.argwhere(mask).mean(axis=0)[::-1]


@pytest.fixture
def after(qtbot):
    """The panel's next picture after a call."""

    def picture(panel, call, *arguments):
        count = panel.frames_painted
        call(*arguments)
        qtbot.waitUntil(lambda: panel.frames_painted > count, timeout=20_000)
        return pixels(panel)

    return picture


@pytest.fixture
def open_panel(qtbot, after):
    if not QOpenGLContext().create():
        pytest.skip("There is no OpenGL on this display")
    panels = []

    def open_one(profile="mcg36", theme="dark"):
        panel = BodyPanel(load_theme(theme))
        panels.append(panel)
        panel.set_scene(*scene(profile))
        panel.resize(480, 380)
        after(panel, panel.show)
        return panel

    yield open_one
    for panel in panels:
        panel.release()
        panel.close()


@pytest.mark.parametrize(("profile", "theme"), [("mcg36", "dark"), ("meg306", "light")])
def test_positive_field_on_the_left_is_red_on_the_right(open_panel, after, profile, theme):
    panel = open_panel(profile, theme)
    assert not panel.has_data
    panel.set_view("front")
    front = after(panel, panel.show_frame, left_positive(profile))
    assert panel.has_data
    assert middle(blue(front))[0] < middle(red(front))[0] - 50
    side = after(panel, panel.findChild(QToolButton, "side").click)
    top = after(panel, panel.set_view, "top")
    assert min(differs(a, b).mean() for a, b in ((front, side), (side, top), (top, front))) > 0.1
    if profile == "meg306":
        assert red(side).sum() > 10 * blue(side).sum()
        assert middle(red(top))[0] < middle(blue(top))[0]


def test_the_head_end_of_the_map_is_at_the_top(open_panel, after):
    panel = open_panel()
    field = 1e-11 * scene()[1].points[..., 1]
    field[:3, :3] = np.nan
    picture = after(panel, panel.show_frame, MapFrame(0, Method.AKIMA, field, 1e-12))
    assert middle(red(picture))[1] < middle(blue(picture))[1] - 50


def test_heart_and_dipole_show_through_the_strongest_field(open_panel, after):
    panel = open_panel()
    heart = flesh(pixels(panel))
    panel.show_frame(MapFrame(0, Method.AKIMA, np.full((41, 41), -1.0), 1e-12))
    overlay = DipoleOverlay(Dipole(HEART, np.array([1e-6, 0, 0]), 0.97), np.empty((0, 3)))
    doubtful = after(
        panel, panel.show_dipole, replace(overlay, dipole=replace(overlay.dipole, gof=0.4))
    )
    assert not yellow(doubtful).any()
    blueness = doubtful[..., 2] - doubtful[..., 0]
    assert np.median(blueness[heart]) < np.median(blueness[blue(doubtful)]) - 30

    arrow = yellow(after(panel, panel.show_dipole, overlay))
    assert heart[tuple(middle(arrow)[::-1].astype(int))]
    columns = np.flatnonzero(arrow.any(axis=0))
    assert arrow.sum(axis=0).argmax() > columns.mean()  # Its head is on the patient's left.
    trail = HEART + np.linspace(1, 0, 8)[:, None] * [0, -0.05, 0]
    trailed = yellow(after(panel, panel.show_dipole, replace(overlay, trail=trail)))
    assert middle(trailed & ~arrow)[1] > middle(arrow)[1] + 5


def test_the_readout_gives_no_strength_for_a_poor_fit():
    overlay = DipoleOverlay(Dipole(HEART, np.array([3e-8, 4e-8, 0]), 0.964), np.empty((0, 3)))
    assert dipole_readout(overlay) == ("Dipole 50 nAm", "Fit 96 %")
    assert dipole_readout(replace(overlay, dipole=replace(overlay.dipole, gof=0.4))) == (
        "No clear dipole",
        "Fit 40 %",
    )


def test_a_current_arrow_points_along_its_vector(open_panel, after):
    panel = open_panel()
    frame = MapFrame(0, Method.AKIMA, np.zeros((41, 41)), 1e-12)
    plain = after(panel, panel.show_frame, frame)
    point, vector = np.array([[0.06, -0.06, 0]]), np.array([[0, 1.0, 0]])
    arrows = Arrows(point[:, :2], vector[:, :2], point, vector, 0.06)
    arrow = differs(plain, after(panel, panel.show_frame, replace(frame, arrows=arrows)))
    rows, columns = np.nonzero(arrow)
    assert np.ptp(rows) > 2 * np.ptp(columns)
    assert arrow.sum(axis=1).argmax() < (rows.min() + rows.max()) / 2


def test_a_bad_sensor_is_a_cross_and_the_camera_stays(open_panel, after):
    panel = open_panel()
    good = after(panel, panel.set_view, "top")
    bad = after(panel, panel.set_scene, *scene(bads=["A1"]))
    assert differs(good, bad).mean() < 0.005
    x, y = middle(yellow(bad)).round().astype(int)
    assert x < 240
    assert yellow(bad)[y, x] and yellow(bad)[y + 3, x + 3] and not yellow(bad)[y, x + 5]


def test_the_body_slides_to_the_heart_and_back(open_panel, qtbot):
    panel = open_panel()
    start = middle(flesh(pixels(panel)))

    def moved():
        return middle(flesh(pixels(panel))) - start

    panel.set_heart_position(HEART + np.array([0.06, -0.03, 0]))
    qtbot.waitUntil(lambda: bool(moved()[0] > 40))
    assert moved()[1] == pytest.approx(moved()[0] / 2, abs=2)
    panel.set_heart_position(None)
    qtbot.waitUntil(lambda: bool(np.abs(moved()).max() < 2))


def test_dragging_turns_and_the_wheel_zooms(open_panel, after, qtbot):
    panel = open_panel()
    front = pixels(panel)
    left, plain = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    spin = (QPoint(), QPoint(0, 360), Qt.MouseButton.NoButton, plain, Qt.ScrollPhase.NoScrollPhase)
    wheel = QWheelEvent(QPointF(), QPointF(), *spin, False)
    zoomed = after(panel, QApplication.sendEvent, panel, wheel)
    assert flesh(zoomed).sum() > 1.6 * flesh(front).sum()
    qtbot.mousePress(panel, left, pos=QPoint(200, 200))
    turned = after(panel, qtbot.mouseMove, panel, QPoint(320, 200))
    qtbot.mouseRelease(panel, left, pos=QPoint(320, 200))
    assert differs(zoomed, turned).mean() > 0.1
    assert not any(b.isChecked() and b.isVisible() for b in panel.findChildren(QToolButton))


def test_nothing_is_rendered_while_unchanged_or_hidden(open_panel, after, qtbot):
    panel = open_panel()
    count = panel.frames_painted
    panel.repaint()
    qtbot.wait(120)
    panel.hide()
    panel.show_frame(left_positive())
    qtbot.wait(120)
    assert panel.frames_painted == count
    assert red(after(panel, panel.show)).any()


def test_a_message_replaces_the_scene_until_the_next_one(open_panel, after):
    panel = open_panel()
    panel.show_message("The sensor positions are unknown.")
    assert panel.has_data and not flesh(pixels(panel)).any()
    panel.set_scene(*scene("meg306"))
    assert not panel.has_data and not panel.notice
    assert not red(after(panel, panel.show_frame, left_positive("mcg36"))).any()
    assert red(after(panel, panel.show_frame, left_positive("meg306"))).any()


def test_panels_live_side_by_side(open_panel, after):
    chest, head = open_panel("mcg36"), open_panel("meg306")
    first = after(chest, chest.show_frame, left_positive())
    assert red(after(head, head.show_frame, left_positive("meg306"))).any()
    head.release()
    assert not differs(first, after(chest, chest.show_frame, left_positive())).any()
    assert after(chest, chest.set_theme, load_theme("light"))[0, 0].tolist() == [255, 255, 255]


def test_the_dock_floats_and_returns(open_panel, after):
    panel, window, dock = open_panel(), QMainWindow(), QDockWidget()
    dock.setWidget(panel)
    window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
    window.show()
    for floating in (True, False):
        dock.setFloating(floating)
        assert red(after(panel, panel.show_frame, left_positive())).any()
    panel.setParent(None)
    window.close()


def green(picture):
    return picture[..., 1] - picture[..., [0, 2]].max(axis=-1) > 35


def test_the_close_up_shows_a_path_to_scale_and_the_switch_hides_it(open_panel, after):
    panel = open_panel()
    switch = panel.findChild(QToolButton, "paths")
    assert switch.isHidden()
    path = HEART + np.linspace(0, 1, 30)[:, None] * [0, 0.015, 0]
    panel.show_paths(None, path, None)
    close = after(panel, panel.findChild(QToolButton, "heart").click)
    rows, columns = np.nonzero(green(close))
    # 80 mm fill the 380 pixels; the ring and the arrowhead add a few.
    assert np.ptp(rows) == pytest.approx(15 * 380 / 80 + 6, abs=5) and np.ptp(columns) < 10
    assert len(set(rows)) < 0.9 * np.ptp(rows)  # It is dashed.
    assert flesh(close).mean() > 0.2
    switch.click()
    assert not green(pixels(panel)).any()
    switch.click()
    assert green(after(panel, panel.set_view, "front")).any()
    panel.show_paths(None, None, None)
    assert switch.isHidden() and not green(pixels(panel)).any()


def test_a_helmet_has_no_heart_view_or_paths(open_panel, after):
    panel = open_panel()
    panel.show_paths(np.full((3, 3), np.nan), HEART[None], np.empty((0, 3)))
    after(panel, panel.set_view, "heart")
    helmet = after(panel, panel.set_scene, *scene("meg306"))
    panel.set_view("heart")
    shown = [b for b in panel.findChildren(QToolButton) if not b.isHidden()]
    assert [(b.text(), b.isChecked()) for b in shown] == [
        ("Front", False),
        ("Side", True),
        ("Top", False),
    ]
    assert not green(helmet).any()


WITHOUT_OPENGL = """
import sys
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from isofield.analysis.bodies.scene import build_anatomy
from isofield.analysis.maps.surface import map_surface
from isofield.analysis.sensors.profile import load_instrument
from isofield.widgets.body3d.panel import BodyPanel
from isofield.widgets.theme import load_theme

application = QApplication([])
panel = BodyPanel(load_theme("dark"))
assert "vispy" not in sys.modules
array = load_instrument("mcg36").array
surface = map_surface(array)
panel.set_scene(array, surface, build_anatomy(array, surface))
panel.show()
while not panel.has_data and not panel.frames_painted:
    QTest.qWait(20)
panel.repaint()
panel.release()
print(panel.frames_painted, panel.notice)
"""


def test_without_opengl_the_panel_says_so():
    environment = os.environ | {"QT_QPA_PLATFORM": "minimal"}
    command = [sys.executable, "-c", WITHOUT_OPENGL]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("0 The 3D view needs OpenGL")
    assert "could not create an OpenGL context" in done.stderr


def test_sources_show_through_the_field_and_move_with_the_head(open_panel, after):
    panel = open_panel("meg306")
    after(panel, panel.set_view, "top")
    assert blue(after(panel, panel.show_frame, left_positive("meg306"))).any()
    nodes = np.mgrid[-10:-5, -2:3, 10:15].reshape(3, -1).T * 0.005
    image = SourceImage("Power", "", nodes, np.r_[1, np.full(124, 0.6)], 0.005, nodes[:1])
    picture = after(panel, panel.show_image, image)
    assert not blue(picture).any()
    left = middle(red(picture))
    assert left[0] < panel.width() / 2 - 20

    after(panel, panel.show_image, None)
    after(panel, panel.show_frame, None)
    dipoles = [Dipole(nodes.mean(axis=0), np.array([0, 0, 1e-8]), 1)]
    assert middle(yellow(after(panel, panel.show_dipoles, "fit", dipoles))) == pytest.approx(
        left, abs=3
    )
    # A quarter turn takes the left to the back; the shift then takes it to the right.
    move = np.array([[0, -1, 0, 0.02], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    turned = middle(yellow(after(panel, panel.show_head_pose, move)))
    after(panel, panel.show_dipoles, "fit", [])
    coil = np.array([[0.02, -0.04, 0.06]])
    marked = after(panel, panel.show_head_pose, move, coil)
    assert marked[round(turned[1]), round(turned[0])].min() > 200


def test_the_patients_scalp_outlasts_the_scene(open_panel, after):
    panel = open_panel("meg306")
    average, skin = pixels(panel), scene("meg306")[2].skin
    own = after(panel, panel.show_scalp, skin.placed(np.zeros(3), 0.8))
    assert differs(own, average).sum() > 1000
    assert not differs(after(panel, panel.set_scene, *scene("meg306")), own).any()
    assert not differs(after(panel, panel.show_scalp, None), average).any()
