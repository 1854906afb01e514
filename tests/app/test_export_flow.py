import base64
import re
import struct
import time
import zlib
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

import h5py
import mne
import numpy as np
import pytest
from analysed import edits_of
from PySide6.QtWidgets import QFileDialog

from isofield.analysis.averages.edits import EpochPlan
from isofield.analysis.averages.events import marker_events
from isofield.analysis.cards import ExamCard, Patient
from isofield.analysis.cleaning.plan import CleaningPlan
from isofield.analysis.exams.meg.edits import KeptFit, MegEdits
from isofield.analysis.head.values import Digitisation
from isofield.analysis.sensors.stream import Gap, Marker
from isofield.app.kinds.registry import kind_named
from isofield.storage.edit_file import EditHistory, read_edits, write_edits
from isofield.storage.hdf5.copy import write_copy
from isofield.storage.hdf5.header import UNKNOWN_START
from isofield.storage.opening import open_recording
from isofield.storage.recording import MemoryRecording
from isofield.widgets.export_dialog import BIDS, ExportDialog
from support import data_file, simulate_file, simulate_scan

STARTED = datetime(2021, 6, 17, 12, 34, 56, tzinfo=UTC)
PATIENT = Patient(
    family_name="Pätient", given_name="Testname", number="N4711081", born=date(1961, 2, 3),
    notes="card-note",
)  # fmt: skip
CARD = ExamCard(
    patient=PATIENT,
    label="exam-label",
    operator="Test Operator",
    checklist={"own-check": True},
    epochs=EpochPlan(names={"tone-left": "card-name"}),
)
TEXTS = [
    *("Pätient", "Testname", "N4711081", "1961-02-03", "card-note", PATIENT.id, CARD.id),
    *("exam-label", "Test Operator", "own-check", "card-name", "2021-06-17", "12:34:56"),
    *("typed-marker", "tone-left", "log-entry", "gap-host", "own-profile", "own-stream"),
    *("edit-comment", "edit-name", "mri-path", "noise-path", "mri-hash", "undo-path"),
]


def all_bytes(folder):
    """Names and contents, with every zlib stream and every packed description unpacked."""
    parts = []
    for path in folder.rglob("*"):
        data = path.read_bytes() if path.is_file() else b""
        parts += [str(path.relative_to(folder)).encode(), data]
        packed = re.findall(rb"isofield-extras \d+ ([\w+/]+=*)", data)
        parts += [zlib.decompress(base64.b64decode(text)) for text in packed]
        for start in re.finditer(rb"\x78[\x01\x5e\x9c\xda]", data):
            try:
                parts.append(zlib.decompressobj().decompress(memoryview(data)[start.start() :]))
            except zlib.error:
                continue
    return b"\n".join(parts)


def found(folder, texts):
    data, encodings = all_bytes(folder), ("utf-8", "latin-1", "utf-16-le", "utf-16-be", "utf-32-le")
    return [text for text in texts if any(text.encode(code) in data for code in encodings)]


