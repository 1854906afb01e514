"""Birth dates are typed year first, the one order that no country reads in two ways."""

import re
import unicodedata
from datetime import date

from PySide6.QtCore import QLocale

from ...analysis.errors import InputError

_EARLIEST_YEAR = 1880
_FORMS = (r"(\d{4})[-./ ](\d{1,2})[-./ ](\d{1,2})", r"(\d{4})(\d\d)(\d\d)")


def parse_birth_date(text: str, today: date) -> date | None:
    """None if it is left empty, which means unknown."""
    text = unicodedata.normalize("NFKC", text).strip()
    if not text:
        return None
    match = next(filter(None, (re.fullmatch(form, text) for form in _FORMS)), None)
    if match is None:
        raise InputError("Type the birth date as year-month-day, such as 1961-04-23.")
    year, month, day = map(int, match.groups())
    try:
        born = date(year, month, day)
    except ValueError:
        raise InputError(f"The birth date {text} does not exist. Type year-month-day.") from None
    if born > today:
        raise InputError("The birth date lies in the future.")
    if year < _EARLIEST_YEAR:
        raise InputError(f"The birth date lies before {_EARLIEST_YEAR}. Check the year.")
    return born


def spell_out(born: date, today: date) -> str:
    """For example `23 April 1961, age 65`, in which a swapped day and month show."""
    age = today.year - born.year - ((today.month, today.day) < (born.month, born.day))
    return f"{born.day} {QLocale.c().monthName(born.month)} {born.year}, age {age}"
