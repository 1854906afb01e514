import numpy as np
import pytest
from fake_daqmx import FakeCard, FakeDriver, delta_sigma, remove_driver
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox, QWidget

from isofield.analysis.sensors.profile import load_instrument
from isofield.app.pool import AnalysisPool
from isofield.app.setup.nidaq import profiles_folder, set_up_nidaq
from isofield.devices.nidaq.source import NidaqSource
from isofield.widgets.setup.nidaq_table import COUPLING, GAIN, INPUT, POLARITY, RANGE, TERMINAL


@pytest.fixture
def driver(monkeypatch):
    fake = FakeDriver(Dev1=FakeCard(1), Dev2=FakeCard(2), Dsa=delta_sigma(3))
    return fake.install(monkeypatch)


@pytest.fixture
def saved():
    return []


@pytest.fixture
def set_up(qtbot, driver, saved, monkeypatch):
    """Opens the dialog, for an operator who takes the suggested file name."""
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *given, **_: (given[2], ""))
    pool, parent = AnalysisPool(), QWidget()
    qtbot.addWidget(parent)

    def start(profile="mcg36"):
        dialog = set_up_nidaq(parent, pool, str(profile), saved.append)
        qtbot.waitUntil(lambda: "Looking" not in dialog.card_status.text())
        qtbot.waitUntil(lambda: not pool.busy("site profile"))
        return dialog

    yield start
    pool.close()


def wire_two(dialog):
    for row in range(2):
        dialog.table.put(row, INPUT, f"Dev1/ai{row}")
        dialog.table.put(row, GAIN, "2")
    return dialog


