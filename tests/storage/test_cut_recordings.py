"""Files that were cut short, and syncs that a power cut left half done."""

import re
from dataclasses import replace
from itertools import pairwise, product

import h5py
import numpy as np
import pytest

from isofield.analysis.sensors.stream import Gap, Marker
from isofield.storage.hdf5.chunks import ChunkedRows, FileBytes, read_layout
from isofield.storage.hdf5.copy import write_copy
from isofield.storage.hdf5.reader import DamagedFile, Hdf5Recording
from isofield.storage.hdf5.tables import EventKind, StoredEvent
from isofield.storage.hdf5.verify import verify
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.recording import MemoryRecording
from isofield.storage.unfinished import Unfinished
from support import counter, counter_stream

# A block is then 25 samples.
STREAM = counter_stream(sfreq=100.0)
BATCH = 27


def right_samples(recording):
    """The indices of what can be read, after checking each value against its index."""
    found = [np.zeros(0, int)]
    for block in recording.blocks(0, recording.stop):
        np.testing.assert_array_equal(block.samples, counter(block.start, block.stop).samples)
        found.append(np.arange(block.start, block.stop))
    return np.concatenate(found)


def record(path, n_batches, eventful, stream=STREAM):
    """The file's bytes, its samples and its markers after each sync, and after the end."""
    writer = Hdf5Writer(path, stream)
    states = [(path.read_bytes(), [], [])]
    samples = []
    markers = []
    for batch in range(n_batches):
        start = batch * BATCH
        if eventful and batch % 11 == 5:
            writer.note(StoredEvent(start, EventKind.GAP, "unplugged", BATCH))
            continue
        if eventful and batch % 3 == 0:
            markers.append(Marker(start + 1, f"mark {batch}"))
            writer.note(StoredEvent(start + 1, EventKind.MARKER, f"mark {batch}"))
        writer.append(counter(start, start + BATCH))
        writer.sync()
        samples += range(start, start + BATCH)
        states.append((path.read_bytes(), list(samples), list(markers)))
    writer.finish()
    return [*states, (path.read_bytes(), samples, markers)]


