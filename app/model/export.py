"""What a panel offers under File → Export."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...analysis.progress import Progress

Writer = Callable[[Path, Progress], object]


@dataclass(frozen=True)
class Export:
    """An entry of the menu, which suggests the file `EXAM-name.suffix`.

    `prepare` is called on the window's thread, and gives what then writes the file in the pool.
    """

    name: str
    title: str
    suffix: str
    is_possible: Callable[[], bool]
    prepare: Callable[[], Writer]
