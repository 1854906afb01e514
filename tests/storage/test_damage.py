"""Flipped bytes, cut-off copies and killed writers."""

import h5py
import numpy as np
import pytest

from isofield.app.bench import kills
from isofield.storage.hdf5.superblock import mark_closed
from isofield.storage.hdf5.tables import EventKind, StoredEvent
from isofield.storage.hdf5.verify import verify
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.opening import open_recording
from support import counter, counter_stream

TRUTH = counter(0, 2000).samples


@pytest.fixture(params=["finished", "killed"])
def written(request, tmp_path):
    """The bytes of a two-second recording, as Stop or a kill leaves them."""
    writer = Hdf5Writer(tmp_path / "original.h5", counter_stream())
    writer.note(StoredEvent(7, EventKind.MARKER, "breathe in"))
    for start in range(0, 2000, 250):
        writer.append(counter(start, start + 250))
    writer.sync()
    killed = writer.path.read_bytes()
    writer.finish()
    return killed if request.param == "killed" else writer.path.read_bytes()


def flipped(tmp_path, content, place):
    damaged = bytearray(content)
    damaged[place] ^= 0x04
    (tmp_path / "copy.h5").write_bytes(damaged)
    return tmp_path / "copy.h5"


def test_a_flipped_sample_is_located_and_the_rest_stays_readable(tmp_path, written):
    path = flipped(tmp_path, written, written.index(TRUTH[:, 1100].tobytes()))
    verdict = verify(path)
    assert (verdict.intact, verdict.damaged) == (False, ((1.0, 1.25),))
    expected = TRUTH.astype(float)
    expected[:, 1000:1250] = np.nan
    with open_recording(path) as recording:
        np.testing.assert_array_equal(recording.read(0, 2000), expected)


def test_a_flipped_marker_is_found_too(tmp_path, written):
    verdict = verify(flipped(tmp_path, written, written.index(b"breathe")))
    assert (verdict.damaged, verdict.problems) == ((), ("Some markers and events are damaged.",))


def test_no_flipped_byte_changes_the_content_unnoticed(tmp_path, written):
    places = [0, 11, 30, *np.random.default_rng(0).choice(len(written), 150, replace=False)]
    noticed = 0
    for place in places:
        if verify(path := flipped(tmp_path, written, place)).intact:
            with open_recording(path) as recording:
                np.testing.assert_array_equal(recording.read(0, recording.stop), TRUTH)
                assert (recording.info.sfreq, recording.markers[0].text) == (1000, "breathe in")
        else:
            noticed += 1
    assert noticed > 100


def test_a_cut_off_copy_keeps_its_beginning(tmp_path, written):
    path = tmp_path / "copy.h5"
    path.write_bytes(written[: written.index(TRUTH[:, 1600].tobytes())])
    assert not verify(path).intact
    with open_recording(path) as recording:
        np.testing.assert_array_equal(recording.read(0, 1000), TRUTH[:, :1000])


def test_once_marked_closed_a_file_opens_in_any_hdf5_program(tmp_path, written):
    path = tmp_path / "copy.h5"
    path.write_bytes(written)
    assert verify(path).intact
    mark_closed(path)
    with h5py.File(path) as file:
        np.testing.assert_array_equal(file["samples"][()].T, TRUTH)


def test_every_file_opens_after_a_kill(tmp_path):
    figures = kills.measure(str(tmp_path), count=4, seed=1)
    assert figures["n_files"] >= 2
    assert (figures["n_unreadable"], figures["n_wrong_samples"]) == (0, 0)
