"""Columns that end at different rows, and columns that only look like time."""

import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions

VALUES = np.random.default_rng(0).normal(size=(3, 60)).round(6)


def write_lvm(path, lengths, x_columns, per_segment):
    between = "\t\t" if x_columns == "Multi" else "\t"
    lines = ["LabVIEW Measurement\t", "***End_of_Header***"]
    for start in range(0, 60, per_segment):
        counts = np.clip(np.array(lengths) - start, 0, per_segment)
        entries = {
            "Samples": map(str, counts),
            "Y_Unit_Label": ["pT"] * 3,
            "X0": [f"{start / 250:.6f}"] * 3,
            "Delta_X": ["0.004000"] * 3,
        }
        lines += ["Channels\t3", *(f"{key}\t{between.join(v)}" for key, v in entries.items())]
        names = between.replace("\t\t", "\tX_Value\t").join(["A0", "A1", "A2"])
        lines += ["***End_of_Header***", f"X_Value\t{names}\tComment"]
        for sample in range(start, start + per_segment):
            stamp = "" if x_columns == "No" else f"{sample / 250:.6f}"
            cells = [] if x_columns == "Multi" else [stamp]
            for value, length in zip(VALUES[:, sample], lengths, strict=True):
                own = [stamp, f"{value:.6f}"] if sample < length else ["", ""]
                cells += own if x_columns == "Multi" else own[1:]
            lines.append("\t".join(cells).rstrip("\t"))
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize("per_segment", [60, 20])
@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
@pytest.mark.parametrize(
    ("lengths", "kept", "note"),
    [
        ((60, 60, 47), [0, 1, 2], "last 13 rows were left out: they have no samples of A2"),
        ((40, 55, 60), [0, 1, 2], "last 20 rows were left out: they have no samples of A0"),
        ((60, 5, 50), [0, 2], "first half of the file: A1"),
        ((5, 60, 60), [1, 2], "first half of the file: A0"),
    ],
)
def test_lvm_channels_of_unequal_length(tmp_path, per_segment, x_columns, lengths, kept, note):
    recording = open_recording(write_lvm(tmp_path / "a.lvm", lengths, x_columns, per_segment))
    expected = VALUES[kept, : min(lengths[row] for row in kept)]
    np.testing.assert_allclose(1e12 * recording.read(0, recording.stop), expected)
    assert recording.info.sfreq == 250
    assert note in " ".join(recording.notes)
    assert "ends early" not in " ".join(recording.notes)


def open_table(tmp_path, heading, step):
    rows = [f"{row * step:.10f},{value}" for row, value in enumerate(VALUES[0])]
    (tmp_path / "a.csv").write_text("\n".join([f"{heading},B1", *rows, ""]))
    return open_recording(tmp_path / "a.csv", OpenOptions(sfreq=1000, unit="pT"))


@pytest.mark.parametrize(("heading", "kind"), [("A1", "field"), ("Stage", "aux")])
def test_a_ramp_that_is_no_time_at_the_given_rate_stays_a_channel(tmp_path, heading, kind):
    recording = open_table(tmp_path, heading, 0.5)
    assert recording.info.array.names == (heading, "B1")
    assert recording.info.array.channels[0].kind == kind
    assert "not as time does at 1000 Hz" in recording.notes[0]


def test_a_column_called_time_must_agree_with_the_given_rate(tmp_path):
    with pytest.raises(InputError, match="Neither agrees"):
        open_table(tmp_path, "Time", 0.5)


def test_time_in_minutes(tmp_path):
    recording = open_table(tmp_path, "Minuten", 1 / 60_000)
    assert recording.info.array.names == ("B1",)
    assert recording.info.sfreq == 1000
