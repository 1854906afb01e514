"""Tables of numbers, bare or with a header such as `time [s],A1 [pT],…,ECG [mV]`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..recording import OpenOptions, Recording
from .columns import Columns, recording_from_columns
from .labels import name_key
from .table_cells import Cells, read_cells
from .text import Line, read_text


def read_table(path: Path, options: OpenOptions) -> Recording:
    return recording_from_columns(table_columns(path), path, options)


def table_columns(path: Path) -> Columns:
    text = read_text(path)
    notes = list(text.notes)
    cells = read_cells(text, notes)
    bare = Columns(cells.values.T, lines=np.array([line.number for line in cells.rows]))
    if cells.header is None:
        return replace(bare, notes=tuple(notes)).with_time_found()
    time = _time_column(cells, cells.header)
    picks = _sample_columns(cells, cells.header, time, notes)
    columns = replace(
        bare,
        samples=bare.samples[picks],
        names=tuple(cells.labels[column].name for column in picks),
        units=tuple(cells.labels[column].spelling for column in picks),
        notes=tuple(notes),
    )
    if time is None:
        return columns
    return replace(
        columns,
        stamps=cells.values[:, time].copy(),
        stamp_unit=cells.labels[time].spelling,
        stamp_column=cells.column(time),
    )


def _time_column(cells: Cells, header: Line) -> int | None:
    for column, label in enumerate(cells.labels):
        in_seconds = label.unit is not None and label.unit.name == "s"
        # `T [K]` is a temperature.
        if label.names_time and (in_seconds or len(label.name) > 1 or label.unit is None):
            if label.unit and not in_seconds:
                problem = f"time must be in s or ms, not {label.unit.name!r}."
                raise cells.text.error(header, problem, str(column + 1))
            return column
    first = cells.labels[0].unit
    return 0 if first and first.name == "s" else None


def _sample_columns(cells: Cells, header: Line, time: int | None, notes: list[str]) -> list[int]:
    seen: dict[str, int] = {}
    for column, label in enumerate(cells.labels):
        if not label.name:
            if column != time and not np.isnan(cells.values[:, column]).all():
                notes.append(f"Column {column + 1} has no name and was ignored.")
        elif (first := seen.setdefault(name_key(label.name), column)) != column:
            problem = f"the name {label.name!r} is already used by column {first + 1}."
            raise cells.text.error(header, problem, str(column + 1))
    columns = [column for column in seen.values() if column != time]
    if not columns:
        raise cells.text.error(header, "the header names no channel.")
    return columns
