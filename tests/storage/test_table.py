import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isofield import resources
from isofield.analysis.errors import InputError, MissingFact
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from support import data_file

pytestmark = pytest.mark.filterwarnings("error")

TABLE = "time [s],A1 [pT],ECG [mV]\n0.5,1.5,-2\n0.502,2.5,0.25\n0.504,-3,1e1\n"
VALUES = [[1.5e-12, 2.5e-12, -3e-12], [-2e-3, 0.25e-3, 1e-2]]
SENSORS = "name,x [mm],y [mm],z [mm],nx,ny,nz,kind\nB1,5,6,7,0,0,1,field\n a1 ,1,2,3,0,0,1,field\n"


@pytest.fixture
def table(tmp_path):
    def write_and_open(text, encoding="utf-8", **options):
        (tmp_path / "exam.csv").write_bytes(text.encode(encoding))
        return open_recording(tmp_path / "exam.csv", OpenOptions(**options))

    return write_and_open


def values(recording):
    return recording.read(0, recording.stop)


def noted(recording, words):
    return any(words in note for note in recording.notes)


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.rstrip(),
        TABLE.replace("\n", "\r\n"),
        TABLE.replace("\n", "\r"),
        TABLE.replace("\n", ",\n"),
        TABLE.replace("\n", "\n\n,,\n"),
        TABLE.replace(",", " , "),
        TABLE.replace(",", "  "),
        TABLE.replace(",", "\t").replace(".", ","),
        TABLE.replace(",", " ").replace(".", ","),
        "sep=;\n" + TABLE.replace(",", ";").replace(".", ","),
        "".join('"' + row.replace(",", '","') + '"\n' for row in TABLE.splitlines()).replace(
            ".", ","
        ),
        TABLE.replace("-", "−"),
        TABLE.replace("[", "(").replace("]", ")"),
        TABLE.upper(),
        "# " + TABLE + "# end\n",
        TABLE.replace("\n", ",\n").replace("],\n", "],Remarks\n").replace("25,", "25,moved"),
        TABLE.replace("[mV]\n", "[mV]\ns,-,mV\n"),
        "Exam; room 2\n2024\nRate [Hz],500\n\n" + TABLE,
        TABLE.replace("time [s],A1 [pT],ECG [mV]", "time,A1,ECG\ns,pT,mV"),
        "A1 [fT],ECG [μV],Time_ms\n1500,-2000,500\n2500,250,502\n-3000,10000,504\n",
    ],
)
def test_dialects_give_the_same_recording(table, text):
    recording = table(text)
    info = recording.info
    assert (info.sfreq, info.start_s, info.source, info.array.body) == (500, 0.5, "table", None)
    assert [(c.name, c.kind, c.unit) for c in info.array.channels] == [
        ("A1", "field", "T"),
        ("ECG", "ecg", "V"),
    ]
    np.testing.assert_allclose(values(recording), VALUES, rtol=1e-12)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(table, encoding):
    recording = table("time [s],Süd [µT]\n0,1\n1,2\n", encoding)
    assert recording.info.array.names == ("Süd",)
    np.testing.assert_allclose(values(recording), [[1e-6, 2e-6]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2.5", "", r"line 3, column 2 \(A1\): the cell is empty"),
        ("2.5", "n/a", r"line 3, column 2 \(A1\): 'n/a' is not a number"),
        ("2.5", "2_5", "line 3, column 2"),
        ("2.5", "inf", "line 3, column 2.*infinite"),
        ("2.5", '"2,500"', "line 3, column 2.*points and commas"),
        ("2.5", "2,5", "line 3: the row has 4 cells"),
        ("2.5,", "", "line 3: the row has 2 cells"),
        ("0.5,", "x,", "line 2, column 1"),
        ("0.502", "#DIV/0!", "line 3, column 1.*not a number"),
        ("[mV]\n", "[mV]\ns,nT,mV\n", "line 2, column 2.*contradicts"),
        ("0.502", "nan", "line 3, column 1.*not a valid time"),
        ("0.504", "0.4", "line 4, column 1.*backwards"),
        ("0.504", "0.502", "line 4, column 1.*repeats"),
        ("ECG [mV]", "a1 [pT]", "line 1, column 3.*already used"),
        ("[s]", "[furlong]", "line 1.*s or ms"),
        (TABLE.partition("\n")[0], "", "no header"),
        (TABLE.partition("\n")[2], "", "no samples"),
    ],
)
def test_errors_name_the_place(table, old, new, message):
    with pytest.raises(InputError, match=message):
        table(TABLE.replace(old, new))


