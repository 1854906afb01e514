import time
from dataclasses import replace

import numpy as np
import pytest

from isofield.analysis.beats.guidance import LISTENING, Status
from isofield.analysis.beats.listen import listen
from isofield.analysis.cleaning.plan import CleaningPlan
from isofield.analysis.maps.mapper import Mappers
from isofield.analysis.sensors.array import Kind
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.signal.filters import Filters
from isofield.devices.feed import DisplayFeed
from isofield.devices.simulator.source import Simulator

ADAPTIVE = CleaningPlan(regression="adaptive")


class Bench:
    """A simulator and its feed, run as fast as they can go."""

    def __init__(self, unshielded):
        self.simulator = Simulator(load_instrument("mcg36"), seed=3)
        self.simulator.unshielded = unshielded
        self.info = self.simulator.open()
        self.feed = DisplayFeed(self.info, Filters(True, 100.0, 50.0))

    def run(self, seconds):
        blocks = [self.simulator.generate(100) for _ in range(round(10 * seconds))]
        for block in blocks:
            self.feed.deliver(block, None)
        while self.feed.ring.head < blocks[-1].stop:
            assert not self.feed.problem
            time.sleep(0.002)
        return self.info.to_si(np.hstack([block.samples for block in blocks]))

    def clean_by(self, plan):
        self.feed.cleaning.plan = plan
        # Few samples pass while it is built, however long that takes.
        while self.feed.cleaning.applied.plan is not plan:
            self.run(0.1)
            time.sleep(0.05)

    def guidance(self):
        applied, ring = self.feed.cleaning.applied, self.feed.ring
        array = replace(self.info.array, compensation=applied.compensation)
        stretch = ring.read(max(ring.head - 5000, applied.since))
        return listen(Mappers(array), array.bads, stretch, 1000.0, LISTENING, True).guidance


@pytest.fixture
def bench():
    made = []
    yield lambda unshielded: made.append(Bench(unshielded)) or made[-1]
    for each in made:
        each.feed.stop()


def test_positioning_converges_unshielded_and_finds_the_shielded_dipole(bench):
    shielded, clinic = bench(False), bench(True)
    clinic.clean_by(ADAPTIVE)
    clinic.run(8)
    first = clinic.guidance()
    assert first.status is Status.MOVE
    for room in (clinic, shielded):
        room.simulator.move_bed(room.simulator.bed - [*first.offset, 0])
        room.run(6)
    found, truth = clinic.guidance(), shielded.guidance()
    assert found.status is truth.status is Status.IN_POSITION
    assert np.linalg.norm(found.source - truth.source) < 0.005


def test_the_published_operator_is_the_one_applied_and_leaves_bad_references_out(bench):
    room = bench(True)
    array, feed = room.info.array, room.feed
    field, references = array.picks(Kind.FIELD)[0], array.picks(Kind.REFERENCE)
    weights = {array.names[field]: {array.names[row]: 0.01 for row in references}}
    assert feed.unfiltered(0.5)[0].shape == (len(array), 0)
    room.clean_by(CleaningPlan(regression="fixed", weights=weights))
    raw = room.run(0.7)[:, -500:]
    before, after = feed.unfiltered(0.5)
    assert np.array_equal(before, raw)
    expected = raw[field] - 0.01 * raw[references].sum(axis=0)
    assert 1e12 * after[field] == pytest.approx(1e12 * expected)
    assert 1e12 * feed.cleaning.applied.compensation @ raw == pytest.approx(1e12 * after)

    feed.marked, head = frozenset({array.names[references[0]]}), feed.ring.head
    room.run(0.1)
    assert feed.cleaning.applied.since == head
    assert feed.cleaning.applied.compensation[field, references[0]] == 0


def test_an_impossible_plan_leaves_the_samples_raw_and_says_why(bench):
    room = bench(False)
    room.feed.unfiltered(0.1)
    room.clean_by(CleaningPlan(regression="fixed"))
    room.run(0.1)
    assert "no weights" in room.feed.cleaning.applied.refused
    assert room.feed.cleaning.applied.compensation is None
    assert np.array_equal(*room.feed.unfiltered(0.1))
