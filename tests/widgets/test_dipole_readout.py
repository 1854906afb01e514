"""The 3D view's buttons never hide part of the dipole's strength."""

import numpy as np
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from isofield.analysis.inverse.dipole import Dipole
from isofield.analysis.maps.frame import DipoleOverlay
from isofield.widgets.body3d.labels import paint_readout
from isofield.widgets.theme import load_theme


@pytest.mark.parametrize(("buttons_from", "is_below"), [(60, True), (300, False)])
def test_the_readout_keeps_clear_of_the_buttons(qapp, buttons_from, is_below):
    overlay = DipoleOverlay(Dipole(np.zeros(3), np.array([6.287e-6, 0, 0]), 1.0), np.zeros((0, 3)))
    image = QImage(400, 200, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        paint_readout(painter, load_theme("dark"), overlay, QRectF(buttons_from, 8, 100, 26))
    painted = np.frombuffer(image.constBits(), np.uint32).reshape(200, 400) != 0
    assert painted.any()
    assert not painted[8:34, buttons_from : buttons_from + 100].any()
    assert painted[:34].any() != is_below
