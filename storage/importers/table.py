"""Tables of numbers, bare or with a header such as `time [s],A1 [pT],…,ECG [mV]`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ..recording import OpenOptions, Recording
from .columns import Columns, recording_from_columns
from .labels import name_key
from .table_cells import read_cells
from .table_header import Header, read_header
from .text import read_text


def read_table(path: Path, options: OpenOptions) -> Recording:
    return recording_from_columns(table_columns(path), path, options)


def table_columns(path: Path) -> Columns:
    text = read_text(path)
    notes = list(text.notes)
    header, values = read_cells(read_header(text, notes), notes)
    time = _time_column(header)
    picks = _sample_columns(header, values, time, notes)
    labels = [header.labels[column] for column in picks]
    units = tuple(label.spelling for label in labels)
    columns = Columns(
        values.T[picks],
        names=tuple(label.name for label in labels) if header.line else None,
        units=units if header.line or any(units) else None,
        notes=tuple(notes),
        lines=np.array([line.number for line in header.body]),
    )
    if time is None:
        return columns.with_time_found()
    return replace(
        columns,
        stamps=values[:, time].copy(),
        stamp_unit=header.labels[time].spelling,
        stamp_column=header.column(time),
    )


def _time_column(header: Header) -> int | None:
    for column, label in enumerate(header.labels):
        in_seconds = label.unit is not None and label.unit.name == "s"
        # `T [K]` is a temperature.
        if label.names_time and (in_seconds or len(label.name) > 1 or label.unit is None):
            if label.unit and not in_seconds:
                problem = f"time must be in s or ms, not {label.unit.name!r}."
                raise _error(header, problem, str(column + 1))
            return column
    first = header.labels[0].unit
    return 0 if first and first.name == "s" else None


def _sample_columns(
    header: Header, values: Floats, time: int | None, notes: list[str]
) -> list[int]:
    seen: dict[str, int] = {}
    for column, label in enumerate(header.labels):
        if not label.name:
            if column != time and not np.isnan(values[:, column]).all():
                notes.append(f"Column {column + 1} has no name and was ignored.")
        elif (first := seen.setdefault(name_key(label.name), column)) != column:
            problem = f"the name {label.name!r} is already used by column {first + 1}."
            raise _error(header, problem, str(column + 1))
    columns = [column for column in seen.values() if column != time]
    if not columns:
        raise _error(header, "the header names no channel.")
    return columns


def _error(header: Header, problem: str, column: str = "") -> InputError:
    return header.text.error(header.line or header.body[0], problem, column)
