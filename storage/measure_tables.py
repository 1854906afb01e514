"""Measures as CSV files that a spreadsheet opens safely."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from ..analysis.errors import InputError
from ..analysis.exams.cardiac.values import Measures
from .files import new_file
from .formulas import as_text


def write_table(path: Path, rows: Sequence[Mapping[str, object]], overwrite: bool = False) -> None:
    """One line for each exam. The columns are all the rows' keys, in the order first met."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    if not columns:
        raise InputError("There are no measures to write.")
    _write(path, [columns, *([row.get(key) for key in columns] for row in rows)], overwrite)


def write_curves(path: Path, measures: Measures, overwrite: bool = False) -> None:
    """One line for each instant, in SI units; a withheld value is an empty cell."""
    if not measures.curves:
        raise InputError("This exam has no curves to write: they need an averaged field.")
    columns = ["time_s", *(curve.key for curve in measures.curves)]
    values = np.column_stack([measures.times, *(curve.values for curve in measures.curves)])
    _write(path, [columns, *values.tolist()], overwrite)


def _write(path: Path, lines: Iterable[Sequence[object]], overwrite: bool) -> None:
    # Excel reads UTF-8 only after a byte order mark. A file's name may hold bytes that are no text.
    with (
        new_file(path, overwrite) as draft,
        draft.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file,
    ):
        for line in lines:
            file.write(",".join(map(_cell, line)) + "\r\n")


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return f"{float(value):z.12g}" if math.isfinite(value) else ""
    text = " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    text = as_text(text)
    return '"' + text.replace('"', '""') + '"' if text else ""
