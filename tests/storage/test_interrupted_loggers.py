"""TDMS, LVM and EDF files from loggers that died, or left channels empty or apart in time."""

from datetime import UTC, datetime

import edfio
import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from isofield.analysis.sensors.stream import Marker
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions

VALUES = np.random.default_rng(0).normal(size=(3, 60)).round(6)
WAVEFORM = {"wf_increment": 0.004, "unit_string": "pT"}
START = np.datetime64("2021-03-02T10:00:00.000")


def picoteslas(recording):
    return 1e12 * recording.read(0, recording.stop)


def write_tdms(path, writes):
    with TdmsWriter(path) as writer:
        for channels in writes:
            writer.write_segment(channels)
    return path


def waveform(row, part=slice(None), **properties):
    return ChannelObject("G", f"A{row}", VALUES[row, part], WAVEFORM | properties)


@pytest.mark.parametrize("is_marked_unfinished", [False, True])
def test_tdms_cut_anywhere_keeps_every_channel(tmp_path, is_marked_unfinished):
    writes = [[waveform(row, slice(at, at + 20)) for row in range(3)] for at in (0, 20, 40)]
    path = write_tdms(tmp_path / "a.tdms", writes)
    content = bytearray(path.read_bytes())
    last = content.rindex(b"TDSm")
    if is_marked_unfinished:
        content[last + 12 : last + 20] = b"\xff" * 8
    for size in range(last + 1, len(content), 13):
        path.write_bytes(content[:size])
        recording = open_recording(path)
        lost = -((size - len(content)) // 8)
        np.testing.assert_allclose(picoteslas(recording), VALUES[:, : max(60 - lost, 40)])
        assert "cut off" in recording.notes[0] or "not closed" in recording.notes[0]


def test_tdms_that_ends_in_zeros_or_between_the_writes_of_its_channels(tmp_path):
    writes = [[waveform(row, slice(at, at + 20))] for at in (0, 20, 40) for row in range(3)]
    path = write_tdms(tmp_path / "a.tdms", writes[:-1])
    for tail in (b"", bytes(4096)):
        path.write_bytes(path.read_bytes() + tail)
        recording = open_recording(path)
        np.testing.assert_allclose(picoteslas(recording), VALUES[:, :40])
        assert "20 samples at the end of A0, A1" in recording.notes[-1]


@pytest.mark.parametrize(
    "later", [{"wf_start_time": START + 40}, {"wf_start_time": START, "wf_start_offset": 0.04}]
)
def test_tdms_channels_are_aligned_by_their_starts(tmp_path, later):
    hour_later = waveform(2, wf_start_time=START + 3_600_000)
    channels = [waveform(0, wf_start_time=START), waveform(1, **later), hour_later]
    path = write_tdms(tmp_path / "a.tdms", [channels])
    recording = open_recording(path)
    np.testing.assert_allclose(picoteslas(recording), [VALUES[0, 10:], VALUES[1, :50]])
    assert "40 ms apart" in recording.notes[1]
    other = open_recording(path, OpenOptions(condition="2"))
    assert other.info.array.names == ("A2",)
    assert other.started == datetime(2021, 3, 2, 11, tzinfo=UTC)


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
@pytest.mark.parametrize("empty", [0, 1, 2])
def test_lvm_with_an_empty_channel(tmp_path, x_columns, empty):
    def entry(key, usual, unused):
        cells = [unused if row == empty else usual for row in range(3)]
        return key + "\t" + ("\t\t" if x_columns == "Multi" else "\t").join(cells)

    names = ("\tX_Value\t" if x_columns == "Multi" else "\t").join(["A0", "A1", "A2"])
    lines = ["LabVIEW Measurement\t", "***End_of_Header***", "Channels\t3"]
    lines += [entry("Samples", "60", "0"), entry("Y_Unit_Label", "pT", "")]
    lines += [entry("Delta_X", "0.004000", "1.000000"), "***End_of_Header***"]
    lines.append(f"X_Value\t{names}\tComment")
    for sample, values in enumerate(VALUES.T):
        stamp = "" if x_columns == "No" else f"{sample / 250:.6f}"
        cells = [] if x_columns == "Multi" else [stamp]
        for row, value in enumerate(values):
            own = [stamp, f"{value:.6f}"] if row != empty else ["", ""]
            cells += own if x_columns == "Multi" else own[1:]
        lines.append("\t".join(cells).rstrip("\t"))
    (tmp_path / "a.lvm").write_text("\n".join(lines) + "\n")
    recording = open_recording(tmp_path / "a.lvm")
    assert recording.info.sfreq == 250
    np.testing.assert_allclose(picoteslas(recording), np.delete(VALUES, empty, axis=0))
    assert f"no samples: A{empty}" in recording.notes[0]


def edf_bytes(annotations=()):
    signal = edfio.EdfSignal(VALUES[0], 10, label="ECG", physical_dimension="########")
    recording = edfio.Recording(startdate=datetime(2021, 3, 2).date())
    return edfio.Edf([signal], recording=recording, annotations=annotations).to_bytes()


def open_edf(tmp_path, content, unit=b"uV"):
    (tmp_path / "a.edf").write_bytes(content.replace(b"########", unit.ljust(8)))
    return open_recording(tmp_path / "a.edf")


@pytest.mark.parametrize("count", [b"0", b"-1", b""])
def test_edf_whose_records_were_never_counted(tmp_path, count):
    content = edf_bytes()
    recording = open_edf(tmp_path, content[:236] + count.ljust(8) + content[244:] + b"\1\2\3")
    assert recording.stop == 60
    assert "not closed" in recording.notes[0]


@pytest.mark.parametrize(
    "unit",
    [
        *("μV".encode(codec) for codec in ("utf-8", "shift_jis", "gbk", "big5", "cp949", "cp1253")),
        *("µV".encode(codec) for codec in ("latin-1", "cp437")),
        "㎶".encode(),
    ],
)
def test_edf_microvolts_in_any_code_page(tmp_path, unit):
    recording = open_edf(tmp_path, edf_bytes(), unit)
    np.testing.assert_allclose(1e6 * recording.read(0, 60)[0], VALUES[0], atol=1e-4)


def test_edf_names_a_unit_that_is_not_known(tmp_path):
    assert "'.V' of ECG is not known" in open_edf(tmp_path, edf_bytes(), b".V").notes[0]


def test_edf_annotations_keep_their_duration_within_the_recording(tmp_path):
    spans = [(-1, 1.5, "BAD_early"), (1, None, "tone"), (2, 1.5, "BAD_move"), (5, 9, "sleep")]
    recording = open_edf(tmp_path, edf_bytes([edfio.EdfAnnotation(*span) for span in spans]))
    assert recording.markers == [
        Marker(0, "BAD_early", 5),
        Marker(10, "tone"),
        Marker(20, "BAD_move", 15),
        Marker(50, "sleep", 10),
    ]


def test_edf_plus_gives_the_century(tmp_path):
    content = edf_bytes().replace(b"MAR-2021", b"MAR-1921")
    assert open_edf(tmp_path, content).started.year == 1921
