"""A recording that is being written, and the programs beside it. Windows is only imitated."""

import errno
import os
import threading

import h5py
import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.storage import files, spool
from isofield.storage.files import new_file
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.opening import open_recording
from isofield.storage.recorder import Recorder
from isofield.storage.running import is_being_recorded
from isofield.storage.scan_folder import first_try, tries
from support import counter, counter_stream, wait_for


def finish(recorder, stop=500):
    recorder.deliver(counter(recorder.received, stop), None)
    recorder.stop()
    recorder.wait()


def samples_of(path):
    with open_recording(path) as recording:
        return recording.read(0, recording.stop)


@pytest.mark.skipif(os.name == "nt", reason="Windows itself refuses to replace an open file")
def test_a_recording_that_begins_while_a_draft_is_written_is_not_replaced(tmp_path):
    path = tmp_path / "a.h5"
    with pytest.raises(InputError, match="still being recorded"), new_file(path, overwrite=True):
        recorder = Recorder(path, counter_stream())
    assert is_being_recorded(tmp_path)
    finish(recorder)
    np.testing.assert_array_equal(samples_of(path), counter(0, 500).samples)
    with h5py.File(path):
        assert not is_being_recorded(path), "a reader is no recorder"


@pytest.mark.skipif(os.name == "nt", reason="Windows does not let an open file be deleted")
def test_a_recording_that_another_program_deletes_goes_on_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "rescue_folders", lambda: [tmp_path / "rescue"])
    recorder = Recorder(tmp_path / "a.h5", counter_stream())
    recorder.path.unlink()
    finish(recorder)
    assert "no such file" in recorder.spool.error
    np.testing.assert_array_equal(samples_of(recorder.spool.paths[1]), counter(0, 500).samples)


def test_recorders_that_want_one_name_at_once_each_get_their_own(tmp_path, monkeypatch):
    together = threading.Barrier(3, timeout=30)
    publish = files._publish

    def publish_together(draft, path, overwrite):
        if path == first:
            together.wait()
        publish(draft, path, overwrite)

    monkeypatch.setattr(files, "_publish", publish_together)
    scan = tmp_path / "a.scan"
    first = first_try(scan, 0)
    recorders = [
        Recorder(first, counter_stream(), in_background=True, other_names=tries(scan, 0))
        for _ in range(3)
    ]
    for number, recorder in enumerate(recorders, start=1):
        finish(recorder, 100 * number)
    assert [samples_of(recorder.path).shape[1] for recorder in recorders] == [100, 200, 300]
    assert sorted(path.name[-5:] for path in scan.iterdir()) == ["01.h5", "02.h5", "03.h5"]


def test_reading_takes_no_lock_and_heeds_none(tmp_path):
    fcntl = pytest.importorskip("fcntl")
    path = tmp_path / "a.h5"
    finish(Recorder(path, counter_stream()))
    with open_recording(path), path.open("rb") as other:
        fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
        assert samples_of(path).shape == (3, 500)


@pytest.mark.parametrize(
    ("owner", "step"),
    [(h5py.Dataset, "__setitem__"), (h5py.Dataset, "flush"), (h5py.File, "flush")],
)
def test_a_denied_write_is_tried_again_and_splits_nothing(tmp_path, monkeypatch, owner, step):
    recorder = Recorder(tmp_path / "a.h5", counter_stream())
    denials = [RuntimeError(f"file write failed, errno = {errno.EACCES}")]
    denials.append(PermissionError(errno.EACCES, "locked by another process"))
    real = getattr(owner, step)

    def denied(*arguments):
        if denials:
            raise denials.pop()
        real(*arguments)

    monkeypatch.setattr(owner, step, denied)
    finish(recorder)
    assert (denials, recorder.spool.error, len(recorder.spool.paths)) == ([], "", 1)
    np.testing.assert_array_equal(samples_of(recorder.path), counter(0, 500).samples)


def test_a_write_that_stays_denied_goes_on_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "rescue_folders", lambda: [tmp_path / "rescue"])
    monkeypatch.setattr(files, "_PAUSES_S", (0, 0))
    recorder = Recorder(tmp_path / "a.h5", counter_stream())
    recorder.deliver(counter(0, 200), None)
    wait_for(lambda: recorder.spool.synced == 200)
    flush = h5py.Dataset.flush

    def denied(dataset):
        if dataset.file.filename == str(recorder.path):
            raise PermissionError(errno.EACCES, "locked by another process")
        flush(dataset)

    monkeypatch.setattr(h5py.Dataset, "flush", denied)
    finish(recorder)
    assert (recorder.spool.error, recorder.trouble) == ("Writing failed: permission denied.", "")
    np.testing.assert_array_equal(samples_of(recorder.path), counter(0, 500).samples)


def test_a_growing_recording_can_be_read(tmp_path):
    writer = Hdf5Writer(tmp_path / "a.h5", counter_stream())
    for stop in (300, 600):
        writer.append(counter(stop - 300, stop))
        np.testing.assert_array_equal(samples_of(writer.path), counter(0, stop).samples)
    writer.finish()
