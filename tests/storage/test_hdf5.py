import os
import stat
from dataclasses import replace

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isofield.analysis.errors import InputError
from isofield.analysis.sensors.stream import Gap, Marker
from isofield.analysis.signal.display import DisplayRate
from isofield.analysis.signal.filters import Filters
from isofield.storage.hdf5.tables import EventKind
from isofield.storage.opening import open_recording
from isofield.storage.recorder import Recorder
from isofield.storage.stretches import StretchReader
from support import counter, counter_stream, data_file


def record(path, blocks, info=None, **options):
    recorder, stop = Recorder(path, info or counter_stream(), **options), None
    for block in blocks:
        lost = stop is not None and block.start > stop
        recorder.deliver(block, Gap(stop, block.start - stop, "unplugged") if lost else None)
        stop = block.stop
    recorder.stop()
    recorder.wait()
    assert not recorder.problem
    return path


@given(
    st.lists(
        st.tuples(st.integers(1, 700), st.sampled_from([0, 0, 1, 300])), min_size=1, max_size=8
    )
)
def test_samples_and_gaps_come_back_exactly(tmp_path_factory, runs):
    blocks, position = [], 0
    for length, lost in runs:
        blocks.append(counter(position, position + length))
        position += length + lost
    expected = np.full((3, blocks[-1].stop), np.nan)
    for block in blocks:
        expected[:, block.start : block.stop] = block.samples
    with open_recording(record(tmp_path_factory.mktemp("h5") / "a.h5", blocks)) as recording:
        np.testing.assert_array_equal(recording.read(0, recording.stop), expected)
        assert recording.n_samples == sum(length for length, _ in runs)
        assert [(g.length, g.reason) for g in recording.gaps] == [
            (n, "unplugged") for _, n in runs[:-1] if n
        ]


def test_a_limit_counts_from_the_first_sample_given(tmp_path):
    path = record(tmp_path / "a.h5", [counter(500, 900), counter(900, 1400)], limit=600)
    with open_recording(path) as recording:
        np.testing.assert_array_equal(recording.read(0, recording.stop), counter(500, 1100).samples)


def test_geometry_bad_channels_and_compensation_survive(tmp_path):
    with open_recording(data_file("meg/somMDYO-18av.ds")) as original:
        array = replace(original.info.array, projections=np.ones((1, 181)))
        path = record(
            tmp_path / "a.h5", original.blocks(0, 626), replace(original.info, array=array)
        )
        values = original.read(0, 626)
    with open_recording(path) as copy:
        stored = copy.info.array
        np.testing.assert_array_equal(copy.read(0, 626), values)
    assert (stored.names, stored.bads, stored.body) == (array.names, array.bads, array.body)
    for name in ("compensation", "projections", "origin", "device_to_head", "positions", "normals"):
        np.testing.assert_array_equal(getattr(stored, name), getattr(array, name))
    np.testing.assert_array_equal(stored.channels[5].coil.points, array.channels[5].coil.points)


def test_markers_and_bad_channels_are_kept_apart_from_the_samples(tmp_path):
    text = "Übung, 深呼吸 <b>" * 30
    recorder = Recorder(tmp_path / "a.h5", counter_stream())
    recorder.deliver(replace(counter(100, 300), markers=(Marker(150, text),)), None)
    for kind, name in ((EventKind.BAD, "C0"), (EventKind.BAD, "C1"), (EventKind.GOOD, "C0")):
        recorder.note(kind, name)
    recorder.stop()
    recorder.wait()
    with open_recording(recorder.path) as recording:
        assert (recording.markers, recording.info.array.bads) == ([Marker(50, text)], {"C1"})
        np.testing.assert_array_equal(recording.read(0, 200), counter(100, 300).samples)


def test_a_recording_is_private_and_never_overwritten(tmp_path):
    path = record(tmp_path / "a.h5", [counter(0, 10)])
    before = path.read_bytes()
    with pytest.raises(InputError, match="exists already"):
        Recorder(path, counter_stream())
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])
    assert os.name != "posix" or stat.S_IMODE(path.stat().st_mode) == 0o600


def test_foreign_and_newer_files_are_refused(tmp_path):
    h5py.File(tmp_path / "other.h5", "w").close()
    with pytest.raises(InputError, match="not an Isofield recording"):
        open_recording(tmp_path / "other.h5")
    path = record(tmp_path / "a.h5", [counter(0, 10)])
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(InputError, match="newer Isofield"):
        open_recording(path)


def test_a_fast_recording_is_shown_as_means_on_the_right_time_axis(tmp_path):
    info = counter_stream(sfreq=7000.0)
    with open_recording(
        record(tmp_path / "a.h5", [counter(0, 5001), counter(5100, 9000)], info)
    ) as recording:
        rate = DisplayRate(recording.info)
        stretch = StretchReader(recording, rate).read(100, 1200, Filters())
    expected = 3 * 7000 * np.array([rate.time_of(sample) for sample in range(100, 1200)])
    expected[714 - 100 : 729 - 100] = np.nan
    np.testing.assert_allclose(stretch.values[0], expected)
    assert stretch.gaps == (Gap(714, 15, "unplugged"),)


def test_a_stretch_that_is_moved_on_equals_one_filtered_in_one_piece():
    with open_recording(data_file("mcg/grid36.csv")) as recording:
        stretches = StretchReader(recording, DisplayRate(recording.info))
        whole = stretches.read(2000, 14_000, Filters())
        forwards = stretches.move(whole.cut(2000, 7000), 4000, 14_000, Filters())
        backwards = stretches.move(whole.cut(9000, 14_000), 2000, 14_000, Filters())
    np.testing.assert_allclose(forwards.values[:36], whole.values[:36, 2000:], atol=2e-14)
    np.testing.assert_allclose(backwards.values[:36, 9000:], whole.values[:36, 9000:], atol=3e-13)
