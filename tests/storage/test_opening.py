import math
import subprocess
import sys

import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.storage.opening import columns_of, open_recording
from isofield.storage.recording import OpenOptions
from support import data_file

pytestmark = pytest.mark.filterwarnings("error", "ignore:The inplace keyword")  # From wfdb.

NAMES = [
    "a.h5",
    "a.csv",
    "a.txt",
    "a.fif",
    "a.fif.gz",
    "a.sqd",
    "a.bin",
    "a_meg.bin",
    "c,rfDC",
    "a.xyz",
    *("a.lvm", "a.tdms", "a.edf", "a.bdf", "a.mat", "a.npy", "a.npz", "a.hea"),
]


@pytest.mark.parametrize("name", NAMES)
def test_missing_empty_and_foreign_files(tmp_path, name, capfd):
    path = tmp_path / name
    with pytest.raises(InputError, match="There is no file"):
        open_recording(path)
    path.touch()
    with pytest.raises(InputError, match="is empty"):
        open_recording(path)
    for content in (np.random.default_rng(0).bytes(5000), b"Dear colleague\n"):
        path.write_bytes(content)
        with pytest.raises(InputError, match=name):
            open_recording(path)
    assert capfd.readouterr() == ("", "")


def test_folders(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        open_recording(tmp_path)
    (tmp_path / "run.ds").mkdir()
    with pytest.raises(InputError, match=r"has no run\.res4"):
        open_recording(tmp_path / "run.ds")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *[({"sfreq": rate}, "positive number") for rate in (0, -1, math.nan, math.inf)],
        ({"unit": "furlong"}, "not known"),
        ({"profile": "mcg99"}, "no profile"),
        ({"condition": "1"}, "no averages"),
    ],
)
def test_impossible_options(tmp_path, options, message):
    (tmp_path / "a.csv").write_text("time [s],A1 [pT]\n0,1\n1,2\n")
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / "a.csv", OpenOptions(**options))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("formats/logger_no_header.txt", "no header"),
        ("mcg/grid36_sensors.csv", "--sensors"),
        ("meg/test-cov.fif", "noise covariance"),
        ("meg/kit/test_mrk.sqd", "marker-coil"),
    ],
)
def test_other_files_are_named_for_what_they_are(name, message):
    with pytest.raises(InputError, match=message):
        open_recording(data_file(name))


@pytest.mark.parametrize(
    ("source", "name", "message"),
    [
        ("test.edf", "a.csv", r"is an EDF file.*end in \.edf"),
        ("test_bdf_stim_channel.bdf", "a.edf", r"is a BDF file.*end in \.bdf"),
        ("raw1.tdms", "a.fif", "is a TDMS file"),
        ("short.lvm", "a.mat", "is a LabVIEW measurement file"),
        (b"%PDF-1.7", "a.h5", "is a PDF document"),
        (b"PK\x03\x04", "a.csv", "ZIP archive"),
        (b"PK\x03\x04", "a.xlsx", "Save it as CSV"),
    ],
)
def test_content_that_contradicts_the_suffix(tmp_path, source, name, message):
    content = source if isinstance(source, bytes) else data_file(f"formats/{source}").read_bytes()
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / name)


def test_columns_are_offered_only_where_a_file_has_them():
    assert columns_of(data_file("formats/raw1.tdms")).samples.shape == (7, 2000)
    assert columns_of(data_file("formats/logger_no_header.txt")).names is None
    assert columns_of(data_file("formats/test.edf")).units[0] == "uV"
    artemis = next(data_file("meg/artemis").glob("*.txt"))
    for path in (data_file("meg/somMDYO-18av.ds"), data_file("ecg/100.hea"), artemis):
        assert columns_of(path) is None


@pytest.mark.parametrize(
    ("first_line", "message"), [("a 1 1000000000 2", "limits are"), ("a 99999 250 2", "limit is")]
)
def test_wfdb_beyond_the_limits(tmp_path, first_line, message):
    (tmp_path / "a.hea").write_text(f"{first_line}\na.dat 16 200 16 0 0 0 0 II\n")
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / "a.hea")


def test_heavy_libraries_wait_for_first_use():
    code = "import sys, isofield.storage.opening; print({'mne', 'h5py', 'scipy'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
