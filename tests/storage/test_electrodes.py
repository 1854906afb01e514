"""Where electrode positions come from, and that they are kept."""

import json

import made_eeg
import mne
import numpy as np
import pytest
from made_eeg import SITES

from isofield.analysis.edits import ExamEdits
from isofield.analysis.errors import InputError
from isofield.analysis.sensors.array import Body
from isofield.storage.edit_file import EditHistory, edit_path, read_edits, write_edits
from isofield.storage.exporters.export import ExportTarget, export
from isofield.storage.importers.electrode_files import read_electrodes
from isofield.storage.importers.vendor_channels import array_from_mne
from isofield.storage.opening import open_recording
from isofield.storage.recording import OpenOptions
from support import data_file

NUMBERED = [f"E{number}" for number in range(len(SITES))]


def array_of(path):
    with open_recording(path) as recording:
        return recording.info.array


def test_a_fif_files_electrodes_stay_on_the_head_when_it_moves():
    fif = mne.io.read_info(data_file("meg/test-ave.fif.gz"), verbose="error")
    montage = fif.get_montage()
    array = array_from_mne(fif, [])
    shift = np.eye(4)
    shift[0, 3] = 0.01
    moved = array.at_pose(shift @ array.device_to_head)
    assert np.allclose(moved.positions - array.positions, (0.01, 0, 0))
    assert np.allclose(moved.electrode_positions, list(montage.get_positions()["ch_pos"].values()))
    assert not array.assumed_layout


@pytest.mark.parametrize("style", ["{}", "EEG {}-REF", "{}..", "{}-A1"])
def test_standard_names_get_assumed_positions(tmp_path, style):
    path = made_eeg.write_edf(tmp_path / "a.edf", [style.format(s.upper()) for s in SITES], 1)
    with open_recording(path) as recording:
        array = recording.info.array
        assert "positions are assumed" in " ".join(recording.notes)
    assert array.body is Body.HEAD
    assert np.allclose(array.electrode_positions, made_eeg.places(), atol=1e-6)


@pytest.mark.parametrize(
    "labels",
    [
        [f"{site}-{after}" for site, after in zip(SITES, np.roll(SITES, 1), strict=True)],
        [f"{site}-A{1 + index % 2}" for index, site in enumerate(SITES)],
        [f"{row}{column}" for row in "ABCF" for column in range(1, 7)][-len(SITES) :],
    ],
    ids=["bipolar", "each side's ear", "a sensor grid"],
)
def test_names_that_only_resemble_sites_get_none(tmp_path, labels):
    array = array_of(made_eeg.write_edf(tmp_path / "a.edf", labels, 1))
    assert not len(array.electrodes)
    assert array.body is None


def test_a_digitisers_table_is_brought_into_the_head_frame(tmp_path):
    array = array_of(made_eeg.write_edf(tmp_path / "a.edf", [f"EEG {s}-REF" for s in SITES], 1))
    placed = read_electrodes(made_eeg.write_places(tmp_path / "cap.csv"), array).put_on(array)
    assert np.allclose(placed.electrode_positions, made_eeg.places(), atol=1e-6)
    assert not placed.assumed_layout


def test_a_fif_digitisation_gives_positions(tmp_path):
    array = array_of(made_eeg.write_edf(tmp_path / "a.edf", None, 1))
    made_eeg.cap().get_montage().save(tmp_path / "cap-dig.fif")
    placed = read_electrodes(tmp_path / "cap-dig.fif", array).put_on(array)
    assert np.allclose(placed.electrode_positions, made_eeg.places(), atol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lines: [lines[0], *lines[4:]], "no fiducials"),
        (lambda lines: lines[:8], "names 4 of this recording's electrodes"),
        (lambda lines: [*lines, lines[5]], "2 points for Fp2"),
        (lambda lines: [lines[0].replace("mm", "cm"), *lines[1:]], "ears are .* mm apart"),
        (lambda lines: [*lines[:-1], "O2,200,-50,290"], "puts O2 260 mm"),
    ],
)
def test_unusable_positions_are_refused(tmp_path, change, message):
    array = array_of(made_eeg.write_edf(tmp_path / "a.edf", None, 1))
    path = made_eeg.write_places(tmp_path / "cap.csv")
    path.write_text("\n".join(change(path.read_text().splitlines())))
    with pytest.raises(InputError, match=message):
        read_electrodes(path, array)


@pytest.mark.parametrize("name", ["copy.h5", "copy_raw.fif"])
@pytest.mark.parametrize("assumed", [True, False])
def test_copies_keep_the_positions_and_whether_they_are_assumed(tmp_path, name, assumed):
    path = made_eeg.write_edf(tmp_path / "a.edf", None if assumed else NUMBERED, 1)
    if not assumed:
        table = made_eeg.write_places(tmp_path / "cap.csv", NUMBERED)
        edits = ExamEdits(electrodes=read_electrodes(table, array_of(path)))
        write_edits(path, EditHistory(edits=edits))
        assert read_edits(path).edits == edits
    export(path, OpenOptions(), ExportTarget(tmp_path / name))
    array = array_of(tmp_path / name)
    assert np.allclose(array.electrode_positions, made_eeg.places(), atol=1e-6)
    assert bool(array.assumed_layout) == assumed
    assert array.body is Body.HEAD
    if name.endswith(".fif"):
        montage = mne.io.read_raw(tmp_path / name, verbose="error").get_montage()
        theirs = list(montage.get_positions()["ch_pos"].values())
        assert np.allclose(theirs, made_eeg.places(), atol=1e-6)


def test_only_chosen_positions_raise_the_edits_version(tmp_path):
    path = made_eeg.write_edf(tmp_path / "a.edf", NUMBERED, 2)
    write_edits(path, EditHistory(edits=ExamEdits(bads=("E1",))))
    stored = json.loads(edit_path(path).read_text())
    assert stored["format_version"] == 2
    assert "electrodes" not in stored["edits"]
    table = made_eeg.write_places(tmp_path / "cap.csv", NUMBERED)
    edits = ExamEdits(electrodes=read_electrodes(table, array_of(path)))
    write_edits(path, EditHistory(edits=edits))
    assert json.loads(edit_path(path).read_text())["format_version"] == 3
    assert read_edits(path).edits == edits
