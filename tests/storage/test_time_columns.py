"""Time columns in any language and as clock times; summaries under a table; code pages."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.analysis.sensors.profile import load_instrument, named_profiles
from isofield.storage.importers.digitisation import read_digitisation
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions

FIELD = np.random.default_rng(0).normal(0, 9, 40).round(2)
# Midnight and a new year fall within the rows.
START = datetime(2025, 12, 31, 23, 59, 59, 980_000)


def opened(tmp_path, lines, encoding="utf-8", **options):
    (tmp_path / "a.csv").write_text("\n".join(lines) + "\n", encoding=encoding)
    return open_recording(tmp_path / "a.csv", OpenOptions(**options))


def assert_is_the_field(recording):
    assert recording.info.sfreq == 1000
    rows = recording.info.array.picks("field")
    np.testing.assert_allclose(1e12 * recording.read(0, recording.stop)[rows], [FIELD])


@pytest.mark.parametrize("heading", ["Seconds", "Zeit_s", "Aika [s]", "Время [с]", "时间(秒)"])
def test_a_heading_gives_the_time_and_its_unit(tmp_path, heading):
    rows = [f"{value},{row / 1000}" for row, value in enumerate(FIELD)]
    assert_is_the_field(opened(tmp_path, [f"A1,{heading}", *rows], unit="pT"))


@pytest.mark.parametrize("heading", ["Tiempo", "Aeg", "เวลา", "Var1"])
@pytest.mark.parametrize("step", [0.001, 1000])
def test_values_give_the_time_and_a_counter_is_no_field(tmp_path, heading, step):
    rows = [f"{row + 1},{row * step:g},{value}" for row, value in enumerate(FIELD)]
    recording = opened(tmp_path, [f"Nr,{heading},A1", *rows], unit="pT", sfreq=1000)
    assert_is_the_field(recording)
    assert recording.info.array.names == ("Nr", "A1")


def test_a_drifting_sensor_is_not_time(tmp_path):
    drift = np.cumsum(np.abs(FIELD))
    rows = [f"{a:.2f},{b}" for a, b in zip(drift, FIELD, strict=True)]
    recording = opened(tmp_path, ["A1,A2", *rows], unit="pT", sfreq=1000)
    np.testing.assert_allclose(1e12 * recording.read(0, 40), [drift, FIELD])


@pytest.mark.parametrize(
    ("header", "row", "started"),
    [
        ("time,A1", "{t:%H:%M:%S}.{ms},{v}", None),
        ("A1,Kello", "{v},{t:%H:%M:%S}:{ms}", None),
        ("Zeit;A1", "{t:%H:%M:%S},{ms};{comma}", None),
        ("time,A1", "{t:%M:%S}.{ms},{v}", None),
        ("time A1", "{t:%I:%M:%S.%f %p} {v}", None),
        (None, "{t:%H:%M:%S.%f}\t{v}", None),
        ("timestamp,A1", "{t:%Y-%m-%dT%H:%M:%S.%f},{v}", START.astimezone()),
        ("timestamp,A1", '"{t:%Y-%m-%d %H:%M:%S.%f}",{v}', START.astimezone()),
        (",A1", "{t:%Y-%m-%d %H:%M:%S.%f}+00:00,{v}", START.replace(tzinfo=UTC)),
        ("time,A1\nhh:mm:ss,-", "{t:%d-%b-%Y %H:%M:%S}.{ms},{v}", START.astimezone()),
        ("UTC,A1", "{t:%Y-%m-%dT%H:%M:%S}.{ms}Z,{v}", START.replace(tzinfo=UTC)),
        ("Datum;Uhrzeit;A1", "{t:%d.%m.%Y;%H:%M:%S},{ms};{comma}", START.astimezone()),
        ("Date,Time,A1", "{t:%m/%d/%Y,%H:%M:%S.%f},{v}", START.astimezone()),
    ],
)
def test_clock_times(tmp_path, header, row, started):
    lines = ["Started 10:15:00 by the night shift", header] if header else []
    for number, value in enumerate(FIELD):
        t = START + timedelta(milliseconds=number)
        comma = str(value).replace(".", ",")
        lines.append(row.format(t=t, ms=f"{t:%f}"[:3], v=value, comma=comma))
    recording = opened(tmp_path, lines, unit="pT")
    assert_is_the_field(recording)
    assert (recording.started, len(recording.info.array)) == (started, 1)


def test_clock_times_show_gaps_and_faults(tmp_path):
    rows = [f"01/02/2026 10:15:00.{row:03d},{value}" for row, value in enumerate(FIELD)]
    recording = opened(tmp_path, ["time,A1 [pT]", *rows[:20], *rows[25:]])
    assert [(gap.start, gap.length) for gap in recording.gaps] == [(20, 5)]
    assert recording.started is None
    assert "day or month first" in recording.notes[0]
    for spoilt in ("noon,1.0", "7,1.0", rows[3], rows[10].replace("01/02", "31/02")):
        with pytest.raises(InputError, match="line 12"):
            opened(tmp_path, ["time,A1 [pT]", *rows[:10], spoilt, *rows[11:]])


def test_a_fault_is_blamed_on_its_own_cell(tmp_path):
    rows = [f"10:15:00.{row:03d},{value}" for row, value in enumerate(["n/a", *FIELD])]
    with pytest.raises(InputError, match=r"line 2, column 2 \(A1\)"):
        opened(tmp_path, ["time,A1 [pT]", *rows])
    rows = [f"{row / 1000 if row != 9 else 'nan'},{value}" for row, value in enumerate(FIELD)]
    with pytest.raises(InputError, match="line 11, column 1"):
        opened(tmp_path, ["Aeg,A1", *rows], unit="pT", sfreq=1000)


def test_a_column_of_seconds_beats_a_coarse_clock_and_a_total_is_no_sample(tmp_path):
    rows = [f"2026-03-01 10:15:00,{row / 1000},{value}" for row, value in enumerate(FIELD)]
    recording = opened(tmp_path, ["Date,time [s],A1 [pT]", *rows, "Total,0.78,3.5"])
    assert_is_the_field(recording)
    assert recording.started == datetime(2026, 3, 1, 10, 15).astimezone()
    assert "Line 42 is a summary" in recording.notes[0]


POINTS = np.array([[0, 101, 0], [-72, 0, 0], [72, 0, 0], [12, 40, 128], [-12, 30, 118]])


@pytest.mark.parametrize(
    "header", ["label,x [mm],y [mm],z [mm]\n,mm,mm,mm", "label,x,y,z\nunit,mm,mm,mm"]
)
@pytest.mark.parametrize(
    ("label", "point"),
    [
        ("Total", POINTS.sum(axis=0)),
        ("Yhteensä", POINTS.sum(axis=0)),
        ("", POINTS.mean(axis=0)),
        ("Max", POINTS.max(axis=0)),
        ("scalp", [0, 400, 300]),
    ],
)
def test_a_digitisation_leaves_out_what_is_not_on_the_head(tmp_path, header, label, point):
    rows = zip(["nasion", "LPA", "RPA", "", "", label], [*POINTS, point], strict=True)
    lines = [header, *(",".join([name, *map(str, row)]) for name, row in rows)]
    (tmp_path / "head.csv").write_text("\n".join(lines), encoding="utf-8")
    notes = []
    digitisation = read_digitisation([tmp_path / "head.csv"], notes)
    np.testing.assert_allclose(digitisation.shape_m, POINTS[3:] / 1000)
    assert len(notes) == 1 and "left out" in notes[0]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("ЭКГ", "cp1251"),
        ("ΗΚΓ", "cp1253"),
        ("Kanał", "cp1250"),
        ("心电", "gbk"),
        ("心電図", "cp932"),
    ],
)
def test_a_profile_names_the_code_page_that_it_guessed(tmp_path, name, encoding):
    text = named_profiles()["mcg36"].read_text(encoding="utf-8").replace("×", "x")
    path = tmp_path / "site.toml"
    path.write_bytes(text.replace('"ECG"', f'"{name}"').encode(encoding))
    (note,) = load_instrument(path).notes
    assert "code page" in note
    assert "save it as UTF-8" in note
    path.write_bytes(text.replace('"ECG"', f'"ECG" # {name}').encode(encoding))
    assert "ECG" in load_instrument(path).array.names
    path.write_bytes(text.replace('"ECG"', '"Rücken"').encode("cp1252"))
    assert "Rücken" in load_instrument(path).array.names
