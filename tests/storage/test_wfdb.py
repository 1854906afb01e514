import json

import numpy as np
import pytest

from isofield.analysis.errors import InputError
from isofield.app.cli import main
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from support import data_file

COUNTS = np.array([[100, -200, 5, 7], [-32768, 400, 6, 8], [300, 0, 7, 9]], dtype="<i2")
HEADER = """rec 4 250 3
rec.dat 16 200/mV 16 0 0 0 0 II
rec.dat 16 2(100)/uV 16 0 0 0 0 II
rec.dat 16 1/mV 16 0 0 0 0 Resp
rec.dat 16 1/mmHg 16 0 0 0 0 ABP
# Test Patient
"""


@pytest.fixture
def header(tmp_path):
    (tmp_path / "rec.dat").write_bytes(COUNTS.tobytes())
    (tmp_path / "rec.hea").write_text(HEADER)
    return tmp_path / "rec.hea"


@pytest.mark.parametrize("name", ["rec.hea", "rec.dat", "rec"])
def test_a_record_opens_by_any_of_its_names(header, name):
    recording = open_recording(header.with_name(name))
    assert recording.info.sfreq == 250
    assert [(c.name, c.kind, c.unit) for c in recording.info.array.channels] == [
        ("II", "ecg", "V"),
        ("II (2)", "ecg", "V"),
        ("Resp", "aux", "V"),
        ("ABP", "aux", "mmHg"),
    ]
    expected = [[5e-4, np.nan, 1.5e-3], [-150e-6, 150e-6, -50e-6], [5e-3, 6e-3, 7e-3], [7, 8, 9]]
    np.testing.assert_allclose(recording.read(0, 3), expected)
    assert "invalid" in " ".join(recording.notes)
    assert "Test Patient" not in repr(vars(recording))


def test_public_records_start_with_the_values_in_their_headers():
    first = open_recording(data_file("ecg/100.hea")).read(0, 1)[:, 0]
    np.testing.assert_allclose(first * 1e3, (np.array([995, 1011]) - 1024) / 200)
    ptb = open_recording(data_file("ecg/s0010_re.xyz"))
    assert {channel.kind for channel in ptb.info.array.channels} == {"ecg"}
    np.testing.assert_allclose(ptb.read(0, 1)[[0, 13], 0] * 1e3, [-489 / 2000, 120 / 2000])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("rec.dat", COUNTS.tobytes()[:-3], "holds 2 of the 3 samples"),
        ("rec.dat", b"", "holds 0 of the 3 samples"),
        ("rec.dat", None, "rec.dat, which is not beside it"),
        ("rec.hea", None, "needs rec.hea"),
        ("rec.hea", b"", "empty"),
        ("rec.hea", b"\xff\x00 ?", "not a valid WFDB record"),
        ("rec.hea", HEADER[:44].encode(), "cut short"),
        ("rec.hea", b"rec 0 250 0", "no samples"),
    ],
)
def test_damage_is_named(header, name, content, message):
    if content is None:
        header.with_name(name).unlink()
    else:
        header.with_name(name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        open_recording(header.with_suffix(".dat"))


def test_a_contradicting_rate_is_refused(header):
    with pytest.raises(InputError, match="250 Hz"):
        open_recording(header, OpenOptions(sfreq=360))


def test_the_beats_command_carries_on_past_a_bad_file(tmp_path, capsys):
    times = 100 + np.arange(2500) / 250
    beats = np.arange(100.5, 110, 0.8)
    lead = np.exp(-0.5 * ((times[:, None] - beats) / 0.01) ** 2).sum(axis=1)
    table = tmp_path / "field.csv"
    np.savetxt(table, np.c_[times, lead], "%.4f", ",", header="time [s],MCG [pT]", comments="")
    ptb = data_file("ecg/s0010_re.hea")
    assert main(["beats", str(table), str(tmp_path / "absent"), str(ptb), "--json"]) == 2
    printed = capsys.readouterr()
    first, second = map(json.loads, printed.out.splitlines())
    assert (first["file"], first["timed_by"], second["timed_by"]) == (str(table), "field", "ECG")
    np.testing.assert_allclose(first["times_s"], beats, atol=0.01)
    assert len(second["times_s"]) == 52
    assert "absent" in printed.err
