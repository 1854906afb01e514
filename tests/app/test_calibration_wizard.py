"""The calibration wizard and the array's information, in the real console."""

import numpy as np
import pytest

from isofield.analysis.calibration.rigs import OneCoil
from isofield.analysis.sensors.profile import load_instrument
from isofield.app.calibration.information import show_array_information
from isofield.app.calibration.wizard import start_calibration
from isofield.devices.simulator.calibration import DrivenRig
from isofield.devices.simulator.source import Simulator
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.widgets.calibration.wizard import WizardPage


def test_calibrating_in_the_console(launch, until, tmp_path, monkeypatch):
    """One console serves all, because it is slow to start."""
    monkeypatch.setattr(OneCoil, "seconds", 1.2)
    console = launch(ready=False)
    until(lambda: console.model.acquisition.stream)
    one_coil_is_measured_live(console, until)
    the_information_counts_bad_channels(console, until)
    a_recorded_sphere_becomes_a_new_profile(console, until, tmp_path)
    console.record_switch.toggle()
    assert start_calibration(console.model, console.window) is None
    assert "A recording is running" in console.window.banner.text("calibration")


def a_recorded_sphere_becomes_a_new_profile(console, until, tmp_path):
    controller = start_calibration(console.model, console.window)
    wizard, instrument = controller.wizard, load_instrument("mcg36")
    wizard.forward.click()
    simulator = Simulator(instrument, 0)
    simulator.staged = hidden = DrivenRig(instrument.array, wizard.form.rig)
    writer = Hdf5Writer(tmp_path / "sphere.h5", simulator.open())
    writer.append(simulator.generate(48_000))
    writer.finish()

    controller.measure_file(tmp_path / "absent.h5")
    until(lambda: wizard.page is WizardPage.SET_UP)
    assert "There is no file" in wizard.problem.text()
    controller.measure_file(tmp_path / "sphere.h5")
    until(lambda: wizard.page is WizardPage.RESULTS)
    assert wizard.results.table.topLevelItemCount() == 39
    assert "Left unchanged: REF X, REF Y, REF Z" in wizard.results.summary.text()
    assert wizard.grab().height() <= 700

    wizard.name.setText("mcg36")
    wizard.forward.click()
    assert "is kept" in wizard.problem.text() and controller.path is None
    wizard.name.setText("../Room <2>")
    wizard.forward.click()
    until(lambda: wizard.page is WizardPage.SAVED)
    new = load_instrument(controller.path)
    assert controller.path.parent.name == "profiles" and new.profile.description.startswith(
        "SIMULATED"
    )
    assert (new.calibration[:36] * hidden.sensitivities[:36]) == pytest.approx(1, abs=0.005)
    wizard.forward.click()
    until(lambda: (s := console.model.acquisition.stream) and s.info.profile == "../Room <2>")


def one_coil_is_measured_live(console, until):
    controller = start_calibration(console.model, console.window)
    wizard, simulator = controller.wizard, console.model.link.simulator
    wizard.one_coil.setChecked(True)
    wizard.forward.click()
    wizard.forward.click()
    wizard.back.click()
    assert wizard.page is WizardPage.SET_UP and simulator.staged is None
    wizard.forward.click()
    hidden = simulator.staged
    until(lambda: wizard.page is not WizardPage.MEASURING)
    assert wizard.page is WizardPage.RESULTS and simulator.staged is None
    done = [not c.why_unchanged for c in controller.found.corrections]
    assert np.corrcoef(controller.found.gains[done], 1 / hidden.sensitivities[done])[0, 1] > 0.6
    wizard.reject()


def the_information_counts_bad_channels(console, until):
    console.model.view.toggle_bad("C3")
    dialog = show_array_information(console.model, console.window)
    until(lambda: "bits a sample" in dialog.figure.text())
    assert (
        "35 good channels" in dialog.details.text() and "as in the profile" in dialog.details.text()
    )
    assert dialog.grab().height() <= 700
    dialog.reject()
    console.model.view.toggle_bad("C3")
