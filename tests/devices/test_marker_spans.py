"""Markers keep their lengths from the source to the display and the recording."""

import uuid
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from fieldtrip_server import Buffer
from lsl_outlet import Sender

from isofield.analysis.sensors.stream import Block, Marker
from isofield.analysis.signal.display import Stretch
from isofield.analysis.signal.filters import Filters
from isofield.devices.catalogue import make_source
from isofield.devices.feed import DisplayFeed
from isofield.devices.lsl.markers import MarkerPlacer
from isofield.devices.manager import DeviceManager, State
from isofield.devices.replay import ReplaySource
from isofield.devices.ring import RingBuffer
from isofield.devices.source import EndOfStream, Source
from isofield.devices.timeline import Timeline
from isofield.storage.importers.lsl_conventions import StampedEvent
from isofield.storage.importers.lsl_timeline import Run
from isofield.storage.opening import open_recording
from isofield.storage.recorder import Recorder
from isofield.storage.recording import OpenOptions
from support import counter, counter_stream, flat_array, wait_for


def marked(start, stop, *markers):
    return Block(start, counter(start, stop).samples, markers)


class Scripted(Source):
    """Gives the blocks among its steps, and calls the others."""

    is_live = False

    def __init__(self, *steps):
        self.steps = list(steps)

    def open(self):
        return counter_stream()

    def start(self):
        pass

    def read(self):
        if not self.steps:
            raise EndOfStream
        step = self.steps.pop(0)
        return step() if callable(step) else step


def record(path, before, during):
    recorder = Recorder(path, counter_stream())
    source = Scripted(*before, lambda: manager.add(recorder), *during)
    manager = DeviceManager(source, source.open())
    manager.start()
    wait_for(lambda: manager.state is State.ENDED)
    manager.stop()
    recorder.stop()
    recorder.wait()
    return open_recording(path)


def markers_until(source, stop):
    blocks = []

    def step():
        blocks.extend(filter(None, [source.read()]))
        return blocks and blocks[-1].stop >= stop

    wait_for(step)
    return [marker for block in blocks for marker in block.markers]


def test_the_ring_gives_a_span_that_began_earlier_even_after_many_markers():
    ring = RingBuffer(1, 1000)
    span = Marker(10, "BAD", 2500)
    ring.mark(span)
    ring.write(Stretch(0, np.zeros((1, 2000))))
    for sample in range(1000, 1600):
        ring.mark(Marker(sample, "tick", sample % 2))
    ring.write(Stretch(2000, np.zeros((1, 600))))
    assert ring.read(2400, 2600).markers == (span,)
    assert ring.read(2510, 2600).markers == ()


def test_a_display_that_skips_blocks_keeps_their_spans(monkeypatch):
    feed = DisplayFeed(counter_stream(), Filters(False, None, None))
    with monkeypatch.context() as patch:
        patch.setattr(DisplayFeed, "load", 1.0)
        feed.deliver(marked(0, 100, Marker(50, "BAD", 200)), None)
    feed.deliver(marked(100, 400), None)
    feed.stop()
    assert feed.ring.read(100).markers == (Marker(50, "BAD", 200),)


def test_the_display_filters_do_not_carry_a_bad_span_on():
    info = replace(counter_stream(), array=flat_array([(0, 0)]), gains=np.ones(1))
    samples = np.zeros((1, 1000), np.int32)
    samples[0, 200:333] = 1000
    feed = DisplayFeed(info, Filters())
    feed.deliver(Block(0, samples, (Marker(200, "BAD", 133),)), None)
    feed.stop()
    shown = feed.ring.read(0).values[0]
    assert shown[200:333].max() > 500
    assert len(shown) == 1000 and not shown[333:].any()


def test_a_restarted_source_moves_a_span_whole():
    timeline = Timeline(1000.0, live=False)
    timeline.add(marked(0, 100), 0.1)
    ((block, _),) = timeline.add(marked(0, 100, Marker(20, "BAD", 30)), 0.5)
    assert block.start > 100
    assert block.markers == (Marker(block.start + 20, "BAD", 30),)


