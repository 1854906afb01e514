import csv
import tracemalloc
from concurrent.futures import CancelledError
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import edfio
import mne
import numpy as np
import pytest

from isofield.analysis.edits import ExamEdits
from isofield.analysis.errors import InputError
from isofield.analysis.progress import unwatched
from isofield.analysis.sensors.array import Channel, Kind, SensorArray
from isofield.analysis.sensors.stream import Block, Gap, Marker, StreamInfo
from isofield.storage.edit_file import EditHistory, read_edits, write_edits
from isofield.storage.exporters import edf, table
from isofield.storage.exporters.edf import write_edf
from isofield.storage.exporters.edf_header import limit_text, plan_records
from isofield.storage.exporters.export import ExportTarget, export
from isofield.storage.exporters.table import write_csv
from isofield.storage.hdf5.copy import write_copy
from isofield.storage.opening import open_recording
from isofield.storage.recording import MemoryRecording, OpenOptions, Recording
from support import counter_stream, data_file, grid_array, simulate_file

NAMES = ["A very long channel name 1", "A very long channel name 2", "Größe 心", "ECG", "STI"]


def mixed(sfreq=1000.0, length=2000, gaps=(), codes=(1, 255, 65535)):
    """Fields of 10 pT on offsets of nanoteslas."""
    kinds = [(Kind.FIELD, "T")] * 3 + [(Kind.ECG, "V"), (Kind.TRIGGER, "a.u.")]
    array = SensorArray(tuple(Channel(n, *kind) for n, kind in zip(NAMES, kinds, strict=True)))
    values = np.random.default_rng(0).uniform(-1, 1, (5, length))
    values = values * [[1e-11], [1e-11], [0], [1e-3], [0]] + [[-7.3e-9], [2.1e-9], [0], [0], [0]]
    values[4, 100 : 100 + len(codes)] = codes
    return MemoryRecording(StreamInfo(array, sfreq, np.ones(5), "test"), values, gaps)


def read_by_mne(path):
    return mne.io.read_raw_edf(path, preload=True, verbose="error")


def test_edf_gives_both_readers_the_values_within_half_a_step(tmp_path):
    recording, path = mixed(), tmp_path / "out.edf"
    recording.markers = [Marker(17, "Größe\x14x"), Marker(1999, "end")]
    recording.started = datetime(2021, 3, 4, 5, 6, 7)
    notes = write_edf(recording, path)
    truth, raw, file = recording.read(0, 2000), read_by_mne(path), edfio.read_edf(path)
    assert raw.info["sfreq"] == 1000
    assert file.labels == ("A very long chan", "A very long ch~2", "Gro_e _", "ECG", "STI")
    assert [s.physical_dimension for s in file.signals] == ["T", "T", "T", "mV", "a.u."]
    by_edfio = np.array([s.data for s in file.signals]) * [[1], [1], [1], [1e-3], [1]]
    for values in (raw.get_data(), by_edfio):
        assert (np.abs(values - truth).max(axis=1) <= [4e-16, 4e-16, 1e-27, 1.6e-8, 0]).all()
    wanted = [(0.017, "Größe x"), (1.999, "end")]
    assert [(a.onset, a.text) for a in file.annotations] == wanted
    assert [(a["onset"], a["description"]) for a in raw.annotations] == wanted
    assert (file.startdatetime, file.local_patient_identification) == (recording.started, "X X X X")
    assert "0.305 fT (field), 30.5 nV (ECG)." in notes[0]


def test_edf_annotates_all_that_is_no_sample(tmp_path, monkeypatch):
    monkeypatch.setattr(edf, "_VALUES_AT_ONCE", 1)
    recording = mixed(1017.25, 9001, (Gap(4000, 200),))
    recording._samples[3, 10:13] = np.nan
    write_edf(recording, tmp_path / "out.edf")
    raw = read_by_mne(tmp_path / "out.edf")
    assert raw.info["sfreq"] == 1017.25
    found = [
        (round(a["onset"] * 1017.25), round(a["duration"] * 1017.25), a["description"])
        for a in raw.annotations
    ]
    last = (9201, raw.n_times - 9201, "BAD_ACQ_SKIP")
    assert found == [(10, 3, "BAD_NAN"), (4000, 200, "BAD_ACQ_SKIP"), last]
    assert raw.annotations.ch_names[0] == ("ECG",)
    digital = edfio.read_edf(tmp_path / "out.edf").signals[3].digital
    assert np.array_equal(digital == -32768, np.isnan(recording.read(0, raw.n_times)[3]))


