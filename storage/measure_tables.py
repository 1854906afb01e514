"""Measures as CSV files that a spreadsheet opens safely."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from ..analysis.arrays import Floats
from ..analysis.errors import InputError
from ..analysis.measures import Curve
from .files import new_file
from .formulas import as_text


def write_table(path: Path, rows: Sequence[Mapping[str, object]], overwrite: bool = False) -> None:
    """One line for each exam. The columns are all the rows' keys, in the order first met."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    if not columns:
        raise InputError("There are no measures to write.")
    _write(path, [columns, *([row.get(key) for key in columns] for row in rows)], overwrite)


def write_curves(
    path: Path, times: Floats, curves: Sequence[Curve], overwrite: bool = False
) -> None:
    """One line for each of the `times`, in SI units; a withheld value is an empty cell."""
    if not curves:
        raise InputError("This exam has no curves to write: they need an averaged field.")
    columns = ["time_s", *(curve.key for curve in curves)]
    values = np.column_stack([times, *(curve.values for curve in curves)])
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
