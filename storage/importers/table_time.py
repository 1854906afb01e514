"""The time axis of columns of numbers: from the file's rate, its time stamps, or the user."""

import math
from typing import NamedTuple

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError, MissingFact
from ...analysis.sensors.stream import Gap
from .column_values import Columns
from .labels import known_unit
from .limits import check_missing
from .timing import StampError, fit_clock

_LATEST_S = 1e12
_STAMP_UNITS = {"minutes": 60.0, "seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6}


class TimeAxis(NamedTuple):
    sfreq: float
    start_s: float
    gaps: tuple[Gap, ...] = ()


def time_axis(
    columns: Columns, name: str, given: float | None, nominal: float | None, notes: list[str]
) -> TimeAxis:
    """`given` is the user's rate, and `nominal` the profile's."""
    if columns.stamps is None and columns.sfreq is not None:
        if given and not math.isclose(given, columns.sfreq, rel_tol=1e-4):
            raise InputError(
                f"The file is sampled at {columns.sfreq:g} Hz, but --sfreq says {given:g} Hz."
            )
        _note_other_rate("file", columns.sfreq, nominal, notes)
        return TimeAxis(float(columns.sfreq), columns.start_s)
    stated = given or columns.sfreq
    try:
        stamps = _in_seconds(columns, stated, nominal, notes)
        if len(stamps) > 1:
            return _from_stamps(columns, name, stamps, stated, nominal, notes)
    except StampError as error:
        place = columns.place(error.row)
        column = f", column {columns.stamp_column}" if columns.stamp_column else ""
        raise InputError(f"{name}, {place}{column}: {error}") from error
    if (sfreq := stated or nominal) is None:
        lack = "no time column" if columns.stamps is None else "only one row"
        raise MissingFact(f"The file has {lack}, so its sampling rate is unknown.", "sfreq")
    if given or not stated:
        notes.append(
            f"The rate of {sfreq:g} Hz comes from {'--sfreq' if given else 'the profile'}."
        )
    if (lines := columns.lines) is not None and lines[-1] - lines[0] >= len(lines):
        notes.append("Empty lines between the rows were skipped, not counted as samples.")
    return TimeAxis(float(sfreq), float(stamps[0]))


def _from_stamps(
    columns: Columns,
    name: str,
    stamps: Floats,
    given: float | None,
    nominal: float | None,
    notes: list[str],
) -> TimeAxis:
    clock = fit_clock(stamps)
    notes += clock.notes
    sfreq = clock.sfreq
    if given and math.isclose(given, sfreq, rel_tol=min(2 * clock.tolerance, 0.05)):
        sfreq = float(given)
    elif given and math.isclose(given, sfreq, rel_tol=1e-4):
        notes.append(f"The time column's {sfreq:.9g} Hz was used, not {given:.9g} Hz.")
    elif given:
        who = "the header" if given == columns.sfreq else "--sfreq"
        raise InputError(f"The time column gives {sfreq:g} Hz, but {who} says {given:g} Hz.")
    _note_other_rate("time column", sfreq, nominal, notes)
    if clock.gaps:
        missing = sum(gap.length for gap in clock.gaps)
        longest = columns.place(int(np.diff(stamps).argmax()) + 1)
        check_missing(f"{name}, {longest}", missing, len(columns.samples))
        notes.append(
            f"{missing:,} samples are missing where the time column jumps, "
            f"the first after {columns.place(clock.gaps[0].start - 1)}."
        )
    return TimeAxis(sfreq, float(stamps[0]), clock.gaps)


def _note_other_rate(source: str, sfreq: float, nominal: float | None, notes: list[str]) -> None:
    if nominal and not math.isclose(nominal, sfreq, rel_tol=1e-4):
        notes.append(f"The {source}'s {sfreq:g} Hz was used, not the profile's {nominal:g} Hz.")


def _in_seconds(
    columns: Columns, given: float | None, nominal: float | None, notes: list[str]
) -> Floats:
    """The stamps, or only the start. A known rate tells which unit unlabelled stamps have."""
    if columns.stamps is None:
        return np.array([columns.start_s])
    stamps = np.asarray(columns.stamps, float)
    unit = known_unit(columns.stamp_unit or "")
    valid = np.abs(stamps) < _LATEST_S / (unit.size if unit else 1e-6)
    if not valid.all():
        raise StampError(int(valid.argmin()), "the value is not a valid time.")
    if unit:
        return stamps * unit.size
    sfreq = given or nominal
    if sfreq and (name := unit_at_rate(stamps, sfreq)):
        notes.append(f"The time column has no unit; at {sfreq:g} Hz it counts {name}.")
        return stamps * _STAMP_UNITS.get(name, 1 / sfreq)
    problem = "The time column has no unit, such as [s] or [ms]"
    if (step := _usual_step(stamps)) > 0:
        problem += f": the rate is about {1 / step:.4g} Hz if it counts seconds"
        problem += f", and {1e3 / step:.4g} Hz if milliseconds"
    if given:
        raise InputError(f"{problem}. Neither agrees with a rate of {given:g} Hz.")
    raise MissingFact(f"{problem}. The sampling rate is needed.", "sfreq")


def unit_at_rate(stamps: Floats, sfreq: float) -> str | None:
    """What stamps without a unit count at this rate, such as "seconds". None if nothing fits."""
    step = _usual_step(stamps)
    sizes = _STAMP_UNITS | {"samples": 1 / sfreq}
    misfit, name = min((abs(step * size * sfreq - 1), name) for name, size in sizes.items())
    return name if misfit < 0.25 else None


def _usual_step(stamps: Floats) -> float:
    """Over several rows, because single steps are rounded."""
    lag = max(1, min(len(stamps) // 4, 48))
    return float(np.median(stamps[lag:] - stamps[:-lag])) / lag if len(stamps) > 1 else 0.0
