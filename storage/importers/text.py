"""Text files in the encodings and dialects in which people save them."""

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ...analysis.decoding import decode_text
from ...analysis.errors import InputError
from .limits import LONGEST_LINE, check_memory

# Enough for one overlong line, in any encoding.
_HEAD_BYTES = 4 * LONGEST_LINE + 8
_NUMBER = re.compile(
    r"[+\-−]?(?:(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[+\-−]?[0-9]+)?|nan|inf|infinity)", re.I
)
# A cell between blanks: quoted, or a word with the unit that follows it.
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s+[\[(][^\])]{0,40}[\])])?)')


class TextLine(NamedTuple):
    number: int
    text: str


@dataclass(frozen=True)
class Text:
    """The lines that hold something. `delimiter` is None where blanks separate the cells."""

    name: str
    lines: list[TextLine]
    delimiter: str | None
    ends_with_newline: bool
    notes: list[str]

    def cells(self, line: TextLine) -> list[str]:
        if self.delimiter is None:
            return [quoted or word for quoted, word in _WORD.findall(line.text)]
        try:
            row = next(csv.reader([line.text], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise self.error(line, f"the line cannot be split into cells ({error}).") from error
        return [cell.strip() for cell in row]

    def finite_number(self, line: TextLine, cell: str, column: str) -> float:
        value = parse_number(cell)
        if value is None:
            raise self.error(line, not_a_number(cell), column)
        if not math.isfinite(value):
            raise self.error(line, f"{cell!r} is not a finite number.", column)
        return value

    def error(self, line: TextLine, problem: str, column: str = "") -> InputError:
        place = f", column {column}" if column else ""
        return InputError(f"{self.name}, line {line.number}{place}: {problem}")


def read_text(path: Path, most_bytes: int | None = None) -> Text:
    notes: list[str] = []
    try:
        content = decode_text(_read_bytes(path, most_bytes), path.name, notes)
    except FileNotFoundError as error:
        raise InputError(f"There is no file {path}.") from error
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}.") from error
    lines = [
        TextLine(number, text)
        for number, text in enumerate(_split(content, path.name), 1)
        if text.lstrip(' \t,;|"\xa0')
    ]
    if lines and re.fullmatch(r'"?sep=."?\s*', lines[0].text, re.IGNORECASE):  # Excel's hint.
        del lines[0]
    if not lines:
        raise InputError(f"{path.name} is empty.")
    return Text(path.name, lines, _delimiter(lines), content.endswith("\n"), notes)


def with_lines(text: Text, lines: list[TextLine]) -> Text:
    """Rewritten lines, whose delimiter is found anew."""
    return replace(text, lines=lines, delimiter=_delimiter(lines))


def parse_number(cell: str) -> float | None:
    """A number with either decimal mark. Stricter than `float`, which accepts `1_000`."""
    return float(cell.replace(",", ".").replace("−", "-")) if _NUMBER.fullmatch(cell) else None


def is_comment(line: TextLine) -> bool:
    """A spreadsheet's error values, such as `#DIV/0!` and `#N/A`, also begin with the mark."""
    return line.text[0] == "#" and not re.match(r"#+[,;\t]|#[A-Z/0]+[!?]|#N/?[AV]\b", line.text)


def not_a_number(cell: str) -> str:
    if not cell:
        return "the cell is empty."
    grouped = re.fullmatch(r"[+-]?\d{1,3}([.,'’\s]\d{3})+([.,]\d+)?", cell)
    advice = " Save the table without thousands separators." if grouped else ""
    return f"{cell[:40]!r} is not a number.{advice}"


def _read_bytes(path: Path, most_bytes: int | None) -> bytes:
    """A large file is judged by its size and its beginning before the rest is read."""
    size = path.stat().st_size
    if not path.is_file():
        raise InputError(f"{path} is not a regular file.")
    if most_bytes is not None and size > most_bytes:
        raise InputError(
            f"{path.name} has {size / 1e6:,.0f} MB; "
            f"the limit for such a file is {most_bytes / 1e6:g} MB."
        )
    if size > _HEAD_BYTES:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        n_lines = len(_split(decode_text(head, path.name, []), path.name)) * size // len(head)
        # The text, its lines and their numbers are held at once, and each line is an object.
        check_memory(path.name, 6 * size + 200 * n_lines)
    return path.read_bytes()


def _split(content: str, name: str) -> list[str]:
    lines = content.split("\n")
    if len(longest := max(lines, key=len)) > LONGEST_LINE:
        raise InputError(
            f"{name}, line {lines.index(longest) + 1}: "
            f"the line is longer than the limit of {LONGEST_LINE:,} characters."
        )
    return lines


def _delimiter(lines: list[TextLine]) -> str | None:
    """What most lines use. The comma comes last because it may be a decimal mark."""
    sample = [re.sub(r'"[^"]*"', "q", text).strip(" ") for _, text in lines[-50:]]
    votes = Counter(map(_line_delimiter, sample))
    # Numbers tell more than titles do, which in a short table may outnumber them.
    rows = [text for text in sample if not re.search(r"[^\W\deEqnNaA]", text)]
    if rows:
        votes = Counter(_row_delimiter(text) for text in rows)
    return votes.most_common(1)[0][0]


def _line_delimiter(text: str) -> str | None:
    mark = next((mark for mark in ";\t|," if mark in text), None)
    words = text.split()
    in_numbers = all(_NUMBER.fullmatch(word) for word in words if "," in word)
    return None if mark == "," and len(words) > 2 and in_numbers else mark


def _row_delimiter(text: str) -> str | None:
    if re.fullmatch(r"[^\s,;|]+(,[0-9][^\s,;|]*)?( +[^\s,;|]+(,[0-9][^\s,;|]*)?)+", text):
        return None
    return next((mark for mark in ";\t|," if mark in text), ",")
