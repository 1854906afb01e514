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
_TIME_NAMES = ("time", "times", "t", "timestamp", "time stamp", "elapsed time", "zeit")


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
    **dict.fromkeys(("sec", "secs", "second", "seconds"), Unit("s")),
    **dict.fromkeys(("msec", "milliseconds"), Unit("s", 1e-3)),
    **dict.fromkeys(("a.u.", "a.u", "au"), Unit(ARBITRARY)),
    **dict.fromkeys(("volt", "volts"), Unit("V")),
    "tesla": Unit("T"),
    "min": Unit("s", 60.0),
}


def known_unit(text: str) -> Unit | None:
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
    """`unit` is None where the heading has none; one that is not known keeps its spelling."""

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
        return name_key(self.name) in _TIME_NAMES


def parse_label(heading: str) -> Label:
    heading = " ".join(heading.split())
    if match := _BRACKETS.fullmatch(heading):
        return Label.of(match[1], match[2] or match[3])
    # `time_s` and `x/mm`. A channel called `V1_T` or `REF S` must keep its name.
    if match := re.fullmatch(r"(time|t|[xyz])[ _/]+(\w+)", heading, re.IGNORECASE):
        unit = known_unit(match[2])
        if unit and unit.name == ("m" if match[1].lower() in "xyz" else "s"):
            return Label.of(match[1], match[2])
    return Label(heading, None)


def name_key(name: str) -> str:
    """Names match whatever their case, their spacing and the way their accents are stored."""
    return " ".join(unicodedata.normalize("NFC", name).split()).casefold()
