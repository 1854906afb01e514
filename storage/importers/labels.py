"""Column headings such as `A1 [pT]`, and the units in them."""

import re
import unicodedata
from dataclasses import dataclass, field

from ...analysis.errors import InputError
from ...analysis.units import ARBITRARY

MAGNETIC = ("T", "T/m")

# Case is ignored: nobody measures a heart in petatesla or megavolts.
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0}
_LENGTHS = {"mm": 1e-3, "cm": 1e-2, "m": 1.0}
_BRACKETS = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))")
_TIME_WORDS = (
    r"times?|time ?stamps?|date ?time|elapsed|(uhr)?zeit(stempel)?|temps|tiempo|tempo|tijd|tid|aika"
    r"|czas|čas|idő|timp|zaman|waktu|время|час|χρόνο[σς]|时间|時間|時刻|시간"
)
_TIME_NAME = re.compile(rf"t|((elapsed|relative|rel\.?) ?)?({_TIME_WORDS})")
# Headings that are only a unit, such as `Seconds`.
_SECOND_WORDS = (
    *("sec", "secs", "second", "seconds", "sek", "sekunde", "sekunden", "sekunder", "sekundy"),
    *("seconde", "secondes", "seconden", "secondi", "segundos", "сек", "секунды", "秒", "초"),
)
_MILLISECOND_WORDS = ("ms", "msec", "millis", "millisecond", "milliseconds", "millisekunden", "мс")
# A µ from UTF-8, Shift-JIS, GBK, Big5, Korean, Greek or DOS text, read as a Western code page.
_GARBLED_MICRO = re.compile(r"^(Âµ|Î¼|ƒÊ|¦Ì|£g|¥ì|ì|æ)(?=[VTs])")
_SPELT_PREFIXES = {"femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m", "": ""}
_SPELT_UNITS = {"volt": "V", "tesla": "T", "second": "s"}
_CYRILLIC_PREFIXES = {"ф": "f", "п": "p", "н": "n", "мк": "u", "м": "m", "": ""}
_CYRILLIC_UNITS = {"в": "V", "тл": "T", "с": "s"}


@dataclass(frozen=True)
class Unit:
    """One of the written unit is `size` of the unit `name`."""

    name: str
    size: float = 1.0


_UNITS = {
    **{p + base.lower(): Unit(base, size) for p, size in _PREFIXES.items() for base in "TVs"},
    **{
        f"{prefix}t/{length}": Unit("T/m", size / metres)
        for prefix, size in _PREFIXES.items()
        for length, metres in _LENGTHS.items()
    },
    **{length: Unit("m", metres) for length, metres in _LENGTHS.items()},
    **{
        prefix + word + plural: Unit(name, _PREFIXES[symbol])
        for prefix, symbol in _SPELT_PREFIXES.items()
        for word, name in _SPELT_UNITS.items()
        for plural in ("", "s")
    },
    **{
        prefix + word: Unit(name, _PREFIXES[symbol])
        for prefix, symbol in _CYRILLIC_PREFIXES.items()
        for word, name in _CYRILLIC_UNITS.items()
    },
    **dict.fromkeys(_SECOND_WORDS, Unit("s")),
    **dict.fromkeys(_MILLISECOND_WORDS, Unit("s", 1e-3)),
    **dict.fromkeys(("a.u.", "a.u", "au"), Unit(ARBITRARY)),
    "min": Unit("s", 60.0),
}


def known_unit(text: str) -> Unit | None:
    text = unicodedata.normalize("NFKC", _GARBLED_MICRO.sub("µ", text.strip()))
    # Case folding turns the micro sign and both Greek mus into one letter.
    return _UNITS.get("".join(text.split()).casefold().replace("μ", "u"))


def option_unit(text: str | None) -> Unit | None:
    """The unit that the user gave for columns without one."""
    if text is None:
        return None
    unit = known_unit(text)
    if unit is None or unit.name not in (*MAGNETIC, "V", ARBITRARY):
        raise InputError(f"The unit {text!r} is not known. Use one such as pT, fT/cm, mV or a.u.")
    return unit


@dataclass(frozen=True)
class Label:
    """A column's heading. `unit` is None if it has none; an unknown one keeps its spelling."""

    name: str
    unit: Unit | None
    spelling: str | None = field(default=None, compare=False)

    @classmethod
    def of(cls, name: str, spelling: str | None) -> "Label":
        if not (spelling := (spelling or "").strip()):
            return cls(name, None)
        return cls(name, known_unit(spelling) or Unit(spelling), spelling)

    @property
    def names_time(self) -> bool:
        key = name_key(self.name.replace("_", " "))
        return bool(_TIME_NAME.fullmatch(key)) or key in (*_SECOND_WORDS, *_MILLISECOND_WORDS)


def parse_label(heading: str) -> Label:
    heading = " ".join(heading.split())
    if match := _BRACKETS.fullmatch(heading):
        return Label.of(match[1], match[2] or match[3])
    if name_key(heading) in (*_SECOND_WORDS, *_MILLISECOND_WORDS):
        return Label.of(heading, heading)
    # `time_s`, `Zeit in ms` and `x/mm`. A channel called `V1_T` or `REF S` must keep its name.
    if match := re.fullmatch(r"(.{1,20}?)(?: in |[ _/,]+)(\w+)", heading):
        label = Label.of(match[1], match[2])
        wanted = "m" if match[1].lower() in ("x", "y", "z") else "s" if label.names_time else ""
        if known_unit(match[2]) and label.unit and label.unit.name == wanted:
            return label
    return Label(heading, None)


def name_key(name: str) -> str:
    """Names match whatever their case, their spacing and the way their accents are stored."""
    return " ".join(unicodedata.normalize("NFC", name).split()).casefold()
