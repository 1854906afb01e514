from datetime import date, datetime

import pytest

from isofield.analysis.cleaning.plan import CleaningPlan
from isofield.analysis.noise import check
from isofield.analysis.signal.health import Fault
from isofield.app.noise.controller import NoiseController
from isofield.app.noise.daily_check import last_check
from isofield.storage.noise_baselines import Check, NoiseHistory
from support import simulate_file


@pytest.fixture
def noise_of(qtbot):
    def make(console):
        # A hidden window draws nothing, which saves most of the test's time.
        console.window.hide()
        noise = NoiseController(console.model)
        qtbot.addWidget(noise.panel)
        noise.panel.show()
        return noise

    return make


def test_live_attenuation_and_the_daily_check(launch, noise_of, until, monkeypatch):
    monkeypatch.setattr(check, "PIECE_S", 2.3)
    monkeypatch.setattr(check, "PIECES", 1)
    console = launch(source="simulator:unshielded,empty", profile="mcg4-scan", ready=False)
    assert console.model.link.name == console.model.settings.source == "simulator"
    assert console.simulator.room.switches["empty"].isChecked()
    console.model.acquisition.stream.feed.cleaning.plan = CleaningPlan(regression="adaptive")
    panel = noise_of(console).panel
    until(lambda: "due today" in panel.last_check.text())
    panel.check.start.click()
    until(lambda: "no baseline yet" in panel.check.headline.text())
    panel.check.store.click()
    until(lambda: "stored as the baseline" in panel.last_check.text())

    console.model.link.simulator.failures.active = frozenset([Fault.FLAT])
    panel.check.start.click()
    until(lambda: "Failed" in panel.check.headline.text())
    assert panel.check.findings.topLevelItemCount() >= 1
    results = [panel.history.topLevelItem(row).text(1) for row in range(3)]
    assert results == ["Failed", "Baseline", "No baseline"]
    mains = panel.spectra.cells[3][-1]
    until(lambda: mains.text() and float(mains.text().split()[0].replace("−", "-")) > 20)


def test_review_shows_the_noise_about_the_cursor(launch, noise_of, until, tmp_path):
    simulate_file(tmp_path / "exam.h5", 12, "mcg4-scan")
    console = launch(tmp_path / "exam.h5", ready=False)
    console.viewer.time.move_cursor(11_000)
    panel = noise_of(console).panel
    until(lambda: "4.0–12.0 s, simulated" in panel.spectra.caption.text())
    assert not panel.check.start.isEnabled()
    panel.spectra.channels.setCurrentText("References")
    assert panel.spectra.chart.chart is None
    until(lambda: panel.spectra.chart.chart)
    assert panel.spectra.cells[0][3].text() == "30–100"
    assert float(panel.spectra.cells[1][3].text().replace(",", "")) == pytest.approx(1600, rel=0.1)


def test_saturation_in_the_unshielded_room_is_explained(launch, until):
    console = launch(profile="meg306", ready=False)
    console.window.hide()
    console.simulator.room.switches["unshielded"].trigger()
    until(lambda: "made for a shielded room" in console.window.banner.text("room"))


def test_yesterdays_check_is_due_again():
    done = Check(measured=datetime(2026, 3, 1, 8, 5).astimezone(), outcome="passed")
    history = NoiseHistory(
        format_version=1, instrument="mcg36", simulated=False, baselines=[], checks=[done]
    )
    today, tomorrow = (last_check(history, date(2026, 3, day)) for day in (1, 2))
    assert today == ("Empty room checked today at 08:05: passed.", False)
    assert tomorrow == ("Empty-room check due today. Last: 2026-03-01 08:05, passed.", True)