def test_a_recording_gets_the_rest_of_spans_that_began_before_it(tmp_path):
    before = [marked(0, 100, Marker(10, "over", 20), Marker(50, "BAD open", 120))]
    during = [marked(100, 200), marked(200, 300, Marker(90, "BAD late", 40), Marker(95, "old"))]
    with record(tmp_path / "a.h5", before, during) as recording:
        assert set(recording.markers) == {Marker(0, "BAD open", 70), Marker(0, "BAD late", 30)}


def test_a_replay_gives_spans_that_began_before_its_start_once_in_each_lap(tmp_path):
    markers = Marker(10, "tone"), Marker(50, "BAD", 100), Marker(280, "BAD end", 100)
    with record(tmp_path / "a.h5", [], [marked(0, 400, *markers)]) as recording:
        source = ReplaySource(recording, first=600, lead_in=100, speed=0.001, period=300)
        source.start()
        assert markers_until(source, 600) == [
            Marker(50, "BAD", 100),
            Marker(280, "BAD end", 20),
            Marker(310, "tone"),
            Marker(350, "BAD", 100),
            Marker(580, "BAD end", 20),
        ]


def test_an_lsl_span_loses_only_what_lies_before_the_first_sample():
    placer = MarkerPlacer(
        deque([StampedEvent(9.9, "BAD", 0.3), StampedEvent(10.05, "rest", 0.5)]), 1000.0
    )
    run = Run(0, np.zeros((100, 1)), 10 + np.arange(100) / 1000)
    assert placer.place(run, 0.0) == (Marker(0, "BAD", 200), Marker(50, "rest", 500))


def test_fieldtrip_events_keep_their_durations():
    buffer = Buffer()
    buffer.put_header()
    source = make_source(buffer.source, OpenOptions(unit="pT"))
    try:
        source.open()
        source.start()
        buffer.put_event(5, "BAD_blink", "left", 30)
        buffer.put_event(6, "annotation", "bad move", 12)
        buffer.put_event(7, "trial", "good", 40)
        buffer.put(50)
        markers = markers_until(source, 50)
    finally:
        source.close()
        buffer.close()
    assert markers == [
        Marker(5, "BAD_blink: left", 30),
        Marker(6, "bad move (annotation)", 12),
        Marker(7, "trial: good", 40),
    ]
    assert [marker.is_bad_span for marker in markers] == [True, True, False]


def test_sampled_lsl_marker_streams_give_only_their_events():
    name = uuid.uuid4().hex
    code = uuid.uuid4().int % 2**31
    sender = Sender()
    source = make_source(f"lsl:{name}", OpenOptions())
    try:
        sender.add(name)
        sender.add(name, "int32", 100, 1, "Markers", key=name + "codes")
        sender.add(name + "text", "string", 100, 1, "Markers")
        source.open()
        source.start()
        assert all(sender.await_listener(name + end) for end in ("", "codes", "text"))
        for at in range(100):
            sender.mark(name + "codes", code if at in (20, 21, 22, 60) else 0, at * 10)
            sender.mark(name + "text", name if at == 40 else "", at * 10)
        stops = iter(range(100, 10**6, 100))
        markers = []

        def has_all():
            stop = next(stops)
            sender.push(name, stop - 100, stop)
            markers.extend(markers_until(source, stop))
            return stop > 1000 and sum(m.text in (name, str(code)) for m in markers) >= 3

        wait_for(has_all)
    finally:
        source.close()
        sender.kill()
    assert not [marker for marker in markers if marker.text in ("marker", "0")]
    ours = sorted((m.sample, m.text) for m in markers if m.text in (name, str(code)))
    assert [text for _, text in ours] == [str(code), name, str(code)]
    assert [sample for sample, _ in ours] == pytest.approx([200, 400, 600], abs=10)