def test_nan_stays_nan(table):
    recording = table(TABLE.replace("2.5", "NaN"))
    assert np.argwhere(np.isnan(values(recording))).tolist() == [[0, 1]]
    assert noted(recording, "line 3")


@pytest.mark.parametrize("ending", ["2", "20,", "20,-", "20,1.2", "20,1.2\0\0\0"])
def test_cut_off_last_row_is_left_out(table, ending):
    rows = "".join(f"{row},1.250\n" for row in range(20))
    recording = table(f"time [ms],A1 [pT]\n{rows}{ending}")
    assert recording.n_samples == 20
    assert noted(recording, "(line 22) is cut off")


def test_kinds_follow_unit_and_name(table):
    header = "time [s],G [fT/cm],Ref X [nT],EKG II,EEG1 [uV],STI 014,T [K],Stiffness [V]"
    recording = table(f"{header}\n0,1,1,1,1,1,1,1\n1,1,1,1,1,1,1,1\n")
    assert [(c.kind, c.unit) for c in recording.info.array.channels] == [
        ("field", "T/m"),
        ("reference", "T"),
        ("ecg", "a.u."),
        ("eeg", "V"),
        ("trigger", "a.u."),
        ("aux", "K"),
        ("aux", "V"),
    ]
    np.testing.assert_allclose(values(recording)[:, 0], [1e-13, 1e-9, 1, 1e-6, 1, 1, 1])


@pytest.mark.parametrize(
    ("text", "options", "option"),
    [
        ("A1 [pT]\n1\n2\n", {}, "sfreq"),
        ("time,A1 [pT]\n1,1\n2,1\n", {}, "sfreq"),
        ("time [s],A1,A2\n0,1,1\n1,2,2\n", {}, "unit"),
        (TABLE.replace(" [pT]", ""), {"profile": "mcg36"}, "unit"),
    ],
)
def test_missing_facts_are_asked_for(table, text, options, option):
    with pytest.raises(MissingFact) as raised:
        table(text, **options)
    assert raised.value.option == option


def test_options_supply_but_never_override(table):
    recording = table("A1,ECG\n1,5\n2,6\n", sfreq=250, unit="nT")
    assert recording.info.sfreq == 250
    np.testing.assert_allclose(values(recording), [[1e-9, 2e-9], [5, 6]])
    np.testing.assert_allclose(values(table("A1 [T]\n0,5\n1,25\n", sfreq=1)), [[0.5, 1.25]])
    assert table("time,A1 [pT]\n10,1\n12,1\n", sfreq=500).info.start_s == 0.01
    recording = table(TABLE, unit="nT", sfreq=500)
    np.testing.assert_allclose(values(recording), VALUES)
    assert noted(recording, "--unit was not used")
    with pytest.raises(InputError, match=r"500 Hz.*1000 Hz"):
        table(TABLE, sfreq=1000)


def test_sensors_are_matched_by_name(table, tmp_path):
    sensors = tmp_path / "layout.csv"
    sensors.write_text(SENSORS)
    recording = table(TABLE, sensors=sensors)
    assert recording.info.array.body == "chest"
    np.testing.assert_allclose(recording.info.array.positions, [[0.001, 0.002, 0.003]])
    assert noted(recording, "no column for the sensor B1")
    with pytest.raises(InputError, match=r"layout\.csv.*Z9"):
        table(TABLE.replace("A1", "Z9"), sensors=sensors)
    with pytest.raises(InputError, match="is in V"):
        table(TABLE.replace("pT", "V"), sensors=sensors)


