import subprocess
import sys
from queue import SimpleQueue
from types import SimpleNamespace

import numpy as np
import pytest
from fake_daqmx import FakeCard, FakeDriver, delta_sigma, remove_driver, volts
from nidaqmx import constants as ni
from pydantic import ValidationError

from isofield.analysis.errors import InputError
from isofield.analysis.sensors.profile import Instrument, Profile, load_instrument
from isofield.devices.manager import DeviceManager
from isofield.devices.nidaq import source as source_module
from isofield.devices.nidaq.cards import driver_version, list_cards
from isofield.devices.nidaq.source import NidaqSource
from isofield.devices.source import SourceLost

TRIGGER = {"name": "STI", "kind": "trigger", "unit": "a.u.", "range": 255}


def wire(channel, name, gain=1e-9, **more):
    plain = {"range_v": 10, "terminal": "differential"}
    return {"channel": channel, "input": name, "unit_per_volt": gain, **plain, **more}


def instrument(*wires, **changes):
    content = load_instrument("mcg36").profile.model_dump()
    content["channels"].append(TRIGGER)
    wires = wires or [wire(f"A{n + 1}", f"Dev1/ai{n}") for n in range(3)]
    return Instrument(Profile.model_validate(content | {"nidaq": {"inputs": wires}} | changes))


@pytest.fixture
def driver(monkeypatch):
    fake = FakeDriver(Dev1=FakeCard(1), Dev2=FakeCard(2), Dsa=delta_sigma(3))
    return fake.install(monkeypatch)


@pytest.fixture
def clock(monkeypatch):
    now = [500.0]
    monkeypatch.setattr(source_module, "monotonic", lambda: now[0])
    return now


@pytest.fixture
def started(driver):
    sources = []

    def start(*wires, **changes):
        sources.append(source := NidaqSource(instrument(*wires, **changes)))
        info = source.open()
        source.start()
        return source, info

    yield start
    for source in sources:
        source.close()
        source.close()
    assert not driver.tasks


def read_until_lost(source):
    blocks = []
    with pytest.raises(SourceLost) as lost:
        for _ in range(1000):
            blocks.append(source.read())
    return [block for block in blocks if block], str(lost.value)


def joined(blocks):
    assert [block.start for block in blocks[1:]] == [block.stop for block in blocks[:-1]]
    return np.hstack([block.samples for block in blocks])


def restart(source):
    source.close()
    source.open()
    source.start()


def test_two_cards_arrive_in_the_profiles_order_with_its_gains(driver, started):
    source, info = started(
        wire("STI", "Dev1/ai9", 0.2, terminal="rse"),
        wire("Helium", "Dev2/ai1", 20),
        wire("B1", "Dev1/ai0", 3e-9, polarity=-1),
        wire("A1", "Dev2/ai7", 0.5e-9, range_v=3),
        polarity=-1,
        mains_hz=60,
    )
    driver.acquire(15)
    expected = [volts(card, [n], 0, 15)[0] for card, n in ((2, 7), (1, 0), (2, 1), (1, 9))]
    np.testing.assert_array_equal(source.read().samples, expected)
    assert info.array.names == ("A1", "B1", "Helium", "STI")
    np.testing.assert_allclose(info.gains, [-0.5e-9, 3e-9, 20, 0.2])
    # A1's 3 V become 5 V; B1 and Helium are limited by the profile, not by the card.
    np.testing.assert_allclose(info.full_scale, [2.5e-9, 10e-9, 100, 2])
    np.testing.assert_allclose(info.array.positions[1], [-0.1, 0.06, 0])
    assert (info.source, info.profile, info.mains_hz, info.sfreq) == ("NI-DAQmx", "mcg36", 60, 1000)
    assert (info.limits, info.dtype, info.simulated) == ({"Helium": (20, np.inf)}, "float64", False)
    assert source.notes == ("Not wired, and so left out: A2, A3, A4, A5, A6, B2 and 32 more.",)


