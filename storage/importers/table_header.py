"""Finds where a table's numbers begin, and what the lines above say of its columns."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from ...analysis.errors import InputError
from .labels import Label, known_unit, name_key, parse_label
from .limits import check_size
from .text import Text, TextLine, is_comment, parse_number

_MOST_TITLE_LINES = 500
_EXAMPLE = "time [s],A1 [pT],ECG [mV]"


@dataclass(frozen=True)
class TableHeader:
    """A table's headings, and the `body` below. `line` is None where none names the columns."""

    text: Text
    line: TextLine | None
    labels: list[Label]
    body: list[TextLine]

    def column(self, column: int) -> str:
        if self.line is None:
            return str(column + 1)
        return f"{column + 1} ({self.labels[column].name or 'unnamed'})"


def read_header(text: Text, notes: list[str]) -> TableHeader:
    if text.lines[0].text.startswith("LabVIEW Measurement"):
        raise InputError(f"{text.name} is a LabVIEW measurement file. Rename it to end in .lvm.")
    last = [text.cells(line) for line in text.lines[-20:] if not is_comment(line)]
    filled = Counter([sum(map(bool, cells)) for cells in last] or [1]).most_common(1)[0][0]
    width = Counter([_width(cells) for cells in last] or [1]).most_common(1)[0][0]
    check_size(text.name, max(width - 1, 0))  # One column may be time.
    at, first_row = _find_header(text, filled)
    line = text.lines[at or 0]
    if at is None or _is_title(text, line, filled) or _is_damaged_row(text.cells(line)):
        return _without_names(text, first_row, width, notes)
    body = text.lines[at + 1 :]
    if at:
        notes.append(f"The text above the header (line {line.number}) was ignored.")
    labels = [parse_label(heading) for heading in _headings(text, line, width)]
    while labels and not labels[-1].name:
        labels.pop()
    check_size(text.name, max(len(labels) - 1, 0))
    if len(labels) == 1 and labels[0].unit and text.delimiter == "," and "," not in line.text:
        text = replace(text, delimiter=";")  # In a single column, a comma is the decimal mark.
    header = TableHeader(text, line, labels, body)
    if body and is_unit_row(text.cells(body[0])):
        apply_unit_row(header, body.pop(0))
    return header


def _width(cells: list[str]) -> int:
    return max((column + 1 for column, cell in enumerate(cells) if cell), default=0)


def _find_header(text: Text, width: int) -> tuple[int | None, int]:
    """The most heading-like line above the first row of numbers, and that row."""
    ranks: list[tuple[int, int]] = []
    for index, line in enumerate(text.lines[:_MOST_TITLE_LINES]):
        cells = [cell for cell in text.cells(line) if cell]
        numeric = [parse_number(cell) is not None for cell in cells]
        if any(numeric[:1]) and (len(cells) >= width or sum(numeric) > max(len(cells) / 2, 1)):
            return (max(ranks)[1] if ranks else None), index
        labels = [parse_label(cell.lstrip("#% ")) for cell in cells]
        if {"name", "nx", "ny", "nz"} <= {name_key(label.name) for label in labels}:
            raise InputError(
                f"{text.name} describes sensors and holds no samples. "
                "Open the table of samples, and give this file with --sensors."
            )
        if cells and not is_unit_row(cells):
            timed = any(label.names_time for label in labels)
            with_units = any(label.unit for label in labels)
            ranks.append(((len(cells) >= width) + timed + with_units + (not any(numeric)), index))
    if not ranks or max(ranks)[0] < 3:
        if len(text.lines) > _MOST_TITLE_LINES:
            raise InputError(
                f"{text.name} is not a table of numbers, or has more than the limit of "
                f"{_MOST_TITLE_LINES} lines above them."
            )
        raise InputError(
            f"{text.name} is not a table of numbers, bare or under a header such as {_EXAMPLE}"
        )
    return max(ranks)[1], max(ranks)[1] + 1


def _is_title(text: Text, line: TextLine, width: int) -> bool:
    """Whether the line has far too few cells to name the columns, however it is divided."""
    cells = [cell for cell in _headings(text, line, width) if cell]
    if is_comment(line) and len(cells) != width:
        return not any(label.unit or label.names_time for label in map(parse_label, cells))
    pieces = [piece for piece in re.split(r"[,;\t]", line.text) if piece.strip()]
    return len(cells) < width / 2 and len(pieces) < width