@pytest.fixture(scope="module")
def exam(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exam")
    with open_recording(simulate_file(folder / "plain.h5", 1)) as plain:
        info, samples = plain.info, next(plain.blocks(0, 200)).samples
    scalp = np.random.default_rng(0).normal(size=(40, 3))
    scalp = 0.09 * scalp / np.linalg.norm(scalp, axis=1, keepdims=True) + [0.002, 0.01, 0.05]
    points = Digitisation(
        fiducials_m=((0, 0.1, 0), (-0.07, 0, 0), (0.07, 0, 0)), shape_m=scalp.tolist()
    )
    info = replace(info, card=CARD, profile="own-profile", source="own-stream")
    info = replace(info, start_s=STARTED.timestamp(), digitisation=points)
    recording = MemoryRecording(info, samples, (Gap(50, 5, "gap-host"),))
    recording.started, recording.log = STARTED, [Marker(1, "log-entry")]
    texts = ["tone-left", "typed-marker", "7", "tone-left", "Coughed", "bad Testname", "N4711081"]
    recording.markers = [Marker(10 + i, text) for i, text in enumerate(texts)]
    path = folder / "Testname.h5"
    write_copy(recording, info, path, False, "", lambda share: None)
    meg = MegEdits(
        plan=EpochPlan(names={"7": "edit-name"}),
        fits=(KeptFit(condition="tone-left", start_s=0, stop_s=0.1),),
        dropped_s=(info.start_s + 0.125,),
        mri_file="/mri-path",
        mri_sha256="mri-hash",
        noise_file="/noise-path",
    )
    undo = [edits_of("meg", mri_file="/undo-path")]
    write_edits(
        path, EditHistory(comment="edit-comment", edits=edits_of("meg", **dict(meg)), undo=undo)
    )
    return path


def test_the_search_finds_everything_in_a_plain_copy(isofield, exam, tmp_path):
    assert isofield("export", exam, tmp_path / "out.h5")[0] == 0
    assert found(tmp_path, TEXTS) == TEXTS
    assert struct.pack("<d", STARTED.timestamp()) in all_bytes(tmp_path)


@pytest.mark.parametrize("suffix", [".h5", ".fif", ".edf", ".csv"])
def test_nothing_that_identifies_survives(isofield, exam, tmp_path, suffix):
    assert isofield("export", exam, tmp_path / f"out{suffix}", "--deidentify")[0] == 0
    seconds = int(STARTED.timestamp())
    dates = ["17.06.21", "17-JUN-2021", str(seconds), f"{date.today()}"]
    assert found(tmp_path, TEXTS + dates) == []
    data = all_bytes(tmp_path)
    assert not any(struct.pack(code, seconds) in data for code in ("<d", ">d", "<i", ">i"))
    assert {path.stat().st_mtime for path in tmp_path.iterdir()} == {UNKNOWN_START.timestamp()}


def test_the_copy_keeps_conditions_and_the_sphere_but_no_clock(isofield, exam, tmp_path):
    out, now = tmp_path / "out.h5", int(time.time())
    isofield("export", exam, out, "--deidentify")
    with open_recording(out) as copy:
        texts = [marker.text for marker in marker_events(copy.markers, EpochPlan())]
        assert texts == ["Event 1", "Note 2", "7", "Event 1", "Note 1"]
        assert copy.info.digitisation.shape_m == ()
        assert copy.info.array.origin == pytest.approx([0.002, 0.01, 0.05], abs=1e-6)
    meg = read_edits(out).edits.own(kind_named("meg"))
    assert (meg.fits[0].condition, meg.dropped_s) == ("Event 1", (0.125,))
    with h5py.File(out, "r") as file:
        names = ["/"]
        file.visit(names.append)
        assert {h5py.h5g.get_objinfo(file.id, name.encode()).mtime for name in names} == {0}
    # Each of HDF5's object headers that tracks times holds four.
    data = out.read_bytes()
    assert not any(struct.pack("<I", s) * 2 in data for s in range(now - 1, int(time.time()) + 1))


def test_a_vendor_s_subject_and_date_do_not_survive(isofield, tmp_path):
    source = data_file("meg/somMDYO-18av.ds")
    planted = ["somMDYO", "Giroud", "13/04/2000"]
    assert found(source, planted) == planted
    for name in ("a.h5", "b.fif", "c.edf"):
        assert isofield("export", source, tmp_path / name, "--deidentify")[0] == 0
    assert found(tmp_path, [*planted, "2000-04-13", "13.04.00", f"{date.today()}"]) == []


def test_a_deidentified_data_set_holds_no_name_or_date(isofield, tmp_path):
    raw = mne.io.read_raw_fif(data_file("meg/test_ctf_comp_raw.fif"), verbose="error")
    raw.info["subject_info"] = {"last_name": "Testname", "his_id": "N4711081"}
    raw.set_meas_date(STARTED).set_annotations(mne.Annotations(0.1, 0, "typed-marker"))
    raw.save(source := tmp_path / "in_raw.fif", verbose="error")
    planted = ["Testname", "N4711081", "typed-marker"]
    assert found(tmp_path, planted) == planted
    root, labels = tmp_path / "set", ["--subject", "01", "--task", "touch", "--session", "a"]
    assert isofield("export", source, root, "--deidentify", "--bids", *labels)[0] == 0
    assert (root / "sub-01/ses-a/meg/sub-01_ses-a_task-touch_meg.fif").is_file()
    assert found(root, [*planted, "2021-06-17", f"{date.today()}", "in_raw"]) == []
    assert struct.pack(">i", int(STARTED.timestamp())) not in all_bytes(root)
    assert {p.stat().st_mtime for p in [root, *root.rglob("*")]} == {UNKNOWN_START.timestamp()}


def test_a_deidentified_scan_gives_the_same_measures(isofield, tmp_path):
    scan = simulate_scan(tmp_path / "Testname.scan", 6, indices=[0, 4], card=CARD)
    edits = edits_of("cardiac", marks_s={"t_end": 0.35}).changed(
        cleaning=CleaningPlan(gradiometer_order=1)
    )
    write_edits(scan, EditHistory(comment="edit-comment", edits=edits))
    out = tmp_path / "copies" / "out.scan"
    out.parent.mkdir()
    assert ".scan" in isofield("export", scan, out.with_suffix(".h5"))[2]
    for force in ([], ["--force"]):
        status, (result,), _ = isofield("export", scan, out, "--deidentify", "--json", *force)
    assert (status, result["file"]) == (0, str(out))
    assert any("cleaning plan" in note for note in result["notes"])
    assert found(out.parent, TEXTS) == []
    original, copy = (isofield("analyze", path, "--json")[1][0] for path in (scan, out))
    assert original["n_beats_found"] > 5
    assert original | {"file": ""} == copy | {"file": ""}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["out.xyz"], "names no format"),
        (["none/out.edf"], "no folder"),
        (["out.scan"], "not a scan"),
        (["out.edf", "--subject", "1"], "is for --bids"),
        (["set", "--bids", "--task", "a"], "needs --subject"),
        (["testname_2.edf", "--deidentify"], "holds the patient's name"),
    ],
)
def test_bad_requests_name_their_cause(isofield, exam, tmp_path, words, cause):
    status, out, message = isofield("export", exam, tmp_path / words[0], *words[1:])
    assert (status, out, list(tmp_path.iterdir())) == (2, "", [])
    assert cause in message


