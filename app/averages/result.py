"""What the results of all exams that average trials have in common."""

from dataclasses import dataclass
from typing import Any

from ...analysis.averages.values import Evoked
from ...analysis.sensors.stream import OPERATORS_SPAN
from ...analysis.wording import count
from ..kinds.result import Result


@dataclass(frozen=True, eq=False, kw_only=True)
class EvokedResult(Result):
    exam: Evoked


def result_fields(exam: Evoked) -> dict[str, Any]:
    """The fields of its `EvokedResult`."""
    return {
        "exam": exam,
        "info": exam.info,
        "started": exam.started,
        "duration_s": exam.duration_s,
        "summary": yield_words(exam),
        "problems": exam.problems,
        "remarks": exam.remarks,
        "edited": edits_in_words(exam),
        "averages": exam.averages,
        "averaged_elsewhere": exam.signals is None,
    }


def edits_in_words(exam: Evoked) -> tuple[str, ...]:
    """Each follows `The operator`."""
    if spans := sum(marker.text == OPERATORS_SPAN for marker in exam.markers):
        return (f"marked {count(spans, 'span')} as bad", *exam.edits.in_words())
    return exam.edits.in_words()


def yield_words(exam: Evoked) -> str:
    averaged = sum(average.n_averaged for average in exam.averages)
    conditions = count(len(exam.averages), "condition")
    if exam.signals is None:
        return f"averages of {conditions}"
    if not exam.trials:
        return f"{round(exam.duration_s, 1):g} s without stimuli"
    words = f"{averaged} of {count(len(exam.trials), 'trial')} averaged"
    return f"{words} in {conditions}" if averaged else words
