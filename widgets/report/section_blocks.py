"""Lays out a review tool's `Section`, so that a page can end between any two of its lines."""

import re
from dataclasses import replace
from itertools import accumulate, zip_longest

from PySide6.QtCore import QRectF
from PySide6.QtGui import QFontMetricsF, QPainter

from .flow import THEME, WIDTH, LayoutBlock, beside, heading, lines, paper_font, rule, stack
from .section import Section

_TEXT_PX = 10
_GUTTER_PX = 12
_WIDEST_GUTTER_PX = 110
# A row with more lines than this may be divided between pages.
_WHOLE_ROW_LINES = 6
# A figure stays with this many lines of text above it.
_CAPTION_LINES = 12
_NUMBER = re.compile(r"[–—]?|[−+\-<>≤≥±]? ?\d[\d.,−\- ]*[^\d\s]{0,5}")


def section_blocks(section: Section, room: float) -> list[LayoutBlock]:
    """`room` is the height of a page's body, to which a taller figure is reduced."""
    title = heading(section.title)
    again = heading(f"{section.title} (continued)")
    blocks = [replace(line, lead_in=again) for line in lines(section.text, pixels=_TEXT_PX)]
    if section.table:
        blocks += _table(section.table, again)
    if section.paint is not None:
        if len(blocks) <= (_WHOLE_ROW_LINES if section.table else _CAPTION_LINES):
            blocks = [replace(block, sticky=True) for block in blocks]
        above = again.height + sum(block.height for block in blocks if block.sticky)
        blocks.append(replace(_figure(section, room - above), lead_in=again))
    return [title if blocks else replace(title, sticky=False), *blocks]


def _figure(section: Section, room: float) -> LayoutBlock:
    box = QRectF(0, 0, WIDTH, section.height * WIDTH)
    scale = min(1.0, (room - 7) / max(box.height(), 1))

    def paint(painter: QPainter) -> None:
        assert section.paint is not None
        painter.translate(WIDTH * (1 - scale) / 2, 6)
        painter.scale(scale, scale)
        painter.setFont(paper_font(_TEXT_PX))
        painter.setPen(THEME.text)
        section.paint(painter, QRectF(box), THEME)

    return LayoutBlock(scale * box.height() + 6, paint, is_to_scale=section.is_to_scale)


def _table(table: tuple[tuple[str, ...], ...], again: LayoutBlock) -> list[LayoutBlock]:
    """The head is repeated on each page. Columns of numbers are set flush right."""
    columns = list(zip_longest(*table, fillvalue=""))
    if not columns:
        return []
    widths = _widths(columns)
    gutter = min((WIDTH - sum(widths)) / max(len(widths) - 1, 1), _WIDEST_GUTTER_PX)
    lefts = [0.0, *accumulate(width + gutter for width in widths)]
    numeric = [all(map(_NUMBER.fullmatch, column[1:])) for column in columns]
    numeric[0] = False

    def row_lines(row: tuple[str, ...], bold: bool = False) -> list[LayoutBlock]:
        cells = [
            lines(text, width, _TEXT_PX, bold, right=right)
            for text, width, right in zip(row, widths, numeric, strict=False)
        ]
        levels = zip_longest(*cells, fillvalue=LayoutBlock(0))
        return [beside(*zip(lefts, level, strict=False)) for level in levels]

    head = stack([LayoutBlock(5), *row_lines(table[0], bold=True), rule(height=3.5)])
    lead_in = stack([again, head])
    blocks = [replace(head, sticky=len(table) > 1, lead_in=again)]
    for row in table[1:]:
        parts = row_lines(row)
        if len(parts) > _WHOLE_ROW_LINES:
            parts[-1] = stack([parts[-1], rule(WIDTH, THEME.grid, 3)])
        else:
            parts = [stack([*parts, rule(WIDTH, THEME.grid, 3)])]
        blocks += [replace(part, lead_in=lead_in) for part in parts]
    return blocks


def _widths(columns: list[tuple[str, ...]]) -> list[float]:
    """Heads wrap before cells do, and then the widest columns give way first."""
    plain, bold = (QFontMetricsF(paper_font(_TEXT_PX, b)).horizontalAdvance for b in (False, True))
    room: float = WIDTH - _GUTTER_PX * (len(columns) - 1)
    cells = [max(map(plain, column[1:]), default=0.0) for column in columns]
    wanted = [max(c, bold(column[0])) + 2 for c, column in zip(cells, columns, strict=True)]
    if sum(wanted) > room:
        wanted = [
            max(c, *map(bold, column[0].split(" "))) + 2
            for c, column in zip(cells, columns, strict=True)
        ]
    if sum(wanted) <= room:
        return wanted
    for done, index in enumerate(sorted(range(len(wanted)), key=wanted.__getitem__)):
        wanted[index] = min(wanted[index], room / (len(wanted) - done))
        room -= wanted[index]
    return wanted
