from contextlib import suppress
from dataclasses import replace

import edfio
import mne
import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.analysis.sensors.array import Body, Kind
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.sensors.stream import Gap, Marker, StreamInfo
from isofield.storage.exporters.edf import write_edf
from isofield.storage.opening import open_recording
from isofield.storage.recording import MemoryRecording, OpenOptions
from support import data_file


def write(path, rates=(100, 100), seed=0, bdf=False):
    rng = np.random.default_rng(seed)
    kind, whole = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    signals = [
        kind(rng.normal(5, 20, 4 * rate), rate, label=f"A{n}", physical_dimension="pT")
        for n, rate in enumerate(rates)
    ]
    patient = edfio.Patient(name="Test_Patient")
    whole(signals, patient=patient, annotations=[edfio.EdfAnnotation(0.5, None, "Größe")]).write(
        path
    )
    return [signal.data * 1e-12 for signal in signals]


@pytest.mark.parametrize("name", ["test.edf", "test_bdf_stim_channel.bdf"])
def test_real_files_equal_mne(name):
    path = data_file(f"formats/{name}")
    recording, raw = open_recording(path), mne.io.read_raw(path, verbose="error")
    assert (list(recording.info.array.names), recording.info.sfreq) == (
        raw.ch_names,
        raw.info["sfreq"],
    )
    np.testing.assert_allclose(recording.read(0, recording.stop), raw.get_data(), 1e-9, 1e-15)
    assert recording.info.array.channels[-1].kind is Kind.TRIGGER
    assert [(m.sample, m.text) for m in recording.markers] == [
        (round(a["onset"] * raw.info["sfreq"]), a["description"]) for a in raw.annotations
    ]


@pytest.mark.parametrize("seed", range(12))
def test_any_stretch_at_any_rate_equals_edfio(tmp_path, seed):
    rng = np.random.default_rng(seed)
    path = tmp_path / ("a.bdf" if seed % 2 else "a.edf")
    rates = rng.choice([10, 64, 250], 4).tolist()
    signals = write(path, rates, seed, bdf=seed % 2)
    for rate in set(rates):
        recording = open_recording(path, OpenOptions(condition=f"{rate} Hz"))
        expected = np.array([s for s, own in zip(signals, rates, strict=True) if own == rate])
        start, stop = np.sort(rng.choice(4 * rate, 2, replace=False))
        np.testing.assert_allclose(recording.read(start, stop), expected[:, start:stop], 0, 1e-22)
        assert recording.markers == [Marker(rate // 2, "Größe")]
        assert any("Left out" in note for note in recording.notes) == (len(set(rates)) > 1)


def test_discontinuous_records_leave_gaps(tmp_path):
    path = tmp_path / "a.edf"
    expected = np.array(write(path))
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+8\x14\x14")
    path.write_bytes(content.replace(b"+2\x14\x14", b"+7\x14\x14"))
    recording = open_recording(path)
    assert [(gap.start, gap.stop) for gap in recording.gaps] == [(200, 700)]
    expected = np.insert(expected, [200] * 500, np.nan, axis=1)
    np.testing.assert_allclose(recording.read(150, 900), expected[:, 150:], 0, 1e-22)
    path.write_bytes(content.replace(b"+2\x14\x14", b"+1\x14\x14"))
    with pytest.raises(InputError, match="record 3 starts before"):
        open_recording(path)


def test_cut_and_damaged_files(tmp_path):
    path, rng = tmp_path / "a.edf", np.random.default_rng(0)
    write(path)
    content, recording = path.read_bytes(), open_recording(path)
    for length in rng.integers(8, len(content), 20):
        path.write_bytes(content[:length])
        with pytest.raises(InputError, match="cut off"):
            open_recording(path)
    with pytest.raises(InputError, match="cut off after"):
        recording.read(0, 400)
    path.write_bytes(content[:252] + b"9999" + content[256:])
    with pytest.raises(InputError, match="limit is"):
        open_recording(path)
    for _ in range(300):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[rng.integers(168, 1024, 6)] = rng.choice(list(b"09-e. \0\xff"), 6)
        path.write_bytes(damaged.tobytes())
        with suppress(InputError):
            recording = open_recording(path)
            recording.read(0, recording.stop)
            assert "Patient" not in str(recording.notes)


def test_our_export_comes_back(tmp_path):
    array = load_instrument("mcg36").array
    array = array.with_bads(array.names[:1])
    values = np.random.default_rng(0).normal(0, 1e-11, (len(array), 1501))
    values[3, 40:45] = np.nan
    info = replace(StreamInfo(array, 1000.0, np.ones(len(array)), "test"), simulated=True)
    original = MemoryRecording(info, values, (Gap(700, 50),))
    original.markers, original.breaks = [Marker(900, "Moved")], [1000]
    write_edf(original, tmp_path / "a.edf")
    back = open_recording(tmp_path / "a.edf")
    assert [(c.name, c.kind, c.unit) for c in back.info.array.channels] == [
        (c.name, c.kind, c.unit) for c in array.channels
    ]
    assert (back.stop, back.markers, back.breaks) == (1551, original.markers, [1000])
    assert (back.info.simulated, back.info.array.bads) == (True, array.bads)
    fields = array.picks(Kind.FIELD)
    np.testing.assert_allclose(back.read(0, 1551)[fields], original.read(0, 1551)[fields], 0, 2e-15)
    placed = open_recording(tmp_path / "a.edf", OpenOptions(profile="mcg36")).info.array
    assert (placed.body, placed.positions.tolist()) == (Body.CHEST, array.positions.tolist())
