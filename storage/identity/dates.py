"""Finds a date in a text, in any order and with the month as a number or a word."""

import re
from contextlib import suppress
from datetime import date
from itertools import product

from anyascii import anyascii

from .numbers import neighbours

# English, German, Dutch, French, Spanish, Italian, Portuguese and Russian, then Roman numerals.
_MONTHS = (
    "january januar januari janner janvier enero gennaio janeiro yanvar yanvarya i",
    "february februar februari fevrier febrero febbraio fevereiro fevral fevralya ii",
    "march marz maerz mrz maart mrt mars marzo marco mart marta iii",
    "april avril abril aprile aprel aprelya iv",
    "may mai mei mayo maggio maio maya v",
    "june juni juin junio giugno junho iyun iyunya vi",
    "july juli juillet julio luglio julho iyul iyulya vii",
    "august augustus aout agosto avgust avgusta viii",
    "september septembre septiembre settembre setembro sentyabr sentyabrya ix",
    "october oktober octobre octubre ottobre outubro oktyabr oktyabrya x",
    "november novembre noviembre novembro noyabr noyabrya xi",
    "december dezember decembre diciembre dicembre dezembro dekabr dekabrya xii",
)
# What may stand between a date's numbers. The last are 年 and 月, and Korean 년 and 월.
_JOINING = re.compile(r"(st|nd|rd|th|er)?(of)?|de|del|[ymd]|nian|yue|nyeon|wol")
_CHINESE_DIGITS = str.maketrans("〇零一二三四五六七八九", "00123456789")
_WRITTEN_DATE = re.compile(
    r"(?<!\d)(\d{1,4})[-./ ]([^\W\d_]{3,9}|\d{1,2})[-./ ](\d{1,4})(?!\d)"
    r"|(?<![\w-])(\d{4})(\d\d)(\d\d)(?!\w)"
    r"|(?<![\w-])(\d\d)(\d\d)(\d{4})(?!\w)"
)


def holds_date(text: str, day: date) -> bool:
    """The whole date, or its month with the full year. A year alone tells too little."""
    years = (f"{day.year:04}", f"{day.year % 100:02}")
    months = {f"{day.month:02}", str(day.month)}
    days = {f"{day.day:02}", str(day.day)}
    whole = {
        "".join(order)
        for y, m, d in product(years, months, days)
        for order in ((y, m, d), (d, m, y), (m, d, y), (y, d, m))
    }
    spellings = whole | {years[0] + m for m in months} | {m + years[0] for m in months}
    for numbers in _number_runs(text):
        for number in numbers:
            if any(len(spelling) >= 6 and spelling in number for spelling in whole):
                return True
        # Four digits in one piece are far more often a subject's code than a date.
        codes = {number for number in numbers if len(number) <= 4}
        if spellings & (set(neighbours(numbers, 3)) - codes):
            return True
    return False


def dates_in(text: str) -> tuple[tuple[date, ...], str]:
    """Every date that the text can mean, and the text without those that have separators."""
    found: list[date] = []

    def take(match: re.Match[str]) -> str:
        first, middle, last = filter(None, match.groups())
        middles = [middle] if middle.isdecimal() else _months_called(anyascii(middle).lower())
        before = len(found)
        for m in middles:
            for year, month, day in ((first, m, last), (last, m, first), (last, first, m)):
                with suppress(ValueError):
                    full_year = int(year) + 1900 if len(year) == 2 else int(year)
                    if 1880 <= full_year < 2200:
                        found.append(date(full_year, int(month), int(day)))
        # Eight digits may be the patient's number all the same.
        return " " if len(found) > before and not match[0].isdecimal() else match[0]

    rest = _WRITTEN_DATE.sub(take, text)
    return tuple(found), rest


def _number_runs(text: str) -> list[list[str]]:
    """Numbers that follow each other, with months' names as their numbers."""
    text = text.translate(_CHINESE_DIGITS)
    text = re.sub(r"([23]?)十([1-9]?)", lambda tens: (tens[1] or "1") + (tens[2] or "0"), text)
    runs: list[list[str]] = [[]]
    for word in re.findall(r"[0-9]+|[a-z]+", anyascii(text).lower()):
        if word.isdecimal():
            runs[-1].append(word)
        elif _JOINING.fullmatch(word):
            continue
        elif month := _month_at_end(word):
            runs[-1].append(month)
        else:
            runs.append([])
    return runs


def _month_at_end(word: str) -> str:
    """Also where it is joined to what precedes it, as in 7thmarch or bornmarch."""
    for ending in [word, *(word[start:] for start in range(1, len(word) - 2))]:
        if months := _months_called(ending):
            return months[0]
    return ""


def _months_called(word: str) -> list[str]:
    return [
        str(number)
        for number, names in enumerate(_MONTHS, 1)
        if any(name == word or (len(word) > 2 and name.startswith(word)) for name in names.split())
    ]
