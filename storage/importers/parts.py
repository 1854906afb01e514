"""Files that hold more than one recording's worth, and channels that share a name."""

from collections.abc import Iterable, Sequence

from ...analysis.errors import InputError, MissingFact
from ...analysis.wording import listed
from .labels import name_key


class ChoiceNeeded(MissingFact):
    """Asks for one of the `choices` as the option `condition`. `what` is their kind."""

    def __init__(self, message: str, choices: Sequence[str], what: str = "variable") -> None:
        super().__init__(message, "condition")
        self.choices = tuple(choices)
        self.what = what


def find_part(names: Sequence[str], condition: str, what: str) -> int:
    """The index of the part that `condition` names or numbers. `what` is their kind."""
    numbers = [str(number) for number in range(1, len(names) + 1)]
    key = name_key(condition)
    for wanted, choices in ((condition, names), (key, list(map(name_key, names))), (key, numbers)):
        if wanted in choices:
            return choices.index(wanted)
    held = ", ".join(f"{number} {name}" for number, name in zip(numbers, names, strict=True))
    raise InputError(f"There is no {what} {condition!r}. The file holds: {held}.")


def note_other_parts(channels: Sequence[Sequence[str]], chosen: int, rates: Sequence[str]) -> str:
    """Parts are numbered, not named: a group may be called after the patient."""
    others = [
        f"{listed(names, 3)} at {rate} (--condition {number + 1})"
        for number, (names, rate) in enumerate(zip(channels, rates, strict=True))
        if number != chosen
    ]
    return f"Left out, because they are not on the same clock: {listed(others)}."


def distinct_names(titles: Iterable[str]) -> tuple[str, ...]:
    names: dict[str, str] = {}
    for number, title in enumerate(titles, 1):
        name = " ".join(title.split()) or f"Signal {number}"
        while name_key(name) in names:
            name = f"{name} ({number})"
        names[name_key(name)] = name
    return tuple(names.values())
