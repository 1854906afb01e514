"""The measures as a grouped table, beside another exam's if there is one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from html import escape
from itertools import groupby

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QTextBrowser

from .....analysis.beats.catalogue import LATE_GROUP, difference
from .....analysis.exams.cardiac.limits import Limits
from .....analysis.exams.cardiac.morphology.definitions import group_note
from .....analysis.exams.cardiac.values import Measures
from .....analysis.measures import EDITED_MARK, Measure
from .....analysis.wording import number
from ....theme import Theme

_CONVENTION = "Angles: 0° is the patient's left and +90° the feet."
_NO_LIMITS = Limits()

# One measure of each exam.
_Row = tuple[Measure, ...]


class MeasureTable(QTextBrowser):
    """Rich text rather than an item view, so that reasons wrap and any part can be copied."""

    def __init__(self, groups: tuple[str, ...] = ()) -> None:
        """With `groups`, it has only those, each with its definition."""
        super().__init__()
        self._groups = groups
        self.setAccessibleName("Table of measures")
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.document().setDocumentMargin(0)

    def show_measures(
        self,
        exams: Sequence[Measures],
        names: Sequence[str],
        theme: Theme,
        limits: Limits = _NO_LIMITS,
    ) -> None:
        """Two `exams` are A and B, and their difference is B − A."""
        place = self.verticalScrollBar().value()
        self.setStyleSheet(f"QTextBrowser {{ background: {theme.plot.name()}; }}")
        self.document().setDefaultStyleSheet(
            f"td {{ padding: 2px 6px; color: {theme.text.name()}; }}"
            f"td.head {{ background: {theme.grid.name()}; font-weight: 600; padding: 4px 6px; }}"
            f"td.column {{ background: {theme.grid.name()}; color: {theme.muted.name()}; }}"
            f"td.muted, td.reason {{ color: {theme.muted.name()}; }}"
            f"td.aside {{ color: {theme.muted.name()}; padding: 0 6px 3px 20px; }}"
            "td.reason { font-style: italic; padding-left: 20px; padding-bottom: 4px; }"
        )
        lines = "".join(_lines(exams, names, theme, limits, self._groups)) if exams else ""
        self.setHtml(f'<table width="100%" cellspacing="0">{lines}</table>' if lines else "")
        self.verticalScrollBar().setValue(place)


def _lines(
    exams: Sequence[Measures],
    names: Sequence[str],
    theme: Theme,
    limits: Limits,
    groups: tuple[str, ...],
) -> Iterator[str]:
    compared = len(exams) > 1
    columns = ["A", "B", "B − A"] if compared else [""]
    across = len(columns) + 2
    heads = "".join(
        f'<td class="column" align="right" valign="middle">{escape(name)}</td>' for name in columns
    )
    if compared:
        yield f'<tr><td class="muted" colspan="{across}">{escape(" · ".join(names))}</td></tr>'

    def note(text: str, role: str) -> str:
        return f'<tr><td class="{role}" colspan="{across}">{escape(text)}</td></tr>' if text else ""

    shown = [each for each in exams[0].table if not groups or each.group in groups]
    rows = [tuple(exam[measure.key] for exam in exams) for measure in shown]
    limits = limits.only({row[0].key for row in rows if _has_value(row)})
    for group, members in groupby(rows, key=lambda row: row[0].group):
        title = f'<td class="head" width="{46 if compared else 60}%">{escape(group)}</td>'
        yield f'<tr>{title}{heads}<td class="head"></td></tr>'
        runs = [(why, list(run)) for why, run in groupby(members, _why)]
        for why, run in runs:
            # A group that is withheld as a whole needs only its reason.
            if len(runs) > 1 or _has_value(run[0]):
                for row in run:
                    aside = "; ".join(filter(None, [_edits(row), limits.words(row[0].key)]))
                    yield _line(row, theme, ruled=not aside) + note(aside, "aside")
            yield note(why, "reason")
        if groups:
            yield note(group_note(group, exams[0].morphology), "muted")
        elif group == LATE_GROUP:
            yield note(exams[0].morphology.caution, "reason")
    if any(row[0].unit == "°" for row in rows):
        yield note(_CONVENTION, "column")
    if limits.limits or not groups:
        yield from (note(words, "muted") for words in limits.notes())


def _has_value(row: _Row) -> bool:
    return any(each.value is not None for each in row)


def _edits(row: _Row) -> str:
    named = zip(("A ", "B ") if len(row) > 1 else ("",), row, strict=True)
    return "; ".join(
        f"{EDITED_MARK} {name}edited, {each.edit_words}" for name, each in named if each.automatic
    )


def _why(row: _Row) -> str:
    if len({each.reason for each in row}) == 1:
        return row[0].reason
    named = zip("AB", row, strict=True)
    return " ".join(f"{name}: {each.reason}" for name, each in named if each.reason)


def _line(row: _Row, theme: Theme, ruled: bool) -> str:
    first = row[0]
    numbers = [_number(each) + (EDITED_MARK if each.automatic else "") for each in row]
    numbers[0] = f"<b>{numbers[0]}</b>"
    if len(row) > 1:
        numbers.append(_number(replace(first, value=difference(row[1], first)), signed=True))
    rule = f'style="border-bottom: 1px solid {theme.grid.name()};"' if ruled else ""
    cells = "".join(f'<td align="right" {rule}>{text}</td>' for text in numbers)
    unit = f'<td class="muted" {rule}>{escape(first.unit)}</td>'
    return f"<tr><td {rule}>{escape(first.title)}</td>{cells}{unit}</tr>"


def _number(measure: Measure, signed: bool = False) -> str:
    if measure.value is None:
        return "–"
    shown = round(measure.value / measure.size, measure.digits)
    return number(shown, f".{measure.digits}f", "+" if signed and shown else "")
