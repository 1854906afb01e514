"""The sections that follow the cardiac report's table of measures."""

from ....widgets.exams.cardiac.morphology_section import morphology_sections
from ....widgets.exams.cardiac.rhythm.section import rhythm_sections
from ....widgets.exams.cardiac.stress.sections import trend_sections
from ....widgets.report.section import Section
from .result import CardiacResult


def findings(result: CardiacResult) -> list[Section]:
    """In the order in which they are printed. A part with nothing to show gives none."""
    sections: list[Section] = []
    # The rhythm.
    sections += rhythm_sections(result.rhythm_traces())

    # Beats of other shapes.

    # The ST segment and late fields.
    sections += morphology_sections(result.exam)

    # Trends.
    if result.course is not None and result.course.staged.is_divided:
        sections += trend_sections(result.course.find())

    return sections
