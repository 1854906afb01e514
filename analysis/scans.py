"""A scan: one exam, recorded at several positions of the bed."""

from dataclasses import dataclass

UNFINISHED_SCAN = "The scan is unfinished"


@dataclass(frozen=True)
class Position:
    """Samples `start` to `stop` of a scan, taken at its place number `index`."""

    index: int
    start: int
    stop: int
    bads: frozenset[str] = frozenset()
