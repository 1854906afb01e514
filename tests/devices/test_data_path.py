import threading
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isofield.analysis.sensors.stream import Gap, Marker
from isofield.analysis.signal.display import Stretch
from isofield.analysis.signal.filters import Filters
from isofield.devices.feed import DisplayFeed
from isofield.devices.manager import DeviceManager, State
from isofield.devices.replay import ReplaySource
from isofield.devices.ring import RingBuffer
from isofield.storage.recording import MemoryRecording
from support import Collector, counter, counter_stream, wait_for


def replay(recording, until, **options):
    source, collector = ReplaySource(recording, **options), Collector()
    manager = DeviceManager(source, source.open())
    manager.add(collector)
    manager.start()
    wait_for(lambda: until(manager, collector))
    manager.stop()
    return collector


def test_a_replay_delivers_every_sample_gap_and_marker_once():
    samples = np.hstack([counter(0, 700).samples, counter(1900, 3000).samples])
    recording = MemoryRecording(counter_stream(), samples, (Gap(700, 1200),))
    recording.markers = [Marker(10, "a"), Marker(2500, "b")]
    got = replay(recording, lambda manager, _: manager.state is State.ENDED, speed=20)
    np.testing.assert_array_equal(np.hstack([block.samples for block in got.blocks]), samples)
    assert all(block.samples[0, 0] == 3 * block.start for block in got.blocks)
    assert [(gap.start, gap.length) for gap in got.gaps] == [(700, 1200)]
    assert [marker for block in got.blocks for marker in block.markers] == recording.markers


def test_a_loop_counts_on_and_restarts_at_each_trial():
    recording = MemoryRecording(counter_stream(), counter(0, 100).samples)
    recording.breaks = [60]
    got = replay(
        recording,
        lambda _, c: c.blocks and c.blocks[-1].stop > 300,
        first=30,
        lead_in=20,
        period=100,
    )
    assert not got.gaps
    assert [block.start for block in got.blocks if block.restart][:4] == [60, 100, 160, 200]
    assert all(block.samples[0, 0] == 3 * (block.start % 100) for block in got.blocks)


@given(st.lists(st.tuples(st.integers(1, 130), st.sampled_from([0, 0, 0, 7, 120])), min_size=1))
def test_the_ring_holds_the_newest_samples_and_nan_for_those_skipped(writes):
    ring, history = RingBuffer(3, 100), np.zeros((3, 0))
    for length, skipped in writes:
        block = counter(history.shape[1] + skipped, history.shape[1] + skipped + length)
        ring.write(Stretch(block.start, block.samples))
        history = np.hstack([history, np.full((3, skipped), np.nan), block.samples])
        held = ring.read(0)
        assert held.stop == ring.head == history.shape[1]
        assert held.start <= max(ring.head - 100, writes[0][1])
        np.testing.assert_array_equal(held.values, history[:, held.start :])


@pytest.mark.parametrize("block_length", [1, 5, 64])
def test_the_feed_decimates_across_blocks_and_leaves_them_unchanged(block_length):
    feed = DisplayFeed(replace(counter_stream(sfreq=8000.0), gains=np.full(3, 2.0)), Filters())
    blocks = [counter(start, start + block_length) for start in range(3, 323, block_length)]
    for block in blocks:
        feed.deliver(block, None)
    feed.stop()
    shown = feed.ring.read(0)
    assert (shown.start, shown.stop, feed.problem) == (1, 40, "")
    np.testing.assert_allclose(shown.values[0], 2 * 3 * (8 * np.arange(1, 40) + 3.5))
    np.testing.assert_array_equal(np.hstack([b.samples for b in blocks]), counter(3, 323).samples)


def test_blocks_that_pile_up_are_joined_but_keep_their_gaps_and_markers(monkeypatch):
    feed, shown, free = DisplayFeed(counter_stream(), Filters()), [], threading.Event()
    show = feed._show

    def held_up(block, gap):
        shown.append((block.start, block.stop))
        free.wait()
        show(block, gap)

    monkeypatch.setattr(feed, "_show", held_up)
    try:
        feed.deliver(counter(0, 10), None)
        wait_for(lambda: shown)
        feed.deliver(counter(10, 20), None)
        feed.deliver(replace(counter(20, 30), markers=(Marker(25, "Tone"),)), None)
        feed.deliver(counter(40, 50), Gap(30, 10))
        feed.deliver(replace(counter(50, 60), restart=True), None)
    finally:
        free.set()
        feed.stop()
    assert shown == [(0, 10), (10, 30), (40, 50), (50, 60)]
    held, expected = feed.ring.read(0), counter(0, 60).samples.astype(float)
    expected[:, 30:40] = np.nan
    np.testing.assert_array_equal(held.values, expected)
    assert (held.gaps, held.markers) == ((Gap(30, 10),), (Marker(25, "Tone"),))
