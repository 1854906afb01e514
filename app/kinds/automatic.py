"""Analyses an edited exam without its edits too, so that what they changed can be marked."""

from dataclasses import replace
from typing import Any, TypeVar

from ...analysis.edits import ExamEdits
from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ..cleaning.opening import clean
from .kind import ExamFile, ExamKind
from .result import Result

_Result = TypeVar("_Result", bound=Result)


def without_edits(edits: ExamEdits) -> ExamEdits:
    """The kind of exam, the body model and the electrodes describe the exam, and so stay."""
    return ExamEdits(exam=edits.exam, conductor=edits.conductor, electrodes=edits.electrodes)


def is_edited(kind: ExamKind[Any], edits: ExamEdits) -> bool:
    return kind.analysed_part(edits) != kind.analysed_part(without_edits(edits))


def unedited_file(exam: ExamFile, edits: ExamEdits, progress: Progress) -> ExamFile:
    """What the automatic analysis reads. It leaves alone what `exam` keeps for the next edit."""
    assert exam.unedited is not None
    if edits.bads is None and edits.cleaning is None and not edits.changes_spans:
        return exam.fork()
    raw = exam.unedited.raw
    try:
        return replace(exam, recording=clean(raw, without_edits(edits), progress))
    except InputError:
        # A cleaning that the file cannot take leaves the raw data, as it does in review.
        return replace(exam, recording=raw)


def marked(result: _Result, automatic: Result | None, edits: ExamEdits) -> _Result:
    """`automatic` is None where the exam cannot be analysed at all without the edits."""
    others = {measure.key: measure for measure in automatic.measures} if automatic else {}
    measures = []
    for measure in result.measures:
        other = others.get(measure.key) or replace(measure, value=None)
        measures.append(
            measure if other.text == measure.text else replace(measure, automatic=other)
        )
    edited = result.edited
    if edits.cleaning is not None:
        edited = (*edited, "changed the removal of interference")
    return replace(result.with_measures(tuple(measures)), automatic=automatic, edited=edited)
