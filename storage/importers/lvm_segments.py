"""The text of a LabVIEW measurement file, as segments of numbers with their headers."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.wording import listed
from .limits import check_size
from .text import Text, TextLine, not_a_number, parse_number, read_text

LVM_SIGNATURE = "LabVIEW Measurement"
_END = "***End_of_Header***"
_X = "X_Value"
_SEGMENT_KEYS = {
    *(_X, "Channels", "Notes", "Samples", "Date", "Time", "Test_Name", "Test_Numbers"),
    *("Test_Series", "UUT_Name", "UUT_M/N", "UUT_S/N"),
}
_ROWS_AT_ONCE = 4096


@dataclass
class LvmSegment:
    """One segment's header and its rows of text.

    `header` holds each entry's cells by column, the entry's own name being column 0.
    `empty` are the columns of channels that were never written to, or only at first.
    """

    header: dict[str, list[str]] = field(default_factory=dict)
    rows: list[TextLine] = field(default_factory=list)
    empty: set[int] = field(default_factory=set)

    @property
    def headings(self) -> list[str]:
        """Those of the columns of numbers."""
        names = list(self.header[_X])
        while not names[-1]:
            names.pop()
        return names[:-1] if names[-1] == "Comment" else names

    @property
    def channels(self) -> list[int]:
        named = enumerate(self.headings)
        return [column for column, name in named if name != _X and column not in self.empty]

    def entry(self, key: str) -> list[str]:
        """What the header says of each channel."""
        cells = self.header.get(key, [])
        return [cells[column] if column < len(cells) else "" for column in self.channels]


@dataclass(frozen=True)
class Numbers:
    """A segment's `values` (channels, rows), `stamps` (X columns, rows) and `comments` by row."""

    values: Floats
    stamps: Floats
    comments: dict[int, str]


def read_segments(path: Path, notes: list[str]) -> tuple[Text, list[LvmSegment]]:
    """The file's own header names the operator, and is left behind."""
    text = read_text(path)
    notes += text.notes
    first = text.lines[0].text
    if not first.startswith(LVM_SIGNATURE):
        raise InputError(f"{path.name} is not a LabVIEW measurement file.")
    stated = next((line for _, line in text.lines[:30] if line.startswith("Separator")), "")
    mark = stated.removeprefix("Separator")[:1] or first.removeprefix(LVM_SIGNATURE)[:1] or "\t"
    text = Text(text.name, text.lines, mark, text.ends_with_newline, [])
    segments = _split(text, mark)
    _drop_cut_row(text, segments, notes)
    if segments and _X not in segments[-1].header and not segments[-1].rows:
        segments.pop()
        notes.append("The file ends inside the header of a segment.")
    segments = [segment for segment in segments if segment.rows]
    if not segments:
        raise InputError(f"{path.name} holds no samples: it is cut off, or was never written to.")
    for segment in segments:
        if _X not in segment.header or not segment.channels:
            raise text.error(segment.rows[0], "no heading names the channels of this row.")
        _find_empty_channels(segment, mark)
    if names := [segments[0].headings[column] for column in sorted(segments[0].empty)]:
        notes.append(f"Left out, because they hold no samples: {listed(names)}.")
    segments = _shared_rows(segments, mark, notes)
    n_rows = sum(len(segment.rows) for segment in segments)
    check_size(path.name, max(len(s.channels) for s in segments), None, n_rows, None)
    return text, segments


def _find_empty_channels(segment: LvmSegment, mark: str) -> None:
    """LabVIEW gives such a channel no samples, a rate of 1 Hz, and a column of empty cells."""
    empty = {
        column
        for column, count in zip(segment.channels, segment.entry("Samples"), strict=True)
        if not parse_number(count) and _empty_end(segment.rows, column, mark) == len(segment.rows)
    }
    if len(empty) < len(segment.channels):
        segment.empty = empty


def _empty_end(rows: list[TextLine], column: int, mark: str) -> int:
    """How many rows at the end have nothing in this column."""
    cells = ("".join(row.text.split(mark)[column : column + 1]) for row in reversed(rows))
    return next((count for count, cell in enumerate(cells) if cell.strip()), len(rows))


def _shared_rows(segments: list[LvmSegment], mark: str, notes: list[str]) -> list[LvmSegment]:
    """A logger that dies leaves some channels shorter than others.

    All end with the shortest. One that would cost over half of the rows is left out instead.
    """
    first = segments[0]
    if len(set(first.entry("Delta_X"))) > 1 or any(s.headings != first.headings for s in segments):
        return segments  # Other rates or channels are refused, with that cause.
    rows = [row for segment in segments for row in segment.rows]
    missing = {column: _empty_end(rows, column, mark) for column in first.channels}
    early = {column for column, count in missing.items() if count > len(rows) / 2}
    if len(early) == len(missing):
        return segments
    if early:
        names = [first.headings[column] for column in sorted(early)]
        notes.append(f"Left out, because they end in the first half of the file: {listed(names)}.")
        for segment in segments:
            segment.empty |= early
    extra = max(missing[column] for column in first.channels)
    if not extra:
        return segments
    names = [first.headings[column] for column in first.channels if missing[column] == extra]
    notes.append(f"The last {extra:,} rows were left out: they have no samples of {listed(names)}.")
    for segment in segments:
        segment.rows = [row for row in segment.rows if row.number < rows[-extra].number]
    return [segment for segment in segments if segment.rows]