def test_a_site_profile_is_made_and_drives_the_cards(qtbot, set_up, saved):
    dialog = set_up()
    table = dialog.table
    assert dialog.windowModality() == Qt.WindowModality.WindowModal
    assert dialog.width() <= 1366 and dialog.height() <= 700
    cells = [dialog.card_table.item(2, column).text() for column in range(6)]
    assert cells == ["Dsa", "PXIe-4498", "01A2B3C3", "24", "16", "204.8 kHz per input"]

    dialog.fill.click()
    inputs = [table.text(row, INPUT) for row in (0, 7, 8, 16, 32, 41)]
    assert inputs == ["Dev1/ai0", "Dev1/ai7", "Dev1/ai16", "Dev2/ai0", "Dsa/ai0", "Dsa/ai9"]
    dialog.save.click()
    assert dialog.message.text().startswith("A1: enter the gain in nT/V")
    assert not saved

    table.put(0, GAIN, "0.7")
    dialog.apply.click()
    assert (table.text(35, GAIN), table.text(36, GAIN)) == ("0.7", "")
    table.setCurrentCell(36, GAIN)
    QApplication.clipboard().setText("10\n11\n12\n1\n20\n0.2\n")
    qtbot.keyClick(table, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    table.put(1, POLARITY, "Inverted")
    dialog.rate.setText("2000")
    dialog.save.click()

    assert saved == [profiles_folder() / "mcg36-site.toml"]
    source = NidaqSource(load_instrument(saved[0]))
    info = source.open()
    source.close()
    assert (info.profile, info.sfreq) == ("mcg36-site", 2000)
    assert info.array.names[-3:] == ("ECG", "Helium", "Trigger")
    np.testing.assert_allclose(info.gains[:3], [0.7e-9, -0.7e-9, 0.7e-9])
    np.testing.assert_allclose(info.gains[36:], [10e-9, 11e-9, 12e-9, 1e-3, 20, 0.2])
    np.testing.assert_array_equal(info.array.positions, load_instrument("mcg36").array.positions)


def test_a_profile_comes_back_unchanged_and_is_replaced_only_on_request(set_up, saved, monkeypatch):
    dialog = wire_two(set_up("meg500"))
    dialog.table.put(1, TERMINAL, "NRSE")
    dialog.save.click()
    (path,) = saved
    before = path.read_text()
    assert load_instrument(path).profile.sensors == load_instrument("meg500").profile.sensors
    path.write_text(f"# Mine\n{before}")

    dialog = set_up(path)
    monkeypatch.setattr(QMessageBox, "exec", lambda _: QMessageBox.StandardButton.No)
    dialog.save.click()
    assert path.read_text().startswith("# Mine") and dialog.isVisible()
    monkeypatch.setattr(QMessageBox, "exec", lambda _: QMessageBox.StandardButton.Yes)
    dialog.save.click()
    assert path.read_text() == before


def test_mistakes_are_named_and_not_saved(set_up, saved):
    dialog = wire_two(set_up())
    for column, text, words in [
        (INPUT, "Dev1/ai0", "A1 and A2 both use Dev1/ai0"),
        (INPUT, "<b>ai1", "'<b>ai1' is not an input's name"),
        (INPUT, "Dev9/ai1", "no card Dev9"),
        (INPUT, "Dev1/ai32", "no input Dev1/ai32"),
        (INPUT, "Dev1/ai9", "cannot be differential, only rse or nrse"),
        (INPUT, "Dev1/ai8", "needs the pin that A2 uses"),
        *((GAIN, text, "A2: enter the gain") for text in ("0", "-1", "nan", "inf", "1,000")),
        (RANGE, "20", "at most ±10 V"),
        (RANGE, "", "enter the range"),
        (COUPLING, "AC", "no AC coupling"),
    ]:
        before = dialog.table.text(1, column)
        dialog.table.put(1, column, text)
        dialog.save.click()
        assert words in dialog.message.text()
        dialog.table.put(1, column, before)
    dialog.table.put(1, INPUT, "Dsa/ai0")
    for rate, words in [
        ("fast", "Enter the rate"),
        ("50", "slower than 100 Hz"),
        ("300000", "Dsa reaches at most 204800 Hz"),
        ("200000", "Rate: Input should be less than or equal to 100000"),
    ]:
        dialog.rate.setText(rate)
        dialog.save.click()
        assert words in dialog.message.text()
    assert dialog.message.textFormat() == Qt.TextFormat.PlainText
    assert not saved


def test_a_cell_that_is_still_being_edited_is_saved(qtbot, set_up, saved):
    dialog = wire_two(set_up())
    table = dialog.table
    for row, column, keys in ((0, POLARITY, "I"), (1, INPUT, "Dev2/ai3"), (1, GAIN, "3.5")):
        table.setCurrentCell(row, column)
        table.editItem(table.currentItem())
        qtbot.keyClicks(table.indexWidget(table.currentIndex()), keys)
    dialog.save.click()
    first, second = load_instrument(saved[0]).profile.nidaq.inputs
    assert (first.polarity, second.input, second.unit_per_volt) == (-1, "Dev2/ai3", 3.5e-9)


def test_the_cards_can_be_tried_before_saving(qtbot, set_up, driver):
    dialog = wire_two(set_up())
    dialog.rate.setText("3000")
    dialog.check.click()
    qtbot.waitUntil(lambda: "accept these settings, at 3000.03 Hz" in dialog.message.text())
    driver.can_share = False
    dialog.table.put(1, INPUT, "Dev2/ai0")
    dialog.check.click()
    qtbot.waitUntil(lambda: "cannot share one task" in dialog.message.text())
    assert not driver.tasks


def test_without_the_driver_it_says_what_to_install(set_up, saved, monkeypatch):
    remove_driver(monkeypatch)
    dialog = set_up()
    assert "Install NI-DAQmx" in dialog.card_status.text()
    assert not dialog.check.isEnabled()
    wire_two(dialog).save.click()
    assert "Trigger" not in load_instrument(saved[0]).array.names


def test_bad_files_are_reported_and_another_profile_can_be_chosen(
    qtbot, set_up, saved, monkeypatch, tmp_path
):
    dialog = set_up("nowhere.toml")
    assert "There is no profile" in dialog.message.text()
    next(item for item in dialog.profiles.actions() if "mcg36" in item.text()).trigger()
    qtbot.waitUntil(lambda: dialog.table.rowCount() == 42)
    target = [tmp_path / "absent" / "site"]
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(target[0]), ""))
    wire_two(dialog).save.click()
    assert "cannot be written" in dialog.message.text()
    target[0] = tmp_path / "site"
    dialog.save.click()

    path = tmp_path / "site.toml"
    assert saved == [path]
    path.write_text(path.read_text().replace('channel = "A2"', 'channel = "Z9"'))
    assert set_up(path).message.text().endswith("saving drops them: Z9.")
