"""Matches the names that a stream gives its channels to those of a profile or sensors file."""

import re
from collections import Counter
from collections.abc import Sequence

from .labels import name_key


def layout_spelling(names: Sequence[str], layout_names: Sequence[str]) -> list[str]:
    """Each name as the layout spells it, or unchanged if the layout has no such channel.

    CTF names end in the site's number, as in `MLC11-2908`, and some senders cut it off. So that
    ending is ignored, unless it is all that tells two of the names, or two of the layout's, apart.
    """
    spelling = {compact(name): name for name in layout_names}
    spelling |= {name_key(name): name for name in layout_names}
    own_stems = Counter(_stem(name) for name in names)
    layout_stems = Counter(_stem(name) for name in layout_names)
    by_stem = {
        stem: name
        for name in layout_names
        if (stem := _stem(name)) and own_stems[stem] == layout_stems[stem] == 1
    }
    return [
        spelling.get(name_key(name))
        or spelling.get(compact(name))
        or by_stem.get(_stem(name), name)
        for name in names
    ]


def compact(name: str) -> str:
    """Vendors write both `MEG 0113` and `MEG0113`."""
    return name_key(name).replace(" ", "")


def _stem(name: str) -> str:
    return re.sub(r"-[0-9]+$", "", compact(name))
