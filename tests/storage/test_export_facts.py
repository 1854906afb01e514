"""Spans, dates, shielding, coil types and text in every export, as other programs read them."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import edfio
import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from mne_made import mne_info

from isofield.analysis.edits import ExamEdits
from isofield.analysis.errors import InputError
from isofield.analysis.progress import unwatched
from isofield.analysis.sensors.array import Body, Channel, Kind, SensorArray
from isofield.analysis.sensors.mne_coils import coil_definitions
from isofield.analysis.sensors.stream import Marker, StreamInfo
from isofield.storage.edit_file import EditHistory, write_edits
from isofield.storage.exporters.bids import write_bids
from isofield.storage.exporters.edf import write_edf
from isofield.storage.exporters.export import BidsLabels, ExportTarget, export
from isofield.storage.exporters.fif import write_fif
from isofield.storage.exporters.table import write_csv
from isofield.storage.exporters.to_mne import Conversion
from isofield.storage.hdf5.copy import write_copy
from isofield.storage.importers.vendor import from_mne
from isofield.storage.opening import open_recording
from isofield.storage.recording import MemoryRecording, OpenOptions
from isofield.storage.spans import spans_of, with_saved_spans
from isofield.storage.table_companions import facts_path, markers_path, read_companions
from support import grid_array

FORMATS = [".fif", ".edf", ".csv", ".h5", "bids"]
TEXTS = ["=1+1", '"tingling, she says', "n/a", '"ok" now', "a\tb", "two\nlines", "@x", "NA"]


def made(length=1000, **facts):
    array = replace(grid_array(3), body=Body.HEAD)
    values = np.random.default_rng(0).normal(0, 1e-12, (9, length)).astype(np.float32)
    info = StreamInfo(array, 1000.0, np.ones(9), "test", values.dtype, **facts)
    return MemoryRecording(info, values)


def stored(recording, folder):
    write_copy(recording, recording.info, folder / "in.h5", False, "", unwatched)
    return folder / "in.h5"


def exported(source, form, deidentify=False):
    """The file that holds the samples."""
    out = source.with_name("set" if form == "bids" else f"out{form}")
    labels = BidsLabels("01", "rest") if form == "bids" else None
    export(source, OpenOptions(), ExportTarget(out, deidentify, labels))
    return out / "sub-01/meg/sub-01_task-rest_meg.fif" if labels else out


def read_raw(path):
    options = {"allow_maxshield": "yes"} if path.suffix == ".fif" else {}
    if path.parent.name == "meg":
        where = mne_bids.get_bids_path_from_fname(path)
        return mne_bids.read_raw_bids(where, options, verbose="error")
    return mne.io.read_raw(path, verbose="error", **options)


@pytest.mark.parametrize("deidentify", [False, True])
@pytest.mark.parametrize("form", FORMATS)
def test_the_files_and_the_operators_spans_are_exported(tmp_path, form, deidentify):
    recording = made()
    recording.markers = [
        Marker(100, "bad: Hans coughs", 50),
        Marker(300, "Eyes open", 200),
        Marker(600, "BAD_taken_back", 10),
    ]
    source = stored(recording, tmp_path)
    edits = ExamEdits(marked_spans=((900, 1000),), unmarked_spans=((600, 610),))
    write_edits(source, EditHistory(edits=edits))
    path = exported(source, form, deidentify)
    if form == ".csv":
        rows = pd.read_csv(markers_path(path)).itertuples(index=False)
    elif form != ".h5":
        marks = read_raw(path).annotations
        rows = zip(marks.onset, marks.duration, marks.description, strict=True)
    if form != ".h5":
        found = [(round(1e3 * t), round(1e3 * d), s.lower().startswith("bad")) for t, d, s in rows]
        assert found == [(100, 50, True), (300, 200, False), (900, 100, True)]
    with open_recording(path) as again:
        assert spans_of(with_saved_spans(again, path)) == [(100, 150), (900, 1000)]
        assert any("Hans" in marker.text for marker in again.markers) != deidentify


@pytest.mark.parametrize("year", [2021, 1925, None])
@pytest.mark.parametrize("form", FORMATS)
def test_the_date_the_shielding_and_the_rank_are_exported(tmp_path, form, year):
    """Without a year, the export is de-identified."""
    recording = made(active_shielding=True, sss_rank=7)
    recording.started = datetime(year or 2021, 3, 2, 10, 11, 12, tzinfo=UTC)
    wanted = recording.started if year else None
    path = exported(stored(recording, tmp_path), form, deidentify=not year)
    if path.suffix == ".fif":
        info = read_raw(path).info
        assert (info["meas_date"], info["maxshield"]) == (wanted, True)
        assert mne.compute_rank(read_raw(path), "info", verbose="error") == {"mag": 7}
    elif form == ".edf" and year:
        local = wanted.astimezone()
        assert read_raw(path).info["meas_date"] == local.replace(tzinfo=UTC)
        assert edfio.read_edf(path).recording.startdate == local.date()
    with open_recording(path) as again:
        assert (again.started, again.info.active_shielding, again.info.sss_rank) == (
            wanted,
            True,
            7,
        )
        notes = " ".join(again.notes)
        assert notes.count("active shielding") == notes.count("7 independent") == 1


def test_a_copy_of_an_undated_file_is_not_dated_today(tmp_path):
    recording = made()
    recording.started = None
    with open_recording(stored(recording, tmp_path)) as again:
        assert again.started is None


@pytest.mark.parametrize("deidentify", [False, True])
def test_a_copy_still_says_that_its_head_position_is_assumed(tmp_path, deidentify):
    recording = made()
    note = "The file has no head position; the head was taken as centred in the helmet."
    recording.notes = [note]
    path = stored(recording, tmp_path)
    for copy in (path, exported(path, ".h5", deidentify=deidentify)):
        with open_recording(copy) as again:
            assert " ".join(again.notes).count("no head position") == 1


def test_a_date_beyond_fif_names_the_limit(tmp_path):
    recording = made()
    recording.started = datetime(1880, 1, 1)
    assert any("1901-12-14 to 2038-01-19" in n for n in write_fif(recording, tmp_path / "a.fif"))


def test_maxfilters_history_is_kept_without_its_date(tmp_path):
    values = np.random.default_rng(0).normal(0, 1e-12, (306, 20))
    raw = mne.io.RawArray(values, mne_info().copy(), verbose="error")
    raw = mne.preprocessing.maxwell_filter(raw, (0, 0, 0.04), 6, verbose="error")
    raw.save(tmp_path / "in_raw.fif", verbose="error")
    copy = read_raw(exported(tmp_path / "in_raw.fif", ".fif", deidentify=True))
    (ours,), (theirs,) = copy.info["proc_history"], raw.info["proc_history"]
    for key in ("in_order", "out_order", "nfree", "components"):
        assert np.array_equal(
            ours["max_info"]["sss_info"][key], theirs["max_info"]["sss_info"][key]
        )
    assert (ours["date"][0], ours["block_id"]["secs"], ours.get("experimenter")) == (0, 0, None)
    with pytest.raises(RuntimeError, match="already"):
        mne.preprocessing.maxwell_filter(copy, (0, 0, 0.04), verbose="error")


def test_text_stays_text_in_every_table(tmp_path):
    recording = made()
    array = recording.info.array
    names = ["=A1", '"B', "NA", *array.names[3:]]
    channels = tuple(replace(c, name=name) for c, name in zip(array.channels, names, strict=True))
    recording.info = replace(
        recording.info, array=replace(array, channels=channels).with_bads(["NA"])
    )
    recording.markers = [Marker(100 * n, text) for n, text in enumerate(TEXTS)]
    write_bids(recording, tmp_path / "set", "01", "rest")
    stem = tmp_path / "set/sub-01/meg/sub-01_task-rest"
    events = pd.read_csv(f"{stem}_events.tsv", sep="\t")
    wanted = [
        "'=1+1",
        "'\"tingling, she says",
        "'n/a",
        '\'"ok" now',
        "a b",
        "two lines",
        "'@x",
        "'NA",
    ]
    assert events["trial_type"].tolist() == wanted
    assert pd.read_csv(f"{stem}_channels.tsv", sep="\t")["name"][:3].tolist() == [
        "'=A1",
        "'\"B",
        "'NA",
    ]
    fif = stem.with_name(f"{stem.name}_meg.fif")
    assert (list(read_raw(fif).annotations.description), read_raw(fif).info["bads"]) == (
        wanted,
        ["'NA"],
    )
    assert list(mne.read_annotations(fif).description) == TEXTS
    write_csv(recording, tmp_path / "a.csv")
    cells = pd.read_csv(tmp_path / "a_markers.csv")["text"].tolist()
    assert cells == ["'=1+1", TEXTS[1], "'n/a", *TEXTS[3:6], "'@x", "'NA"]


def test_a_tables_companions_are_checked(tmp_path):
    table, recording = tmp_path / "a.csv", made()
    markers_path(table).write_text("name,x,y\nnasion,1,2\n")
    read_companions(recording, table)
    assert recording.markers == []
    markers_path(table).write_text("onset [s],duration [s],text\n-0.1,0.2,BAD\n5,0,late\n")
    read_companions(recording, table)
    assert recording.markers == [Marker(0, "BAD", 100)]
    assert "left out: 1" in recording.notes[0]
    facts_path(table).write_text(
        json.dumps({"format": "isofield-table-facts", "format_version": 2})
    )
    with pytest.raises(InputError, match="newer"):
        read_companions(recording, table)
    markers_path(table).write_text("onset [s],duration [s],text\nsoon,0,x\n")
    with pytest.raises(InputError, match=r"a_markers\.csv must be"):
        read_companions(recording, table)


@pytest.mark.parametrize("route", ["memory", "file", "through .h5"])
def test_every_coil_of_mne_keeps_its_type_and_frame(tmp_path, route):
    # Only a file can give a type that MNE-Python has no points for.
    types = [*coil_definitions(), *([9876] if route == "file" else [])]
    info = mne.pick_info(mne_info(), range(len(types)))
    for entry, number in zip(info["chs"], types, strict=True):
        entry["coil_type"] = number
    raw = mne.io.RawArray(np.zeros((len(types), 10)), info, verbose="error")
    raw.save(source := tmp_path / "in_raw.fif", verbose="error")
    if route == "through .h5":
        source = exported(source, ".h5")
    copy = (
        Conversion(from_mne(raw)).raw() if route == "memory" else read_raw(exported(source, ".fif"))
    )
    assert 2 in types and [entry["coil_type"] for entry in copy.info["chs"]] == types
    ours, theirs = (np.array([entry["loc"] for entry in i["chs"]]) for i in (copy.info, info))
    assert ours[:, [0, 1, 2, 9, 10, 11]] == pytest.approx(theirs[:, [0, 1, 2, 9, 10, 11]], abs=1e-6)
    assert ours[types.index(2)] == pytest.approx(theirs[types.index(2)], abs=1e-3)


@pytest.mark.parametrize("form", [".fif", "bids"])
@pytest.mark.parametrize(
    ("fmt", "wanted"), [("short", "single"), ("single", "single"), ("double", "double")]
)
def test_a_fif_comes_back_to_the_bit_in_single_precision_if_it_can(tmp_path, form, fmt, wanted):
    info = mne.pick_info(mne_info(), range(30))
    for entry in info["chs"]:
        entry.update(cal=float(np.float32(4.14e-11)), range=float(np.float32(3.05e-4)))
    values = np.random.default_rng(0).normal(0, 1e-11, (30, 500))
    source = tmp_path / "in_raw.fif"
    mne.io.RawArray(values, info, verbose="error").save(source, fmt=fmt, verbose="error")
    copy = read_raw(exported(source, form))
    assert copy.orig_format == wanted
    assert np.array_equal(copy.get_data(), read_raw(source).get_data())


@pytest.mark.parametrize(("largest", "wanted"), [(2**23, "single"), (2**30, "double")])
def test_an_instruments_counts_keep_their_gains(tmp_path, largest, wanted):
    random = np.random.default_rng(0)
    counts = random.integers(-largest, largest, (9, 500), np.int32)
    info = replace(made().info, gains=random.uniform(-1e-15, 1e-15, 9), dtype=counts.dtype)
    write_fif(MemoryRecording(info, counts), tmp_path / "a.fif")
    copy = read_raw(tmp_path / "a.fif")
    assert copy.orig_format == wanted
    np.testing.assert_allclose(copy.get_data(), counts * info.gains[:, None], rtol=1e-11)


@pytest.mark.parametrize(
    ("count", "sfreq", "n_markers"), [(306, 1000.0, 0), (306, 600.615, 50), (2, 20_000.0, 3000)]
)
def test_edf_records_keep_within_the_standards_size(tmp_path, count, sfreq, n_markers):
    array = SensorArray(tuple(Channel(f"E{n}", Kind.EEG, "V") for n in range(count)))
    values = np.random.default_rng(0).uniform(-1e-4, 1e-4, (count, 3001))
    recording = MemoryRecording(StreamInfo(array, sfreq, np.ones(count), "test"), values)
    recording.markers = [
        Marker(n, f"A marker with a long text, number {n}") for n in range(n_markers)
    ]
    write_edf(recording, path := tmp_path / "a.edf")
    file = edfio.read_edf(path)
    assert (path.stat().st_size - file.bytes_in_header_record) / file.num_data_records <= 61_440
    assert sum(mark.text.startswith("A marker") for mark in file.annotations) == n_markers
    raw = read_raw(path)
    assert raw.info["sfreq"] == pytest.approx(sfreq, rel=1e-6)
    assert np.abs(raw.get_data(stop=3001) - values).max() < 2e-9


def test_a_marker_too_long_for_edf_names_the_limit(tmp_path):
    recording = made()
    recording.markers = [Marker(0, "x" * 70_000)]
    with pytest.raises(InputError, match="61,440 bytes"):
        write_edf(recording, tmp_path / "a.edf")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("deidentify", "name"), [(False, "Hans, left"), (True, "Average")])
def test_an_average_keeps_its_name_unless_de_identified(tmp_path, deidentify, name):
    info = mne.pick_info(mne_info(), range(30))
    evoked = mne.EvokedArray(np.zeros((30, 20)), info, comment="Hans, left", verbose="error")
    evoked.save(tmp_path / "in-ave.fif", verbose="error")
    path = exported(tmp_path / "in-ave.fif", ".fif", deidentify)
    assert mne.read_evokeds(path, 0, verbose="error").comment == name
