"""The cardiac report."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ....analysis.progress import Progress
from ....widgets.exams.cardiac.report import cardiac_body
from ....widgets.exams.cardiac.report_words import quality_facts, title
from ....widgets.report.content import Report
from ....widgets.report.section import Section
from ...kinds.reports import bare_report
from .result import CardiacResult


def cardiac_report(
    result: CardiacResult, comment: str, sections: Sequence[Section] | None, progress: Progress
) -> Report:
    exam = result.exam
    return replace(
        bare_report(title(exam), result, comment),
        is_brief=exam.averaged_elsewhere,
        meant_for_two_pages=not sections,
        quality=quality_facts(exam),
        layout=partial(cardiac_body, exam),
        sections=tuple(sections or ()),
    )