def test_nothing_is_left_to_the_drivers_defaults(driver, started):
    source, _ = started(
        wire("A1", "Dsa/ai0", terminal="pseudodifferential", coupling="ac"),
        wire("A2", "Dev1/ai8", terminal="nrse"),
    )
    task, terminals = driver.task, ni.TerminalConfiguration
    assert task.mode == ni.AcquisitionType.CONTINUOUS.value
    assert task.overwrite == ni.OverwriteMode.DO_NOT_OVERWRITE_UNREAD_SAMPLES.value
    assert task.buffer == 30720
    assert [(c["terminal"], c["coupling"]) for c in task.channels.values()] == [
        (terminals.PSEUDO_DIFF.value, ni.Coupling.AC.value),
        (terminals.NRSE.value, ni.Coupling.DC.value),
    ]
    assert "AC coupling removes the slow part of A1." in source.notes


def test_a_card_without_a_coupling_setting_serves_dc_only(driver, started):
    driver.cards["Dev1"].has_coupling = False
    started()
    with pytest.raises(InputError, match=r"A1 on Dev1/ai0: .*-200452"):
        started(wire("A1", "Dev1/ai0", coupling="ac"))


def test_the_rate_is_the_cards_own_and_the_filter_delay_is_noted(started):
    source, info = started(wire("A1", "Dsa/ai0"), wire("STI", "Dsa/ai1", 0.2))
    assert info.sfreq == 13107200 / 13107
    assert source.notes[0] == "The cards sample at 1000.015259 Hz, not at the profile's 1000 Hz."
    assert "delay every input by 63.999 ms" in source.notes[-1]


def test_a_trigger_that_leads_the_sensors_is_noted(started):
    source, _ = started(wire("A1", "Dsa/ai0"), wire("STI", "Dev1/ai0", 0.2), sfreq_hz=1024)
    assert "0 ms for STI; 62.5 ms for A1. This is not corrected" in source.notes[-1]


def test_a_card_that_the_driver_simulates_is_marked(driver, started):
    driver.cards["Dev1"].simulated = True
    assert started()[1].simulated


def test_partial_reads_and_a_backlog_keep_every_sample(driver, started):
    source, _ = started()
    blocks = []
    for arrived in (15, 7, 0, 1, 40, 0, 1200, 0, 0):
        driver.acquire(arrived)
        blocks.append(source.read())
    sizes = [block and block.samples.shape[1] for block in blocks]
    assert sizes == [15, 7, None, 1, 40, None, 500, 500, 200]
    np.testing.assert_array_equal(joined([*filter(None, blocks)]), volts(1, range(3), 0, 1263))


def test_an_overflow_delivers_the_buffer_and_then_a_gap_of_the_right_length(driver, clock, started):
    source, _ = started()
    # The card's clock runs 1 % fast, which must not add up into the gap's length.
    for _ in range(100):
        clock[0] += 0.1
        driver.acquire(101)
        source.read()
    clock[0] += 45
    driver.acquire(45_000)
    blocks, cause = read_until_lost(source)
    np.testing.assert_array_equal(joined(blocks), volts(1, range(3), 10_100, 10_100 + 30_720))
    assert "did not empty the driver's buffer" in cause
    assert not source.resumed

    restart(source)
    driver.acquire(15)
    first = source.read()
    assert (source.resumed, first.start) == (True, 55_100)
    assert first.lost_because.startswith(cause)
    assert "estimated" in first.lost_because
    driver.acquire(15)
    assert source.read().lost_because == ""


def test_a_removed_card_delivers_its_last_samples_and_can_return(driver, clock, started):
    source, _ = started()
    driver.acquire(730)
    card = driver.unplug("Dev1")
    blocks, cause = read_until_lost(source)
    np.testing.assert_array_equal(joined(blocks), volts(1, range(3), 0, 730))
    assert "removed" in cause
    with pytest.raises(InputError, match="A1 on Dev1/ai0: The card is not connected"):
        restart(source)
    driver.cards["Dev1"] = card
    clock[0] += 5
    restart(source)
    driver.acquire(15)
    block = source.read()
    assert block.start == 5000
    assert "removed" in block.lost_because


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (-200010, "own memory"),
        (-200361, "own memory"),
        (-201003, "removed"),
        (-50405, "removed"),
        (-12345, "error -12345: The read failed."),
        (0, "stopped delivering"),
    ],
)
def test_every_fault_ends_in_a_gap(driver, clock, started, code, words):
    source, _ = started()
    driver.acquire(9)
    driver.task.fault = code
    blocks, cause = read_until_lost(source)
    np.testing.assert_array_equal(joined(blocks), volts(1, range(3), 0, 9))
    assert words in cause
    restart(source)
    driver.acquire(15)
    assert source.read().start == 10


