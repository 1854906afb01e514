import numpy as np
import pytest

from isofield.analysis.cleaning.cleaner import Cleaner
from isofield.analysis.cleaning.plan import CleaningPlan
from isofield.analysis.errors import InputError
from isofield.analysis.sensors.array import Channel, Kind
from isofield.analysis.sensors.coils import axial_coil
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.signal.band import Band, band_pass
from isofield.analysis.signal.health import ChannelCheck, Fault
from isofield.devices.catalogue import make_source
from isofield.devices.simulator.brain import Brain
from isofield.devices.simulator.clinic import UnshieldedClinic
from isofield.devices.simulator.head import Head
from isofield.devices.simulator.source import Simulator
from isofield.devices.simulator.subject import Readings
from isofield.storage.recording import OpenOptions


def simulator(profile="mcg36", seed=0, **switches):
    made = Simulator(load_instrument(profile), seed)
    for key, value in switches.items():
        setattr(made.subject if key in made.subject.switches else made, key, value)
    return made


def take(source, count):
    return source.open().to_si(source.generate(count).samples)


def clinic(channels, seed=0):
    return UnshieldedClinic(np.random.default_rng(seed), list(channels), 50.0, 1000.0)


def test_the_clinic_is_the_same_however_the_stream_is_cut():
    channels, times = load_instrument("mcg4-scan").array.channels, 18.5 + np.arange(1500) / 1000
    cut = clinic(channels)
    pieces = [cut.readings(part) for part in np.split(times, [1, 100, 137, 900])]
    np.testing.assert_allclose(np.vstack(pieces), clinic(channels).readings(times), 0, 1e-18)


def test_a_gradiometer_sees_one_per_cent_of_every_source_along_one_direction():
    coils = [axial_coil((0, 0, 0), axis) for axis in np.eye(3)]
    coils.append(axial_coil((0, 0, 0), (0, 0, 1), order=1, baseline=1e-7))
    channels = [Channel(str(n), Kind.FIELD, "T", coil) for n, coil in enumerate(coils)]
    nt = 1e9 * clinic(channels).readings(np.arange(0, 60, 0.0137))
    direction = np.linalg.lstsq(nt[:, :3], nt[:, 3])[0]
    assert np.linalg.norm(direction) == pytest.approx(0.01, rel=1e-4)
    np.testing.assert_allclose(nt[:, :3] @ direction, nt[:, 3], atol=1e-5)
    assert 20 < np.linalg.norm(nt[:, :3], axis=1).max() < 100


@pytest.mark.parametrize("profile", ["mcg36", "mcg4-scan", "opm1-scan", "hts1-scan", "hts36"])
def test_instruments_for_such_rooms_stay_in_range(profile):
    instrument = load_instrument(profile)
    largest = np.abs(clinic(instrument.array.channels).readings(np.arange(0, 120, 0.0713))).max(0)
    assert (largest < 0.9 * instrument.full_scale[: len(largest)]).all()


@pytest.mark.usefixtures("half_space_heart")
def test_the_clinic_swamps_the_heart_and_regression_brings_it_back():
    source = simulator(unshielded=True)
    shielded, noisy = take(simulator(), 14_000), take(source, 14_000)
    cleaner = Cleaner(source.open().array, 1000.0, CleaningPlan(regression="adaptive"))
    cleaned = np.hstack([cleaner(piece.copy()) for piece in np.split(noisy, 56, axis=1)])

    def rms_pt(values):
        return 1e12 * np.median(band_pass(values[:36], 1000.0, Band(0.5, 100, 50))[:, 7000:].std(1))

    assert rms_pt(noisy - shielded) > 10 * rms_pt(shielded)
    assert rms_pt(cleaned - shielded) < 0.4 * rms_pt(shielded)