@pytest.mark.parametrize(("eventful", "finished"), list(product([False, True], repeat=2)))
def test_a_cut_anywhere_keeps_what_lies_before_it(tmp_path, eventful, finished):
    states = record(tmp_path / "whole.h5", 80, eventful)
    content, samples, markers = states[-1 if finished else -2]
    first = len(states[0][0])
    structures = [match.start() for match in re.finditer(rb"EA(HD|IB|DB|SB)", content)]
    cuts = {place + shift for place in structures for shift in (0, 21)}
    cuts |= {len(content) * share // 100 for share in (50, 90, 99)} | {first, len(content) - 1}
    cuts |= set(np.random.default_rng(1).integers(first, len(content), 25).tolist())
    path = tmp_path / "cut.h5"
    for cut in cuts:
        path.write_bytes(content[:cut])
        _, safe, safe_markers = [state for state in states if len(state[0]) <= cut][-1]
        with Hdf5Recording(path) as recording:
            found = right_samples(recording)
            assert set(safe) <= set(found) <= set(samples)
            assert recording.n_samples == len(found)
            assert set(safe_markers) <= set(recording.markers) <= set(markers)
            notes = " ".join(recording.notes)
        assert ("are lost" in notes) == (len(found) < len(samples))
        assert "cut short" in notes or not finished
        if finished or len(found) < len(samples):
            assert not verify(path).intact


def test_a_cut_in_the_description_is_refused_as_damage(tmp_path):
    content = record(tmp_path / "whole.h5", 2, False)[0][0]
    for cut in (20, 48, 500, len(content) // 2):
        (tmp_path / "cut.h5").write_bytes(content[:cut])
        with pytest.raises(DamagedFile):
            Hdf5Recording(tmp_path / "cut.h5")


@pytest.mark.parametrize(("page", "eventful"), [(4096, False), (512, True), (64, True)])
def test_the_pages_of_a_sync_may_land_in_any_order(tmp_path, page, eventful):
    """Pages smaller than any disk's tear every structure somewhere."""
    states = record(tmp_path / "whole.h5", 70, eventful)
    random = np.random.default_rng(page)
    path = tmp_path / "torn.h5"
    for (old, synced, old_markers), (new, written, markers) in pairwise(states):
        for length in (len(old), len(new), int(random.integers(len(old), len(new) + 1))):
            torn = bytearray(old.ljust(len(new), b"\0"))
            for start in range(0, len(new), page):
                if random.random() < 0.5:
                    torn[start : start + page] = new[start : start + page]
            path.write_bytes(torn[:length])
            with Hdf5Recording(path) as recording:
                assert set(synced) <= set(right_samples(recording)) <= set(written)
                assert set(old_markers) <= set(recording.markers) <= set(markers)
                assert recording.notes or recording.finished


@pytest.mark.parametrize("dtype", ["<i4", "<u4", "<f4", "<f8"])
def test_no_wrong_bit_in_the_header_of_the_samples_changes_their_values(tmp_path, dtype):
    values = np.array([[2**31 + 256, 5, 7]] * 3).astype(dtype)
    writer = Hdf5Writer(tmp_path / "a.h5", replace(STREAM, dtype=np.dtype(dtype)))
    writer.append(replace(counter(0, 3), samples=values))
    writer.finish()
    with h5py.File(writer.path) as file:
        address = file.id.links.get_info(b"samples").u
    content = writer.path.read_bytes()
    opened = 0
    for place, bit in product(range(address + 44, address + 58), (1, 8, 32)):
        damaged = bytearray(content)
        damaged[place] ^= bit
        writer.path.write_bytes(damaged)
        try:
            recording = Hdf5Recording(writer.path)
        except DamagedFile:
            continue
        with recording:
            np.testing.assert_array_equal(recording.read(0, 3), values)
            assert recording.index_problems()
        opened += 1
    assert opened


def test_a_cut_copy_keeps_its_markers_its_gaps_and_its_beginning(tmp_path):
    samples = np.hstack([counter(0, 300).samples, counter(400, 6000).samples])
    original = MemoryRecording(STREAM, samples, (Gap(300, 100, "unplugged"),))
    original.markers = [Marker(500, "BAD_movement", 40)]
    path = tmp_path / "copy.h5"
    write_copy(original, STREAM, path, False, "", lambda _: None)
    content = path.read_bytes()
    path.write_bytes(content[: content.index(counter(3010, 3012).samples.T.tobytes())])
    with Hdf5Recording(path) as recording:
        assert right_samples(recording)[-1] == 2999
        assert (recording.gaps, recording.markers) == (original.gaps, original.markers)
    assert verify(path).damaged == ((30.0, 60.0),)


@pytest.mark.parametrize("kind", [None, EventKind.MARKER, EventKind.GAP])
def test_samples_whose_table_was_cut_off_open_with_their_doubts(tmp_path, kind):
    """The first release wrote a copy's samples in one piece, and its tables after them."""
    writer = Hdf5Writer(tmp_path / "a.h5", STREAM)
    writer._append_rows(0, np.ascontiguousarray(counter(0, 3000).samples.T))
    if kind:
        writer.note(StoredEvent(2900, kind))
    writer.finish(StoredEvent(3000, EventKind.END))
    content = writer.path.read_bytes()
    writer.path.write_bytes(content[: content.index(counter(2010, 2012).samples.T.tobytes())])
    with Hdf5Recording(writer.path) as recording:
        assert len(right_samples(recording)) == 2000
        notes = " ".join(recording.notes)
    assert ("If they had a gap" in notes) == bool(kind)
    problems = " ".join(verify(writer.path).problems)
    assert "0.000 to 20.000 s could not be checked" in problems
    assert "20.000 to 30.000 s are lost" in problems


def test_chunks_are_found_at_every_level_of_the_index(tmp_path):
    """A long recording's index has pages, from about 131,000 chunks on."""
    places = sorted({*range(600), *np.geomspace(600, 3_000_000, 200).astype(int).tolist()})
    with h5py.File(tmp_path / "a.h5", "w", libver=("v110", "v110")) as file:
        dataset = file.create_dataset("x", (places[-1] + 1,), "<i8", maxshape=(None,), chunks=(1,))
        for place in places:
            dataset[place] = place
        address = file.id.links.get_info(b"x").u
    file = FileBytes(tmp_path / "a.h5")
    rows = ChunkedRows(file, read_layout(file, address), np.dtype("<i8"))
    found = [int(rows.read(place, place + 1)[0]) for place in places]
    file.close()
    assert found == places


def test_a_recording_that_another_program_repacked_still_opens(tmp_path):
    record(tmp_path / "a.h5", 20, True)
    with h5py.File(tmp_path / "a.h5") as old, h5py.File(tmp_path / "b.h5", "w") as new:
        new.attrs.update(old.attrs)
        old.copy("geometry", new)
        for name in ("channels", "samples", "blocks", "events"):
            new.create_dataset(name, data=old[name][()], compression="gzip")
    with Hdf5Recording(tmp_path / "b.h5") as recording:
        assert len(right_samples(recording)) == 18 * BATCH
    assert verify(tmp_path / "b.h5").intact


def test_keeping_a_torn_file_for_later_does_not_hide_its_damage(tmp_path):
    content = record(tmp_path / "a.h5", 20, False)[-2][0]
    path = tmp_path / "torn.h5"
    path.write_bytes(content[:-500])
    Unfinished(path, tmp_path / "reminder.json").settle()
    assert path.read_bytes() == content[:-500]
    path.write_bytes(content)
    Unfinished(path, tmp_path / "reminder.json").settle()
    with h5py.File(path) as file:
        assert len(file["samples"]) == 20 * BATCH


def test_rows_that_a_failed_writer_never_filled_are_not_taken_for_samples(tmp_path):
    writer = Hdf5Writer(tmp_path / "a.h5", STREAM)
    writer.note(StoredEvent(3, EventKind.MARKER, "x"))
    writer.append(counter(0, 30))
    writer._samples.resize(200, axis=0)
    writer._samples[50:200] = counter(50, 200).samples.T
    writer.abandon()
    writer.path.write_bytes(writer.path.read_bytes()[:-10])
    with Hdf5Recording(writer.path) as recording:
        assert len(right_samples(recording)) == 30


@pytest.mark.parametrize("eventful", [False, True])
def test_a_copy_whose_end_is_zeros_keeps_its_beginning(tmp_path, eventful):
    """As from a program that reserves the whole length first."""
    states = record(tmp_path / "whole.h5", 80, eventful)
    content = states[-1][0]
    path = tmp_path / "zeros.h5"
    for share in (30, 50, 75, 90):
        cut = len(content) * share // 100
        path.write_bytes(content[:cut].ljust(len(content), b"\0"))
        safe = [samples for state, samples, _ in states if len(state) <= cut][-1]
        with Hdf5Recording(path) as recording:
            assert set(safe) <= set(right_samples(recording))
        assert not verify(path).intact
