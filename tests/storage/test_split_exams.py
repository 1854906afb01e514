"""An exam that a write error split over several files."""

import errno
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from isofield.analysis.cards import ExamCard, ScanPlace
from isofield.analysis.sensors.stream import Marker
from isofield.storage import split_exam
from isofield.storage.edit_file import EditHistory, edit_path, read_edits, write_edits
from isofield.storage.hdf5.copy import write_copy
from isofield.storage.hdf5.reader import Hdf5Recording
from isofield.storage.hdf5.tables import EventKind, Pose, StoredEvent
from isofield.storage.hdf5.verify import verify
from isofield.storage.hdf5.writer import Hdf5Writer
from isofield.storage.opening import open_recording
from isofield.storage.scan_folder import next_try
from isofield.storage.split_exam import files_of, first_file, link_files
from isofield.storage.spool import Spool
from support import counter, counter_stream

RELEASED = Path(__file__).parents[1] / "released" / "split"
TRUTH = counter(0, 2000).samples


@pytest.fixture
def split(tmp_path, monkeypatch):
    """Records 2 s. The disk fails at 0.5 s, and the next one at 1.25 s; a stick takes the rest."""
    rescue = tmp_path / "rescue"
    monkeypatch.setattr(split_exam, "rescue_folders", lambda: [rescue])
    monkeypatch.setattr("isofield.storage.spool.rescue_folders", lambda: [rescue])
    failures = []
    sync = Hdf5Writer.sync

    def failing_sync(writer):
        if failures:
            raise failures.pop()
        sync(writer)

    monkeypatch.setattr(Hdf5Writer, "sync", failing_sync)

    def make(path=tmp_path / "exams" / "a.h5", info=None):
        path.parent.mkdir(exist_ok=True)
        spool = Spool(info or replace(counter_stream(), head_coils_hz=(83.0,)))
        spool.begin(path, False)
        for start in range(0, 2000, 250):
            marks = [StoredEvent(max(start - 1, 0), EventKind.MARKER, "x")]
            marks += [StoredEvent(start, EventKind.BAD, "C1")] if start == 250 else []
            poses = [Pose(start, np.eye(4))] if info is None else []
            items = [*marks, counter(start, start + 250), *poses]
            failures.extend([OSError(errno.EIO, "")] if start in (500, 1250) else [])
            if not spool.write(items):
                spool.continue_in(tmp_path / "stick")
                assert spool.write(items)
        spool.write([StoredEvent(2000, EventKind.END)])
        return spool.paths

    return make


def test_it_opens_whole_from_any_of_its_files(split):
    paths = split()
    assert [first_file(path) for path in paths] == [paths[0]] * 3
    for path in paths:
        assert files_of(path) == paths
        with open_recording(path) as exam:
            np.testing.assert_array_equal(exam.read(0, exam.stop), TRUTH)
            assert [m.sample for m in exam.markers] == [0, *range(249, 1750, 250)]
            assert exam.track.samples.tolist() == list(range(0, 2000, 250))
            assert (exam.info.start_s, exam.info.array.bads, exam.finished) == (0, {"C1"}, True)
            assert exam.notes == [
                "A write error split this exam over 3 files, which are read as one."
            ]
        assert (verify(path).intact, verify(path).n_samples) == (True, 2000)


def test_a_first_file_that_ends_damaged_leaves_a_gap(split):
    first, _, last = split()
    content = first.read_bytes()
    first.write_bytes(content[: content.index(TRUTH[:, 300].tobytes())])
    expected = TRUTH.astype(float)
    expected[:, 250:500] = np.nan
    with open_recording(last) as exam:
        np.testing.assert_array_equal(exam.read(0, exam.stop), expected)
        assert [(gap.start, gap.stop) for gap in exam.gaps] == [(250, 500)]
    assert "from 0.250 to 0.500 s" in " ".join(verify(first).problems)


@pytest.mark.parametrize(
    ("gone", "seconds", "n_samples"), [(0, (0.5, 2), 1500), (1, (0, 2), 1500), (2, (0, 1.5), 1500)]
)
def test_a_missing_part_is_named(split, gone, seconds, n_samples):
    paths = split()
    missing = paths.pop(gone)
    missing.unlink()
    for path in paths:
        with open_recording(path) as exam:
            assert (exam.info.start_s, exam.info.time_of(exam.stop)) == seconds
            values = exam.read(0, exam.stop)
            there = np.isfinite(values[0])
            first = round(1000 * seconds[0])
            np.testing.assert_array_equal(values[:, there], TRUTH[:, first + np.flatnonzero(there)])
            assert exam.n_samples == there.sum() == n_samples
            said = f"Part {gone + 1} of this exam is missing: it was written to {missing}"
            assert said in " ".join(exam.notes)
        assert not verify(path).intact


def test_parts_that_were_gathered_and_renamed_find_each_other(split, tmp_path):
    paths = split()
    links = link_files(paths[2])
    assert len(links) == 2
    (tmp_path / "archive").mkdir()
    moved = [path.rename(tmp_path / "archive" / f"{9 - n}.h5") for n, path in enumerate(paths)]
    assert [files_of(path) for path in moved] == [moved] * 3


def test_neither_a_copy_nor_a_new_file_of_the_same_name_is_joined(split, tmp_path):
    first, second, _ = split()
    with Hdf5Recording(first) as part:
        write_copy(part, part.info, first.with_name("copy.h5"), False, "", lambda _: None)
    Hdf5Writer(first, counter_stream(), overwrite=True).finish()
    assert files_of(first.with_name("copy.h5")) == [first.with_name("copy.h5")]
    assert files_of(first) == [first]
    assert first not in files_of(second)


def test_its_edits_are_the_same_from_any_file(split):
    first, second, last = split()
    write_edits(last, EditHistory(comment="calm"))
    assert (read_edits(second).comment, edit_path(first).exists()) == ("calm", True)


def test_a_scan_position_is_whole_too(split, tmp_path):
    card = ExamCard(scan=ScanPlace(index=0, offsets_m=((0, 0), (0.04, 0))))
    split(next_try(tmp_path / "a.scan", 0), replace(counter_stream(), card=card))
    with open_recording(tmp_path / "a.scan") as scan:
        np.testing.assert_array_equal(scan.read(0, scan.stop), TRUTH)
        assert scan.finished == {0}


def test_a_split_of_the_first_release_is_joined(tmp_path):
    later, first = sorted(shutil.copytree(RELEASED, tmp_path / "old").iterdir())
    # As if another rescue file had failed at its first write.
    failed = later.with_stem(later.stem[:-4] + "0000")
    content = later.read_bytes()
    failed.write_bytes(content[: content.index(TRUTH[:, 600].tobytes())])
    for path in (first, later):
        with open_recording(path) as exam:
            np.testing.assert_array_equal(exam.read(0, exam.stop), TRUTH[:, :1000])
            assert exam.markers == [Marker(100, "one"), Marker(499, "two"), Marker(600, "three")]
    failed.unlink()
    first.unlink()
    # Another recording of that release, of the same kind, is not taken for its beginning.
    shutil.copy(RELEASED.parent / "interrupted-1.h5", first)
    with open_recording(later) as rest:
        assert (rest.info.start_s, rest.stop) == (0.5, 500)
        assert "The beginning of this exam is in another file." in rest.notes[0]
