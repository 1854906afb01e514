"""The one path by which the window, the commands and the API analyse an exam."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol, TypeVar, runtime_checkable

from ...analysis.cards import void_reasons
from ...analysis.conclusion import Concluded, ShownConclusion
from ...analysis.conductors.choice import ConductorChoice
from ...analysis.edits import ExamEdits
from ...analysis.errors import InputError
from ...analysis.progress import Progress, part_of, unwatched
from ...storage.edit_file import EditHistory, read_edits
from ...storage.electrodes import with_electrodes
from ...storage.holes import hole_remarks
from ...storage.opening import open_for_replay
from ...storage.recording import OpenOptions, Recording
from ..cleaning.opening import as_edited, cleaning_notes
from .asked_conductor import AskedConductor, conductor_keys
from .automatic import is_edited, marked, unedited_file, without_edits
from .kind import ExamFile, ExamKind, Unedited
from .registry import NoKindError, required_kind
from .result import Result

_NO_OPTIONS = OpenOptions()
_Result = TypeVar("_Result", bound=Result)


@dataclass(frozen=True, eq=False)
class Analysed:
    """An analysed exam. `comment` is the operator's, and `conductor` the one asked for, if any."""

    kind: ExamKind[Any]
    result: Result
    comment: str
    conductor: ConductorChoice | None = None
    conclusion: ShownConclusion = field(default_factory=ShownConclusion)
    edits: ExamEdits = field(default_factory=ExamEdits)

    @property
    def reported(self) -> Result:
        """Unlike the keys, a report places sources in a stored body model, so that is an edit."""
        if self.conductor is not None:
            return self.result
        return replace(self.result, edited=self.edits.with_body_model(self.result.edited))

    def keys(self, progress: Progress = unwatched) -> dict[str, Any]:
        """Those of `analyze --json`."""
        keys = self.result.keys(progress)
        if self.conductor is None:
            return keys
        return keys | conductor_keys(self.conductor, self.kind.body.facts.flat)


@contextmanager
def analyse_file(
    path: Path,
    options: OpenOptions = _NO_OPTIONS,
    progress: Progress = unwatched,
    asked: AskedConductor | None = None,
) -> Iterator[Analysed]:
    """With the edits saved beside it. The file is open within, since a result may read on."""
    with open_for_replay(path, options) as raw:
        yield analyse_recording(raw, read_edits(path), path, options, progress, asked)


def analyse_recording(
    raw: Recording,
    history: EditHistory,
    path: Path | None,
    options: OpenOptions,
    progress: Progress = unwatched,
    asked: AskedConductor | None = None,
) -> Analysed:
    """Of an open recording, not cleaned yet. `options.exam` and `asked` overrule the edits."""
    edits = history.edits
    raw = with_electrodes(raw, edits)
    kind = required_kind(raw.info, options.exam or edits.exam)
    exam = ExamFile(as_edited(raw, edits), path, options, unedited=Unedited(raw))
    if asked is not None:
        exam.conductor = asked.choice_for(raw, edits, kind)
        exam.channels = asked.channels
        kind.require_suited(exam.conductor)
        edits = edits.changed(conductor=exam.conductor)
    result = analyse_exam(kind, exam, edits, progress)
    concluded = Concluded(raw.info.card, raw.started, history.edits)
    conclusion = ShownConclusion.of(history.conclusion, concluded)
    return Analysed(kind, result, history.comment, exam.conductor, conclusion, edits)


def analyse_exam(
    kind: ExamKind[_Result], exam: ExamFile, edits: ExamEdits, progress: Progress = unwatched
) -> _Result:
    """The kind's result. If it has measures and edits, it is compared with the automatic one."""
    result = _analysed(kind, exam, edits, progress)
    if (unedited := exam.unedited) is None or not result.measures:
        return result
    plain = without_edits(edits)
    if not is_edited(kind, edits):
        unedited.result = result
        unedited.made_with = kind.analysed_part(plain)
        return result
    if unedited.made_with != kind.analysed_part(plain):
        # The bar stays full, and the work can still be cancelled.
        at_the_end = part_of(progress, 1, 1)
        try:
            file = unedited_file(exam, edits, at_the_end)
            unedited.result = _analysed(kind, file, plain, at_the_end)
        except InputError:
            unedited.result = None
        unedited.made_with = kind.analysed_part(plain)
    return marked(result, unedited.result, edits)


def _analysed(
    kind: ExamKind[_Result], exam: ExamFile, edits: ExamEdits, progress: Progress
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


@runtime_checkable
class ComparesPositions(Protocol):
    """A kind that can tell from a scan's data where the bed was misplaced."""

    def misplaced_positions(self, result: Any) -> dict[int, tuple[str, int | None]]:
        """For each position to repeat: why, and the position at which it was taken, if known."""


def misplaced_positions(folder: Path) -> dict[int, tuple[str, int | None]]:
    """Of the scan in that folder, as far as it has got."""
    with analyse_file(folder) as analysed:
        kind = analysed.kind
        if isinstance(kind, ComparesPositions):
            return kind.misplaced_positions(analysed.result)
        return {}
