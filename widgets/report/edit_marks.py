"""Marks what a report says differently because of edits, and sets the automatic words beside it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ...analysis.measures import EDITED_MARK
from .content import Facts
from .section import Section

Table = tuple[tuple[str, ...], ...]

# Digits within a name, such as the channel C5, are no number.
_NUMBER = re.compile(r"(?<![\w.])([−+-]?\d+(?:\.\d+)?)")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z0-9])")


def marked_text(text: str, automatic: str) -> str:
    """Sentences that differ only in numbers are marked at those. Others are marked as a whole."""
    said = [_SENTENCE_END.split(line) for line in text.splitlines()]
    others = [each for line in automatic.splitlines() for each in _SENTENCE_END.split(line)]
    shared = {sentence for line in said for sentence in line} & set(others)
    unsaid = [sentence for sentence in others if sentence not in shared]

    def marked(sentence: str) -> str:
        if sentence in shared or not sentence:
            return sentence
        parts = _NUMBER.split(sentence)
        for other in unsaid:
            other_parts = _NUMBER.split(other)
            if other_parts[::2] == parts[::2]:
                unsaid.remove(other)
                return "".join(map(_marked_value, parts, other_parts))
        return f"{sentence}{EDITED_MARK}"

    lines = [" ".join(map(marked, line)) for line in said]
    if missing := " ".join(unsaid).strip():
        lines.append(f"(automatic: {missing})")
    return "\n".join(lines)


def marked_facts(facts: Facts, automatic: Facts) -> Facts:
    """A fact that only the automatic analysis has is kept, since an edit may hide a finding."""
    own = dict(facts)
    others = dict(automatic)
    return [(name, marked_text(own.get(name, ""), others.get(name, ""))) for name in own | others]


def marked_sections(sections: Sequence[Section], automatic: Sequence[Section]) -> list[Section]:
    """Sections are paired by their titles, and rows by their first cells."""
    others = {section.title: section for section in automatic}
    marked = []
    for section in sections:
        if (other := others.get(section.title)) is not None:
            text = marked_text(section.text, other.text)
            section = replace(section, text=text, table=_marked_table(section.table, other.table))
        marked.append(section)
    return marked


def _marked_table(table: Table, automatic: Table) -> Table:
    """Cells are paired by their columns' heads. A table's only row needs no name to be paired."""
    others = list(automatic[1:])
    is_one_row = len(table) == len(automatic) == 2
    rows = list(table[:1])
    for row in table[1:]:
        was = dict(zip(table[0], row[:1], strict=False))
        if paired := next((each for each in others if is_one_row or each[:1] == row[:1]), None):
            others.remove(paired)
            was = dict(zip(automatic[0], paired, strict=False))
        cells = zip(table[0], row, strict=False)
        marked = [_marked_value(cell, was.get(head, "")) for head, cell in cells]
        if paired and table[0] == automatic[0]:
            marked = list(map(_marked_value, row, paired))  # Heads may repeat.
        rows.append((*marked, *row[len(marked) :]))
    return tuple(rows)


def _marked_value(value: str, automatic: str) -> str:
    if value == automatic:
        return value
    return f"{value}{EDITED_MARK} (automatic: {automatic or 'none'})"
