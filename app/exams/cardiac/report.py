"""The cardiac report."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ....analysis.errors import InputError
from ....analysis.exams.cardiac.sources.words import model_words
from ....analysis.progress import Progress, part_of
from ....widgets.exams.cardiac.report import conventions, first_page, measure_blocks
from ....widgets.exams.cardiac.report_words import quality_facts, title
from ....widgets.exams.cardiac.sources.sections import SOURCES_TITLE, source_sections
from ....widgets.report.content import Report
from ....widgets.report.edit_marks import marked_facts, marked_sections
from ....widgets.report.section import Section
from ...kinds.reports import bare_report
from .findings import findings
from .kind import KIND
from .limits_file import limits_in_force
from .result import CardiacResult


def cardiac_report(
    result: CardiacResult, comment: str, sections: Sequence[Section] | None, progress: Progress
) -> Report:
    exam = result.exam
    in_window = sections is not None
    sources = _sources(result, in_window, progress)
    own = [*findings(result), *sources]
    quality = quality_facts(exam)
    if isinstance(result.automatic, CardiacResult):
        automatic = result.automatic.with_edits(result.edits)
        others = [*findings(automatic), *_sources(automatic, in_window, part_of(progress, 1, 1))]
        own = marked_sections(own, others)
        quality = marked_facts(quality, quality_facts(automatic.exam))
    return replace(
        bare_report(title(exam), result, comment),
        is_brief=exam.averaged_elsewhere,
        quality=quality,
        layout=partial(first_page, exam),
        details=partial(measure_blocks, exam, limits_in_force(result.limits_file)),
        sections=(*own, *(sections or ())),
        conventions=conventions(exam, with_torso=bool(sources)),
    )


def _sources(result: CardiacResult, in_window: bool, progress: Progress) -> list[Section]:
    """Waits for them. A command assumes no torso: it takes only one that was chosen."""
    choice = result.asked_conductor or KIND.conductor_choice(
        result.info, result.edits, result.started
    )
    card = result.info.card
    chosen = result.asked_conductor or result.edits.conductor or (card and card.conductor)
    if not (chosen or in_window) or result.finder.why_not(choice):
        return []
    try:
        sources = result.finder.find(choice, progress)
    except InputError as error:
        return [Section(SOURCES_TITLE, f"No source is placed in the chosen body model. {error}")]
    return source_sections(sources, result.exam.marks, model_words(choice))
