"""Tells which column of a table with a header is the time."""

import re

import numpy as np

from ...analysis.arrays import Floats
from .labels import Label
from .table_channels import kind_by_name
from .table_header import TableHeader
from .timing import rises_like_time

_FEWEST_ROWS = 20


def named_time_column(header: TableHeader) -> int | None:
    """By the headings. One that has its unit comes first."""
    labels = header.labels
    # `T [K]` is a temperature.
    named = [
        column
        for column, label in enumerate(labels)
        if label.names_time and (_in_seconds(label) or len(label.name) > 1 or label.unit is None)
    ]
    if not named:
        return 0 if _in_seconds(labels[0]) else None
    column = next((column for column in named if _in_seconds(labels[column])), named[0])
    if (unit := labels[column].unit) and unit.name != "s":
        problem = f"time must be in s or ms, not {unit.name!r}."
        raise header.text.error(header.line or header.body[0], problem, str(column + 1))
    return column


def rising_columns(header: TableHeader, values: Floats) -> list[int]:
    """Those whose `values` (rows, columns) are times or counts; the likeliest time comes first."""
    named = [column for column, label in enumerate(header.labels) if label.name]
    rising = [column for column in named if _counts_time(header.labels[column], values[:, column])]
    if all(column in rising or rises_like_time(values[:, column]) for column in named):
        return []

    def rank(column: int) -> tuple[bool, bool]:
        counts_rows = bool((np.diff(values[:, column]) == 1).all())
        return not _in_seconds(header.labels[column]), counts_rows

    return sorted(rising, key=rank)


def is_numbered(label: Label) -> bool:
    """As sensors are, such as A1."""
    return bool(re.search(r"\d", label.name))


def _counts_time(label: Label, values: Floats) -> bool:
    if (label.unit and not _in_seconds(label)) or kind_by_name(label.name):
        return False
    if not rises_like_time(values):
        return False
    if label.unit:
        return True
    # A sensor may drift or ramp, but not as straight as a clock over many rows.
    if len(values) < _FEWEST_ROWS:
        return not is_numbered(label)
    with np.errstate(all="ignore"):
        lag = min(len(values) // 10, 48)
        rises = values[lag:] - values[:-lag]
        rises = np.nan_to_num(rises)
        spread = np.quantile(np.abs(rises / np.median(rises) - 1), 0.75)
    return bool(spread < (0.01 if is_numbered(label) else 0.35))


def _in_seconds(label: Label) -> bool:
    return label.unit is not None and label.unit.name == "s"
