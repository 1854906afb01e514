"""Finds a table's header and turns its rows into numbers."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from .labels import Label, known_unit, listed, name_key, parse_label
from .limits import check_size
from .text import Line, Text, is_comment, not_a_number, parse_number

_MAX_TITLE_LINES = 500
_EXAMPLE = "time [s],A1 [pT],ECG [mV]"


@dataclass(frozen=True, eq=False)
class Cells:
    """`values` is (rows, columns) as written, and `rows` are the lines they came from."""

    text: Text
    header: Line | None
    labels: list[Label]
    rows: list[Line]
    values: Floats

    def column(self, column: int) -> str:
        return _column(self.labels, column)

    def error(self, row: int, column: int, problem: str) -> InputError:
        return self.text.error(self.rows[row], problem, self.column(column))


def read_cells(text: Text, notes: list[str]) -> Cells:
    at = _find_header(text)
    if at is None:
        labels = [Label("?", None)] * len(text.cells(text.lines[0]))
        check_size(text.name, len(labels))
        return Cells(text, None, labels, text.lines, _parse(text, text.lines, labels, notes))
    header, body = text.lines[at], text.lines[at + 1 :]
    if at:
        notes.append(f"The text above the header (line {header.number}) was ignored.")
    headings = text.cells(Line(header.number, header.text.lstrip("#% ")))
    labels = [parse_label(heading) for heading in headings]
    if body and _is_unit_row(text.cells(body[0])):
        _apply_unit_row(text, body.pop(0), labels)
    while labels and not labels[-1].name:
        labels.pop()
    if len(labels) == 1 and labels[0].unit and text.delimiter == "," and "," not in header.text:
        text = replace(text, delimiter=";")  # In a single column, a comma is the decimal mark.
    rows = [line for line in body if not is_comment(line)]
    if len(rows) < len(body):
        notes.append("Comment lines (#) below the header were ignored.")
    if len(rows) > 1 and _is_cut_off(text, rows, len(labels)):
        notes.append(f"The last row (line {rows.pop().number}) is cut off and was left out.")
    if not rows:
        raise InputError(f"{text.name} has a header but no samples.")
    labels = _without_text_columns(text, rows, labels, notes)
    cells = Cells(text, header, labels, rows, _parse(text, rows, labels, notes))
    infinite = np.isinf(cells.values)
    if infinite.any():
        row, column = np.argwhere(infinite)[0]
        raise cells.error(row, column, "the value is infinite.")
    return cells


def _find_header(text: Text) -> int | None:
    """The most heading-like line above the first row of numbers."""
    if text.lines[0].text.startswith("LabVIEW Measurement"):
        raise InputError(f"{text.name} is a LabVIEW measurement file, not supported yet.")
    widths = Counter(sum(map(bool, text.cells(line))) for line in text.lines[-20:])
    width = widths.most_common(1)[0][0]
    ranks = []
    for index, line in enumerate(text.lines[:_MAX_TITLE_LINES]):
        cells = [cell for cell in text.cells(line) if cell]
        if cells and parse_number(cells[0]) is not None and (len(cells) > 1 or width == 1):
            break
        labels = [parse_label(cell.lstrip("#% ")) for cell in cells]
        if {"name", "nx", "ny", "nz"} <= {name_key(label.name) for label in labels}:
            raise InputError(
                f"{text.name} describes sensors and holds no samples. "
                "Open the table of samples, and give this file with --sensors."
            )
        if cells and not _is_unit_row(cells):
            timed = any(label.names_time for label in labels)
            with_units = any(label.unit for label in labels)
            wordy = all(parse_number(cell) is None for cell in cells)
            ranks.append(((len(cells) >= width) + timed + with_units + wordy, index))
    else:
        if not ranks or max(ranks)[0] < 3:
            raise InputError(f"{text.name} is not a table of numbers under a header: {_EXAMPLE}")
    return max(ranks)[1] if ranks else None


def _is_unit_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell not in ("", "-")]
    bracketed = [cell for cell in filled if re.fullmatch(r"[\[(].*[\])]", cell)]
    return bool(filled) and all(cell in bracketed or known_unit(cell) for cell in filled)


def _apply_unit_row(text: Text, line: Line, labels: list[Label]) -> None:
    for column, cell in enumerate(text.cells(line)[: len(labels)]):
        if written := cell.strip("[]()- "):
            label = Label.of(labels[column].name, written)
            if labels[column].unit not in (None, label.unit):
                problem = f"the unit {written!r} contradicts the header."
                raise text.error(line, problem, _column(labels, column))
            labels[column] = label


def _without_text_columns(
    text: Text, rows: list[Line], labels: list[Label], notes: list[str]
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


def _is_cut_off(text: Text, rows: list[Line], width: int) -> bool:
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


def _parse(text: Text, rows: list[Line], labels: list[Label], notes: list[str]) -> Floats:
    values: Floats
    lines = [line.text for line in rows]
    if text.delimiter and lines[0].endswith(text.delimiter):
        lines = [line.rstrip(text.delimiter) for line in lines]
    commas = text.delimiter != "," and any("," in line for line in lines)
    if commas and not any("." in line for line in lines):
        lines = [line.replace(",", ".") for line in lines]
    try:
        values = np.loadtxt(lines, delimiter=text.delimiter, quotechar='"', comments=None, ndmin=2)
    except ValueError:
        values = np.empty(0)
    if values.shape != (len(rows), len(labels)):
        values, commas = _parse_slowly(text, rows, labels)
    if commas:
        notes.append("Commas in numbers were read as decimal marks.")
    return values


def _parse_slowly(text: Text, rows: list[Line], labels: list[Label]) -> tuple[Floats, bool]:
    """Cell by cell: reads what NumPy does not, or says exactly where the table is wrong."""
    values = np.full((len(rows), len(labels)), np.nan)
    marks: set[str] = set()
    for row, line in enumerate(rows):
        cells = text.cells(line)
        if len(cells) < len(labels) or any(cells[len(labels) :]):
            raise text.error(
                line, f"the row has {len(cells)} cells, but the header names {len(labels)}."
            )
        for column, (label, cell) in enumerate(zip(labels, cells, strict=False)):
            value = parse_number(cell)
            if value is None:
                if not label.name:
                    continue
                raise text.error(line, not_a_number(cell), _column(labels, column))
            marks.update(mark for mark in ".," if mark in cell)
            if len(marks) > 1:
                problem = (
                    f"{cell!r} makes the table mix points and commas in its numbers. "
                    "Save it with one decimal mark and no thousands separators."
                )
                raise text.error(line, problem, _column(labels, column))
            values[row, column] = value
    return values, "," in marks


def _column(labels: list[Label], column: int) -> str:
    return f"{column + 1} ({labels[column].name or 'unnamed'})"
