"""Slow, full and failing disks."""

import errno
import json
import os
import shutil
import subprocess
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.storage import disk, spool
from isofield.storage.hdf5.reader import Hdf5Recording
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.opening import open_recording
from isofield.storage.recorder import Recorder
from support import ISOFIELD, counter, counter_stream, wait_for


def free_space(monkeypatch, free, total=1e8):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=total, free=free))


def joined(paths):
    """The samples of a recording and of its continuations, placed by each file's `start_s`."""
    whole = np.zeros((0, 0))
    for path in paths:
        with Hdf5Recording(path) as part:
            values, start = part.read(0, part.stop), round(part.info.start_s * part.info.sfreq)
        assert start <= whole.shape[1]
        whole = np.hstack([whole[:, :start], values]) if start else values
    return whole


@pytest.fixture
def blocked_disk(monkeypatch):
    gate, sync = threading.Event(), Hdf5Writer.sync
    monkeypatch.setattr(Hdf5Writer, "sync", lambda self: gate.wait() and sync(self))
    yield gate
    gate.set()


def test_a_stalled_disk_delays_but_never_drops_or_pads(tmp_path, blocked_disk):
    recorder = Recorder(tmp_path / "a.h5", counter_stream())
    for start in range(0, 60_000, 10):
        recorder.deliver(counter(start, start + 10), None)
    assert recorder.backlog_s == 60
    recorder.stop()
    blocked_disk.set()
    recorder.wait()
    np.testing.assert_array_equal(joined([recorder.path]), counter(0, 60_000).samples)


def test_a_backlog_that_would_fill_memory_ends_the_recording_whole(tmp_path, blocked_disk):
    recorder = Recorder(tmp_path / "a.h5", counter_stream())
    recorder.longest_backlog_s = 2.5
    for start in range(0, 9000, 1000):
        recorder.deliver(counter(start, start + 1000), None)
    blocked_disk.set()
    recorder.wait()
    assert "could not keep up" in recorder.problem
    np.testing.assert_array_equal(joined([recorder.path]), counter(0, 3000).samples)


def test_recording_stops_cleanly_before_the_disk_is_full(tmp_path, monkeypatch):
    free_space(monkeypatch, 2e6 + 12_000 * 62)
    recorder = Recorder(tmp_path / "a.h5", counter_stream())
    assert recorder.seconds_left == pytest.approx(60)
    free_space(monkeypatch, 2e6)
    recorder.deliver(counter(0, 500), None)
    recorder.wait()
    with open_recording(recorder.path) as recording:
        assert (recording.finished, recording.n_samples) == (True, 500)
        assert recording.notes == [recorder.problem] == ["The disk is almost full."]
    with pytest.raises(InputError, match="is full"):
        Recorder(tmp_path / "b.h5", counter_stream())


def test_a_huge_or_unknown_disk_never_stops_a_recording(tmp_path, monkeypatch):
    free_space(monkeypatch, 2**63, total=2**64)
    assert disk.seconds_left(tmp_path, counter_stream()) == pytest.approx(2**63 / 12_000)
    free_space(monkeypatch, 0, total=0)
    assert disk.seconds_left(tmp_path, counter_stream()) is None


def test_what_no_disk_takes_stays_in_memory_until_one_does(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "rescue_folders", lambda: [tmp_path / "rescue"])
    recorder = Recorder(tmp_path / "a.h5", counter_stream())
    recorder.deliver(counter(0, 400), None)
    wait_for(lambda: recorder.spool.synced == 400)

    def fail(_):
        raise OSError(errno.EIO, "patient Example's file")

    with monkeypatch.context() as broken:
        broken.setattr(os, "fsync", fail)
        recorder.deliver(counter(400, 900), None)
        recorder.wait()
    assert (recorder.problem, recorder.backlog_s) == ("Writing failed: input/output error.", 0.5)
    assert recorder.save_unsaved(tmp_path / "stick")
    np.testing.assert_array_equal(joined(recorder.spool.paths), counter(0, 900).samples)


def test_a_real_write_error_continues_the_recording_in_another_folder(tmp_path):
    resource = pytest.importorskip("resource")
    writer = Hdf5Writer(tmp_path / "source.h5", counter_stream(100))
    writer.append(counter(0, 2500, 100))
    writer.finish()
    command = [
        "record",
        tmp_path / "a.h5",
        "--seconds",
        "2.5",
        "--source",
        f"replay:{writer.path}",
        "--json",
    ]
    done = subprocess.run(
        [*ISOFIELD, *command],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (800_000, 800_000)),
        env={**os.environ, "XDG_DATA_HOME": str(tmp_path), "TMPDIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "file too large. It continues in" in done.stderr) == (1, True)
    facts = json.loads(done.stdout)
    assert (facts["n_samples"], len(facts["notes"])) == (2500, 1)
    rescued = [*tmp_path.glob("isofield/rescued/*.h5"), *tmp_path.glob("isofield-rescued*.h5")]
    np.testing.assert_array_equal(
        joined([tmp_path / "a.h5", *rescued]), counter(0, 2500, 100).samples
    )
