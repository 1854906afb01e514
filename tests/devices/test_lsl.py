import json
import os
import re
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from lsl_outlet import Sender

from isofield.analysis.errors import InputError
from isofield.devices.catalogue import make_source
from isofield.devices.lsl import library
from isofield.devices.lsl.discovery import DTYPES, find_streams, library_version, resolve
from isofield.devices.manager import DeviceManager
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from support import ISOFIELD, counter, wait_for


@pytest.fixture
def sender():
    made = Sender()
    yield made
    made.kill()


@pytest.fixture
def name():
    """Other tests on this computer may be streaming too."""
    return f"""Bed "1": it's {uuid.uuid4().hex}"""


@pytest.fixture
def source(name):
    made = make_source(f"lsl:{name}", OpenOptions())
    yield made
    made.close()


def read_until(source, condition):
    blocks = []

    def step():
        blocks.extend(filter(None, [source.read()]))
        return blocks and condition(blocks)

    wait_for(step)
    return blocks


def test_every_numeric_format_arrives_as_sent(sender, name):
    def check(dtype):
        source = make_source(f"lsl:{name}{dtype}", OpenOptions())
        try:
            assert source.open().dtype == dtype
            source.start()
        except BaseException:
            source.close()
            raise
        return source

    for dtype in DTYPES.values():
        sender.add(name + dtype, dtype.replace("float64", "double64"))
    with ThreadPoolExecutor(len(DTYPES)) as pool:
        sources = dict(zip(DTYPES.values(), pool.map(check, DTYPES.values()), strict=True))
    try:
        for dtype, source in sources.items():
            first = 2**60 if dtype == "int64" else 0
            sender.await_listener(name + dtype)
            sender.push(name + dtype, 0, 40, plus=first)
            blocks = read_until(source, lambda blocks: blocks[-1].stop == 40)
            samples = np.hstack([block.samples for block in blocks])
            assert samples.dtype == dtype
            assert np.array_equal(samples - first, counter(0, 40).samples)
    finally:
        for source in sources.values():
            source.close()


def test_description_gaps_and_markers(sender, source, name):
    channels = [
        {"label": "A1", "unit": "femtotesla", "type": "MEG"},
        {"label": "Lead II", "unit": "microvolts", "type": "ECG", "scaling_factor": "0.5"},
        {"label": "Trigger"},
    ]
    sender.add(name, channels=channels)
    sender.add(name + "text", "string", 0, 1, "Markers")
    info = source.open()
    assert (info.source, info.array.names) == ("LSL", ("A1", "Lead II", "Trigger"))
    assert [c.kind for c in info.array.channels] == ["field", "ecg", "trigger"]
    assert info.gains == pytest.approx([1e-15, 5e-7, 1], rel=1e-9, abs=0)
    source.start()
    sender.add(name + "late", "int32", 0, 1, "Markers")
    assert sender.await_listener(name)
    code = uuid.uuid4().int % 2**31
    for start, stop in ((0, 1200), (1201, 1400), (1450, 2000)):
        sender.push(name, start, stop)

    def ours(blocks):
        found = {marker.text: marker.sample for block in blocks for marker in block.markers}
        return [found.get(text) for text in (f"{name} µ", str(code))]

    stops = iter(range(2010, 10**6, 10))

    def has_both(blocks):
        # An outlet cannot tell whether its listener is ours or another test's, so it repeats.
        sender.mark(name + "text", f"{name} µ", 120)
        sender.mark(name + "late", code, 1500)
        stop = next(stops)
        sender.push(name, stop - 10, stop)
        return None not in ours(blocks) and blocks[-1].stop > 2000

    blocks = read_until(source, has_both)
    for block in blocks:
        assert np.array_equal(block.samples, counter(block.start, block.stop).samples)
    assert [block.start for block in blocks if block.lost_because] == [1201, 1450]
    assert sum(block.stop - block.start for block in blocks) == blocks[-1].stop - 51
    # The clock offset is measured, and a busy computer measures it less well.
    assert ours(blocks) == pytest.approx([120, 1500], abs=10)


def test_a_killed_outlet_is_found_again_with_a_gap(sender, source, name):
    class Sink(list):
        def deliver(self, block, gap):
            self.append((block, gap))

    sender.add(name)
    sender.feed(name)
    manager, got, second = DeviceManager(source, source.open()), Sink(), Sender()
    manager.add(got)
    manager.start()
    try:
        wait_for(lambda: got)
        sender.kill()
        wait_for(lambda: "vanished" in manager.alarm)
        second.add(name)
        second.feed(name)
        wait_for(lambda: manager.gaps and got[-1][0].start > manager.gaps[0].stop)
    finally:
        manager.stop()
        second.kill()
    gap = manager.gaps[0]
    before = [block.samples for block, _ in got if block.start < gap.start]
    after = [block.samples for block, _ in got if block.start >= gap.stop]
    for samples in map(np.hstack, (before, after)):
        assert np.array_equal(samples, counter(0, samples.shape[1]).samples)


def test_only_one_regular_numeric_stream_will_do(sender, name):
    sender.add(name + "twin", key="a")
    sender.add(name + "twin", key="b")
    sender.add(name + "text", "string", 0, 1)
    sender.add(name + "irregular", rate=0)
    problems = {
        "twin": "2 LSL streams are called",
        "text": "carries text",
        "irregular": "no regular sampling rate",
        "absent": "No LSL stream is called",
    }

    def refusal(suffix):
        with pytest.raises(InputError, match=problems[suffix]):
            resolve(name + suffix, rounds=2)

    with ThreadPoolExecutor(len(problems)) as pool:
        refusals = pool.map(refusal, problems)
        found = [(s.name, s.n_channels, s.sfreq) for s in find_streams() if name in s.name]
        list(refusals)
    assert found == [(name + "twin", 3, 1000)] * 2


def test_record_a_sender_that_stamps_at_push_time(sender, name, tmp_path):
    sender.add(name, "float32", width=41)
    sender.feed(name, stamped=False)
    out = tmp_path / "out.h5"
    options = ["--seconds", "1", "--source", f"lsl:{name}", "--profile", "mcg36", "--json"]
    done = subprocess.run([*ISOFIELD, "record", out, *options], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["gaps"] == []
    assert "INFO" not in done.stderr
    with open_recording(out) as recording:
        assert len(recording.info.array.placed) == 36
        assert np.array_equal(recording.read(0, 1000), counter(0, 1000, 41).samples)


def test_the_sites_settings_are_obeyed_in_silence(tmp_path):
    settings = tmp_path / "site.cfg"
    loopback = Path(os.environ["LSLAPICFG"]).read_text()
    settings.write_text(loopback + "[tuning]\nUseProtocolVersion = 100")
    code = f"from {library.__name__} import pylsl; print(pylsl().protocol_version())"
    environment = {**os.environ, "LSLAPICFG": str(settings)}
    done = subprocess.run([sys.executable, "-Pc", code], env=environment, capture_output=True)
    assert (done.stdout.strip(), done.stderr) == (b"100", b"")


def test_a_sites_own_log_settings_are_left_alone(tmp_path, monkeypatch):
    settings = tmp_path / "site.cfg"
    monkeypatch.setenv("LSLAPICFG", str(settings))
    assert library.quiet_settings() is None
    settings.write_text("[log]\nlevel = 2\n")
    assert library.quiet_settings() is None


def test_the_library_names_its_version_or_its_absence(monkeypatch):
    assert re.fullmatch(r"1\.\d+", library_version())
    library._load.cache_clear()
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(InputError, match="cannot be loaded"):
        library_version()
