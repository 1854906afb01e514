"""Eight-input cards, removed filter delays, and the driver's warnings."""

import threading
import warnings
from dataclasses import replace

import pytest
import tomli_w
from fake_daqmx import FakeCard, FakeDriver, delta_sigma
from nidaqmx.errors import DaqWarning

from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.sensors.wiring import free_input, misfits
from isofield.devices.nidaq import driver_warnings
from isofield.devices.nidaq.cards import list_cards
from isofield.devices.nidaq.source import NidaqSource
from isofield.storage.opening import open_recording


@pytest.fixture
def driver(monkeypatch):
    fake = FakeDriver(Dev1=FakeCard(1))
    fake.flowing = True
    return fake.install(monkeypatch)


@pytest.fixture
def wired(tmp_path):
    """Writes a profile whose first channels are on these inputs, with these terminals."""

    def write(*inputs):
        content = load_instrument("mcg36").profile.model_dump(mode="json", exclude_none=True)
        plain = {"unit_per_volt": 1e-9, "range_v": 10}
        wires = [
            {"channel": f"A{number}", "input": name, "terminal": terminal, **plain}
            for number, (name, terminal) in enumerate(inputs or [("Dev1/ai0", "rse")], 1)
        ]
        path = tmp_path / "site.toml"
        path.write_text(tomli_w.dumps(content | {"nidaq": {"inputs": wires}}), encoding="utf-8")
        return path

    return write


@pytest.mark.parametrize(
    ("card", "offset", "pairs"),
    [
        (FakeCard(1, "USB-6002", 8, bank=8), 4, 4),
        (FakeCard(1, "Another", 8, bank=8), 4, 4),
        (FakeCard(1, "USB-6001", 8), 4, 4),
        (FakeCard(1, "USB-6210", 16), 8, 8),
        (FakeCard(1), 8, 16),
    ],
)
def test_a_differential_input_takes_its_minus_pin(
    driver, wired, isofield, tmp_path, card, offset, pairs
):
    driver.cards["Dev1"] = card
    cards = list_cards()
    taken = set()
    while found := free_input(cards, taken, "differential"):
        taken |= cards[0].pins(found[1], "differential")
        pairs -= 1
    assert (pairs, len(taken)) == (0, card.inputs)

    profile = wired(("Dev1/ai1", "differential"), (f"Dev1/ai{offset}", "rse"))
    assert not list(misfits(load_instrument(profile).profile.nidaq.inputs, cards))
    profile = wired(("Dev1/ai0", "differential"), (f"Dev1/ai{offset}", "rse"))
    problem = "A1: differential Dev1/ai0 needs the pin that A2 uses."
    assert list(misfits(load_instrument(profile).profile.nidaq.inputs, cards)) == [("A1", problem)]
    options = ["--seconds", 0.1, "--source", "nidaq", "--profile", profile]
    status, _, told = isofield("record", tmp_path / "a.h5", *options)
    assert status and problem in told
    assert not driver.tasks


def test_simultaneous_inputs_have_their_own_pins(driver):
    driver.cards["Dev1"] = replace(delta_sigma(1), inputs=8)
    assert list_cards()[0].pins("Dev1/ai0", "differential") == {"dev1/ai0"}


@pytest.mark.parametrize(
    ("removes", "adjustment", "told"),
    [
        ((False, False), 2.0, "delay every input by 63.9"),
        ((True, True), None, None),
        ((True, True), -2.0, "delay every input by 2 ms"),
        ((True, False), None, "0 ms for A1; 63.9"),
    ],
)
def test_the_card_is_asked_whether_it_removes_its_delay(driver, wired, removes, adjustment, told):
    for number, removed in enumerate(removes, 1):
        card = replace(delta_sigma(number), removes_delay=removed, delay_adjustment=adjustment)
        driver.cards[f"Dev{number}"] = card
    profile = wired(("Dev1/ai0", "differential"), ("Dev2/ai0", "differential"))
    source = NidaqSource(load_instrument(profile))
    source.open()
    source.close()
    notes = " ".join(source.notes)
    assert told in notes if told else "delay" not in notes


def test_a_warning_from_a_read_passes_and_one_about_the_settings_stays(driver, wired, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(driver_warnings, "monotonic", lambda: now[0])
    driver.warns = {"start": 200036, "read": 200007}
    source = NidaqSource(load_instrument(wired()))
    source.open()
    source.start()
    assert source.read().samples.size
    source.close()
    settings, lock = source.warnings
    assert settings == "The driver's own words (NI-DAQmx warning 200036)."
    assert "lost its lock" in lock
    now[0] += driver_warnings.STANDS_S
    assert source.warnings == (settings,)


def test_other_warnings_go_their_usual_way():
    collector = driver_warnings.DriverWarnings()
    elsewhere = threading.Thread(target=warnings.warn, args=[DaqWarning("Not ours", 200005)])
    with warnings.catch_warnings(record=True) as shown, collector.collecting(lasting=True):
        warnings.warn("Another kind", stacklevel=1)
        elsewhere.start()
        elsewhere.join()
    assert [warning.category for warning in shown] == [UserWarning, DaqWarning]
    assert not collector.standing


def test_record_logs_and_tells_each_warning_once(driver, wired, isofield, tmp_path):
    driver.warns = {"commit": 200011, "read": 200005}
    options = ["--seconds", 6, "--source", "nidaq", "--profile", wired()]
    status, _, told = isofield("record", tmp_path / "a.h5", *options)
    with open_recording(tmp_path / "a.h5") as recording:
        log = " ".join(entry.text for entry in recording.log)
    assert status == 0, told
    for text in (log, told):
        assert (text.count("time to settle"), text.count("is overloaded")) == (1, 1)


def test_the_console_shows_warnings_and_a_later_recording_has_them(driver, wired, launch, until):
    driver.warns = {"commit": 200011}
    console = launch(source="nidaq", profile=str(wired()), ready=False)
    health = console.window.panels.health
    until(lambda: "Driver" in health.gauges)
    assert "time to settle" in health.gauges["Driver"].text()
    console.record_switch.toggle()
    until(
        lambda: console.model.acquisition.recorder and console.model.acquisition.recorder.received
    )
    path = console.model.acquisition.recorder.path
    driver.warns = {"read": 200005}
    until(lambda: "is overloaded" in console.window.banner.text("device"))
    console.record_switch.toggle()
    until(lambda: "is intact" in console.window.banner.text("recording"))
    with open_recording(path) as recording:
        log = [entry for entry in recording.log if "NI-DAQmx warning" in entry.text]
    assert ["settle" in log[0].text, "overloaded" in log[1].text, len(log)] == [True, True, 2]
    assert log[0].sample < log[1].sample
    assert health.log.toPlainText().count("NI-DAQmx warning") == 2
