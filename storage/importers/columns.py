"""Any file that is columns of numbers, and the recording that the user's options make of it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.errors import InputError, MissingFact
from ...analysis.sensors.array import SensorArray
from ...analysis.sensors.profile import Instrument, load_instrument
from ...analysis.sensors.stream import Gap, Provenance, StreamInfo
from ...analysis.wording import listed
from ..recording import MemoryRecording, OpenOptions, Recording
from ..table_companions import sensors_path
from .column_values import Columns
from .labels import Label, name_key, option_unit
from .limits import check_size
from .sensors_file import read_sensors
from .table_channels import describe_columns, names_in_order
from .table_time import TimeAxis, time_axis

# More nameless channels than this, and than samples, suggest a transposed file.
_WIDEST_BARE = 64


class _MissingUnitAndRate(MissingFact):
    """Asks for the unit, and spares the command line's user a second refusal."""

    def __init__(self, unit: MissingFact, rate: MissingFact) -> None:
        super().__init__(unit.problem, unit.option)
        self.args = (f"{unit} {rate}",)


def recording_from_columns(columns: Columns, path: Path, options: OpenOptions) -> Recording:
    """Raises `MissingFact` for "unit", then for "sfreq", where neither file nor options say."""
    if options.condition is not None:
        raise InputError(f"{path.name} holds no averages, so --condition does not apply.")
    if not columns.samples.size:
        raise InputError(f"{path.name} holds no samples.")
    columns = columns.with_time_found()
    check_size(path.name, len(columns.samples), columns.sfreq)
    check_size(path.name, sfreq=options.sfreq)
    unit = option_unit(options.unit)
    instrument = None if options.profile is None else load_instrument(options.profile)
    nominal = instrument.profile.sfreq_hz if instrument else None
    notes = [*columns.notes, *(instrument.notes if instrument else ())]

    def axis() -> TimeAxis:
        return time_axis(columns, path.name, options.sfreq, nominal, notes)

    layout, layout_name = _layout(path, options, instrument, notes)
    labels = _labels(columns, layout, layout_name, notes)
    try:
        array, sizes = describe_columns(labels, layout, layout_name, unit, notes, columns.kinds)
    except MissingFact as error:
        no_unit = error
        if columns.names is None:
            no_unit = MissingFact(f"{path.name} has no header to give a unit, such as pT.", "unit")
        try:
            axis()
        except MissingFact as no_rate:
            raise _MissingUnitAndRate(no_unit, no_rate) from None
        raise no_unit from None
    sfreq, start_s, gaps = axis()
    check_size(path.name, sfreq=sfreq)
    with np.errstate(over="ignore"):
        samples = np.multiply(columns.samples, np.array(sizes)[:, None], order="C")
    _check_values(samples, columns, array, path.name, notes)
    info = StreamInfo(
        instrument.over_its_body(array) if instrument else array,
        sfreq,
        _gains(array, instrument, notes),
        columns.source,
        profile=instrument.profile.name if instrument else "",
        start_s=start_s,
        mains_hz=float(instrument.profile.mains_hz) if instrument else None,
        head_coils_hz=instrument.head_coils_hz if instrument else (),
        exam=instrument.exam if instrument else "",
        provenance=Provenance(answers=_answers(columns, labels, array, sfreq, options)),
    )
    recording = MemoryRecording(info, samples, gaps)
    recording.notes = notes
    recording.started = columns.started
    recording.markers = [replace(m, sample=_past_gaps(m.sample, gaps)) for m in columns.markers]
    return recording


def _answers(
    columns: Columns, labels: list[Label], array: SensorArray, sfreq: float, options: OpenOptions
) -> tuple[str, ...]:
    """Of the options, those that say what the file does not."""
    answers = []
    unit = option_unit(options.unit)
    if columns.sfreq is None and (columns.stamps is None or not columns.stamp_unit):
        answers.append(f"the rate ({sfreq:.6g} Hz)")
    bare = {c.unit for c, label in zip(array.channels, labels, strict=True) if label.unit is None}
    if unit and unit.name in bare:
        answers.append(f"the unit ({options.unit})")
    if array.body is not None and (options.sensors or options.profile):
        answers.append("the sensor positions")
    return tuple(answers)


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
    sibling = sensors_path(path)
    if sibling.is_file():
        # Notes may reach a report, and the file may be named after the patient.
        notes.append("Sensor positions come from the _sensors.csv file beside this one.")
        return read_sensors(sibling, notes), sibling.name
    return None, ""


def _labels(
    columns: Columns, layout: SensorArray | None, layout_name: str, notes: list[str]
) -> list[Label]:
    count = len(columns.samples)
    timed = columns.stamps is not None
    if not (columns.names or layout) and count > max(columns.samples.shape[1], _WIDEST_BARE):
        raise InputError(
            f"The file has {count} unnamed columns of only {columns.samples.shape[1]} samples. "
            "If its channels are rows, save them as columns; if not, give --sensors or --profile."
        )
    names = columns.names or names_in_order(count, timed, layout, layout_name, notes)
    units = columns.units or (None,) * count
    return [Label.of(name, unit) for name, unit in zip(names, units, strict=True)]


def _check_values(
    samples: Floats, columns: Columns, array: SensorArray, name: str, notes: list[str]
) -> None:
    if np.isfinite(samples).all():
        return
    if (infinite := np.isinf(samples)).any():
        row, channel = np.argwhere(infinite.T)[0]
        place = f"{columns.place(row)}, column {array.names[channel]}"
        raise InputError(f"{name}, {place}: the value is infinite.")
    missing = np.isnan(samples)
    names = [array.names[row] for row in np.flatnonzero(missing.any(axis=1))]
    notes.append(
        f"Values given as NaN stay missing: {missing.sum()} in {listed(names)}, "
        f"the first on {columns.place(int(missing.any(axis=0).argmax()))}."
    )


def _gains(array: SensorArray, instrument: Instrument | None, notes: list[str]) -> Floats:
    if instrument is None:
        return np.ones(len(array))
    known = dict(zip(map(name_key, instrument.array.names), instrument.gains, strict=True))
    gains = np.array([known.get(name_key(name), 1.0) for name in array.names])
    if (gains < 0).any():
        notes.append("The profile reverses the polarity of its magnetic channels.")
    if (np.abs(gains) != 1).any():
        notes.append("The readings are multiplied by the profile's calibrated gains.")
    return gains


def _past_gaps(sample: int, gaps: tuple[Gap, ...]) -> int:
    for gap in gaps:
        if gap.start > sample:
            break
        sample += gap.length
    return sample
