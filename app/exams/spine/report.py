"""The spine report."""

from collections.abc import Sequence
from dataclasses import replace

from ....analysis.progress import Progress
from ....widgets.report.content import Facts, Report
from ....widgets.report.edit_marks import marked_facts, marked_sections
from ....widgets.report.section import Section
from ...averages.report import averaging_facts, remark_facts, trial_facts
from ...averages.views import average_sections
from ...kinds.reports import bare_report
from .result import SpineResult
from .views import conduction_section

_CONVENTIONS: Facts = [
    (
        "Places",
        "From the array's centre: y runs towards the head and z out of the body, which is "
        "modelled as a conducting half-space. 0° is along x, and −90° towards the head.",
    ),
]


def spine_report(
    result: SpineResult, comment: str, sections: Sequence[Section] | None, progress: Progress
) -> Report:
    exam = result.exam
    if sections is None:
        sections = [*_fits(result), *average_sections(exam)]
    quality = _quality(result)
    if isinstance(automatic := result.automatic, SpineResult):
        sections = marked_sections(sections, _fits(automatic))
        quality = marked_facts(quality, _quality(automatic))
    return replace(
        bare_report("Spine report", result, comment),
        quality=quality,
        acquisition=averaging_facts(exam),
        sections=tuple(sections),
        conventions=_CONVENTIONS,
    )


def _fits(result: SpineResult) -> list[Section]:
    return [conduction_section(*each) for each in result.conductions]


def _quality(result: SpineResult) -> Facts:
    exam = result.exam
    # A scan's averages have the channels of all its positions.
    array = exam.averages[0].array if exam.averages else exam.array
    return [*trial_facts(exam, array), *remark_facts(result.remarks)]