@pytest.mark.parametrize("profile", ["mcg36", "hts36"])
def test_interference_is_no_fault_and_hides_no_flux_jump(profile):
    source = simulator(profile, unshielded=True)
    info = source.open()
    check = ChannelCheck(info, live=True)
    assert not any(check.faults(window) for window in np.split(take(source, 8000), 16, axis=1))
    before = take(source, 250)
    source.failures.active = frozenset([Fault.JUMP])
    jumper = info.array.names[source.failures.rows[Fault.JUMP]]
    assert check.faults(np.hstack([before, take(source, 250)])) == {jumper: Fault.JUMP}


def test_hum_hides_no_noisy_channel():
    source = simulator(unshielded=True)
    source.failures.active = frozenset([Fault.NOISY])
    found = ChannelCheck(source.open(), live=True).faults(take(source, 500))
    assert list(found.values()) == [Fault.NOISY]


def test_an_empty_room_holds_the_sensors_noise_and_whatever_is_staged():
    class Steady:
        def readings(self, times, bed):
            return Readings(np.full((len(times), 39), 1e-10))

    empty = take(simulator(empty=True), 2000)
    assert 1e15 * np.median(empty[:36].std(axis=1)) / np.sqrt(500) < 50
    assert empty[39].std() == pytest.approx(4e-6, rel=0.1)
    staged = take(simulator(empty=True, staged=Steady()), 2000)
    np.testing.assert_allclose(1e12 * (staged - empty)[:39], 100, atol=0.02)


@pytest.mark.parametrize("artefact", ["heartbeats", "blinks"])
def test_a_helmet_sees_artefacts_of_a_few_picotesla_only_on_request(artefact):
    plain = simulator("meg306")
    rows = [row for row, c in enumerate(plain.open().array.channels) if c.unit == "T"]
    added = take(simulator("meg306", **{artefact: True}), 1000) - take(plain, 1000)
    assert 0.5 < 1e12 * np.abs(added[rows]).max() < 10


def test_the_head_shrinks_into_a_small_helmet():
    axes, origin = np.eye(3), np.array([0, 0, 0.04])
    pickup = Pickup.of_points(origin + 0.06 * axes, axes)
    head = Head(Brain(np.random.default_rng(0), 1000.0), pickup, origin, (90.0, 130.0, 170.0))
    assert np.linalg.norm(np.array(head.digitisation.shape_m) - origin, axis=1).max() < 0.06


def test_the_site_is_the_same_at_every_launch():
    first, second = (take(simulator(seed=None, unshielded=True, empty=True), 100) for _ in "12")
    assert 0 < 1e12 * (first - second)[:36].std() < 0.4


def test_gains_change_the_counts_and_not_the_field():
    plain, calibrated = load_instrument("mcg36"), load_instrument("mcg36")
    calibrated.full_scale[0] *= 1.25
    first, second = Simulator(plain, 0), Simulator(calibrated, 0)
    assert second.open().gains[0] / first.open().gains[0] == pytest.approx(1.25)
    np.testing.assert_allclose(
        np.diff(take(second, 500)[0]), np.diff(take(first, 500)[0]), 0, 4e-15
    )


def test_the_source_name_chooses_the_room():
    options = OpenOptions(profile="mcg36")
    names = "simulator:empty", "simulator:unshielded", "simulator:unshielded,empty"
    rooms = [(s.unshielded, s.empty) for s in (make_source(name, options) for name in names)]
    assert rooms == [(False, True), (True, False), (True, True)]
    with pytest.raises(InputError, match="simulator:unshielded,empty"):
        make_source("simulator:loud", options)


@pytest.mark.parametrize("profile", ["mcg62", "mcg-vector", "meg151", "meg275"])
def test_the_ranges_hold_the_clinic_and_their_steps_stay_below_the_noise(profile):
    instrument, source = load_instrument(profile), simulator(profile, unshielded=True, empty=True)
    info, rows = source.open(), instrument.array.picks(Kind.FIELD, Kind.REFERENCE)
    assert (np.abs(take(source, 500))[rows].max(axis=1) < 0.8 * info.full_scale[rows]).all()
    rounding = np.abs(info.gains) / np.sqrt(12 * info.sfreq / 2)
    assert (rounding < instrument.noise_density)[rows].all()
