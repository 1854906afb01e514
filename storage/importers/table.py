"""Tables with a header such as `time [s],A1 [pT],…,ECG [mV]`."""

import math
from pathlib import Path

import numpy as np

from ...analysis.errors import InputError, MissingFact
from ...analysis.sensors.array import SensorArray
from ...analysis.sensors.profile import Instrument, load_instrument
from ...analysis.sensors.stream import Gap, StreamInfo
from ..recording import MemoryRecording, OpenOptions, Recording
from .labels import listed, name_key, option_unit
from .sensors_file import read_sensors
from .table_cells import Cells, read_cells
from .table_channels import describe_columns
from .text import read_text
from .timing import StampError, fit_clock

_LATEST_S = 1e12


def read_table(path: Path, options: OpenOptions) -> Recording:
    if options.condition is not None:
        raise InputError(f"{path.name} holds no averages, so --condition does not apply.")
    unit = option_unit(options.unit)
    instrument = None if options.profile is None else load_instrument(options.profile)
    text = read_text(path)
    notes = list(text.notes)
    cells = read_cells(text, notes)
    time = _time_column(cells)
    columns = _sample_columns(cells, time, notes)
    layout, layout_name = _layout(path, options, instrument, notes)
    labels = [cells.labels[column] for column in columns]
    array, sizes = describe_columns(labels, layout, layout_name, unit, notes)
    sfreq, start_s, gaps = _time_axis(cells, time, options.sfreq, instrument, notes)
    samples = np.ascontiguousarray(cells.values.T[columns])
    samples *= np.array(sizes)[:, None]
    missing = np.isnan(samples)
    if missing.any():
        names = [array.names[row] for row in np.flatnonzero(missing.any(axis=1))]
        first = cells.rows[missing.any(axis=0).argmax()].number
        notes.append(
            f"Values given as NaN stay missing: {missing.sum()} in {listed(names)}, "
            f"the first on line {first}."
        )
    info = StreamInfo(
        array,
        sfreq,
        _gains(array, instrument, notes),
        "table",
        profile=instrument.profile.name if instrument else "",
        start_s=start_s,
        mains_hz=float(instrument.profile.mains_hz) if instrument else None,
        head_coils_hz=instrument.head_coils_hz if instrument else (),
        target=instrument.target if instrument else "",
    )
    recording = MemoryRecording(info, samples, gaps)
    recording.notes = notes
    return recording


def _time_column(cells: Cells) -> int | None:
    for column, label in enumerate(cells.labels):
        in_seconds = label.unit is not None and label.unit.name == "s"
        # `T [K]` is a temperature.
        if label.names_time and (in_seconds or len(label.name) > 1 or label.unit is None):
            if label.unit and not in_seconds:
                problem = f"time must be in s or ms, not {label.unit.name!r}."
                raise cells.text.error(cells.header, problem, str(column + 1))
            return column
    first = cells.labels[0].unit
    return 0 if first and first.name == "s" else None


def _sample_columns(cells: Cells, time: int | None, notes: list[str]) -> list[int]:
    seen: dict[str, int] = {}
    for column, label in enumerate(cells.labels):
        if not label.name:
            if column != time and not np.isnan(cells.values[:, column]).all():
                notes.append(f"Column {column + 1} has no name and was ignored.")
        elif (first := seen.setdefault(name_key(label.name), column)) != column:
            problem = f"the name {label.name!r} is already used by column {first + 1}."
            raise cells.text.error(cells.header, problem, str(column + 1))
    columns = [column for column in seen.values() if column != time]
    if not columns:
        raise cells.text.error(cells.header, "the header names no channel.")
    return columns


def _layout(
    path: Path, options: OpenOptions, instrument: Instrument | None, notes: list[str]
) -> tuple[SensorArray | None, str]:
    """The described sensors, and what error messages call their source."""
    if options.sensors is not None:
        if instrument:
            notes.append("Sensor positions come from the sensors file, not from the profile.")
        return read_sensors(options.sensors, notes), options.sensors.name
    if instrument:
        return instrument.array, f"the profile {instrument.profile.name}"
    sibling = path.with_name(f"{path.stem}_sensors.csv")
    if sibling.is_file():
        # Notes may reach a report, and the table may be named after the patient.
        notes.append("Sensor positions come from the _sensors.csv file beside the table.")
        return read_sensors(sibling, notes), sibling.name
    return None, ""


