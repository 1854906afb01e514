import numpy as np
import pytest
from PySide6.QtWidgets import QFileDialog, QWidget

from isofield.analysis.geometry import fit_sphere
from isofield.analysis.maps.mapper import Mapper
from isofield.analysis.sensors.profile import load_instrument, profiles_folder
from isofield.app.pool import AnalysisPool
from isofield.app.setup.profile_maker import make_profile
from isofield.widgets.theme import load_theme
from support import data_file

SENSORS = (
    "name,x [cm],y [cm],z [cm],nx,ny,nz,kind\n"
    "A,-2,4,0,0,0,1,field\n"
    "B,2,4,0,0,0,1,field\n"
    "R,0,0,15,1,0,0,reference\n"
    "Lead II,,,,,,,ecg\n"
)


@pytest.fixture
def maker(qtbot, monkeypatch):
    """Opens the dialog on a file; saving takes the place that is offered."""
    parent, pool, used = QWidget(), AnalysisPool(), []
    qtbot.addWidget(parent)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *given, **_: (given[2], ""))

    def start(path):
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
        dialog = make_profile(parent, pool, load_theme("dark"), used.append)
        dialog.choose.click()
        return dialog, used

    yield start
    pool.close()


def test_a_file_is_mended_saved_once_and_used(maker, qtbot, tmp_path):
    path = tmp_path / "ward 3.csv"
    path.write_text(SENSORS.replace("B,2", "B,two"))
    dialog, used = maker(path)
    qtbot.waitUntil(lambda: "line 3, column x" in dialog.message.text())
    assert not dialog.save.isEnabled()

    path.write_text(SENSORS)
    form = dialog.form
    form.unshielded.setChecked(True)
    qtbot.waitUntil(lambda: "may saturate at ±10 nT" in dialog.message.text())
    form.order.setCurrentIndex(2)
    form.baseline.setValue(60)
    form.y_axis.setCurrentText("+x")
    form.extras["Trigger"].setChecked(True)
    qtbot.waitUntil(dialog.save.isEnabled)
    assert dialog.table.rowCount() == 5 and not dialog.preview.grab().isNull()
    dialog.save.click()
    array = load_instrument("ward-3").array
    assert array.names == ("A", "B", "R", "Lead II", "Trigger")
    loops = [(-0.04, -0.02, z) for z in (0, 0.06, 0.12)]
    np.testing.assert_allclose(array.channels[0].coil.points, loops)
    np.testing.assert_allclose(array.channels[2].coil.normals, [(0, 1, 0)])

    saved = profiles_folder() / "ward-3.toml"
    saved.write_text("kept")
    dialog.save.click()
    assert "exists already" in dialog.message.text() and saved.read_text() == "kept"
    dialog.use.click()
    assert used == [saved]


def test_a_real_helmet_needs_its_unit(maker, qtbot):
    path = data_file("formats/opm_positions.tsv")
    dialog, _ = maker(path)
    qtbot.waitUntil(lambda: "does not state the unit" in dialog.message.text())
    form = dialog.form
    form.unit.setCurrentText("cm")
    qtbot.waitUntil(lambda: "Check the unit" in dialog.message.text())
    form.unit.setCurrentText("mm")
    form.body.setCurrentText("Head")
    form.centred.setChecked(True)
    qtbot.waitUntil(dialog.save.isEnabled)
    dialog.save.click()

    array = load_instrument("opm_positions").array
    rows = np.loadtxt(path, skiprows=1, usecols=range(1, 7))
    assert np.ptp(array.positions - rows[:, :3] / 1e3, axis=0).max() < 1e-6
    np.testing.assert_allclose(array.normals, rows[:, 3:], atol=1e-5)
    np.testing.assert_allclose(fit_sphere(array.positions)[0], array.origin, atol=1e-4)
    assert Mapper(array).surface.inside.any()