@pytest.mark.parametrize("codes", [(-5, 3), (1, 65537, 2**31 + 5), (-(2**31), 7, 2**24)])
def test_edf_keeps_trigger_codes_of_any_width(tmp_path, codes):
    recording = mixed(codes=codes)
    write_edf(recording, tmp_path / "out.edf")
    halves = edfio.read_edf(tmp_path / "out.edf").signals[4:]
    total = sum(signal.data * 65536**i for i, signal in enumerate(halves))
    assert np.array_equal(total, recording.read(0, 2000)[4])


def test_edf_headers_enclose_any_range_and_keep_any_rate():
    random = np.random.default_rng(1)
    for value in random.normal(size=300) * 10.0 ** random.integers(-30, 30, 300):
        low, high = limit_text(value, False), limit_text(value, True)
        assert float(low) <= value <= float(high) <= float(low) + 0.011 * abs(value)
        assert max(len(low), len(high)) <= 8
    for sfreq in [0.3, 90, 600.614990234375, *random.uniform(100, 20_000, 20)]:
        length = int(random.integers(1, 10**6))
        records = plan_records(sfreq, length)
        assert records.sfreq == pytest.approx(sfreq, rel=1e-7)
        assert 0 <= records.count * records.size - length < records.size
        assert len(records.seconds) <= 8


def test_a_table_opens_again_with_the_same_values_times_and_sensors(tmp_path):
    array = grid_array(2)
    names = ['a,"b"', "=1+1", "#µ [x]", "x;@y"]
    channels = [replace(c, name=name) for c, name in zip(array.channels, names, strict=True)]
    array = replace(array, channels=(*channels, Channel("II", Kind.ECG, "V")))
    values = np.random.default_rng(2).normal(size=(5, 300)) * 1e-12 + 3e-9
    values[1, 5] = np.nan
    info = StreamInfo(array, 1017.25, np.ones(5), "test", start_s=-0.1)
    recording = MemoryRecording(info, values, (Gap(100, 37),))
    write_csv(recording, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.reader(file))[:3] == ["time [s]", 'a,"b" [T]', "'=1+1 [T]"]
    again = open_recording(tmp_path / "out.csv")
    assert (again.info.sfreq, again.info.start_s, again.stop) == (1017.25, -0.1, 337)
    np.testing.assert_array_equal(again.read(0, 337), recording.read(0, 337))
    np.testing.assert_allclose(again.info.array.positions, array.positions, atol=1e-15)
    assert again.info.array.names == ('a,"b"', "'=1+1", "#µ [x]", "x;'@y", "II")
    assert again.info.array.channels[4].kind is Kind.ECG


def test_gradiometers_get_no_sensors_file_and_an_old_one_goes(tmp_path):
    source, out = simulate_file(tmp_path / "in.h5", 1), tmp_path / "out.csv"
    (tmp_path / "out_sensors.csv").write_text("old")
    with pytest.raises(InputError, match=r"out_sensors\.csv exists"):
        export(source, OpenOptions(), ExportTarget(out))
    notes = export(source, OpenOptions(), ExportTarget(out, overwrite=True))
    assert any("--profile" in note for note in notes)
    assert not (tmp_path / "out_sensors.csv").exists()
    with open_recording(source) as a, open_recording(out, OpenOptions("mcg36")) as b:
        np.testing.assert_array_equal(a.read(0, a.stop), b.read(0, b.stop))


