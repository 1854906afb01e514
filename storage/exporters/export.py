"""Exports an exam, for the command and the window alike."""

import os
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...analysis.cards import void_reasons
from ...analysis.edits import EditOwner, ExamEdits
from ...analysis.errors import InputError
from ...analysis.kind_edits import KindEdits
from ...analysis.libraries import scipy_part
from ...analysis.progress import Progress, unwatched
from ..edit_file import EditHistory, edit_path, read_edits, write_edits
from ..electrodes import with_electrodes
from ..hdf5.header import UNKNOWN_START
from ..identity.details import Identity
from ..opening import open_for_replay
from ..patients.filing import FILING_SUFFIX
from ..recording import SCAN_SUFFIX, OpenOptions, Recording
from ..scan_folder import ScanRecording
from ..spans import with_spans
from ..split_exam import files_of
from ..table_companions import table_companions
from .anonymous import Deidentifier
from .edf import write_edf
from .original import identity_of, vendor_header
from .own import write_own, write_scan
from .table import write_csv
from .together import new_files

_OWN = (".h5", ".hdf5", SCAN_SUFFIX)
_SUFFIXES = (".fif", ".edf", ".csv", *_OWN)


@dataclass(frozen=True)
class BidsLabels:
    subject: str
    task: str
    session: str | None = None


@dataclass(frozen=True)
class ExportTarget:
    """The suffix of `path` names the format. With `bids`, it is the data set's folder."""

    path: Path
    deidentify: bool = False
    bids: BidsLabels | None = None
    overwrite: bool = False

    @property
    def suffix(self) -> str:
        return "" if self.bids else self.path.suffix.lower()

    @property
    def companions(self) -> list[Path]:
        """The files that would be read along with it."""
        edits = self.path.with_name(edit_path(self.path).name)
        if self.suffix in _OWN:
            return [edits, self.path.with_name(self.path.name + FILING_SUFFIX)]
        return [edits, *table_companions(self.path)] if self.suffix == ".csv" else [edits]


def export(
    source: Path,
    options: OpenOptions,
    target: ExportTarget,
    progress: Progress = unwatched,
    kinds: Sequence[EditOwner[KindEdits]] = (),
) -> list[str]:
    """Whole or not at all. Returns notes on what the copy does not keep.

    `kinds` are the kinds of exam, which know what of their edits a de-identified copy may keep.
    """
    target = replace(target, path=Path(os.path.abspath(target.path)))  # noqa: PTH100 - Keeps links.
    _check_target(source, options, target)
    history = read_edits(source)
    with open_for_replay(source, options) as opened:
        # Our own formats carry the operator's spans in their edits, where they can be undone.
        exam = opened if target.suffix in _OWN else with_spans(opened, history.edits)
        exam = with_electrodes(exam, history.edits)
        _check_format(exam, target)
        notes = [*exam.notes, *_content_notes(exam, history.edits, target)]
        bads = history.edits.bads
        hides_patient = target.deidentify or target.bids is not None
        original = vendor_header(source, exam) if hides_patient or target.suffix == ".fif" else None
        identity = identity_of(source, exam, original) if hides_patient else Identity()
        _check_names(identity, target)
        deidentifier = (
            Deidentifier(exam, history.edits, identity, kinds) if target.deidentify else None
        )
        if deidentifier:
            notes += deidentifier.notes()
            history = EditHistory(edits=deidentifier.edits)

        def view(recording: Recording) -> Recording:
            # The positions of a scan keep their own bad channels.
            marked = _marked(recording, bads if recording is exam else None)
            return deidentifier.recording(marked) if deidentifier else marked

        if target.bids:
            notes += _write_bids(view(exam), target, target.bids, original, progress)
        else:
            is_folder = target.suffix == SCAN_SUFFIX
            old = [companion for companion in target.companions if os.path.lexists(companion)]
            with new_files(target.path, target.companions, target.overwrite, is_folder) as draft:
                if is_folder and isinstance(exam, ScanRecording):
                    notes += write_scan(exam, view, draft, progress)
                elif target.suffix in _OWN:
                    write_own(exam, view, draft, progress)
                else:
                    notes += _write_foreign(view(exam), draft, original, progress)
                if target.suffix in _OWN and history != EditHistory():
                    write_edits(draft, history)
                    notes.append(f"Keep {edit_path(draft).name} beside it: it holds the edits.")
                if deidentifier:
                    _backdate(list(draft.parent.rglob("*")))
                progress(1.0)
            notes += [
                f"The earlier {p.name} was removed: it does not belong to this copy."
                for p in old
                if not p.exists()
            ]
        if exam.damaged:
            notes.append("The original is damaged. What could not be read is missing in the copy.")
    return notes


