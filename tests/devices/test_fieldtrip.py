import socket
import subprocess

import numpy as np
import pytest
from fieldtrip_server import TYPES, Buffer, message, names_chunk, pattern, words

from isofield.analysis.errors import InputError
from isofield.analysis.sensors.stream import Marker
from isofield.devices.catalogue import make_source
from isofield.devices.fieldtrip import client
from isofield.devices.fieldtrip import source as fieldtrip
from isofield.devices.manager import DeviceManager
from isofield.devices.source import SourceLost
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from support import ISOFIELD, wait_for


@pytest.fixture
def buffer(monkeypatch):
    monkeypatch.setattr(client, "PATIENCE_S", 20)
    made = Buffer()
    made.put_header()
    yield made
    made.close()


@pytest.fixture
def source(buffer):
    made = make_source(buffer.source, OpenOptions(unit="pT"))
    yield made
    made.close()


def connect(source):
    source.close()
    info = source.open()
    source.start()
    return info


def expect(source, start, stop, dtype="int32"):
    """Reads up to `stop`, proves every sample, and gives the blocks."""
    blocks = []
    for _ in range(50):
        if block := source.read():
            assert (block.start, block.samples.dtype) == (start, dtype)
            assert np.array_equal(block.samples.T, pattern(start, block.stop, dtype=dtype))
            blocks.append(block)
            if (start := block.stop) == stop:
                return blocks
    pytest.fail(f"The samples ended at {start}")


@pytest.mark.parametrize("dtype", TYPES)
def test_every_type_arrives_as_sent_from_the_newest_sample_on(buffer, source, dtype):
    buffer.put_header(dtype=dtype)
    buffer.put(7)
    assert connect(source).dtype == dtype
    for stop in (17, 27):
        buffer.put(10)
        expect(source, stop - 10, stop, dtype)


def test_names_and_resolutions_survive_short_reads_and_unknown_chunks(buffer, source):
    resolutions = (3, np.array([0.5, 2, 4]).tobytes())
    chunks = [(8, b"\xff" * 33), names_chunk(["A1", "A2", "ECG"]), resolutions]
    buffer.put_header(rate=600.615, chunks=chunks)
    buffer.piece = 3
    info = connect(source)
    assert (info.array.names, info.sfreq, info.source) == (
        ("A1", "A2", "ECG"),
        600.615,
        "FieldTrip",
    )
    assert [c.unit for c in info.array.channels] == ["T", "T", "a.u."]
    assert info.gains == pytest.approx([0.5e-12, 2e-12, 4], rel=1e-9, abs=0)
    assert source.read() is None
    buffer.put(10)
    expect(source, 0, 10)


def test_chunks_that_do_not_fit_are_not_believed(buffer, source):
    buffer.put_header(chunks=[names_chunk("ABCD"), (3, bytes(9))])
    info = connect(source)
    assert {c.unit for c in info.array.channels} == {"a.u."}
    assert "names do not fit" in source.notes[0]


def test_a_backlog_comes_in_bounded_blocks(buffer, source, monkeypatch):
    monkeypatch.setattr(fieldtrip, "_BLOCK_BYTES", 1200)
    connect(source)
    buffer.put(1000)
    assert len(expect(source, 0, 1000)) > 9


def test_events_become_markers_once_their_sample_has_come(buffer, source):
    buffer.put_event(0, "old", "news")
    connect(source)
    buffer.put_event(3, "stim", np.array([7], "int32"))
    buffer.put_event(15, np.array([2], "uint8"), np.array([0.5, 2], "float32"))
    buffer.put_event(2**30, "far", "")
    buffer.put(10)
    assert expect(source, 0, 10)[0].markers == (Marker(3, "stim: 7"),)
    buffer.put_event(4, "späte", "Taste")
    buffer.put(10)
    assert set(expect(source, 10, 20)[0].markers) == {
        Marker(15, "2: 0.5, 2"),
        Marker(10, "far (time of arrival)"),
        Marker(4, "späte: Taste"),
    }


def test_expired_events_are_counted(buffer, source):
    buffer.event_ring = 4
    connect(source)
    for sample in range(10):
        buffer.put_event(sample, "n", str(sample))
    buffer.put(10)
    first = expect(source, 0, 10)[0].markers
    buffer.put(10)
    assert [m.text for m in first] == ["Events that expired in the FieldTrip buffer: 6"]
    assert [m.sample for m in expect(source, 10, 20)[0].markers] == [6, 7, 8, 9]


@pytest.mark.parametrize(("put", "oldest"), [(100, 10), (101, 11), (5000, 4910)])
@pytest.mark.parametrize("reconnect", [False, True])
def test_expired_samples_are_an_exact_gap(buffer, source, put, oldest, reconnect):
    buffer.ring = 100
    connect(source)
    buffer.put(10)
    expect(source, 0, 10)
    if reconnect:
        # Far more samples than a buffer restarted meanwhile could have counted.
        buffer.put(200_000)
        connect(source)
        assert source.resumed
        oldest += 200_000
    buffer.put(put)
    assert bool(expect(source, oldest, oldest + 100)[0].lost_because) == (oldest > 10)


