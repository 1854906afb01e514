"""The report's pictures and definitions of ST, late fields, fragmentation and QT dispersion."""

from collections.abc import Callable

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from ....analysis.exams.cardiac.morphology.definitions import DEFINITIONS, group_note
from ....analysis.exams.cardiac.morphology.st_maps import st_tiles
from ....analysis.exams.cardiac.values import CardiacExam
from ...plots.chart import paint_chart
from ...plots.tiles import TilePainter
from ...report.flow import HAIRLINE, paper_font
from ...report.section import Section
from ...theme import Theme
from .measures.figures import (
    filtered_qrs_chart,
    has_qt_map,
    paint_qt_map,
    paint_st_maps,
    qt_scale_ms,
)

TITLE = "ST segment, late fields and QT dispersion"
_HEIGHT = 0.2


def morphology_sections(exam: CardiacExam) -> list[Section]:
    """Defines the groups that have a value. Their numbers are in the table of measures."""
    measured = {each.group for each in exam.measures.table if each.value is not None}
    text = "\n".join(
        f"{group}: {group_note(group, exam.measures.morphology)}"
        for group in DEFINITIONS
        if group in measured
    )
    if not text:
        return []
    # Each figure's share of the width, and what paints it.
    figures: list[tuple[float, Callable[[QPainter, QRectF, Theme], object]]] = []
    if tiles := st_tiles([exam])[0]:

        def paint_st(painter: QPainter, cell: QRectF, theme: Theme) -> None:
            maps = TilePainter(painter, theme, paper_font(10), HAIRLINE)
            paint_st_maps(maps, cell, tiles, text_px=10)

        figures.append((0.09 + 0.13 * len(tiles), paint_st))
    if chart := filtered_qrs_chart([exam]):
        figures.append(
            (0.29, lambda painter, cell, theme: paint_chart(painter, cell, chart, theme))
        )
    if has_qt_map(exam):

        def paint_qt(painter: QPainter, cell: QRectF, theme: Theme) -> None:
            paint_qt_map(painter, cell, exam, qt_scale_ms([exam]), theme, text_px=10)

        figures.append((0.23, paint_qt))

    def paint(painter: QPainter, area: QRectF, theme: Theme) -> None:
        left = area.left()
        for share, figure in figures:
            width = area.width() * share / max(sum(each for each, _ in figures), 0.8)
            painter.setFont(paper_font(10))
            figure(painter, QRectF(left, area.top(), width, area.height()), theme)
            left += width

    return [Section(TITLE, text, paint=paint if figures else None, height=_HEIGHT)]
