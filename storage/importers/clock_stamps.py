"""A table's column of clock times, such as `10:15:00.250` or `2026-03-01T10:15:00.250Z`."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.clock import local_time
from .text import Text, TextLine, is_comment, with_lines

# The stamps' own spaces and commas would hide how the table is divided. So numbers stand in
# for them while it is read, and show afterwards which columns they were.
CLOCK_STAND_IN = 918273645546372
DATE_STAND_IN = 918273645546371
_STAMP = re.compile(
    r"""(?<![^\s,;|"])
    (?:(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)
       |\d\d?[-\ ](?:Jan|Feb|Ma[ry]|Apr|Ju[nl]|Aug|Sep|Oct|Nov|Dec)[-\ ]\d{4})
       (?:[T_]|\ +|(?P<between>"?[,;|\t]\ *"?))
      |(?P<days>\d{1,3})\ days?,?\ )?
    (?:(?P<hours>\d{1,3}):)?(?P<minutes>[0-5]?\d):(?P<seconds>[0-5]\d)
    (?:(?:\.|:(?=\d{3})|,(?=\d+(?:[;|\t"Z+]|\ +\S)|(?:\d{3}|\d{6})$))(?P<fraction>\d{1,12}))?
    (?:\ ?(?P<half>[AaPp][Mm]))?
    (?P<zone>Z|\ UTC|[-+]\d\d(?::?\d\d)?)?
    (?![^\s,;|"])""",
    re.VERBOSE,
)
_NUMBER_FOLLOWS = re.compile(r"""[\s,;|"]+[-+−.]?(\d|nan)""", re.IGNORECASE)
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_DAY_S = 86_400
_HOUR_S = 3600


class Stamps(NamedTuple):
    """The rows' times. `seconds` (rows,) count from the first, at `started` if it has a date."""

    seconds: Floats
    started: datetime | None


@dataclass(frozen=True)
class ClockColumn:
    """A column of clock times. `text` has the stand-ins, and `found` the stamps by line number."""

    text: Text
    found: dict[int, re.Match[str]]

    def stamps(self, rows: list[TextLine], notes: list[str]) -> Stamps:
        found = [self.found[line.number] for line in rows]
        for line, stamp in zip(rows, found, strict=True):
            if any(bool(stamp[part]) != bool(found[0][part]) for part in ("date", "hours", "zone")):
                raise self.text.error(line, "the time is not written like those above.")
        whole = np.array([_whole_seconds(stamp) for stamp in found])
        fractions = np.array([float(f"0.{stamp['fraction'] or 0}") for stamp in found])
        started = None
        if found[0]["date"]:
            days, is_certain = self._days(rows, [stamp["date"] for stamp in found])
            if is_certain:
                started = _moment(int(days[0]), int(whole[0]) + fractions[0], found[0]["zone"])
            else:
                notes.append("The dates may be day or month first, so no start date is given.")
            whole += _DAY_S * (days - days[0]) - [_zone_s(stamp["zone"]) for stamp in found]
        else:
            turn = _DAY_S if found[0]["hours"] else _HOUR_S
            whole[1:] += turn * np.cumsum(np.diff(whole) < -turn / 2)
        return Stamps((whole - whole[0]) + (fractions - fractions[0]), started)

    def _days(self, rows: list[TextLine], dates: list[str]) -> tuple[np.ndarray, bool]:
        """Each row's day number, and whether the order of day and month is certain."""
        orders = (True,) if "." in dates[0] else (True, False)
        readings = [{text: _day(text, order) for text in set(dates)} for order in orders]
        valid = [reading for reading in readings if all(reading.values())]
        if not valid:
            row = next(row for row, text in enumerate(dates) if not readings[0][text])
            raise self.text.error(rows[row], "the date is not valid.")
        spans = [np.ptp(list(reading.values())) for reading in valid]
        best = valid[int(np.argmin(spans))]
        is_certain = spans[0] != spans[-1] or valid[0] == valid[-1]
        # 26-03-01 may also begin with its year.
        is_certain = is_certain and bool(re.search(r"\d{4}|\.", dates[0]))
        return np.array([best[text] for text in dates]), is_certain


def find_clock_column(text: Text) -> ClockColumn | None:
    last = [line for line in text.lines[-20:] if not is_comment(line)]
    if sum(bool(_STAMP.search(line.text)) for line in last) < max(len(last) / 2, 2):
        return None
    found: dict[int, re.Match[str]] = {}
    lines = []
    for line in text.lines:
        stamp = None if is_comment(line) else _STAMP.search(line.text)
        if stamp and (found or _is_in_row(stamp)):
            found[line.number] = stamp
            before = f"{DATE_STAND_IN}{stamp['between']}" if stamp["between"] else ""
            parts = line.text[: stamp.start()], before, CLOCK_STAND_IN, line.text[stamp.end() :]
            line = TextLine(line.number, "".join(map(str, parts)))
        lines.append(line)
    return ClockColumn(with_lines(text, lines), found) if found else None


def _is_in_row(stamp: re.Match[str]) -> bool:
    """And not in a title, such as `Started 10:15:00`."""
    before = stamp.string[: stamp.start()]
    if not before.strip('" ') and re.match(r'"?[,;|\t]', stamp.string[stamp.end() :]):
        return True
    if re.search(r"[^\W\deEnNaA]", before):
        return False
    return bool(re.search(r"\d", before) or _NUMBER_FOLLOWS.match(stamp.string, stamp.end()))


def _whole_seconds(stamp: re.Match[str]) -> int:
    hours = int(stamp["hours"] or 0)
    if stamp["half"]:
        hours = hours % 12 + (12 if stamp["half"].lower() == "pm" else 0)
    hours += 24 * int(stamp["days"] or 0)
    return _HOUR_S * hours + 60 * int(stamp["minutes"]) + int(stamp["seconds"])


def _zone_s(zone: str | None) -> int:
    digits = re.sub(r"\D", "", zone or "").ljust(4, "0")
    size = _HOUR_S * int(digits[:2]) + 60 * int(digits[2:])
    return -size if zone and zone[0] == "-" else size


def _day(text: str, is_day_first: bool) -> int:
    """0 where there is no such day."""
    parts = re.split(r"[-/. ]", text)
    if parts[1] in _MONTHS:
        parts = [parts[2], str(_MONTHS.index(parts[1]) + 1), parts[0]]
    if len(parts[0]) < 4:
        parts = parts[::-1] if is_day_first else [parts[2], parts[0], parts[1]]
    year, month, day = map(int, parts)
    if len(parts[0]) == 2:
        year = 1970 + (year - 1970) % 100
    try:
        return date(year, month, day).toordinal()
    except ValueError:
        return 0


def _moment(day: int, seconds: float, zone: str | None) -> datetime | None:
    with suppress(ValueError, OverflowError):
        start = datetime.fromordinal(day) + timedelta(seconds=seconds)
        if zone is None:
            return local_time(start)
        return datetime.fromisoformat(start.isoformat() + zone.replace(" UTC", "Z"))
    return None
