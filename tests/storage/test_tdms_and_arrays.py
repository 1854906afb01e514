import h5py
import numpy as np
import pytest
from nptdms import ChannelObject, TdmsFile, TdmsWriter
from scipy.io import savemat

from isofield.analysis.errors import InputError, MissingFact
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from support import data_file

VALUES = np.random.default_rng(0).normal(size=(3, 50))
NAMES = ["A1", "B22", "C3"]


def opened(path, **options):
    return open_recording(path, OpenOptions(**options))


def everything(recording):
    return recording.read(0, recording.stop)


@pytest.mark.parametrize(
    ("name", "sfreq", "unit"), [("raw1.tdms", 50000, "V"), ("big_endian.tdms", 1000, "a.u.")]
)
def test_real_tdms_equals_nptdms(tmp_path, capfd, name, sfreq, unit):
    path = data_file(f"formats/{name}")
    recording = opened(path)
    theirs = [channel[:] for channel in TdmsFile.read(path).groups()[0].channels()]
    np.testing.assert_array_equal(everything(recording), theirs)
    assert (recording.info.sfreq, recording.info.array.channels[0].unit) == (sfreq, unit)
    content = path.read_bytes()
    for length in np.random.default_rng(0).integers(4, len(content), 20):
        (tmp_path / name).write_bytes(content[:length])
        try:
            cut = opened(tmp_path / name)
        except InputError as error:
            # One of the files gives its units and rate only at its end.
            assert "cut off" in str(error) or isinstance(error, MissingFact)
            continue
        assert "cut off" in cut.notes[0]
        rows = [recording.info.array.names.index(name) for name in cut.info.array.names]
        np.testing.assert_array_equal(everything(cut), np.array(theirs)[rows, : cut.stop])
    assert capfd.readouterr() == ("", "")


def test_tdms_groups_rates_and_time_channels(tmp_path):
    path, fast = tmp_path / "a.tdms", {"wf_increment": 0.002, "unit_string": "pT"}
    with TdmsWriter(path) as writer:
        writer.write_segment(
            [
                ChannelObject("Log", "Time", np.arange(50) * 4.0, {"unit_string": "ms"}),
                ChannelObject("Log", "Level", VALUES[2], {"unit_string": "V"}),
                ChannelObject("Test Patient", "A1", VALUES[0], fast | {"wf_start_offset": 2.0}),
                ChannelObject("Test Patient", "Slow", VALUES[1, :5], {"wf_increment": 0.02}),
            ]
        )
    recording = opened(path)
    assert (recording.info.sfreq, recording.info.start_s) == (500, 2)
    np.testing.assert_array_equal(everything(recording), VALUES[:1] * 1e-12)
    assert "Slow at 50 Hz (--condition 3)" in recording.notes[0]
    assert "Patient" not in str(recording.notes)
    assert opened(path, condition="3").info.array.names == ("Slow",)
    log = opened(path, condition="log")
    assert (log.info.array.names, log.info.sfreq) == (("Level",), 250)


def save_v73(path, data, labels, fs):
    """As MATLAB lays it out: transposed, with text as codes and cells as references."""
    with h5py.File(path, "w", userblock_size=512) as file:

        def put(name, value, kind):
            file[name] = value
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
            return file[name].ref

        put("data", data.T, "double")
        put("fs", [[fs]], "double")
        codes = (np.array([[ord(c)] for c in label], np.uint16) for label in labels)
        cells = [[put(f"#refs#/{n}", text, "char")] for n, text in enumerate(codes)]
        put("labels", np.array(cells, h5py.ref_dtype), "cell")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


SAVERS = {
    "a.npz": lambda path, **variables: np.savez_compressed(path, **variables),
    "chars.mat": lambda path, **variables: savemat(path, variables),
    "struct.mat": lambda path, labels, **rest: savemat(
        path, {"exam": rest | {"labels": np.array(labels, object)}}, do_compression=True
    ),
    "v73.mat": save_v73,
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("data", [VALUES, VALUES.T])
def test_arrays_with_names_and_rate(tmp_path, name, data):
    path = tmp_path / name
    SAVERS[name](path, data=data, labels=NAMES, fs=250.0)
    with pytest.raises(MissingFact, match="--unit"):
        opened(path)
    recording = opened(path, unit="pT")
    assert (list(recording.info.array.names), recording.info.sfreq) == (NAMES, 250)
    np.testing.assert_array_equal(everything(recording), VALUES * 1e-12)
    content = path.read_bytes()
    for kept in (0.1, 0.5, 0.98):
        path.write_bytes(content[: int(kept * len(content))])
        with pytest.raises(InputError, match="cut off"):
            opened(path, unit="pT")


def test_the_sensors_orient_a_short_array(tmp_path):
    beat = np.random.default_rng(1).normal(size=(20, 36))
    np.save(tmp_path / "a.npy", beat)
    recording = opened(tmp_path / "a.npy", profile="mcg36", unit="pT")
    assert (len(recording.info.array.placed), recording.stop) == (36, 20)
    longer = opened(tmp_path / "a.npy", sfreq=100, unit="pT")
    assert longer.stop == 36 and "longer axis" in longer.notes[0]


def test_several_candidates_are_named(tmp_path):
    path = tmp_path / "a.npz"
    np.savez(path, raw=VALUES, clean=2 * VALUES, time_ms=np.arange(50) * 2 - 10, unit="fT")
    with pytest.raises(MissingFact, match=r"raw \(3×50\), clean \(3×50\).*--condition"):
        opened(path)
    recording = opened(path, condition="clean")
    assert (recording.info.sfreq, recording.info.start_s) == (500, -0.01)
    np.testing.assert_array_equal(everything(recording), 2 * VALUES * 1e-15)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{}, {}]), "no array of numbers"),
        (np.ones((2, 3, 4)), "one or two axes"),
        (VALUES * 1j, "complex"),
    ],
)
def test_arrays_that_are_no_recording(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=message):
        opened(tmp_path / "a.npy", unit="pT", sfreq=100)


def test_a_huge_array_is_refused_unread(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_dataset("data", (300, 10**11), "f8", chunks=(1, 1000))
    with pytest.raises(InputError, match="too large"):
        opened(tmp_path / "a.mat", unit="pT", sfreq=100)
