from pathlib import Path
from types import SimpleNamespace

import pytest

from isofield import resources
from isofield.analysis.errors import InputError
from isofield.analysis.sensors.profile import load_instrument
from isofield.storage.importers import limits
from isofield.storage.importers.sensors_file import read_sensors
from isofield.storage.importers.table import read_table
from isofield.storage.recording import OpenOptions

MCG36 = (resources.FOLDER / "profiles" / "mcg36.toml").read_text(encoding="utf-8")
MANY = '[[channels]]\nname = "x"\nkind = "aux"\nrange = 1\ncount = 1000\n'


def read_samples(path):
    return read_table(path, OpenOptions(unit="pT"))


def read_positions(path):
    return read_sensors(path, [])


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ({"n_channels": 4097}, "4,097 channels; the limit is 4,096"),
        ({"sfreq": 2e6}, "1 MHz"),
        ({"sfreq": float("nan")}, "rate of nan"),
        ({"header_bytes": 2**31}, "16 MB"),
        ({"n_samples": -1}, "damaged"),
        ({"n_channels": 4096, "n_samples": 2**62}, "memory"),
    ],
)
def test_claims_beyond_the_limits(claim, cause):
    limits.check_size("x", 4096, 1e6, 10, 16_000_000)
    with pytest.raises(InputError, match=cause):
        limits.check_size("x", **claim)


@pytest.mark.parametrize(
    ("read", "content", "cause"),
    [
        (read_samples, "1.5," * 300_000, "line 1: the line is longer"),
        (read_samples, ("1.5," * 5000 + "\n") * 2, "the limit is 4,096"),
        (read_samples, "t [us],A\n0,1\n0.1,1\n0.2,1\n", "1e.07 Hz"),
        (read_samples, "t [us],A\n0,1\n10,1\n20,1\n4e10,1\n", "line 5.*3,999,999,997 samples"),
        (read_samples, "PK\x03\x04\x14\0", "spreadsheet"),
        (read_samples, "\x7fELF\x02\x01\x01\0", "binary"),
        (read_samples, "<html>\n<td>1</td>\n</html>\n", "not a table"),
        (read_positions, "name,x [m],y [m],z [m],nx,ny,nz,kind\n" + "a\n" * 5000, "5,000 channels"),
        (load_instrument, MCG36 + MANY * 5, "limit of 4,096"),
        (load_instrument, MCG36.replace("columns = 6", "columns = 1000000000"), "columns.*64"),
        (load_instrument, "a = " + "[" * 5000, "too deeply"),
    ],
    ids=range(11),
)
def test_absurd_and_foreign_files(tmp_path, read, content, cause):
    (tmp_path / "x.csv").write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "x.csv")


@pytest.mark.parametrize(
    ("read", "cause"),
    [(read_samples, "memory"), (read_positions, "16 MB"), (load_instrument, "16 MB")],
)
def test_a_large_file_is_refused_unread(tmp_path, monkeypatch, read, cause):
    with (tmp_path / "x.csv").open("wb") as file:
        file.write(b"1.5,2.5\n" * 200_000)
        file.truncate(20_000_000)
    monkeypatch.setattr(limits.psutil, "virtual_memory", lambda: SimpleNamespace(available=1e8))
    monkeypatch.setattr(Path, "read_bytes", None)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "x.csv")