def test_our_own_format_keeps_an_average_and_its_edits(tmp_path):
    source, out = data_file("meg/somMDYO-18av.ds"), tmp_path / "out.h5"
    export(source, OpenOptions(), ExportTarget(out))
    history = EditHistory(comment="Calm", edits=ExamEdits(bads=("MLC11-606",)))
    write_edits(out, history)
    export(out, OpenOptions(), ExportTarget(tmp_path / "again.h5"))
    assert read_edits(tmp_path / "again.h5") == history
    with open_recording(source) as a, open_recording(tmp_path / "again.h5") as b:
        assert (b.n_averaged, b.stimulus_s, b.breaks) == (a.n_averaged, a.stimulus_s, a.breaks)
        assert b.info.array.bads == {"MLC11-606"}
        np.testing.assert_array_equal(a.read(0, a.stop), b.read(0, b.stop))
        np.testing.assert_array_equal(a.info.array.compensation, b.info.array.compensation)


@pytest.fixture
def small(tmp_path):
    info = StreamInfo(grid_array(2), 100.0, np.ones(4), "test")
    write_csv(MemoryRecording(info, np.ones((4, 50))), tmp_path / "in.csv")
    write_edits(tmp_path / "in.csv", EditHistory(comment="Calm"))
    return tmp_path / "in.csv"


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("suffix", [".h5", ".csv", ".edf", ".fif"])
@pytest.mark.parametrize("stop", [CancelledError(), KeyboardInterrupt(), OSError(28, "full")])
def test_an_export_that_is_stopped_leaves_all_as_it_was(small, suffix, stop):
    out = small.with_name(f"out{suffix}")
    out.write_text("earlier")
    before = contents(small.parent)
    for last in (0, 1):

        def progress(share, last=last):
            if share >= last:
                raise stop

        with pytest.raises(InputError if isinstance(stop, OSError) else type(stop)):
            export(small, OpenOptions(), ExportTarget(out, overwrite=True), progress)
        assert contents(small.parent) == before


@pytest.mark.parametrize("room", [1000, 30_000])
@pytest.mark.parametrize("suffix", [".h5", ".csv", ".edf"])
def test_a_write_that_the_system_refuses_leaves_nothing(tmp_path, suffix, room):
    resource = pytest.importorskip("resource")
    source, out = tmp_path / "in.h5", tmp_path / f"out{suffix}"
    recording = mixed(length=5000)
    write_copy(recording, recording.info, source, False, "", unwatched)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(InputError, match=f"out{suffix} cannot be written: file too large"):
            export(source, OpenOptions(), ExportTarget(out))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert list(tmp_path.iterdir()) == [source]


def test_a_clock_among_the_channels_does_not_survive(tmp_path):
    source, out = tmp_path / "in.csv", tmp_path / "out.csv"
    source.write_text("time [s],A [pT],Host [a.u.]\n0,1,1623933296\n1,2,1623933297\n")
    export(source, OpenOptions(), ExportTarget(out, deidentify=True))
    assert np.loadtxt(out, delimiter=",", skiprows=1).tolist() == [[0, 1e-12, 0], [1, 2e-12, 0]]


def test_files_already_in_place_are_taken_back_if_the_last_fails(small, monkeypatch):
    out, rename = small.with_name("out.h5"), Path.rename
    before = contents(small.parent)

    def failing(self, target):
        if target == out:
            raise OSError(28, "full")
        return rename(self, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(InputError, match="no space left"):
        export(small, OpenOptions(), ExportTarget(out))
    assert contents(small.parent) == before


@pytest.mark.parametrize("name", ["in.csv", "in_sensors.csv", "link.csv"])
def test_no_input_is_ever_replaced(small, name):
    small.with_name("link.csv").hardlink_to(small)
    with pytest.raises(InputError, match="never replaced"):
        export(small, OpenOptions(), ExportTarget(small.with_name(name), overwrite=True))


class Endless(Recording):
    def blocks(self, start, stop):
        yield Block(start, np.ones((3, stop - start)))


@pytest.mark.parametrize("write", [write_edf, write_csv])
def test_memory_does_not_grow_with_the_length(tmp_path, monkeypatch, write):
    for module in (edf, table):
        monkeypatch.setattr(module, "_VALUES_AT_ONCE", 300)
    peaks = []
    for length in (1000, 1000, 10_000):
        tracemalloc.start()
        write(Endless(counter_stream(sfreq=100.0), length), tmp_path / f"out{len(peaks)}")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 100_000  # The samples alone would take 216 kB more.
