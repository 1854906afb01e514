"""Finds a patient's number in a text."""

import re
from collections.abc import Iterator

from anyascii import anyascii

# Shorter numbers are every study's own counters, such as 01.
_SHORTEST = 3
# From this length on, digits do not turn up inside a longer number by chance.
_UNMISTAKABLE = 5
_YEAR = re.compile(r"(19|20)\d\d")


def holds_number(text: str, number: str) -> bool:
    """With or without its letters, separators and leading zeros."""
    typed = _groups(text)
    groups = _groups(number)
    digits = [group for group in groups if group.isdecimal()]
    spellings = {"".join(groups), "".join(digits)}
    spellings |= {group for group in digits if len(group) > 3 and not _YEAR.fullmatch(group)}
    spellings |= {spelling.lstrip("0") for spelling in spellings}
    if len(groups) > 1:  # Of P001, the 001 alone is only a counter.
        spellings = {s for s in spellings if not s.isdecimal() or int(s[:20]) >= 100}
    runs = {run for joined in neighbours(typed) for run in (joined, joined.lstrip("0"))}
    return any(
        spelling in runs or (len(spelling) >= _UNMISTAKABLE and spelling in "".join(typed))
        for spelling in spellings
        if len(spelling) >= _SHORTEST
    )


def neighbours(words: list[str], most: int = 8) -> Iterator[str]:
    """Each word, and each run of up to `most` of them joined."""
    for start in range(len(words)):
        for stop in range(start + 1, min(start + most, len(words)) + 1):
            yield "".join(words[start:stop])


def _groups(text: str) -> list[str]:
    return re.findall(r"[0-9]+|[a-z]+", anyascii(text).lower())
