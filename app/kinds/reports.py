"""Makes the report of any kind of exam. Qt must have started; any thread will do."""

import pkgutil
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from ...analysis.progress import Progress, unwatched
from ...widgets.plots.chart import Chart, paint_chart
from ...widgets.report.content import Report
from ...widgets.report.section import Section
from ...widgets.theme import Theme
from .kind import ExamKind
from .result import Result


def make_report(
    kind: ExamKind[Any],
    result: Result,
    comment: str = "",
    sections: Sequence[Section] | None = None,
    progress: Progress = unwatched,
) -> Report:
    """`sections` are what the window's tools have found. With None, the kind finds its usual ones.

    The function that `kind.report` names takes the same arguments, less `kind`.
    """
    if kind.report:
        report: Report = pkgutil.resolve_name(kind.report)(result, comment, sections, progress)
        return report
    plain = bare_report(f"{kind.title} report", result, comment)
    return replace(plain, sections=(*_measure_sections(result), *(sections or ())))


def bare_report(title: str, result: Result, comment: str) -> Report:
    """What every report has: the patient, the verdict, the remarks, the edits and the comment."""
    quality = [("Analysed", result.summary), ("Remarks", "\n".join(result.remarks))]
    return Report(
        title=title,
        info=result.info,
        started=result.started,
        duration_s=result.duration_s,
        is_brief=result.duration_s < 10,
        problems=result.problems,
        quality=[(name, words) for name, words in quality if words],
        edited=result.edited,
        has_marks=result.automatic is not None or bool(result.changed_measures),
        automatic_problems=result.automatic.problems if result.automatic else None,
        comment=comment,
    )


def paint_side_by_side(
    charts: Sequence[Chart], painter: QPainter, area: QRectF, theme: Theme
) -> None:
    """In equal shares of the width. With its `charts` given, it is a section's `paint`."""
    for index, chart in enumerate(charts):
        width = area.width() / len(charts)
        cell = QRectF(area.left() + index * width, area.top(), width, area.height())
        paint_chart(painter, cell, chart, theme)


def _measure_sections(result: Result) -> list[Section]:
    groups: dict[str, list[tuple[str, ...]]] = {}
    for measure in result.measures:
        groups.setdefault(measure.group or "Measures", []).append((measure.title, measure.words))
    return [Section(title, table=(("Measure", "Value"), *rows)) for title, rows in groups.items()]
