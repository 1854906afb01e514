"""Stalls, lost connections and restarted counters, on a clock that the tests turn."""

from dataclasses import replace

import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.analysis.sensors.stream import Marker
from isofield.devices import manager as manager_module
from isofield.devices.manager import DeviceManager, State
from isofield.devices.source import EndOfStream, Source, SourceLost
from isofield.devices.timeline import Timeline
from support import Collector, counter, counter_stream, wait_for


def steady(timeline, start, stop, late_s=0.0, speed=1.0):
    """Blocks of 20 ms that arrive `late_s` after their time, at `speed` times the true rate."""
    deliveries = []
    for first in range(start, stop, 20):
        now = late_s + (start + (first + 20 - start) / speed) / 1000
        deliveries += timeline.add(counter(first, first + 20), now)
    return deliveries


def gaps_in(deliveries):
    return [(gap.start, gap.length) for _, gap in deliveries if gap]


@pytest.fixture
def timeline():
    made = Timeline(1000.0, live=True)
    assert not gaps_in(steady(made, 0, 1000))
    return made


def test_a_source_that_pauses_leaves_a_gap_as_long_as_the_pause(timeline):
    deliveries = steady(timeline, 1000, 2000, late_s=3.0)
    assert gaps_in(deliveries) == [(1000, 3000)]
    assert "estimated" in deliveries[0][1].reason
    np.testing.assert_array_equal(
        np.hstack([b.samples for b, _ in deliveries]), counter(1000, 2000).samples
    )
    assert timeline.stop == 5000


@pytest.mark.parametrize("speed", [3, 1000])
def test_samples_that_are_only_late_leave_no_gap(timeline, speed):
    deliveries = steady(timeline, 1000, 5400, late_s=3.0, speed=speed)
    assert (gaps_in(deliveries), timeline.stop) == ([], 5400)


def test_held_samples_are_released_when_nothing_follows(timeline):
    assert timeline.add(counter(1000, 1020), 4.02) == []
    assert gaps_in(timeline.poll(4.5)) == [(1000, 3000)]


@pytest.mark.parametrize(
    ("resumed", "first", "gap"),
    [(True, 1000, []), (True, 1200, [(1000, 200)]), (False, 0, [(1000, 500)])],
)
def test_after_a_reconnection_the_sources_count_is_trusted_only_if_it_resumed(
    timeline, resumed, first, gap
):
    timeline.interrupt("Unplugged.", resumed)
    marked = replace(counter(first, first + 20), markers=(Marker(first + 5, "x"),))
    [(block, found)] = deliveries = timeline.add(marked, 1.52)
    assert gaps_in(deliveries) == gap
    assert block.markers[0].sample == block.start + 5
    assert found is None or found.reason.startswith("Unplugged.")


def test_a_counter_that_runs_backwards_never_overwrites_samples(timeline):
    [(block, gap)] = timeline.add(counter(0, 20), 1.02)
    assert (block.start, gap.length, "started again" in gap.reason) == (1001, 1, True)


class Scripted(Source):
    """Each `read` and each further `open` takes the next step: a value, or an error to raise."""

    def __init__(self, reads, opens=()):
        self.reads, self.opens, self.closed = list(reads), list(opens), 0

    def open(self):
        return self._next(self.opens) if self.opens else counter_stream()

    def start(self):
        pass

    def read(self):
        return self._next(self.reads)

    def close(self):
        self.closed += 1

    def _next(self, steps):
        if isinstance(step := steps.pop(0), Exception):
            raise step
        return step


@pytest.mark.parametrize(
    "failure", [SourceLost("Cable."), ZeroDivisionError(), counter(0, 10, n_channels=2)]
)
def test_the_manager_reconnects_until_the_same_stream_is_back(monkeypatch, failure):
    monkeypatch.setattr(manager_module, "_RETRY_S", 0.01)
    opens = [InputError("Not there."), counter_stream(sfreq=500.0), counter_stream()]
    source, sink = (
        Scripted([counter(0, 10), failure, counter(0, 10), EndOfStream()], opens),
        Collector(),
    )
    manager = DeviceManager(source, counter_stream())
    manager.add(sink)
    manager.start()
    wait_for(lambda: manager.state is State.ENDED)
    manager.stop()
    [gap] = sink.gaps
    assert [block.start for block in sink.blocks] == [0, gap.stop]
    assert (gap.start, source.opens, source.closed) == (10, [], 4)