def test_a_silence_counts_towards_the_gap(driver, clock, started):
    source, _ = started()
    clock[0] += 0.2
    driver.acquire(200)
    source.read()
    for _ in range(10):
        assert source.read() is None
        clock[0] += 0.09
    restart(source)
    driver.acquire(15)
    assert source.read().start == 1100


def test_the_manager_reconnects_after_an_overflow(driver):
    driver.flowing = True
    source, arrivals = NidaqSource(instrument()), SimpleQueue()
    manager = DeviceManager(source, source.open())
    manager.add(SimpleNamespace(deliver=lambda *delivery: arrivals.put(delivery)))
    task = driver.task
    manager.start()
    try:
        before = [arrivals.get(timeout=10)[0]]
        task.fault = -200279
        while (delivery := arrivals.get(timeout=10))[1] is None:
            before.append(delivery[0])
    finally:
        manager.stop()
    after, gap = delivery
    np.testing.assert_array_equal(joined(before), volts(1, range(3), 0, task.acquired))
    np.testing.assert_array_equal(after.samples[:, :15], volts(1, range(3), 0, 15))
    assert (gap.start, gap.stop) == (task.acquired, after.start)
    assert "driver's buffer" in gap.reason
    assert not driver.tasks


def test_a_card_removed_before_the_start_is_lost(driver):
    source = NidaqSource(instrument())
    source.open()
    driver.unplug("Dev1")
    with pytest.raises(SourceLost, match="removed"):
        source.start()
    source.close()


@pytest.mark.parametrize(
    ("second", "state", "words"),
    [
        (wire("A2", "Dev2/ai0"), {"can_share": False}, "A2 on Dev2/ai0: .*cannot share one task"),
        (wire("A2", "Dev1/ai1"), {"in_use": True}, "in use"),
        (wire("A2", "Dev1/ai99"), {}, "no such input"),
        (wire("A2", "Dev1/ai8"), {}, "AI.TermCfg"),
        (wire("A2", "Dev1/ai1", range_v=20), {}, r"supported\. Maximum Value: 10\.0\.$"),
        (wire("Z9", "Dev1/ai1"), {}, "wires 'Z9'"),
    ],
)
def test_refusals_name_the_cause_and_hold_no_card(driver, second, state, words):
    vars(driver).update(state)
    with pytest.raises(InputError, match=words):
        NidaqSource(instrument(wire("A1", "Dev1/ai0"), second)).open()
    assert not driver.tasks


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (wire("A2", "dev1/ai0"), "A1 and A2 both use"),
        (wire("A1", "Dev1/ai1"), "more than one input"),
        (wire("A2", "Dev1/ai1:3"), "pattern"),
        (wire("A2", "Dev1/ai1", 0), "greater than 0"),
    ],
)
def test_impossible_tables_are_refused(second, words):
    with pytest.raises(ValidationError, match=words):
        instrument(wire("A1", "Dev1/ai0"), second)


def test_a_missing_driver_is_reported_before_a_missing_table(driver, monkeypatch):
    source = NidaqSource(load_instrument("mcg36"))
    with pytest.raises(InputError, match="Instrument → Set up NI-DAQmx cards"):
        source.open()
    remove_driver(monkeypatch)
    for call in (source.open, list_cards, driver_version):
        with pytest.raises(InputError, match="Install NI-DAQmx"):
            call()


def test_cards_are_listed(driver):
    driver.cards["Chassis"] = FakeCard(4, inputs=0)
    first, _, last = list_cards()
    assert (first.name, first.model, first.serial) == ("Dev1", "PXIe-6363", "01A2B3C1")
    assert (first.bits, len(first.inputs), first.top_rate_with(32)) == (16, 32, 31_250)
    assert (last.bits, len(last.inputs), last.top_rate_with(16)) == (24, 16, 204_800)
    assert first.inputs["Dev1/ai8"] == ("rse", "nrse")
    assert (last.ranges_v, last.couplings) == ((0.316, 10), ("dc", "ac"))
    assert driver_version() == "25.5.0"
    assert not driver.tasks


def test_nidaqmx_is_imported_on_first_use():
    code = "import sys, isofield.devices.nidaq.source; sys.exit('nidaqmx' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
