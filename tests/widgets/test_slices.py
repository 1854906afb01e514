import numpy as np
import pytest
from made_mri import BRIGHT_SPOT, HEAD_TO_MRI, write_mri
from PySide6.QtCore import QPoint, QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QWheelEvent

from isofield.analysis.inverse.dipole import Dipole
from isofield.analysis.inverse.image import SourceImage
from isofield.storage.importers.mri import read_mri
from isofield.widgets.exams.meg.slices import SlicesView
from isofield.widgets.exams.meg.slices_layout import PLANES
from isofield.widgets.theme import load_theme

NODES = np.mgrid[-12:13, -12:13, 0:20].reshape(3, -1).T * 0.005
RIGHT = BRIGHT_SPOT * (-1, 1, 1)


def blob(place):
    return np.exp(-((NODES - place) ** 2).sum(axis=1) / 2e-4)


SIGNED = SourceImage(
    "Power", "T", NODES, 8e-15 * (blob(BRIGHT_SPOT) - blob(RIGHT)), 0.005, [], True
)


def rgb(image):
    image = image.convertToFormat(QImage.Format.Format_RGBX8888)
    return np.array(image.constBits()).reshape(image.height(), -1, 4)[..., :3].astype(int)


def colour_at(view, pane, place):
    x, y = view.panes[pane].pixels(place).astype(int)
    return rgb(view.grab().toImage())[y, x]


@pytest.fixture(params=[(560, 190), (900, 600)])
def view(qtbot, request):
    view = SlicesView(load_theme("dark"))
    qtbot.addWidget(view)
    view.resize(*request.param)
    return view


def test_a_bright_spot_on_the_left_appears_at_l(view, tmp_path):
    view.show_mri(read_mri(write_mri(tmp_path / "a.nii")).moved(np.linalg.inv(HEAD_TO_MRI)))
    view.set_point(BRIGHT_SPOT * (0, 1, 1))
    for index, pane in list(enumerate(view.panes))[1:]:
        assert PLANES[pane.name][2][0] == "L"
        assert pane.pixels(BRIGHT_SPOT)[0] < pane.area.center().x()
        left, right = (colour_at(view, index, p + 0.004) for p in (BRIGHT_SPOT, RIGHT))
        assert left.min() > right.max() + 30


def test_clicks_drags_and_the_wheel_move_one_point(view, qtbot):
    told = []
    view.point_moved.connect(told.append)
    sagittal, _, axial = view.panes
    near = 1 / axial.scale
    qtbot.mousePress(view, Qt.MouseButton.LeftButton, pos=axial.area.center().toPoint())
    qtbot.mouseMove(view, QPointF(*axial.pixels(BRIGHT_SPOT)).toPoint())
    qtbot.mouseRelease(view, Qt.MouseButton.LeftButton)
    assert view.point == pytest.approx([-0.04, 0.01, 0.04], abs=near)
    before, place = view.point, sagittal.area.center()
    plain = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase)
    view.wheelEvent(QWheelEvent(place, place, QPoint(), QPoint(0, 360), *plain, False))
    assert told[-1] - before == pytest.approx([0.003, 0, 0])


def test_a_signed_image_is_coloured_and_read_out(view):
    view.show_image(SIGNED, 0.5)
    view.set_point(np.array([0, 0.04, 0.06]))
    warm, cold, under = (colour_at(view, 2, p) for p in (BRIGHT_SPOT, RIGHT, RIGHT - 0.015))
    assert warm[0] > warm[2] + 60
    assert cold[2] > cold[0] + 60
    assert under.max() < 70
    view.set_point(RIGHT)
    assert view.shown.value_words == "Power: −8.00 fT"
    assert view.shown.position_words.split() == ["x", "40", "y", "10", "z", "60", "mm"]
    view.set_point(np.array([0.09, 0, 0]))
    assert view.shown.value_words == "Outside the source image"


def test_only_dipoles_near_a_slice_show_on_it(view):
    view.show_dipoles("fit", [Dipole(BRIGHT_SPOT, np.array([0, 1e-8, 0]), 1)])
    for height, shown in ((0.052, True), (0.045, False)):
        view.set_point(np.array([0, 0.04, height]))
        assert (colour_at(view, 2, BRIGHT_SPOT)[0] > 200) == shown


def test_a_snapshot_keeps_what_was_shown(view):
    view.show_image(SIGNED)
    view.set_point(BRIGHT_SPOT)
    paint = view.snapshot()
    view.show_image(None)
    image = QImage(700, 210, QImage.Format.Format_RGB32)
    image.fill(0)
    with QPainter(image) as painter:
        paint(painter, QRectF(image.rect()), load_theme("light"))
    above_legend = rgb(image)[:160]
    assert (above_legend[..., 0] - above_legend[..., 2] > 100).sum() > 200
