from datetime import datetime

import numpy as np
import pytest

from isofield.analysis.errors import InputError, MissingFact
from isofield.analysis.sensors.array import Kind
from isofield.analysis.sensors.stream import Gap, Marker
from isofield.storage.importers.column_values import Columns
from isofield.storage.importers.columns import recording_from_columns
from isofield.storage.importers.table import read_table, table_columns
from isofield.storage.recording import OpenOptions
from support import data_file

pytestmark = pytest.mark.filterwarnings("error")

BEAT = np.random.default_rng(0).normal(0, 20, (40, 36)).round(3)
TIMED = np.column_stack([np.arange(40) * 2 - 20, BEAT])
GIVEN = {"unit": "pT", "sfreq": 500}


def written(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def table(tmp_path):
    def write_and_open(text, **options):
        (tmp_path / "beat.txt").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "beat.txt", OpenOptions(**options))

    return write_and_open


def picoteslas(recording):
    return recording.read(0, recording.stop).T * 1e12


@pytest.mark.parametrize(
    "above",
    ["", "Averaged beat (pT)\n\n", "# made with savetxt\n", "36 channels\n", written([range(36)])],
)
@pytest.mark.parametrize(("rows", "start_s"), [(BEAT, 0), (TIMED, -0.02)], ids=["bare", "timed"])
def test_a_beat_takes_its_names_from_the_profile(table, above, rows, start_s):
    recording = table(
        above + written(rows, " " if "chan" in above else ","), profile="mcg36", **GIVEN
    )
    array = recording.info.array
    assert (array.names[0], array.names[6], array.names[-1]) == ("A1", "B1", "F6")
    assert (recording.info.sfreq, recording.info.start_s, len(array.placed)) == (500, start_s, 36)
    assert any("taken as time" in note for note in recording.notes) == (rows is TIMED)
    np.testing.assert_allclose(picoteslas(recording), BEAT)


def test_without_sensors_the_columns_are_numbered(table):
    array = table(written(BEAT), **GIVEN).info.array
    assert (array.names[-1], array.body, len(array.picks(Kind.FIELD))) == ("Ch 36", None, 36)


def test_all_of_a_profiles_channels_fit_too(table):
    array = table(written(np.hstack([BEAT, BEAT[:, :5]])), profile="mcg36", unit="pT").info.array
    assert [(c.name, c.unit) for c in array.channels[38:40]] == [("REF Z", "T"), ("ECG", "a.u.")]


def test_a_row_of_units_serves_without_names(table):
    recording = table(written([["ms", *["pT"] * 36], *TIMED]), unit="nT")
    assert recording.info.sfreq == 500
    np.testing.assert_allclose(picoteslas(recording), BEAT)


def test_names_with_blanks_between_blanks(table):
    recording = table("time [s] REF X [nT] A1 [pT]\n0 1 2\n1 3 4\n")
    assert recording.info.array.names == ("REF X", "A1")


def test_a_single_column_with_decimal_commas(table):
    np.testing.assert_allclose(picoteslas(table("1,25\n-0,5\n", **GIVEN)), [[1.25], [-0.5]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (written(TIMED[:, :-1]), "35 unnamed columns besides time.*36 of them field"),
        (written(np.hstack([BEAT, BEAT[:, :1]])), "37 unnamed columns and none that rises"),
        (written(TIMED[[*range(30), 5, *range(31, 40)]]), "line 31.*taken as time.*backwards"),
        ("Beat (pT)\nx" + written(BEAT), "line 2, column 1:.*not a number"),
        ("n/a,7,3,5\n4,1,1,2\n9,3,2,8\n", "line 1, column 1:.*not a number"),
        (written(BEAT).replace(f",{BEAT[3, 4]},", ",,"), "line 4, column 5: the cell is empty"),
        ("3,25\n1,5\n2,75\n", "decimal marks"),
        ("3,25,1,05\n1,5,2,5\n", "decimal marks"),
    ],
    ids=range(8),
)
def test_doubt_is_refused(table, text, cause):
    with pytest.raises(InputError, match=cause):
        table(text, profile="mcg36", **GIVEN)


def test_channels_in_rows_are_noticed(table):
    with pytest.raises(InputError, match="channels are rows"):
        table(written(np.tile(BEAT.T, 3)), **GIVEN)


def test_the_logger_opens_once_it_is_told_unit_and_rate():
    path = data_file("formats/logger_no_header.txt")
    with pytest.raises(MissingFact, match=r"--unit.*480 Hz if milliseconds.*--sfreq") as missing:
        read_table(path, OpenOptions())
    assert missing.value.option == "unit"
    with pytest.raises(MissingFact) as missing:
        read_table(path, OpenOptions(unit="nT"))
    assert missing.value.option == "sfreq"
    with pytest.raises(InputError, match="1000 Hz"):
        read_table(path, OpenOptions(unit="nT", sfreq=1000))
    recording = read_table(path, OpenOptions(unit="nT", sfreq=480))
    assert (recording.info.sfreq, recording.n_samples, recording.gaps) == (480, 4800, [])
    np.testing.assert_allclose(picoteslas(recording)[0], [-20.350, 14.284])


def test_a_preview_gets_the_values_as_written(tmp_path):
    (tmp_path / "t.csv").write_text("A1 (uT);t/ms;B\n1,5;0;3\n2,5;4;4\n")
    read = table_columns(tmp_path / "t.csv")
    assert (read.names, read.units, read.stamp_unit) == (("A1", "B"), ("uT", None), "ms")
    assert (read.samples.tolist(), read.stamps.tolist()) == ([[1.5, 2.5], [3, 4]], [0, 4])


def test_other_formats_keep_what_they_state(tmp_path):
    columns = Columns(
        np.arange(10, dtype=np.int16).reshape(2, 5),
        "made",
        names=("a", "b"),
        units=(None, "mV"),
        kinds=(Kind.FIELD, Kind.ECG),
        stamps=np.array([0, 1, 2, 5, 6]) / 100,
        started=datetime(2020, 1, 2),
        markers=(Marker(2, "before"), Marker(3, "after")),
    )
    recording = recording_from_columns(columns, tmp_path / "x", OpenOptions(unit="pT"))
    assert [c.kind for c in recording.info.array.channels] == ["field", "ecg"]
    assert recording.gaps == [Gap(3, 2, "jump in the time column")]
    assert ([m.sample for m in recording.markers], recording.started) == ([2, 5], columns.started)
    np.testing.assert_allclose(recording.read(5, 6)[:, 0], [3e-12, 8e-3])
