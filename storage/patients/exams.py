"""Finds the recordings of a folder, and sums them up as exams."""

import os
from pathlib import Path

from ...analysis.cards import ExamCard, Patient
from ...analysis.clock import local_time
from ...analysis.errors import InputError
from ...analysis.sensors.stream import StreamInfo
from ..files import describe_os_error
from ..hdf5.header import UNKNOWN_START
from ..recording import SCAN_SUFFIX
from ..split_exam import first_file, open_whole
from .filing import filed_card, filing_path
from .values import ListedExam, Summary


def files_in(folder: Path, suffix: str) -> list[Path]:
    """Hidden files are drafts that are still being written."""
    try:
        names = os.listdir(folder)  # noqa: PTH208 - Unlike `glob`, it reports a forbidden folder.
    except (FileNotFoundError, NotADirectoryError):
        return []
    return [folder / n for n in sorted(names) if n.endswith(suffix) and not n.startswith(".")]


def recordings_in(folder: Path) -> list[Path]:
    found = files_in(folder, ".h5")
    for scan in files_in(folder, SCAN_SUFFIX):
        try:
            found += files_in(scan, ".h5")
        except OSError:
            found.append(scan)  # Reading it will fail too, and be reported.
    return found


def examined_in(info: StreamInfo) -> str:
    """The body that the sensors look at; empty if the recording does not say."""
    return info.array.body.value if info.array.body else ""


def stamp(path: Path) -> str | None:
    """Changes when the file does. None if it is gone."""
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError:
        return ""
    return f"{status.st_size} {status.st_mtime_ns}"


def recording_stamp(path: Path) -> str | None:
    """Changes when the recording or its filing does. None if the recording is gone."""
    own = stamp(path)
    try:
        filing = filing_path(path).stat()
    except OSError:
        return own
    # Each filing is a new file, so its number differs even where a coarse clock does not.
    return own and f"{own} {filing.st_size} {filing.st_mtime_ns} {filing.st_ino}"


def read_recording(path: Path) -> tuple[Patient | None, Summary]:
    try:
        if not path.is_file():
            raise InputError(f"{path.name} cannot be read as a recording.")
        with open_whole(path) as recording:
            info = recording.info
            stored = info.card or ExamCard()
            try:
                card = filed_card(recording, path) or stored
            except InputError:
                # Opening the exam says why it has no patient.
                card = stored.model_copy(update={"patient": None})
            seconds = recording.stop / info.sfreq
            later_part = first_file(path) != path
            # A later part has its first part's filing, and must not list the card inside it.
            return None if later_part else card.patient, Summary(
                started=local_time(recording.started or UNKNOWN_START),
                seconds=seconds,
                label=card.label,
                indication=card.indication,
                instrument=info.profile or info.source,
                simulated=info.simulated,
                finished=recording.finished,
                scan=card.scan,
                examined=examined_in(info),
                void=card.void,
                aborted=bool(recording.ended_because),
                stopped_early=seconds < (card.planned_s or 0) - 1 / info.sfreq,
                later_part=later_part,
                recorded_for=stored.patient.id if stored.patient else None,
            )
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {describe_os_error(error)}.") from error
    except (ValueError, ArithmeticError):
        raise InputError(f"{path.name} is damaged: its description cannot be read.") from None


def sum_up(path: Path, parts: list[tuple[Summary, bool]]) -> ListedExam:
    """From each recording's summary, and whether that recording can still be read."""
    summaries = sorted((summary for summary, _ in parts), key=lambda summary: summary.started)
    first = summaries[0]
    positions = None
    if first.scan is not None and path.suffix == SCAN_SUFFIX:
        planned = set(range(len(first.scan.offsets_m)))
        done = {s.scan.index for s, readable in parts if s.scan and s.finished and readable}
        positions = len(done & planned), len(planned)
    return ListedExam(
        path,
        first.started,
        sum(summary.seconds for summary in summaries),
        first.label,
        first.instrument,
        simulated=any(summary.simulated for summary in summaries),
        interrupted=positions is None and not all(summary.finished for summary in summaries),
        unreadable=not any(readable for _, readable in parts),
        positions=positions,
        examined=first.examined,
        indication=first.indication,
        void=first.void,
        aborted=positions is None and first.aborted,
        stopped_early=positions is None and first.stopped_early,
    )
