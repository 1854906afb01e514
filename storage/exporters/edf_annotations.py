"""Markers and missing stretches as the annotations of an EDF+ file."""

from collections import deque
from collections.abc import Iterable, Iterator
from decimal import Decimal

import numpy as np

from ...analysis.arrays import Bools, runs
from .edf_header import Records

# A first sample, a count of samples, and a text.
Annotation = tuple[int, int, str]


class SpanCollector:
    """Collects, piece by piece, where each of several conditions holds."""

    def __init__(self) -> None:
        self.by_row: dict[int, list[list[int]]] = {}

    def add(self, start: int, holds: Bools) -> None:
        for row in np.flatnonzero(holds.any(axis=1)).tolist():
            known = self.by_row.setdefault(row, [])
            found = (start + runs(holds[row])).tolist()
            if known and known[-1][1] == found[0][0]:
                known[-1][1] = found.pop(0)[1]
            known += found


class AnnotationSignal:
    """Each record has `size` bytes: its own time, then as many annotations as fit."""

    def __init__(self, annotations: Iterable[Annotation], records: Records) -> None:
        self._records = records
        self._entries = [_entry(*annotation, records.sfreq) for annotation in sorted(annotations)]
        lengths = [len(entry) for entry in self._entries]
        share = -(-sum(lengths) // records.count)
        size = len(self._stamp(records.count)) + share + max(lengths, default=0)
        self.size = size + size % 2

    def __iter__(self) -> Iterator[bytes]:
        waiting = deque(self._entries)
        for record in range(self._records.count):
            content = bytearray(self._stamp(record))
            while waiting and len(content) + len(waiting[0]) <= self.size:
                content += waiting.popleft()
            yield bytes(content.ljust(self.size, b"\0"))

    def _stamp(self, record: int) -> bytes:
        return f"+{record * Decimal(self._records.seconds):f}\x14\x14\0".encode()


def _entry(sample: int, length: int, text: str, sfreq: float) -> bytes:
    onset, seconds = (np.format_float_positional(n / sfreq, 9, trim="-") for n in (sample, length))
    # Control characters are the separators.
    words = "".join(max(character, " ") for character in text).strip() or "Marker"
    duration = f"\x15{seconds}" if length else ""
    return f"+{onset}{duration}\x14{words}\x14\0".encode(errors="replace")
