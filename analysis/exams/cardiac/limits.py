"""Published limits of the measures, from a file that a site can replace.

They are printed beside the values. Nothing compares the two.
"""

import math
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NoReturn

from ...beats.catalogue import GROUPS
from ...errors import InputError
from ...sensors.profile_file import toml_content
from ...sensors.toml_lines import KeyPath, line_of
from ...wording import number, printable

FORMAT_VERSION = 1
_LONGEST_TEXT = 300
_LONGEST_GROUP = 30
_MOST_LIMITS = 200
# All that an ECG and a magnetic recording have in common.
_ECG_UNITS = ("ms", "/min")
_LIMIT_KEYS = ("key", "low", "high", "unit", "measured_in", "group", "source")
_SPELLINGS = {"deg": "°", "degrees": "°", "º": "°", "bpm": "/min"}


@dataclass(frozen=True)
class Publication:
    citation: str
    note: str = ""

    @property
    def words(self) -> str:
        return f"{self.citation.rstrip('.')}. {self.note}".strip()


@dataclass(frozen=True)
class Limit:
    """`low` and `high` are in `unit`, which is the one that its measure is shown in."""

    key: str
    low: float | None
    high: float | None
    unit: str
    of_ecg: bool
    group: str
    source: Publication

    @property
    def words(self) -> str:
        unit = self.unit if self.unit in ("°", "") else f"\N{NO-BREAK SPACE}{self.unit}"
        figures = " to ".join(number(each) for each in (self.low, self.high) if each is not None)
        side = "upper " if self.low is None else "lower " if self.high is None else ""
        return f"{side}{figures}{unit}" + (f" ({self.group})" if self.group else "")


@dataclass(frozen=True)
class Limits:
    """`problem` says why there are none. `is_the_sites` is False for those that Isofield ships."""

    limits: tuple[Limit, ...] = ()
    is_the_sites: bool = False
    problem: str = ""

    @property
    def sources(self) -> list[Publication]:
        return list(dict.fromkeys(limit.source for limit in self.limits))

    def words(self, key: str) -> str:
        """Such as "ECG limit: upper 114 ms [c]"; empty for a measure that has none."""
        by_origin: dict[tuple[bool, Publication], list[str]] = {}
        for limit in self.limits:
            if limit.key == key:
                by_origin.setdefault((limit.of_ecg, limit.source), []).append(limit.words)
        return "; ".join(
            f"{'ECG' if of_ecg else 'MCG'} limit: {', '.join(words)} {self._mark(source)}"
            for (of_ecg, source), words in by_origin.items()
        )

    def notes(self) -> list[str]:
        """What goes under the limits: their sources, or why there are none."""
        if self.problem:
            return [f"No published limits are shown. {self.problem}"]
        if not self.limits:
            return []
        whose = "This site's limits" if self.is_the_sites else "Published limits"
        cited = (f"{self._mark(source)} {source.words}" for source in self.sources)
        return [f"{whose} are quoted for reference, and are no diagnosis.", *cited]

    def only(self, keys: set[str]) -> "Limits":
        kept = tuple(limit for limit in self.limits if limit.key in keys)
        return Limits(kept, self.is_the_sites, self.problem)

    def _mark(self, source: Publication) -> str:
        """Letters, since numbers in brackets are the report's reasons."""
        rounds, letter = divmod(self.sources.index(source), 26)
        return f"[{chr(ord('a') + letter) * (rounds + 1)}]"


def parse_limits(text: str, subject: str) -> tuple[Limit, ...]:
    """Errors begin with the `subject`, and name the line and the key."""
    return _Reader(text, subject).limits()


