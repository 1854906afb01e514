"""Following the guidance brings a distributed heart under the array, whatever its condition."""

import re

import numpy as np
import pytest
import shared_thorax

from isofield.analysis.beats.guidance import Status, guide
from isofield.analysis.beats.recent import find_qrs, recent_beats
from isofield.analysis.maps.mapper import Mapper
from isofield.analysis.sensors.pickup import Pickup
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.signal.filters import Filters, StreamFilter
from isofield.devices.simulator.chest.condition import WORDS, Condition, Load, Region
from isofield.devices.simulator.source import Simulator
from support import moment_at

MOVES = {
    "to their left": (1, 0, 0),
    "to their right": (-1, 0, 0),
    "towards the head": (0, 1, 0),
    "towards the feet": (0, -1, 0),
}
CONDITIONS = [
    *(word for word, (_, option) in WORDS.items() if not isinstance(option, Load | Region)),
    *(f"{region.word},stress" for region in Region),
    "af,lbbb,ectopic=rv-outflow",
]


@pytest.fixture(scope="module")
def mapper():
    return Mapper(load_instrument("mcg36").array)


def follow(mapper, values_at, sfreq, bed):
    """Where the bed ends, and after how many moves. It must then stay in position."""
    status = Status.UNKNOWN

    def look():
        return guide(mapper, recent_beats(mapper.array, values_at(bed), sfreq), status)

    for moves in range(3):
        guidance = look()
        status = guidance.status
        if status is Status.IN_POSITION:
            assert [look().status for _ in range(2)] == [status] * 2
            return bed, moves
        assert status is Status.MOVE
        for cm, words in re.findall(rf"([\d.]+) cm ({'|'.join(MOVES)})", guidance.headline):
            bed = bed + float(cm) / 100 * np.array(MOVES[words])
    raise AssertionError(f"Not in position after two moves: {bed}")


def follow_simulator(mapper, words, degrees):
    simulator = Simulator(load_instrument("mcg36"), seed=degrees)
    simulator.subject.condition = Condition.from_words(words.split(","))
    info = simulator.open()
    live = StreamFilter(Filters(), 1000, len(info.array))

    def values_at(bed):
        simulator.move_bed(bed)
        return live(info.to_si(simulator.generate(5000).samples))

    return follow(mapper, values_at, 1000, moment_at(degrees, 0.06))


def follow_public_thorax(degrees):
    array = shared_thorax.recorded_beats()[0]
    pickup = Pickup.of_coils(array.placed_coils)
    rng = np.random.default_rng(degrees)

    def values_at(bed):
        values = np.tile(shared_thorax.beat_fields(pickup, bed), 6)
        return values + 1.5e-13 * rng.standard_normal(values.shape)

    return follow(Mapper(array), values_at, shared_thorax.SFREQ, moment_at(degrees, 0.06))


@pytest.mark.parametrize(("index", "words"), list(enumerate(CONDITIONS)))
def test_each_condition_converges_from_6_cm(mapper, index, words):
    for degrees in (20 * index, 20 * index + 180):
        bed, moves = follow_simulator(mapper, words, degrees)
        assert moves >= 1
        assert np.linalg.norm(bed) < (0.025 if "ischaemia=lateral" in words else 0.02)


@pytest.mark.parametrize("degrees", range(0, 360, 45))
def test_the_public_thorax_converges_from_6_cm(degrees):
    assert np.linalg.norm(follow_public_thorax(degrees)[0]) < 0.025


def test_the_centred_public_beats_are_steady_through_their_ectopic_ones():
    array, values = shared_thorax.recorded_beats()
    mapper = Mapper(array)
    found = [
        guide(mapper, recent_beats(array, values[:, stop - 2500 : stop], 500), Status.UNKNOWN)
        for stop in range(2500, values.shape[1], 300)
    ]
    offsets = np.array([guidance.offset for guidance in found])
    assert np.linalg.norm(offsets, axis=1).max() < 0.018
    assert np.ptp(offsets, axis=0).max() < 0.002
    assert all("may be 2 cm" in guidance.detail for guidance in found)


def test_two_tall_ectopic_beats_do_not_hide_the_others():
    values = shared_thorax.recorded_beats()[1][:, 1200:3400]
    times = 2.4 + find_qrs(values, 500) / 500
    assert len(times) == 5
    assert times[[0, 4]] == pytest.approx((2.7, 6.1), abs=0.05)
