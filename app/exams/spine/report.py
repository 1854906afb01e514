"""The spine report."""

from collections.abc import Sequence
from dataclasses import replace

from ....analysis.progress import Progress
from ....widgets.report.content import Facts, Report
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
        fits = (conduction_section(*each) for each in result.conductions)
        sections = [*fits, *average_sections(exam)]
    # A scan's averages have the channels of all its positions.
    array = exam.averages[0].array if exam.averages else exam.array
    return replace(
        bare_report("Spine report", result, comment),
        quality=[*trial_facts(exam, array), *remark_facts(result.remarks)],
        acquisition=averaging_facts(exam),
        sections=tuple(sections),
        conventions=_CONVENTIONS,
    )
