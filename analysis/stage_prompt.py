"""One stage of a protocol through which the operator is led."""

from typing import NamedTuple


class StagePrompt(NamedTuple):
    """`marker` is stored where the stage begins. `advice` says what to do during it."""

    name: str
    marker: str
    advice: str
