"""The one path by which the window, the commands and the API analyse an exam."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from ...analysis.cards import void_reasons
from ...analysis.edits import ExamEdits
from ...analysis.progress import Progress, unwatched
from ...storage.edit_file import EditHistory, read_edits
from ...storage.holes import hole_remarks
from ...storage.opening import open_for_replay
from ...storage.recording import OpenOptions, Recording
from ..cleaning.opening import as_edited, cleaning_notes
from .kind import ExamFile, ExamKind
from .registry import NoKindError, required_kind
from .result import Result

_NO_OPTIONS = OpenOptions()
_Result = TypeVar("_Result", bound=Result)


@dataclass(frozen=True, eq=False)
class Analysed:
    """An exam with its kind and result. `comment` is the operator's, for the report."""

    kind: ExamKind[Any]
    result: Result
    comment: str


@contextmanager
def analyse_file(
    path: Path, options: OpenOptions = _NO_OPTIONS, progress: Progress = unwatched
) -> Iterator[Analysed]:
    """With the edits saved beside it. The file is open within, since a result may read on."""
    with open_for_replay(path, options) as raw:
        yield analyse_recording(raw, read_edits(path), path, options, progress)


def analyse_recording(
    raw: Recording,
    history: EditHistory,
    path: Path | None,
    options: OpenOptions,
    progress: Progress = unwatched,
) -> Analysed:
    """Of an open recording that is not cleaned yet. `options.exam` overrules the saved choice."""
    edits = history.edits
    kind = required_kind(raw.info, options.exam or edits.exam)
    exam = ExamFile(as_edited(raw, edits), path, options)
    return Analysed(kind, analyse_exam(kind, exam, edits, progress), history.comment)


def analyse_exam(
    kind: ExamKind[_Result], exam: ExamFile, edits: ExamEdits, progress: Progress = unwatched
) -> _Result:
    """The kind's result, with what holds for every kind: being void, cleaning and holes."""
    result = kind.analyse(exam, edits, progress)
    recording = exam.recording
    void = [text for text in void_reasons(recording.info.card) if text not in result.problems]
    of_file = (*cleaning_notes(recording), *hole_remarks(recording))
    unsaid = [text for text in of_file if text not in result.remarks]
    return replace(
        result,
        kind=kind.name,
        problems=(*void, *result.problems),
        remarks=(*result.remarks, *unsaid),
    )


def position_problem(path: Path) -> str:
    """Why a scan's position, recorded in that file, must be repeated; or nothing."""
    try:
        with analyse_file(path) as analysed:
            return analysed.kind.position_problem(analysed.result)
    except NoKindError:
        return ""  # Repeating would not help. The scan's verdict says that it is not checked.
