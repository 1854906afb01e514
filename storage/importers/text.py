"""Text files in the encodings and dialects in which people save them."""

import codecs
import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...analysis.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "cp950", "gb18030"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_NUMBER = re.compile(
    r"[+\-−]?(?:(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+\-−]?[0-9]+)?|nan|inf|infinity)", re.I
)
# A cell between blanks: quoted, or a word with the unit that follows it.
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s+[\[(][^\])]*[\])])?)')


class Line(NamedTuple):
    number: int
    text: str


@dataclass(frozen=True)
class Text:
    """The lines that hold something. `delimiter` is None where blanks separate the cells."""

    name: str
    lines: list[Line]
    delimiter: str | None
    ends_with_newline: bool
    notes: list[str]

    def cells(self, line: Line) -> list[str]:
        if self.delimiter is None:
            return [quoted or word for quoted, word in _WORD.findall(line.text)]
        try:
            row = next(csv.reader([line.text], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise self.error(line, f"the line cannot be split into cells ({error}).") from error
        return [cell.strip() for cell in row]

    def error(self, line: Line, problem: str, column: str = "") -> InputError:
        place = f", column {column}" if column else ""
        return InputError(f"{self.name}, line {line.number}{place}: {problem}")


def read_text(path: Path) -> Text:
    notes: list[str] = []
    try:
        content = _decode(path.read_bytes(), path.name, notes)
    except FileNotFoundError as error:
        raise InputError(f"There is no file {path}.") from error
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}.") from error
    if "\r" in content:
        content = re.sub(r"\r*\n|\r", "\n", content)
    lines = [
        Line(number, text)
        for number, text in enumerate(content.split("\n"), 1)
        if text.lstrip(' \t,;|"\xa0')
    ]
    if lines and re.fullmatch(r'"?sep=."?\s*', lines[0].text, re.IGNORECASE):  # Excel's hint.
        del lines[0]
    if not lines:
        raise InputError(f"{path.name} is empty.")
    return Text(path.name, lines, _delimiter(lines), content.endswith("\n"), notes)


def parse_number(cell: str) -> float | None:
    """A number with either decimal mark. Stricter than `float`, which accepts `1_000`."""
    return float(cell.replace(",", ".").replace("−", "-")) if _NUMBER.fullmatch(cell) else None


def is_comment(line: Line) -> bool:
    """A spreadsheet's error values, such as `#DIV/0!` and `#N/A`, also begin with the mark."""
    return line.text[0] == "#" and not re.match(r"#+[,;\t]|#[A-Z/0]+[!?]|#N/?[AV]\b", line.text)


def not_a_number(cell: str) -> str:
    if not cell:
        return "the cell is empty."
    grouped = re.fullmatch(r"[+-]?\d{1,3}([.,'’\s]\d{3})+([.,]\d+)?", cell)
    advice = " Save the table without thousands separators." if grouped else ""
    return f"{cell[:40]!r} is not a number.{advice}"


def _decode(data: bytes, name: str, notes: list[str]) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    encoding = encoding or _unmarked_utf16(data[:4096])
    try:
        # Incremental, so that a file cut inside a character still yields its whole rows.
        text = codecs.getincrementaldecoder(encoding or "utf-8")().decode(data)
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{name} is not valid {encoding.upper()} text.") from error
        _refuse_binary(data[:65536].decode("latin-1"), name)
        encoding = _code_page(data)
        text = data.decode(encoding, errors="replace")
        notes.append(f"The text is not Unicode; it was read as code page {encoding}.")
    # A power cut leaves zeros at the end of a log, and old programs write Ctrl-Z there.
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    _refuse_binary(text[:65536], name)
    return text


def _refuse_binary(text: str, name: str) -> None:
    if _CONTROL.search(text):
        raise InputError(f"{name} holds binary data, not a text table.")


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    """Detection needs whole words; a lone µ or accent is the same in most Windows code pages."""
    words = [line for line in data[:65536].splitlines() if re.search(rb"[\x80-\xff]{3}", line)]
    if words:
        from charset_normalizer import from_bytes

        if best := from_bytes(b"\n".join(words), cp_isolation=_CODE_PAGES).best():
            return best.encoding
    return "cp1252"


def _delimiter(lines: list[Line]) -> str | None:
    """What most lines use. The comma comes last because it may be a decimal mark."""
    sample = [re.sub(r'"[^"]*"', "q", text).strip(" ") for _, text in lines[-50:]]
    votes = Counter(next((mark for mark in ";\t|," if mark in text), None) for text in sample)
    # Numbers tell more than titles do, which in a short table may outnumber them.
    rows = [text for text in sample if not re.search(r"[^\W\deEqnNaA]", text)]
    if rows:
        votes = Counter(_row_delimiter(text) for text in rows)
    return votes.most_common(1)[0][0]


def _row_delimiter(text: str) -> str | None:
    if re.fullmatch(r"[^\s,;|]+(,[0-9][^\s,;|]*)?( +[^\s,;|]+(,[0-9][^\s,;|]*)?)+", text):
        return None
    return next((mark for mark in ";\t|," if mark in text), ",")