def _split(text: Text, mark: str) -> list[LvmSegment]:
    segments: list[LvmSegment] = []
    in_header = True
    in_special = False
    for line in text.lines:
        key = line.text.partition(mark)[0].strip()
        if in_special or key == "***Start_Special***":
            in_special = key != "***End_Special***"
        elif key == _END:
            in_header = False
        elif not in_header and segments and key not in _SEGMENT_KEYS:
            segments[-1].rows.append(line)
        elif segments or not in_header:
            if not in_header and (key != _X or not segments or segments[-1].rows):
                segments.append(LvmSegment())
            in_header = key != _X
            segments[-1].header[key] = [_unescaped(cell) for cell in line.text.split(mark)]
    for previous, segment in pairwise(segments):
        if _X not in segment.header and _X in previous.header and segment.rows:
            segment.header[_X] = previous.header[_X]
    return segments


def _drop_cut_row(text: Text, segments: list[LvmSegment], notes: list[str]) -> None:
    """Without its line end, a row counts only if it is written like the one before."""
    if text.ends_with_newline or not segments or _X not in segments[-1].header:
        return
    rows = segments[-1].rows
    last = len(segments[-1].headings) - 1
    if not rows or rows[-1] != text.lines[-1]:
        return
    *before, cells = (row.text.split(text.delimiter)[last:] for row in rows[-2:])
    forms = {re.sub(r"\d", "0", row[0].lstrip("-0123456789")) for row in (*before, cells) if row}
    if len(cells) > 1 or (cells and before and len(forms) == 1 and forms != {""}):
        return
    notes.append(f"Line {rows.pop().number}, the last, may be cut off and was left out.")


def read_numbers(text: Text, segment: LvmSegment) -> Numbers:
    headings = segment.headings
    mark = text.delimiter or "\t"
    width = len(headings)
    # Where each channel has an X column of its own, an empty channel's is empty too.
    x_columns = [column for column, name in enumerate(headings) if name == _X]
    if len(x_columns) > 1:
        x_columns = [column for column in x_columns if column + 1 not in segment.empty]
    has_x = bool("".join(segment.rows[0].text.split(mark)[x_columns[0] :][:1]).strip())
    if not has_x:
        x_columns = []
        _refuse_empty_rows(text, segment)
    used = sorted([*x_columns, *segment.channels])
    table = np.empty((len(segment.rows), width))
    comments = {}
    for start in range(0, len(table), _ROWS_AT_ONCE):
        lines = segment.rows[start : start + _ROWS_AT_ONCE]
        rows = [line.text.split(mark, width) for line in lines]
        for row, cells in enumerate(rows, start):
            if len(cells) > width and (comment := _unescaped(cells[width].strip(mark))):
                comments[row] = comment
            if not has_x and cells[0].strip():
                raise text.error(segment.rows[row], f"{cells[0][:40]!r} is out of place.", "1")
        try:
            plain = ["\t".join(cells[:width]).replace(",", ".") for cells in rows]
            if not all(map(str.strip, plain)):
                raise ValueError
            values = np.loadtxt(plain, delimiter="\t", comments=None, ndmin=2, usecols=used)
            if values.shape != (len(rows), len(used)) or np.isinf(values).any():
                raise ValueError
        except ValueError:
            values = np.array([_row(text, line, used) for line in lines])
        table[start : start + len(rows), used] = values
    return Numbers(table.T[segment.channels], table.T[x_columns], comments)


def _refuse_empty_rows(text: Text, segment: LvmSegment) -> None:
    """Without an X column, skipping one would shift all later samples. Packets may stand apart."""
    packet = parse_number(segment.entry("Samples")[0]) or 0
    for row, (before, line) in enumerate(pairwise(segment.rows), 1):
        if line.number > before.number + 1 and (packet <= 1 or row % packet):
            raise text.error(TextLine(before.number + 1, ""), "the row holds no samples.")


def _row(text: Text, line: TextLine, columns: list[int]) -> list[float]:
    """Cell by cell, to name the one at fault."""
    values = []
    cells = line.text.split(text.delimiter)
    for column in columns:
        written = cells[column].strip() if column < len(cells) else ""
        value = parse_number(written)
        if value is None:
            raise text.error(line, not_a_number(written), str(column + 1))
        if np.isinf(value):
            raise text.error(line, "the value is infinite.", str(column + 1))
        values.append(value)
    return values


def _unescaped(cell: str) -> str:
    r"""LabVIEW writes separators and line ends within text as `\2C`, `\09` and so on."""
    plain = re.sub(r"\\(2C|5C|09|0A|0D)", lambda match: chr(int(match[1], 16)), cell)
    return " ".join(plain.split())
