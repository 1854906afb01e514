"""Turns the rows under a table's header into numbers."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.wording import listed
from .labels import Label
from .limits import check_size
from .summary_rows import is_summary
from .table_header import TableHeader
from .text import Text, TextLine, is_comment, not_a_number, parse_number

# A fault sends only this many cells down the slow path.
_CELLS_AT_ONCE = 50_000


def read_cells(header: TableHeader, notes: list[str]) -> tuple[TableHeader, Floats]:
    """The header with only its rows of samples, and their values (rows, columns) as written."""
    text = header.text
    labels = header.labels
    rows = [line for line in header.body if not is_comment(line)]
    if len(rows) < len(header.body):
        notes.append("Comment lines (#) below the header were ignored.")
    while len(rows) > 1 and is_summary(text.cells(rows[-1])):
        notes.append(f"Line {rows.pop().number} is a summary of the table and was left out.")
    if len(rows) > 1 and _is_cut_off(text, rows, len(labels)):
        notes.append(f"The last row (line {rows.pop().number}) is cut off and was left out.")
    if not rows:
        raise InputError(f"{text.name} has a header but no samples.")
    if not labels:
        raise InputError(f"{text.name} has a header that names no channel.")
    check_size(text.name, n_samples=len(rows) * len(labels))
    if header.line:
        labels = _without_text_columns(text, rows, labels, notes)
    header = replace(header, labels=labels, body=rows)
    values = np.empty((len(rows), len(labels)))
    step = max(_CELLS_AT_ONCE // len(labels), 1)
    marks: set[str] = set()
    for at in range(0, len(rows), step):
        part = rows[at : at + step]
        quick = _parse_quickly(header, part, marks)
        values[at : at + step] = _parse_slowly(header, part, marks) if quick is None else quick
    if "," in marks:
        notes.append("Commas in numbers were read as decimal marks.")
    if (infinite := np.isinf(values)).any():
        row, column = np.argwhere(infinite)[0]
        raise text.error(rows[row], "the value is infinite.", header.column(column))
    return header, values


def _without_text_columns(
    text: Text, rows: list[TextLine], labels: list[Label], notes: list[str]
) -> list[Label]:
    """Takes the name from each unitless column that holds no number at all, such as remarks."""
    suspects = [i for i, label in enumerate(labels) if not label.unit and not label.names_time]
    for line in rows:
        if not suspects:
            break
        cells = text.cells(line)
        suspects = [i for i in suspects if i >= len(cells) or parse_number(cells[i]) is None]
    if not any(label.unit for label in labels):
        return labels
    if names := [labels[i].name for i in suspects if labels[i].name]:
        notes.append(f"Columns without any number were ignored: {listed(names)}.")
    return [Label("", None) if i in suspects else label for i, label in enumerate(labels)]


def _is_cut_off(text: Text, rows: list[TextLine], width: int) -> bool:
    last = text.cells(rows[-1])
    if len(last) < width:
        return len(text.cells(rows[-2])) >= width
    if text.ends_with_newline or len(last) > width:
        return False
    if last[-1] in ("", "-", "+") or re.fullmatch(r"[-+\d.,]+[eE][-+]?", last[-1]):
        return True
    # A number cut short is still a number; only a fixed format above it gives it away.
    above = {_fraction_length(text.cells(line)[-1]) for line in rows[-21:-1]}
    fixed = len(rows) > 10 and len(above) == 1
    return fixed and last[-1][-1].lower() != "n" and _fraction_length(last[-1]) < min(above)


def _fraction_length(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2])


def _parse_quickly(header: TableHeader, rows: list[TextLine], marks: set[str]) -> Floats | None:
    """None where NumPy cannot read the rows. `marks` collects the decimal marks seen."""
    delimiter = header.text.delimiter
    lines = [line.text for line in rows]
    if delimiter and lines[0].endswith(delimiter) and header.labels[-1].name:
        lines = [line.rstrip(delimiter) for line in lines]
    used = {mark for mark in ".," if mark != delimiter and any(mark in line for line in lines)}
    if len(marks | used) > 1:
        return None
    if "," in used:
        lines = [line.replace(",", ".") for line in lines]
    ignored: dict[int | str, Callable[[str], float]] = {
        i: _number_or_nan for i, label in enumerate(header.labels) if not label.name
    }
    try:
        values = np.loadtxt(
            lines, delimiter=delimiter, quotechar='"', comments=None, ndmin=2, converters=ignored
        )
    except ValueError:
        return None
    if values.shape != (len(rows), len(header.labels)):
        return None
    marks |= used
    return values


def _number_or_nan(cell: str) -> float:
    return np.nan if (value := parse_number(cell.strip())) is None else value


def _parse_slowly(header: TableHeader, rows: list[TextLine], marks: set[str]) -> Floats:
    """Cell by cell: reads what NumPy does not, or says exactly where the table is wrong."""
    text = header.text
    labels = header.labels
    values = np.full((len(rows), len(labels)), np.nan)
    expected = "the header names" if header.line else "the others have"
    for row, line in enumerate(rows):
        cells = text.cells(line)
        if len(cells) < len(labels) or any(cells[len(labels) :]):
            raise text.error(line, f"the row has {len(cells)} cells, but {expected} {len(labels)}.")
        for column, (label, cell) in enumerate(zip(labels, cells, strict=False)):
            value = parse_number(cell)
            if value is None:
                if not label.name:
                    continue
                raise text.error(line, not_a_number(cell), header.column(column))
            marks.update(mark for mark in ".," if mark in cell)
            if len(marks) > 1:
                problem = (
                    f"{cell!r} makes the table mix points and commas in its numbers. "
                    "Save it with one decimal mark and no thousands separators."
                )
                raise text.error(line, problem, header.column(column))
            values[row, column] = value
    return values
