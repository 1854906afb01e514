"""What LVM, TDMS and EDF share: they are written by loggers, which often name no unit."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...analysis.errors import InputError, MissingFact
from ...analysis.units import ARBITRARY
from ..recording import OpenOptions, Recording
from .column_values import Columns
from .columns import recording_from_columns
from .labels import MAGNETIC, known_unit


def logged_recording(columns: Columns, path: Path, options: OpenOptions) -> Recording:
    """As `recording_from_columns`, but a file without any unit opens as auxiliary channels."""
    options = replace(options, condition=None)
    try:
        return recording_from_columns(columns, path, options)
    except MissingFact as missing:
        if missing.option == "unit" and not any(columns.units or ()) and not options.unit:
            note = "The file states no unit. If it holds fields, give theirs with --unit."
            units = (ARBITRARY,) * len(columns.samples)
            arbitrary = replace(columns, units=units, notes=(*columns.notes, note))
            # Sensors that measure fields, or an unknown rate, leave the question standing.
            with suppress(InputError):
                return recording_from_columns(arbitrary, path, options)
        raise


def is_magnetic(unit: str | None) -> bool:
    known = known_unit(unit or "")
    return known is not None and known.name in MAGNETIC
