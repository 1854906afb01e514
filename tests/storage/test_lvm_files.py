from contextlib import suppress

import numpy as np
import pytest

from isofield.analysis.errors import InputError, MissingFact
from isofield.analysis.sensors.array import Kind
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from support import data_file

pytestmark = pytest.mark.filterwarnings("error")


def lvm_text(parts, sfreq=500, x="No", mark="\t", decimal=".", absolute=True, comments=None):
    """`parts` are (first sample, values (channels, times)), each written as a segment."""

    def number(value, form=".6f"):
        return format(value, form).replace(".", decimal)

    def by_channel(key, cell):
        return [key, *([cell, ""] if x == "Multi" else [cell]) * len(parts[0][1])]

    rows = [["LabVIEW Measurement", ""], ["Separator", "Tab" if mark == "\t" else "Comma"]]
    rows += [["X_Columns", x], ["Operator", "Test Patient"], ["***End_of_Header***", ""]]
    for start, values in parts:
        x0 = 0 if absolute else start / sfreq
        names = [f"A{channel}" for channel in range(len(values))]
        rows += [
            ["", ""],
            ["***Start_Special***"],
            ["7", "8"],
            ["***End_Special***"],
            ["Channels", str(len(values))],
            by_channel("Samples", str(values.shape[1])),
            by_channel("Date", "2024/01/31"),
            by_channel("Time", f"09:00:{number(start / sfreq, '012.9f')}"),
            by_channel("Y_Unit_Label", "pT"),
            by_channel("X0", number(x0, ".16E")),
            by_channel("Delta_X", number(1 / sfreq)),
            ["***End_of_Header***"],
            ["X_Value", (f"{mark}X_Value{mark}" if x == "Multi" else mark).join(names), "Comment"],
        ]
        for row, sample in enumerate(values.T):
            stamp = "" if x == "No" else number(x0 + row / sfreq)
            cells = (f"{mark}{stamp}{mark}" if x == "Multi" else mark).join(map(number, sample))
            rows.append([stamp, cells, *filter(None, [(comments or {}).get(start + row)])])
    return "".join(mark.join(row) + "\r\n" for row in rows)


def opened(tmp_path, text, **options):
    (tmp_path / "a.lvm").write_bytes(text.encode())
    return open_recording(tmp_path / "a.lvm", OpenOptions(**options))


@pytest.mark.parametrize("seed", range(60))
def test_every_dialect_gives_the_written_samples(tmp_path, seed):
    rng = np.random.default_rng(seed)
    sfreq = int(rng.choice([250, 375, 1000, 1024, 1200]))
    expected = rng.normal(0, 50, (rng.integers(1, 5), 200)).round(6)
    lost = int(rng.choice([0, 1, 30]))
    expected[:, 60 : 60 + lost] = np.nan
    parts = [(a, expected[:, a:b]) for a, b in ((0, 60), (60 + lost, 140), (140, 200))]
    mark, decimal = [("\t", "."), ("\t", ","), (",", ".")][rng.integers(3)]
    x, comments = rng.choice(["No", "One", "Multi"]), {150: r"moved\2C 1.5"}
    text = lvm_text(parts, sfreq, x, mark, decimal, rng.random() < 0.5, comments)
    recording = opened(tmp_path, text)
    assert (recording.info.sfreq, recording.stop) == (sfreq, 200)
    np.testing.assert_allclose(recording.read(0, 200), expected * 1e-12, rtol=1e-12)
    assert [(m.sample, m.text) for m in recording.markers] == [(150, "moved, 1.5")]
    assert "Patient" not in str(recording.notes)


@pytest.mark.parametrize("x", ["No", "One", "Multi"])
def test_a_cut_file_is_refused_or_gives_only_true_samples(tmp_path, x):
    rng = np.random.default_rng(0)
    values = rng.normal(0, 50, (2, 24)).round(6)
    text = lvm_text([(0, values[:, :12]), (12, values[:, 12:])], x=x)
    for length in rng.integers(1, len(text), 120):
        with suppress(InputError):
            recording = opened(tmp_path, text[:length])
            read = recording.read(0, recording.stop)
            np.testing.assert_allclose(read, values[:, : recording.stop] * 1e-12, rtol=1e-12)
            if recording.stop % 12:
                assert any("ends early" in note for note in recording.notes)


def test_damage_never_ends_in_a_traceback(tmp_path):
    rng = np.random.default_rng(1)
    for x in ["No", "One", "Multi"] * 100:
        text = list(lvm_text([(0, np.ones((2, 5))), (5, np.ones((2, 5)))], x=x))
        for place in rng.integers(len(text), size=2):
            text[place] = rng.choice(["", "\t", "\n", "e", "9", "-", "nan", "e999"])
        with suppress(InputError):
            opened(tmp_path, "".join(text))


def test_faults_are_named(tmp_path):
    text = lvm_text([(0, np.arange(6.0).reshape(2, 3))])
    with pytest.raises(InputError, match="line 20, column 3: the cell is empty"):
        opened(tmp_path, text.replace("4.000000", ""))
    with pytest.raises(InputError, match="line 20: the row holds no samples"):
        opened(tmp_path, text.replace("1.000000\t4.000000", "\t"))
    with pytest.raises(InputError, match="different sampling rates"):
        opened(tmp_path, text.replace("0.002000", "0.001000", 1))
    with pytest.raises(InputError, match="not time"):
        opened(tmp_path, text.replace("X0\t", "X_Dimension\tFrequency\r\nX0\t"))
    with pytest.raises(InputError, match="500 Hz"):
        opened(tmp_path, text, sfreq=1000)


def test_a_rounded_interval_yields_to_a_rate_that_it_allows(tmp_path):
    text = lvm_text([(0, np.ones((1, 5)))], sfreq=2998)
    assert opened(tmp_path, text, sfreq=2998).info.sfreq == 2998


def test_a_unit_is_never_guessed(tmp_path):
    text = lvm_text([(0, np.ones((2, 3)))]).replace("pT", "")
    assert {(c.kind, c.unit) for c in opened(tmp_path, text).info.array.channels} == {
        (Kind.AUX, "a.u.")
    }
    assert opened(tmp_path, text, unit="nT").read(0, 1).tolist() == [[1e-9], [1e-9]]


def test_quspin():
    path = data_file("formats/quspin_N1_test_data.lvm")
    recording, table = open_recording(path), np.loadtxt(path, skiprows=23)
    array = recording.info.array
    assert recording.info.sfreq == 375
    assert (len(array.picks(Kind.FIELD)), len(array.picks(Kind.TRIGGER))) == (192, 11)
    table[:, 1:193] *= 1e-12
    np.testing.assert_allclose(recording.read(0, recording.stop), table[:, 1:].T, rtol=1e-12)


def test_other_real_files():
    short = open_recording(data_file("formats/short.lvm"))
    assert (short.info.sfreq, short.read(9, 10).tolist()) == (25600, [[0.680572], [1.212775]])
    multi = open_recording(data_file("formats/multi_time_column.lvm"))
    assert (multi.info.sfreq, multi.read(2, 3).tolist()) == (51200, [[-0.034191], [0.467541]])
    with pytest.raises(MissingFact, match=r"uneven times.*--sfreq"):
        open_recording(data_file("formats/with_comments.lvm"))
    log = open_recording(data_file("formats/with_comments.lvm"), OpenOptions(sfreq=1))
    assert [m.sample for m in log.markers] == [0, 1, 7]
    assert log.info.array.channels[1].unit == "°C"
