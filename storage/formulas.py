"""Keeps text in a CSV or TSV file from being read as a formula or a missing value."""

import re

from ..analysis.wording import printable

# A spreadsheet runs a cell that starts with one of these; some take the full-width forms too.
# Where the list separator is a semicolon, Excel starts a new cell or line despite the quotes.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])')
_MISSING = (
    *("n/a", "N/A", "NA", "<NA>", "#NA", "#N/A", "#N/A N/A"),
    *("nan", "NaN", "null", "NULL", "None", "1.#IND", "1.#QNAN"),
)


def defused(text: str) -> str:
    return _FORMULA.sub(r"\1'", text)


def as_text(text: str) -> str:
    """For a whole cell: no formula, and nothing that pandas or R takes for a missing value."""
    return f"'{text}" if text.strip() in _MISSING else defused(text)


def as_tsv_text(text: str) -> str:
    """For a cell without quotes, which some readers of TSV honour and others show."""
    line = printable(text)
    return f"'{line}" if line.startswith('"') and as_text(line) == line else as_text(line)
