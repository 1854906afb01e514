import json
import shutil

import mne
import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.analysis.sensors.array import Body
from isofield.analysis.sensors.profile import load_instrument
from isofield.analysis.sensors.stream import StreamInfo
from isofield.storage.exporters.fif import write_fif
from isofield.storage.importers.vendor import from_mne
from isofield.storage.opening import open_recording
from isofield.storage.recording import MemoryRecording
from support import data_file


def test_objects_in_memory_are_copied():
    values = np.random.default_rng(0).normal(size=(2, 30))
    info = mne.create_info(["M", "E"], 100.0, ["mag", "ecg"])
    raw = mne.io.RawArray(values.copy(), info, first_samp=70, verbose="error")
    raw.set_annotations(mne.Annotations([0.1], [0], ["Moved"]))
    evoked = mne.EvokedArray(values.copy(), info, tmin=-0.1, nave=9)
    continuous, average = from_mne(raw), from_mne(evoked)
    raw[:, :] = evoked.data[:] = 0
    for recording in (continuous, average):
        np.testing.assert_array_equal(recording.read(0, 30), values)
    assert [(m.sample, m.text) for m in continuous.markers] == [(10, "Moved")]
    assert (average.n_averaged, average.info.start_s) == (9, -0.1)
    with pytest.raises(InputError, match="not ndarray"):
        from_mne(values)


@pytest.mark.parametrize(("n_averaged", "name"), [(None, "a_raw.fif"), (5, "a-ave.fif")])
def test_our_fif_reopens_as_a_chest_recording(tmp_path, n_averaged, name):
    array = load_instrument("mcg36").array
    info = StreamInfo(array, 1000.0, np.ones(len(array)), "test")
    original = MemoryRecording(info, np.ones((len(array), 20)))
    original.n_averaged = n_averaged
    write_fif(original, tmp_path / name)
    back = open_recording(tmp_path / name)
    assert (back.info.array.body, back.notes) == (Body.CHEST, [])
    for ours, read in zip(array.placed_coils, back.info.array.placed_coils, strict=True):
        np.testing.assert_allclose(read.points, ours.points, atol=1e-12)
        np.testing.assert_array_equal(read.weights, ours.weights)


def test_fil_with_a_real_helmet(tmp_path):
    layout = shutil.copyfile(data_file("formats/opm_positions.tsv"), tmp_path / "a_positions.tsv")
    names = np.loadtxt(layout, str, skiprows=1, usecols=0)
    table = np.loadtxt(layout, skiprows=1, usecols=range(1, 7))
    rows = "".join(f"{name}\tMEGMAG\tfT\tgood\n" for name in names[::-1])
    (tmp_path / "a_channels.tsv").write_text(f"name\ttype\tunits\tstatus\n{rows}")
    about = {"SamplingFrequency": 6000, "PowerLineFrequency": 50}
    (tmp_path / "a_meg.json").write_text(json.dumps(about))
    (tmp_path / "a_meg.bin").write_bytes(np.ones((5, len(names)), ">f4").tobytes())
    array = open_recording(tmp_path / "a_meg.bin").info.array
    assert array.body is Body.HEAD
    np.testing.assert_allclose(array.positions[::-1], table[:, :3] / 1000, atol=1e-7)
    np.testing.assert_allclose(array.normals[::-1], table[:, 3:], atol=1e-5)
