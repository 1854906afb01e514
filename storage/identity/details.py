"""What is known of who the patient is, from our card or from another program's file."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from ...analysis.cards import Patient
from ..importers.edf_header import decode
from .dates import dates_in, holds_date
from .names import holds_name
from .numbers import holds_number

_EDF_PATIENT_FIELD = slice(8, 88)
# What programs and people write in place of a name, or beside one.
_NO_NAME = re.compile(
    r"x+|mne|anonym\w*|unknown|none|no|not|name|n/?a|patient|subject|participant|sub|id|dob|born"
    r"|sex|age|male|female|test|phantom|empty|room|emptyroom|noise|de|identified|deidentified",
    re.IGNORECASE,
)
# BIDS puts its own label into the file. That is a pseudonym already.
_PSEUDONYM = re.compile(r"sub-[A-Za-z]?\d{1,3}")


@dataclass(frozen=True)
class Identity:
    """Only ever compared with. It is never stored, shown or logged."""

    names: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()
    birth_dates: tuple[date, ...] = ()

    def __add__(self, other: "Identity") -> "Identity":
        return Identity(
            self.names + other.names,
            self.numbers + other.numbers,
            self.birth_dates + other.birth_dates,
        )

    def found_in(self, text: str) -> str:
        """Which detail the text holds: "name", "number" or "birth date". Empty if none."""
        if holds_name(text, self.names):
            return "name"
        if any(holds_number(text, number) for number in self.numbers):
            return "number"
        if any(holds_date(text, day) for day in self.birth_dates):
            return "birth date"
        return ""


def identity_on_card(patient: Patient | None) -> Identity:
    if patient is None:
        return Identity()
    return Identity(
        (patient.family_name, patient.given_name),
        (patient.number, patient.id),
        (patient.born,) if patient.born else (),
    )


def identity_in_mne(info: Any) -> Identity:
    """From the `subject_info` of an MNE-Python `Info`."""
    subject = info.get("subject_info") or {}
    names = (subject.get(key) or "" for key in ("last_name", "first_name", "middle_name"))
    born = subject.get("birthday")
    known = Identity(
        tuple(word for name in names for word in _name_words(_as_typed(name))),
        (str(subject.get("id") or ""),),
        (born,) if isinstance(born, date) else (),
    )
    return known + _identity_in_text(_as_typed(subject.get("his_id") or ""))


def identity_in_edf(path: Path) -> Identity:
    """EDF+ has a code, sex, birth date and name there. In plain EDF it is free text."""
    with path.open("rb") as file:
        field = file.read(_EDF_PATIENT_FIELD.stop)[_EDF_PATIENT_FIELD]
    identity = _identity_in_text(decode(field))
    try:
        field.decode()
    except UnicodeDecodeError:
        # The standard allows only ASCII, so nothing says which code page a recorder used.
        for encoding in ("cp1250", "cp1251", "gb18030", "cp932", "cp949"):
            identity += Identity(_identity_in_text(field.decode(encoding, "replace")).names)
    return identity


def _identity_in_text(text: str) -> Identity:
    days, rest = dates_in(_PSEUDONYM.sub(" ", text))
    words = re.split(r"[\s,;:=]+", rest)
    numbers = tuple(word for word in words if re.search(r"\d", word))
    # The few letters in a code such as MCH-0234567 are the hospital's, not the patient's.
    names = (
        name
        for word in words
        for name in _name_words(word)
        if word not in ("M", "F") and (word not in numbers or len(name) > 3)
    )
    return Identity(tuple(names), numbers, days)


def _name_words(text: str) -> list[str]:
    return [word for word in re.findall(r"[^\W\d_]+", text) if not _NO_NAME.fullmatch(word)]


def _as_typed(text: str) -> str:
    """MNE-Python reads FIF's text as Latin-1, also where it was written in UTF-8."""
    try:
        return text.encode("latin-1").decode()
    except UnicodeError:
        return text