def test_a_broken_connection_loses_nothing(buffer, source):
    connect(source)
    buffer.put(10)
    expect(source, 0, 10)
    buffer.hang_up()
    with pytest.raises(SourceLost):
        source.read()
    buffer.put_event(20, "while", "away")
    buffer.put(500)
    connect(source)
    assert source.resumed
    assert expect(source, 10, 510)[0].markers == (Marker(20, "while: away"),)


@pytest.mark.parametrize("count", [3, 500])
@pytest.mark.parametrize("dtype", ["int32", "float64"])
@pytest.mark.parametrize("noticed", [True, False])
def test_a_restarted_buffer_is_never_joined_to_the_old_one(buffer, source, count, dtype, noticed):
    connect(source)
    buffer.put(10)
    expect(source, 0, 10)
    buffer.put_header(dtype=dtype)
    buffer.put(count, offset=77)
    if noticed:
        with pytest.raises(SourceLost):
            source.read()
    connect(source)
    assert not source.resumed
    buffer.put(10)
    expect(source, count, count + 10, dtype)


def test_a_header_changed_before_the_first_sample_is_noticed(buffer, source):
    connect(source)
    buffer.put_header(rate=500)
    buffer.put(10)
    with pytest.raises(SourceLost, match="restarted"):
        source.read()


def test_a_buffer_without_a_header_says_so(buffer, source, monkeypatch):
    monkeypatch.setattr(fieldtrip, "_HEADER_WAIT_S", 0.1)
    buffer.header = None
    with pytest.raises(InputError, match="no header yet"):
        source.open()


def test_a_refused_connection_says_what_to_check():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        source = make_source(f"fieldtrip:127.0.0.1:{bound.getsockname()[1]}", OpenOptions())
        with pytest.raises(InputError, match="Check the host and port"):
            source.open()
    source.close()


@pytest.mark.parametrize("reply", [None, message(0x404, b"abc", size=8)])
def test_a_hanging_server_is_given_up(buffer, source, monkeypatch, reply):
    connect(source)
    source._client._socket.settimeout(0.1)
    buffer.answer = lambda *_: reply
    with pytest.raises(SourceLost, match="does not answer"):
        source.read()


@pytest.mark.parametrize(
    "reply",
    [
        b"HTTP/1.1 400 Bad Request\r\n\r\n",
        message(0x204, size=2**32 - 1),
        message(0x204, b"short"),
        message(0x204, words(2**31, 0, 0, 0, 9, 0)),
        message(0x204, words(3, 0, 0, 0, 0, 0)),
        message(0x204, words(3, 0, 0, 0, 9, 8, 1, 2**31)),
    ],
)
def test_a_nonsense_header_is_refused(buffer, source, reply):
    buffer.answer = lambda *_: reply
    with pytest.raises(InputError, match="like a FieldTrip buffer"):
        source.open()


@pytest.mark.parametrize(
    ("command", "reply"),
    [
        (0x402, message(0x404, b"four")),
        (0x202, message(0x204, size=2**31)),
        (0x202, message(0x204, words(3, 1, 7, 12, 0))),
        (0x203, message(0x204, words(0, 1, 0, 1, 0, 0, 0, 2**31))),
    ],
)
def test_other_nonsense_is_a_loss_not_samples(buffer, source, command, reply):
    connect(source)
    buffer.put(10)
    buffer.put_event(1, "a", "b")
    proper = buffer.answer
    buffer.answer = lambda asked, body: reply if asked == command else proper(asked, body)
    with pytest.raises(SourceLost):
        source.read()


def test_the_manager_rides_out_a_broken_connection(buffer, source):
    class Sink(list):
        def deliver(self, block, gap):
            self.append(block)

    manager, blocks = DeviceManager(source, source.open()), Sink()
    manager.add(blocks)
    buffer.feed()
    manager.start()
    try:
        wait_for(lambda: blocks)
        buffer.hang_up()
        target = len(buffer.rows) + 200
        wait_for(lambda: blocks[-1].stop > target)
    finally:
        manager.stop()
    rows = np.hstack([block.samples for block in blocks]).T
    assert np.array_equal(rows, pattern(0, len(rows)))


def test_record(buffer, tmp_path):
    buffer.put_header(chunks=[names_chunk(["A1", "A2", "A3"])])
    buffer.feed()
    out = tmp_path / "out.h5"
    options = ["--seconds", "0.3", "--source", buffer.source, "--profile", "mcg36", "--unit", "fT"]
    subprocess.run([*ISOFIELD, "record", out, *options], check=True, capture_output=True)
    with open_recording(out) as recording:
        assert (len(recording.info.array.placed), recording.info.dtype) == (3, "int32")
        assert pytest.approx(pattern(0, 300)) == recording.read(0, 300).T * 1e15
