"""Keeps text in a CSV file from running as a spreadsheet's formula."""

import re

# A spreadsheet runs a cell that starts with one of these; some take the full-width forms too.
# Where the list separator is a semicolon, Excel starts a new cell or line despite the quotes.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])')


def defused(text: str) -> str:
    return _FORMULA.sub(r"\1'", text)