def test_the_dialog_needs_labels_for_bids(qtbot):
    dialog = ExportDialog(None, is_scan=False, suits_bids=True)
    qtbot.addWidget(dialog)
    dialog.format.setCurrentIndex(dialog.format.findData(BIDS))
    qtbot.keyClicks(dialog.subject, "0_/1")
    assert (dialog.subject.text(), dialog.proceed.isEnabled()) == ("01", False)
    qtbot.keyClicks(dialog.task, "rest")
    assert dialog.proceed.isEnabled()


def test_the_window_exports_though_review_is_left(launch, until, exam, tmp_path, monkeypatch):
    console, suggested = launch(exam, ready=False), []
    until(lambda: console.model.file.raw)

    def choose(parent, title, name, kinds):
        suggested.append(Path(name).name)
        console.model.file.close()
        return str(tmp_path / "out"), ""

    monkeypatch.setattr(QFileDialog, "getSaveFileName", choose)
    console.exports.recording.trigger()
    dialog = console.window.findChild(ExportDialog)
    dialog.deidentify.setChecked(True)
    dialog.proceed.click()
    banner, topic = console.window.banner, "export recording"
    until(lambda: banner.text(topic).startswith("Exported to"))
    assert "De-identified" not in banner.text(topic)
    banner.messages[topic].buttons["Details"].click()
    assert "De-identified" in banner.text(topic)
    console.window.panels.patients.start_wanted.emit(None)
    assert not banner.text(topic)
    assert suggested == ["de-identified.h5"]
    with open_recording(tmp_path / "out.h5") as copy:
        assert (copy.n_samples, copy.info.card.patient) == (200, None)


def test_an_ecg_keeps_its_kinds_through_a_table(isofield, tmp_path):
    table = tmp_path / "ecg.csv"
    (tmp_path / "ecg.csv.edits.json").write_text("{}")
    _, [exported], _ = isofield("export", data_file("ecg/s0010_re.hea"), table, "--force", "--json")
    assert "The earlier ecg.csv.edits.json was removed" in " ".join(exported["notes"])
    _, [described], _ = isofield("info", table, "--json")
    assert {channel["kind"] for channel in described["channels"]} == {"ecg"}


def test_the_window_refuses_a_telling_name_and_exports_a_new_span(
    launch, until, tmp_path, monkeypatch
):
    card = ExamCard(patient=Patient(family_name="Müller", given_name="Hans"))
    console = launch(simulate_file(tmp_path / "in.h5", 1, card=card), ready=False)
    until(lambda: console.model.file.raw)
    log = console.model.file.log
    log.change(log.edits.with_span((100, 300)))
    banner, topic = console.window.banner, "export recording"
    for name, answer in (("hmueller.edf", "holds the patient's name"), ("case07.edf", "Exported")):
        chosen = str(tmp_path / name), ""
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, chosen=chosen: chosen)
        console.exports.recording.trigger()
        dialog = console.window.findChildren(ExportDialog)[-1]
        dialog.format.setCurrentIndex(dialog.format.findData(".edf"))
        dialog.deidentify.setChecked(True)
        dialog.proceed.click()
        until(lambda answer=answer: answer in banner.text(topic))
    assert [path.name for path in tmp_path.glob("*.edf")] == ["case07.edf"]
    with open_recording(tmp_path / "case07.edf") as copy:
        assert [(m.sample, m.stop) for m in copy.markers if m.is_bad_span] == [(100, 300)]
