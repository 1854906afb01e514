import math
import subprocess
import sys

import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from support import data_file

pytestmark = pytest.mark.filterwarnings("error")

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
        ("formats/short.lvm", "not supported yet"),
        ("formats/raw1.tdms", "not supported yet"),
        ("formats/test.edf", "not supported yet"),
        ("formats/logger_no_header.txt", "no header"),
        ("mcg/grid36_sensors.csv", "--sensors"),
        ("meg/test-cov.fif", "noise covariance"),
        ("meg/kit/test_mrk.sqd", "marker-coil"),
    ],
)
def test_other_files_are_named_for_what_they_are(name, message):
    with pytest.raises(InputError, match=message):
        open_recording(data_file(name))


def test_heavy_libraries_wait_for_first_use():
    code = "import sys, isofield.storage.opening; print({'mne', 'h5py', 'scipy'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
