"""Reads a profile's TOML as people type and save it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ..decoding import decode_text
from ..errors import InputError
from .bounds import MOST_HEADER_BYTES

# The keys whose values are chosen from a list. Names keep their spelling.
_CHOICES = {
    *("body", "target", "exam", "layout", "kind", "system"),
    *("components", "gradient", "terminal", "coupling"),
}
_NUMBERED_CHOICES = ("format_version", "mains_hz", "polarity")
_UNITS = {"t": "T", "t/m": "T/m", "v": "V"}
_SWITCH = re.compile(r"^([ \t]*\w+[ \t]*=[ \t]*)(true|false)\b", re.IGNORECASE | re.MULTILINE)
_ADVICE = {
    r"[“”„‘’]": 'Use straight quotation marks (")',
    r"=\s*[-+]?\d+,\d+\s*(#|$)": "Write numbers with a decimal point and no thousands separators",
    r"=\s*[-+]?\d[\d.]{0,20}\s*[^\W\d_eE]": "Write the number alone: its unit is in the key",
    r"=\s*[^\W\d_]": "Put text between quotation marks",
}


def read_profile_text(path: Path, notes: list[str]) -> str:
    """A code page that had to be guessed is named among the `notes`."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_HEADER_BYTES + 1)
    except OSError as error:
        raise InputError(f"The profile {path.name} cannot be read: {error.strerror}.") from error
    if len(data) > MOST_HEADER_BYTES:
        raise InputError(
            f"The profile {path.name} is larger than the limit of {MOST_HEADER_BYTES / 1e6:g} MB."
        )
    guesses: list[str] = []
    text = decode_text(data, f"The profile {path.name}", guesses)
    notes += [
        f"The profile {path.name}: {guess} Check its names, and save it as UTF-8."
        for guess in guesses
    ]
    return text


def profile_content(text: str, title: str) -> dict[str, Any]:
    """The tables, with keys and choices in lower case. `title` names the profile in errors."""
    return toml_content(text, f"The profile {title}")


def toml_content(text: str, subject: str) -> dict[str, Any]:
    """As `profile_content`, for any TOML that people type. Errors begin with the `subject`."""
    try:
        try:
            content = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # Text copied from a document has no-break spaces, and people write True.
            spaced = text.replace("\xa0", " ")
            content = tomllib.loads(_SWITCH.sub(lambda found: found[1] + found[2].lower(), spaced))
        if not content:
            raise InputError(f"{subject} is empty.")
        return dict(_plain(content, ""))
    except RecursionError as error:
        raise InputError(f"{subject} nests its brackets too deeply.") from error
    except ValueError as error:
        raise InputError(
            f"{subject} cannot be read as TOML: {error}.{_advice(text, str(error))}"
        ) from error


def _plain(value: Any, key: str) -> Any:
    if isinstance(value, dict):
        table = {}
        for written, item in value.items():
            if (name := written.lower()) in table:
                raise ValueError(f"the key {name} is given twice, in different letter case")
            table[name] = _plain(item, name)
        return table
    if isinstance(value, list):
        return [_plain(item, key) for item in value]
    if isinstance(value, str) and key in _CHOICES:
        return value.strip().lower()
    if isinstance(value, str) and key in _NUMBERED_CHOICES:
        return int(value) if re.fullmatch(r"-?[0-9]+", value) else value
    if isinstance(value, str) and key == "unit":
        return _UNITS.get(value.strip().lower(), value)
    return value


def _advice(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1 if place else -1][:500]
    return next((f" {advice}." for sign, advice in _ADVICE.items() if re.search(sign, line)), "")