def test_profile_gives_geometry_polarity_and_what_is_missing(table, tmp_path):
    profile = tmp_path / "flipped.toml"
    shipped = (resources.FOLDER / "profiles" / "mcg36.toml").read_text(encoding="utf-8")
    profile.write_text("polarity = -1\n" + shipped, encoding="utf-8")
    recording = table(TABLE, profile=str(profile))
    assert (recording.info.sfreq, recording.info.mains_hz) == (500, 50)
    np.testing.assert_allclose(recording.info.array.positions, [[-0.1, 0.1, 0]])
    np.testing.assert_allclose(values(recording), np.array(VALUES) * [[-1], [1]])
    assert table("A1 [pT]\n1\n2\n", profile="mcg36").info.sfreq == 1000


def test_grid36():
    recording = open_recording(data_file("mcg/grid36.csv"))
    assert (recording.info.sfreq, recording.n_samples, recording.gaps) == (1000, 20_000, [])
    assert len(recording.info.array.placed) == 36
    assert noted(recording, "_sensors.csv")
    np.testing.assert_allclose(recording.read(0, 1)[[0, 36], 0], [-96.253e-12, 0.043e-3])


def test_unshielded_recording():
    recording = open_recording(data_file("mcg/unshielded_1ch.csv"))
    assert (recording.info.sfreq, recording.gaps) == (480.0, [])
    assert [c.unit for c in recording.info.array.channels] == ["T", "a.u."]


def test_jittering_logger_loses_no_sample(table):
    log = data_file("formats/logger_no_header.txt").read_text()
    recording = table("time [ms]\tMCG [nT]\tother [V]\n" + log)
    assert (recording.info.sfreq, recording.n_samples, recording.gaps) == (480, 4800, [])


@settings(derandomize=True, deadline=None, max_examples=80, database=None)
@given(
    rows=st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 2), min_size=2, max_size=8),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,"]),
    quote=st.sampled_from(["", '"']),
    newline=st.sampled_from(["\n", "\r\n", "\n\n"]),
    title=st.sampled_from(["", "Müller, 3; rest\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    order=st.permutations(range(3)),
)
def test_any_saved_table_reads_back(
    tmp_path_factory, rows, dialect, quote, newline, title, encoding, order
):
    delimiter, mark = dialect
    cells = [["time [ms]", "A1 [µT]", "ECG [V]"]]
    cells += [[repr(v).replace(".", mark) for v in (4 * i, *row)] for i, row in enumerate(rows)]
    lines = (delimiter.join(quote + row[i] + quote for i in order) + newline for row in cells)
    path = tmp_path_factory.getbasetemp() / "property.csv"
    path.write_bytes((title + "".join(lines)).encode(encoding))
    recording = open_recording(path)
    picks = [recording.info.array.names.index(name) for name in ("A1", "ECG")]
    assert recording.info.sfreq == 250
    np.testing.assert_array_equal(values(recording)[picks].T, np.array(rows) * [1e-6, 1])


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.integers(0, len(TABLE)), st.integers(0, 12), st.text(',;\t\n"#-.09e []x\0', max_size=5))
def test_damage_is_read_or_refused(tmp_path_factory, start, length, insert):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(TABLE[:start] + insert + TABLE[start + length :])
    try:
        assert open_recording(path).n_samples > 0
    except InputError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize("names", ["1.1,1.2,2.1", "0113,0112,0111", "-40,0,40"])
def test_channels_may_be_called_by_numbers_beside_a_time_heading(tmp_path, names):
    (tmp_path / "a.csv").write_text(f"time [s],{names}\n0,1,2,3\n0.001,4,5,6\n")
    with open_recording(tmp_path / "a.csv", OpenOptions(unit="pT")) as recording:
        assert (",".join(recording.info.array.names), recording.n_samples) == (names, 2)