class _Reader:
    def __init__(self, text: str, subject: str) -> None:
        self._text = text
        self._subject = subject
        self._content = toml_content(text, subject)
        self._quantities = {each.key: each for group in GROUPS.values() for each in group}

    def limits(self) -> tuple[Limit, ...]:
        content = self._content
        version = content.get("format_version")
        if type(version) is not int or version != FORMAT_VERSION:
            self._refuse(("format_version",), f"must be {FORMAT_VERSION} for this Isofield")
        self._table(content, (), ("format_version", "limit", "source"))
        named = content.get("source", {})
        if not isinstance(named, dict):
            self._refuse(("source",), "must be tables, each headed [source.NAME]")
        sources = {name: self._source(table, ("source", name)) for name, table in named.items()}
        tables = content.get("limit", [])
        if not isinstance(tables, list) or len(tables) > _MOST_LIMITS:
            self._refuse(("limit",), f"must be at most {_MOST_LIMITS} tables headed [[limit]]")
        limits: dict[tuple[object, ...], Limit] = {}
        for index, table in enumerate(tables):
            limit = self._limit(table, ("limit", index), sources)
            if limits.setdefault((limit.key, limit.group, limit.source), limit) is not limit:
                self._refuse(("limit", index, "key"), "has a limit from this source already")
        return tuple(limits.values())

    def _source(self, table: Any, at: KeyPath) -> Publication:
        self._table(table, at, ("citation", "note"))
        return Publication(
            self._words(table, at, "citation"), self._words(table, at, "note", False)
        )

    def _limit(self, table: Any, at: KeyPath, sources: dict[str, Publication]) -> Limit:
        self._table(table, at, _LIMIT_KEYS)
        key = self._words(table, at, "key").lower()
        if key not in self._quantities:
            near = get_close_matches(key, self._quantities, 1)
            advice = f"; the nearest is {near[0]}" if near else ""
            self._refuse((*at, "key"), f"names no cardiac measure: {key}{advice}")
        wanted = self._quantities[key].unit
        unit = self._words(table, at, "unit", bool(wanted))
        if _SPELLINGS.get(unit, unit) != wanted:
            problem = f'must be "{wanted}" for {key}, not "{unit}". No limit is converted'
            self._refuse((*at, "unit"), problem)
        origin = self._words(table, at, "measured_in").upper()
        if origin not in ("MCG", "ECG"):
            self._refuse((*at, "measured_in"), 'must be "MCG" or "ECG"')
        if origin == "ECG" and wanted not in _ECG_UNITS:
            self._refuse((*at, "measured_in"), "is ECG, whose limits suit only times and rates")
        low = self._figure(table, at, "low")
        high = self._figure(table, at, "high")
        if low is None and high is None:
            self._refuse((*at, "high"), "or low must be given")
        if low is not None and high is not None and low >= high:
            self._refuse((*at, "low"), "must be below high")
        if (name := self._words(table, at, "source").lower()) not in sources:
            self._refuse((*at, "source"), f"needs a table [source.{name}] with a citation")
        group = self._words(table, at, "group", False, _LONGEST_GROUP)
        return Limit(key, low, high, wanted, origin == "ECG", group, sources[name])

    def _table(self, table: Any, at: KeyPath, known: tuple[str, ...]) -> None:
        if not isinstance(table, dict):
            self._refuse(at, f"must be a table with {', '.join(known)}")
        for key in table:
            if key not in known:
                self._refuse((*at, key), f"is not a key here. They are {', '.join(known)}")

    def _words(
        self,
        table: dict[str, Any],
        at: KeyPath,
        key: str,
        needed: bool = True,
        longest: int = _LONGEST_TEXT,
    ) -> str:
        value = table.get(key, "")
        if not isinstance(value, str):
            self._refuse((*at, key), "must be text between quotation marks")
        words = printable(" ".join(value.split()))
        if needed and not words:
            self._refuse((*at, key), "is missing")
        if len(words) > longest:
            self._refuse((*at, key), f"is longer than the limit of {longest} characters")
        return words

    def _figure(self, table: dict[str, Any], at: KeyPath, key: str) -> float | None:
        if (value := table.get(key)) is None:
            return None
        if type(value) not in (int, float) or not (abs(value) < 1e9 and math.isfinite(value)):
            self._refuse((*at, key), "must be a number below 1e9, without quotation marks")
        return float(value)

    def _refuse(self, at: KeyPath, problem: str) -> NoReturn:
        line = line_of(self._text, at)
        key = next(part for part in reversed(at) if isinstance(part, str))
        place = f", line {line}" if line else ""
        raise InputError(f"{self._subject}{place}: {printable(key[:60])} {problem}.")
