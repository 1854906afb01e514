"""The trends, and the comparison with another exam, on the report. Both take the pool's time."""

from functools import partial

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from .....analysis.errors import InputError
from .....analysis.exams.cardiac.comparison import Comparison, exam_name
from .....analysis.exams.cardiac.sheets import POLARITY_WORDS, VIEW_WORDS, Sheet, Span
from .....analysis.exams.cardiac.stress.course import StressCourse
from .....analysis.exams.cardiac.stress.stages import Stage
from .....analysis.exams.cardiac.stress.tables import (
    LISTED_WORDS,
    changed_measures,
    stage_notes,
    stage_table,
    withheld_notes,
)
from .....analysis.maps.tiles import Tile
from ....plots.chart import Chart, paint_charts
from ....plots.tiles import TilePainter
from ....report.flow import HAIRLINE, paper_font
from ....report.section import Section
from ....theme import Theme
from .charts import trend_charts

COMPARISON_TITLE = "Comparison with another exam"
_COLUMNS = (("rate", "qt", "st"), ("t", "t current", "t angle"))
_ROW_HEIGHT = 0.3


def trend_sections(course: StressCourse, title: str = "Trends", lead: str = "") -> list[Section]:
    columns = [trend_charts(course, names) for names in _COLUMNS]
    has_stages = len(course.stages) > 1
    words = [lead]
    if has_stages:
        words.append("Each stage is averaged by itself, over its steady stretch.")
    if has_stages and course.rest:
        words.append("Changes from rest are in brackets.")
    if course.trends:
        words.append("Each point is a short average. A gap or a dash is a value withheld.")
    if has_stages:
        words += withheld_notes(course)
    section = Section(
        title,
        " ".join([*words, *stage_notes(course)]).strip(),
        stage_table(course) if has_stages else (),
        partial(_paint_columns, columns) if course.trends else None,
        0.42,
    )
    comparison = course.against_rest.get(Stage.STRESS)
    if comparison is None or not all(exam.quality.usable for exam in comparison.exams):
        return [section]
    return [section, _maps("Stress (B) against rest (A)", "", comparison, (Span.ST_T,))]


def comparison_sections(comparison: Comparison) -> list[Section]:
    a, b = comparison.exams
    lead = f"A is this exam, {exam_name(a)}. B is {exam_name(b)}."
    if b.info.simulated and not a.info.simulated:
        lead += " B is SIMULATED DATA."
    if b.edited:
        lead += f" In B, the operator {'; '.join(b.edited)}."
    if comparison.warning:
        lead = f"⚠ {comparison.warning}\n{lead}"
    maps = _maps(COMPARISON_TITLE, lead, comparison, (Span.QRS, Span.ST_T))
    if not (a.quality.usable and b.quality.usable):
        return [maps]
    title = "Changed measures"
    if not (rows := changed_measures(a, b)):
        return [maps, Section(title, f"None that both exams have differs by {LISTED_WORDS}.")]
    words = (
        f"Those that differ by {LISTED_WORDS} or more, which says nothing of significance. They "
        "are each exam's own, as recorded: the heart's place and the instrument change them too."
    )
    return [maps, Section(title, words, (("Measure", "A", "B", "B − A"), *rows))]


def _maps(title: str, lead: str, comparison: Comparison, spans: tuple[Span, ...]) -> Section:
    try:
        sheets = {span: comparison.integrals(span) for span in spans}
    except InputError as error:
        return Section(title, f"{lead} The maps cannot be compared. {error}".strip())
    rows: list[tuple[str, tuple[Tile, ...]]] = []
    words = [lead, comparison.shift_words]
    for span, sheet in sheets.items():
        words.append(_difference_words(span, sheet))
        if sheet.tiles:
            rows.append((f"{span} integral", sheet.tiles))
    if rows:
        words.append(f"{VIEW_WORDS} {POLARITY_WORDS}")
    text = " ".join(filter(None, words))
    paint = partial(_paint_rows, rows) if rows else None
    return Section(title, text, paint=paint, height=_ROW_HEIGHT * len(rows))


def _difference_words(span: Span, sheet: Sheet) -> str:
    if not sheet.tiles:
        return sheet.note
    if sheet.differences is None:
        return ""
    moved, plain = sheet.differences
    if round(100 * moved) == round(100 * plain):
        return f"The {span} integrals differ by {100 * moved:.0f} %."
    return (
        f"The {span} integrals differ by {100 * moved:.0f} % at the same place, as shown, and by "
        f"{100 * plain:.0f} % as recorded."
    )


def _paint_rows(
    rows: list[tuple[str, tuple[Tile, ...]]], painter: QPainter, area: QRectF, theme: Theme
) -> None:
    maps = TilePainter(painter, theme, paper_font(10), HAIRLINE)
    height = area.height() / len(rows)
    name_px = 72
    for row, (name, tiles) in enumerate(rows):
        top = area.top() + row * height
        width = (area.width() - name_px) / len(tiles)
        maps.words(QRectF(area.left(), top, name_px, height), name, 10, strong=True)
        for place, tile in enumerate(tiles):
            cell = QRectF(area.left() + name_px + place * width, top, width, height - 4)
            maps.labelled(tile, cell, text_px=9)


def _paint_columns(
    columns: list[list[Chart]], painter: QPainter, area: QRectF, theme: Theme
) -> None:
    width = area.width() / len(columns)
    for place, charts in enumerate(columns):
        cell = QRectF(area.left() + place * width, area.top(), width, area.height())
        paint_charts(painter, cell, charts, [1.0] * len(charts), theme)
