"""WFDB headers as other programs write them."""

from datetime import datetime

import numpy as np
import pytest
import wfdb

from isofield.analysis.errors import InputError
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from support import data_file

COUNTS = np.random.default_rng(0).integers(-2000, 2000, 120).astype("<i2")


@pytest.fixture
def opened(tmp_path):
    (tmp_path / "e.dat").write_bytes(COUNTS.tobytes())

    def open_header(text, encoding="utf-8", condition=None, **segments):
        for name, content in {"r": text, **segments}.items():
            (tmp_path / f"{name}.hea").write_bytes(content.encode(encoding))
        return open_recording(tmp_path / "r.hea", OpenOptions(condition=condition))

    return open_header


@pytest.mark.parametrize(
    ("scale", "encoding", "size"),
    [
        ("1/µV", "utf-8", 1e-6),
        ("1/µV", "latin-1", 1e-6),
        ("1/μV", "shift_jis", 1e-6),
        ("1/μV", "gbk", 1e-6),
        ("1/µT", "utf-16", 1e-6),
        ("1/мВ", "utf-8-sig", 1e-3),
        ("1E3/mV", "ascii", 1e-6),
        ("+2,5(0)/pT", "ascii", 0.4e-12),
    ],
)
def test_gains_and_units(opened, scale, encoding, size):
    recording = opened(f"r 1 250 120\ne.dat 16 {scale} 16 0 0 0 0 II\n", encoding)
    np.testing.assert_allclose(recording.read(0, 120)[0], COUNTS * size)
    assert recording.info.array.names == ("II",)


@pytest.mark.parametrize(
    "fields", ["2.5e2 120", "2.5E+02 1.2e2", "250,0 120", "250/1000(3) 120", "250 0", "250", ""]
)
def test_rates_and_lengths(opened, fields):
    recording = opened(f"r 1 {fields}\ne.dat 16 1000/mV 16 0 0 0 0 II\n")
    assert (recording.info.sfreq, recording.stop) == (250, 120)
    assert bool(recording.notes) == (fields in ("250 0", "250", ""))


@pytest.mark.parametrize(
    ("start", "is_dated"),
    [
        ("05:05:15 08/05/2014", True),
        ("2014-05-08 05:05:15", True),
        ("2014-05-08T05:05:15", True),
        ("5:05:15.000 2014/5/8", True),
        ("05:05:15", False),
        ("05:05:15 05/13/2014", False),
        ("0:0:0 0/0/0", False),
    ],
)
def test_starts(opened, start, is_dated):
    recording = opened(f"r 1 250 120 {start}\ne.dat 16 1000/mV 16 0 0 0 0 II\n")
    assert recording.started == (datetime(2014, 5, 8, 5, 5, 15).astimezone() if is_dated else None)
    assert recording.stop == 120


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("r 1 250Hz 120\ne.dat 16", "sampling rate"),
        ("r 1 1,000 120\ne.dat 16", "sampling rate"),
        ("r 1 250 120\ne.dat 16 1000 /uV 16 0 0 0 0 II", "signal 1"),
        ("r 1 250 120\ne.dat 16 1000/mV 16 1.5 0 0 0 II", "zero for signal 1"),
        ("r 1 250 120\n../e.dat 16", "own folder"),
        ("r 1 1e7 120\ne.dat 16", "limits are"),
    ],
)
def test_doubtful_fields_are_refused(opened, text, cause):
    with pytest.raises(InputError, match=cause):
        opened(text)


def test_unknown_units_and_default_gains_are_named(opened):
    notes = opened("r 2 250 60\ne.dat 16 1/?V 16 0 0 0 0 II\ne.dat 16 0 16 0 0 0 0 V1").notes
    assert any("'?V' of II" in note for note in notes)
    assert any("default gain of 200 is used: V1" in note for note in notes)


def test_signals_keep_their_own_rate(opened):
    text = "r 2 62.5 24\ne.dat 16 1/mmHg 16 0 0 0 0 ABP\ne.dat 16x4 1/uV 16 0 0 0 0 II\n"
    frames = COUNTS.reshape(24, 5)
    fast = opened(text)
    assert fast.info.sfreq == 250
    np.testing.assert_allclose(fast.read(0, fast.stop), [frames[:, 1:].ravel() * 1e-6])
    assert "ABP at 62.5 Hz (--condition 2)" in fast.notes[0]
    slow = opened(text, condition="2")
    np.testing.assert_array_equal(slow.read(0, slow.stop), [frames[:, 0]])


def test_segments_differ_in_units_and_signals_and_leave_gaps(opened):
    segments = {
        "lay": "lay 2 250 0\n~ 0 1/mV 16 0 0 0 0 I\n~ 0 1/mV 16 0 0 0 0 II",
        "a": "a 1 250 120\ne.dat 16 1000/mV 16 0 0 0 0 II",
        "b": "b 2 250 60\ne.dat 16 1/uV 16 0 0 0 0 II\ne.dat 16 2/uV 16 0 0 0 0 I",
    }
    text = "r/4 2 250 190\nlay 0\na 120\n~ 10\nb 60"
    recording = opened(text, **segments)
    expected = np.full((2, 190), np.nan)
    expected[1, :120] = COUNTS
    expected[:, 130:] = COUNTS[1::2] / 2, COUNTS[::2]
    np.testing.assert_allclose(recording.read(0, recording.stop), expected * 1e-6)
    assert [(gap.start, gap.length) for gap in recording.gaps] == [(120, 10)]
    with pytest.raises(InputError, match="II changes its unit"):
        opened(text, **segments | {"a": segments["a"].replace("mV", "mmHg")})
    with pytest.raises(InputError, match="limit is 250,000,000"):
        opened(text.replace("~ 10", "~ 900000000"), **segments)


@pytest.mark.parametrize("name", ["ecg/100", "ecg/s0010_re", "ecg/sel100", "fetal/a01", "ludb/1"])
def test_public_records_equal_the_wfdb_package(name):
    path = data_file(f"{name}.hea")
    theirs = wfdb.rdrecord(str(path.with_suffix("")))
    recording = open_recording(path)
    sizes = [{"mV": 1e-3, "uV": 1e-6}[unit] for unit in theirs.units]
    np.testing.assert_allclose(recording.read(0, recording.stop).T, theirs.p_signal * sizes)
    assert list(recording.info.array.names) == theirs.sig_name