def _gains(array: SensorArray, instrument: Instrument | None, notes: list[str]) -> np.ndarray:
    if instrument is None:
        return np.ones(len(array))
    known = dict(zip(map(name_key, instrument.array.names), instrument.gains, strict=True))
    gains = np.array([known.get(name_key(name), 1.0) for name in array.names])
    if (gains < 0).any():
        notes.append("The profile reverses the polarity of its magnetic channels.")
    if (np.abs(gains) != 1).any():
        notes.append("The readings are multiplied by the profile's calibrated gains.")
    return gains


def _time_axis(
    cells: Cells,
    time: int | None,
    given: float | None,
    instrument: Instrument | None,
    notes: list[str],
) -> tuple[float, float, tuple[Gap, ...]]:
    """The rate, the time of the first sample, and the gaps."""
    nominal = instrument.profile.sfreq_hz if instrument else None
    supplied = given or nominal
    stamps = np.zeros(1) if time is None else _stamps(cells, time, supplied, notes)
    if time is None or len(stamps) < 2:
        if supplied is None:
            lack = "no time column" if time is None else "only one row"
            raise MissingFact(f"The table has {lack}, so its sampling rate is unknown.", "sfreq")
        notes.append(
            f"The rate of {supplied:g} Hz comes from {'--sfreq' if given else 'the profile'}."
        )
        if cells.rows[-1].number - cells.rows[0].number >= len(cells.rows):
            notes.append("Empty lines between the rows were skipped, not counted as samples.")
        return float(supplied), float(stamps[0]), ()
    try:
        clock = fit_clock(stamps)
    except StampError as error:
        raise cells.error(error.row, time, str(error)) from error
    notes += clock.notes
    sfreq = clock.sfreq
    if given and math.isclose(given, sfreq, rel_tol=min(2 * clock.tolerance, 0.05)):
        sfreq = float(given)
    elif given and math.isclose(given, sfreq, rel_tol=1e-4):
        notes.append(f"The time column's {sfreq:.9g} Hz was used, not --sfreq.")
    elif given:
        raise InputError(f"The time column gives {sfreq:g} Hz, but --sfreq says {given:g} Hz.")
    if nominal and not math.isclose(nominal, sfreq, rel_tol=1e-4):
        notes.append(f"The time column's {sfreq:g} Hz was used, not the profile's {nominal:g} Hz.")
    if clock.gaps:
        notes.append(
            f"Samples missing where the time column jumps: {sum(g.length for g in clock.gaps)}, "
            f"the first after line {cells.rows[clock.gaps[0].start - 1].number}."
        )
    return sfreq, float(stamps[0]), clock.gaps


def _stamps(cells: Cells, time: int, sfreq: float | None, notes: list[str]) -> np.ndarray:
    """The time column in seconds. A known rate tells which unit an unlabelled one has."""
    stamps = cells.values[:, time]
    unit = cells.labels[time].unit
    valid = np.abs(stamps) < _LATEST_S / (unit.size if unit else 1e-3)
    if not valid.all():
        raise cells.error(int(valid.argmin()), time, "the value is not a valid time.")
    if unit:
        return stamps * unit.size
    problem = "The time column has no unit: write time [s] or time [ms]"
    if sfreq is None:
        raise MissingFact(f"{problem}, or state the sampling rate.", "sfreq")
    step = float(np.median(np.diff(stamps))) if len(stamps) > 1 else 0.0
    for name, size in (("seconds", 1.0), ("milliseconds", 1e-3), ("samples", 1 / sfreq)):
        if 0.75 < step * size * sfreq < 1.25:
            notes.append(f"The time column has no unit; at {sfreq:g} Hz it counts {name}.")
            return stamps * size
    raise InputError(f"{problem}. Neither agrees with a rate of {sfreq:g} Hz.")