def _check_target(source: Path, options: OpenOptions, target: ExportTarget) -> None:
    path = target.path
    if not target.bids and target.suffix not in _SUFFIXES:
        raise InputError(
            f"{path.name} names no format. End it in .fif, .edf, .csv or .h5 "
            "(.scan for a scan), or give --bids for a folder."
        )
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}.")
    source = source.resolve()
    given = [options.sensors, options.profile and Path(options.profile)]
    inputs = [
        source,
        *files_of(source),
        edit_path(source),
        *table_companions(source),
        *filter(None, given),
    ]
    outputs = [path / f"sub-{target.bids.subject}"] if target.bids else [path, *target.companions]
    for read in (Path(name).resolve() for name in inputs if Path(name).exists()):
        for written in (output.resolve() for output in outputs):
            same = written.exists() and written.samefile(read)
            if same or (target.overwrite and read.is_relative_to(written)):
                raise InputError(
                    f"{read.name} is read for this export, and is never replaced. "
                    "Choose another name for the copy."
                )
            if written.is_relative_to(read):
                raise InputError(f"The copy cannot go into {read.name}. Choose another folder.")


def _check_format(exam: Recording, target: ExportTarget) -> None:
    is_scan = isinstance(exam, ScanRecording)
    if is_scan and target.suffix in _OWN and target.path.suffix != SCAN_SUFFIX:
        raise InputError("A scan has a recording for each position. End the copy's name in .scan.")
    if not is_scan and target.suffix == SCAN_SUFFIX:
        raise InputError("This exam is not a scan. End the copy's name in .h5.")


def _check_names(identity: Identity, target: ExportTarget) -> None:
    """A BIDS data set is for sharing, so its labels are checked even without de-identifying."""
    names = {}
    if labels := target.bids:
        names["subject label"] = labels.subject
        names["session label"] = labels.session or ""
        names["task label"] = labels.task
    if target.deidentify:
        names["copy's name"] = target.path.name if target.bids else target.path.stem
    for what, name in names.items():
        if detail := identity.found_in(name):
            raise InputError(
                f"The {what} holds the patient's {detail}, or something close to it. "
                "Choose a code, such as case07."
            )


def _content_notes(exam: Recording, edits: ExamEdits, target: ExportTarget) -> list[str]:
    card = exam.info.card
    own = target.suffix in _OWN
    notes = list(void_reasons(card))
    plan = edits.cleaning or (card and card.cleaning)
    if plan and not plan.is_idle:
        notes.append(
            "The exam has a cleaning plan, and the samples are exported without that cleaning. "
            + ("The copy keeps the plan." if own else "isofield clean makes a cleaned copy.")
        )
    if exam.conditions:
        notes.append("Only one of the file's averages is exported. --condition chooses which.")
    if isinstance(exam, ScanRecording) and not own:
        starts = ", ".join(f"{exam.info.time_of(p.start):g}" for p in exam.positions)
        notes.append(
            f"The scan's positions follow each other, from {starts} s. Where the array stood at "
            "each is not recorded, so only a .scan copy can be analysed as a scan."
        )
    if not own and (edits.exam or edits.kinds or edits.conductor):
        notes.append("Edits other than bad channels and spans go only with Isofield's own format.")
    if not own and card and card.conductor:
        notes.append("The body model goes only with Isofield's own format.")
    return notes


def _marked(original: Recording, bads: tuple[str, ...] | None) -> Recording:
    """The same samples with the operator's bad channels."""
    recording = copy(original)
    array = original.info.array
    if bads is not None:
        recording.info = replace(original.info, array=array.with_bads(set(bads) & set(array.names)))
    return recording


def _write_foreign(
    recording: Recording, path: Path, original: Any, progress: Progress
) -> list[str]:
    if path.suffix.lower() == ".fif":
        scipy_part("signal")  # Under its lock, before MNE-Python imports it unguarded.
        from .fif import write_fif

        return write_fif(recording, path, False, progress, original)
    write = write_edf if path.suffix.lower() == ".edf" else write_csv
    return write(recording, path, progress)


def _write_bids(
    recording: Recording,
    target: ExportTarget,
    labels: BidsLabels,
    original: Any,
    progress: Progress,
) -> list[str]:
    scipy_part("signal")
    from .bids import write_bids

    def modified() -> set[tuple[Path, int]]:
        paths = [target.path, *target.path.rglob("*")] if target.deidentify else []
        return {(path, path.stat().st_mtime_ns) for path in paths if path.exists()}

    before = modified()
    parts = labels.subject, labels.task, labels.session
    notes = write_bids(recording, target.path, *parts, target.overwrite, progress, original)
    _backdate([path for path, _ in modified() - before])
    return notes


def _backdate(paths: list[Path]) -> None:
    """A copy is often made on the day of the exam."""
    for path in paths:
        os.utime(path, (UNKNOWN_START.timestamp(),) * 2)