def _is_damaged_row(cells: list[str]) -> bool:
    """Channels may be called 1, 2 and 12, in that order; or anything beside a true heading."""
    labels = [parse_label(cell.lstrip("#% ")) for cell in cells if parse_number(cell) is None]
    if any(
        label.names_time or (label.unit and parse_number(label.name) is None) for label in labels
    ):
        return False
    numbers = [cell for cell in cells if parse_number(cell) is not None]
    if all(cell.isdigit() for cell in numbers):
        order = [float(cell) for cell in numbers]
        return len(numbers) > len(cells) / 2 and order != sorted(set(order))
    return len(numbers) >= len(cells) / 3


def _headings(text: Text, line: TextLine, width: int) -> list[str]:
    bare = line.text.lstrip("#% ")
    headings = text.cells(TextLine(line.number, bare))
    if text.delimiter is None and len(headings) > width:
        # Names with blanks in them end with their unit, or at a wider space.
        for between in (r"(?<=[\])])\s+", r"\s{2,}"):
            if len(parts := re.split(between, bare.strip())) == width:
                return parts
    return headings


def _without_names(text: Text, first_row: int, width: int, notes: list[str]) -> TableHeader:
    # A row whose first cell is spoilt must be reported, and not skipped as a title.
    while first_row and not is_comment(line := text.lines[first_row - 1]):
        if len(cells := text.cells(line)) < width or not _is_damaged_row(cells):
            break
        first_row -= 1
    above = text.lines[:first_row]
    body = text.lines[first_row:]
    if len(body) > 1 and _counts_up(text.cells(body[0])) and not _counts_up(text.cells(body[1])):
        notes.append(f"Line {body.pop(0).number} only numbers the columns, and is not a sample.")
    if text.delimiter == "," and _has_decimal_commas(text, body[:200], width):
        text = replace(text, delimiter=";")
        width = 1
    header = TableHeader(text, None, [Label(str(n + 1), None) for n in range(width)], body)
    if above and is_unit_row(cells := text.cells(above[-1])) and len(cells) >= width:
        apply_unit_row(header, above.pop())
    if above:
        notes.append(f"The text down to line {above[-1].number} names no columns and was ignored.")
    return header


def _counts_up(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    counts = ([str(n + first) for n in range(len(filled))] for first in (0, 1))
    return len(filled) > 4 and filled in counts


def _has_decimal_commas(text: Text, rows: list[TextLine], width: int) -> bool:
    """Without a header, `1,25` is one number or two. Only a fraction begins with a zero."""
    pairs = r"-?\d+,\d+(?:[eE][-+]?\d+)?"
    rows = [row for row in rows if not is_comment(row)]
    if not rows or not all(re.fullmatch(rf"{pairs}(,{pairs})*", r.text.strip()) for r in rows):
        return False
    certain = any(re.search(r"-0,|,0\d", row.text) for row in rows)
    if certain and width == 2:
        return True
    wholes = [float(row.text.partition(",")[0]) for row in rows]
    if certain or (width == 2 and wholes != sorted(set(wholes))):
        problem = "the commas may divide columns or be decimal marks. Add a header, or use points."
        raise text.error(rows[0], problem)
    return False


def is_unit_row(cells: list[str]) -> bool:
    """Each cell is a unit, in brackets, a clock's form such as `hh:mm:ss`, or a dash."""
    filled = [cell for cell in cells if cell not in ("", "-")]
    forms = r"(?i)[\[(].*[\])]|.*h:mm.*|mm:ss.*"
    return any(cells) and all(re.fullmatch(forms, cell) or known_unit(cell) for cell in filled)


def apply_unit_row(header: TableHeader, line: TextLine) -> None:
    text = header.text
    labels = header.labels
    for column, cell in enumerate(text.cells(line)[: len(labels)]):
        if written := cell.strip("[]()- "):
            label = Label.of(labels[column].name, written)
            if labels[column].unit not in (None, label.unit):
                problem = f"the unit {written!r} contradicts the header."
                raise text.error(line, problem, header.column(column))
            labels[column] = label
