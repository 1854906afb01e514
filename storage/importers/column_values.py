"""Columns of numbers as a file holds them, before they become a recording."""

from dataclasses import dataclass, replace
from datetime import datetime

from ...analysis.arrays import Floats, Ints, Raw
from ...analysis.sensors.array import Kind
from ...analysis.sensors.stream import Marker
from .timing import rises_like_time


@dataclass(frozen=True, eq=False)
class Columns:
    """A file's numbers, and what it says about them.

    `samples` (channels, times) as written, and as much as the file says; None for the rest.
    `source` names the format, never the file. `units` are as spelt, such as `pT`. The time axis is
    `sfreq` and `start_s`, or `stamps` (times,) in `stamp_unit`. A marker's sample is its row.
    For messages, `lines` (times,) are the rows' line numbers and `stamp_column` the stamps' place.
    """

    samples: Raw
    source: str = "table"
    names: tuple[str, ...] | None = None
    units: tuple[str | None, ...] | None = None
    kinds: tuple[Kind | None, ...] | None = None
    sfreq: float | None = None
    stamps: Floats | None = None
    stamp_unit: str | None = "s"
    start_s: float = 0.0
    started: datetime | None = None
    markers: tuple[Marker, ...] = ()
    notes: tuple[str, ...] = ()
    lines: Ints | None = None
    stamp_column: str = ""

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def with_time_found(self) -> "Columns":
        """Where nothing has a name, a first column that rises as the others do not is time."""
        said = self.names, self.units, self.kinds, self.stamps
        if any(fact is not None for fact in said) or len(self.samples) < 2:
            return self
        if not rises_like_time(self.samples[0]):
            return self
        if len(self.samples) > 2 and all(map(rises_like_time, self.samples[1:])):
            note = "All columns rise steadily, so the first was not taken as time."
            return replace(self, notes=(*self.notes, note))
        return replace(
            self,
            samples=self.samples[1:],
            stamps=self.samples[0].astype(float),
            stamp_unit=None,
            stamp_column="1 (taken as time)",
            notes=(*self.notes, "The first column rises steadily, and was taken as time."),
        )
