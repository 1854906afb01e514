"""What the import dialog shows, and what the operator answers."""

from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from ..plots.chart import Chart


class SensorSource(Enum):
    GRID = "6×6 grid, 40 mm apart, in row order"
    GRID_AND_ECG = "6×6 grid, 40 mm apart, in row order; the last column is the ECG"
    NONE = "None: show the traces only"


@dataclass(frozen=True)
class Answers:
    """None where nothing is answered. `geometry` may be a profile's name, or a sensors file."""

    variable: str | None = None
    sfreq: float | None = None
    unit: str | None = None
    geometry: SensorSource | Path | str | None = None


@dataclass(frozen=True, eq=False)
class Shown:
    """`asked` names the fields of `Answers` that the file leaves open. `rows` are under `headings`.

    `summary` is the sanity check. The file can be opened unless there is a `problem` or a `todo`.
    `layouts` and `profiles` are those that fit the columns. `variable_word` is what the format
    calls its `variables`.
    """

    asked: frozenset[str]
    headings: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()
    chart: Chart | None = None
    variables: tuple[str, ...] = ()
    layouts: tuple[SensorSource, ...] = ()
    summary: str = ""
    todo: str = ""
    problem: str = ""
    profiles: tuple[str, ...] = ()
    variable_word: str = "variable"
