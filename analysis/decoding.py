"""Turns the bytes of a text file into text, in whichever encoding it was saved."""

import codecs
import json
import re
from typing import Any

from .errors import InputError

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
_FOREIGN = {
    b"PK\x03\x04": "a spreadsheet or another zipped file",
    b"\xd0\xcf\x11\xe0": "a spreadsheet or another Office file",
    b"%PDF-": "a PDF file",
    b"{\\rtf": "a rich-text document",
    b"\x1f\x8b": "a compressed file",
}


def decode_text(data: bytes, name: str, notes: list[str]) -> str:
    """With plain newlines, and without a byte-order mark. `name` is the file's."""
    for start, what in _FOREIGN.items():
        if data.startswith(start):
            raise InputError(f"{name} is {what}, whatever its name says. Save it as plain text.")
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
    if "\r" in text:
        # Windows programs that translate newlines twice write two returns.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _refuse_binary(text: str, name: str) -> None:
    if _CONTROL.search(text):
        raise InputError(f"{name} holds binary data, not text.")


def _unmarked_utf16(head: bytes) -> str | None:
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    """Detection needs whole words; a lone µ or accent is the same in most Windows code pages."""
    words = [line for line in data[:65536].splitlines() if re.search(rb"[\x80-\xff]{3}", line)]
    if words:
        from charset_normalizer import from_bytes

        if best := from_bytes(b"\n".join(words), cp_isolation=_CODE_PAGES).best():
            # Short Cyrillic words also spell half-width kana, which hardly anyone writes.
            is_kana = best.encoding == "cp932" and re.search("[\uff61-\uff9f]{3}", str(best))
            return "cp1251" if is_kana else best.encoding
    return "cp1252"


def parse_json(text: str | bytes) -> Any:
    """Raises `ValueError` for whatever cannot be parsed."""
    try:
        return json.loads(text)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
