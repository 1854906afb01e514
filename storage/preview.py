"""What a file of columns leaves unsaid, and what given options would make of it."""

import csv
import io
import warnings
from collections.abc import Container
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path

import numpy as np

from ..analysis.arrays import Floats
from ..analysis.errors import InputError, MissingFact
from ..analysis.sensors.array import Kind, SensorArray
from ..analysis.sensors.profile import load_instrument, named_profiles
from ..analysis.units import ARBITRARY
from .importers.column_values import Columns
from .importers.columns import recording_from_columns
from .importers.labels import name_key
from .importers.parts import ChoiceNeeded
from .opening import columns_of, open_for_replay
from .recording import OpenOptions, Recording

_FIRST_ROWS = 20
_MOST_COLUMNS = 64
_PLOTTED_ROWS = 3000
_MOST_PLOTTED = 36
_VALUES_JUDGED = 2_000_000
_GRID_ROWS = "ABCDEF"
_GRID_PITCH_MM = 40
_GRID_SIZE = len(_GRID_ROWS) ** 2


@dataclass(frozen=True, eq=False)
class ImportPreview:
    """What one set of options makes of a file.

    `waves` are the first rows of some columns as written, less their medians, at `times_s`.
    `peak` is the largest departure from a channel's median near the start, in the SI `unit`.
    `missing` names the facts that are still needed. What the options leave open is None.
    `hint` says which rates a time column without a unit allows. `in_tesla` holds the
    columns that the given unit makes teslas. With a `waves_unit`, the waves were converted to it.
    """

    waves: Floats
    times_s: Floats | None = None
    sfreq: float | None = None
    duration_s: float | None = None
    peak: float | None = None
    unit: str = ""
    missing: tuple[str, ...] = ()
    problem: str = ""
    hint: str = ""
    waves_unit: str = ""
    in_tesla: Container[int] = ()


def lacks_geometry(array: SensorArray) -> bool:
    return array.body is None and len(array.picks(Kind.FIELD)) > 1


def open_if_complete(path: Path, options: OpenOptions) -> Recording | None:
    """None where there are columns to preview, and their rate, unit or geometry to ask for."""
    try:
        if path.suffix.lower() == ".xdf" and options.condition is None:
            columns_of(path, options)  # Of several streams, the operator chooses.
        recording = open_for_replay(path, options)
    except ChoiceNeeded:
        return None
    except MissingFact:
        if columns_of(path, options) is None:
            raise
        return None
    array = recording.info.array
    # A logger's file opens without a unit, in arbitrary ones.
    unitless = not options.unit and all(channel.unit == ARBITRARY for channel in array.channels)
    if not (lacks_geometry(array) or unitless) or (columns := columns_of(path, options)) is None:
        return recording
    if unitless and any(columns.units or ()):
        return recording
    recording.close()
    return None


class Preview:
    """A file on trial. `unsaid` holds which of "sfreq", "unit" and "geometry" it leaves open."""

    def __init__(self, columns: Columns, path: Path, variable: str | None) -> None:
        self._columns = columns.with_time_found()
        self._path = path
        self._array = self._channels("pT") or SensorArray(())
        bare = self._channels(None)
        n_fields = len(self._array.picks(Kind.FIELD))
        self._has_no_unit = bare is None and len(self._array) > 0
        unsaid = set(self.attempt(OpenOptions(condition=variable)).missing)
        # Columns without a unit beside others with one are auxiliary, unless they are given one.
        if bare is not None and len(bare.picks(Kind.FIELD)) < n_fields:
            unsaid.add("unit")
        if not len(self._array) or lacks_geometry(self._array):
            unsaid.add("geometry")
        self.unsaid = frozenset(unsaid)

    @property
    def fits_grid(self) -> bool:
        return len(self._array.picks(Kind.FIELD)) == _GRID_SIZE

    @property
    def fits_grid_and_ecg(self) -> bool:
        return self._columns.names is None and len(self._array) == _GRID_SIZE + 1

    @cached_property
    def fitting_profiles(self) -> tuple[str, ...]:
        """Those whose channels the columns can be."""
        return tuple(filter(self._fits, named_profiles()))

    def _fits(self, profile: str) -> bool:
        try:
            array = load_instrument(profile).array
        except InputError:
            return False
        if self._columns.names is None:
            return len(self._columns.samples) in (len(array), len(array.picks(Kind.FIELD)))
        fields = {name_key(self._array.names[row]) for row in self._array.picks(Kind.FIELD)}
        return fields <= set(map(name_key, array.names))

    def first_rows(
        self, trial: ImportPreview
    ) -> tuple[tuple[str, ...], tuple[tuple[str, ...], ...]]:
        """The headings, and the numbers as they were read, but teslas as picoteslas."""
        columns = self._columns
        shown = self._columns.samples[:_MOST_COLUMNS, :_FIRST_ROWS]
        names = list(columns.names or (f"Ch {n + 1}" for n in range(len(shown))))
        units = list(columns.units or [None] * len(shown))
        shown = shown.astype(float)
        for row in range(len(shown)):
            unit = units[row] or ("T" if row in trial.in_tesla else "")
            if unit in ("T", "T/m"):
                units[row] = f"p{unit}"
                shown[row] = _rounded(1e12 * shown[row])
        if columns.stamps is not None:
            names = ["time", *names]
            units = [columns.stamp_unit, *units]
            shown = np.vstack([columns.stamps[:_FIRST_ROWS], shown])
        headings = [f"{n} [{u}]" if u else n for n, u in zip(names, units, strict=False)]
        rows = tuple(tuple(f"{value:.9g}" for value in row) for row in shown.T)
        return tuple(headings[: len(shown)]), rows

    def grid_sensors(self) -> str:
        """A sensors file for the usual grid. Columns named A1 to F6 keep their own places."""
        labels = [f"{row}{column}" for row, column in product(_GRID_ROWS, range(1, 7))]
        names = [self._array.names[row] for row in self._array.picks(Kind.FIELD)]
        if self._columns.names is None or {name.upper() for name in names} == set(labels):
            names = labels
        text = io.StringIO()
        table = csv.writer(text, lineterminator="\n")
        table.writerow(["name", "x [mm]", "y [mm]", "z [mm]", "nx", "ny", "nz", "kind"])
        for place, name in enumerate(names):
            row, column = divmod(place, len(_GRID_ROWS))
            x = (column - 2.5) * _GRID_PITCH_MM
            y = (2.5 - row) * _GRID_PITCH_MM
            table.writerow([name, x, y, 0, 0, 0, 1, Kind.FIELD])
        if self.fits_grid_and_ecg:
            table.writerow(["ECG", 0, 0, 0, 0, 0, 1, Kind.ECG])
        return text.getvalue()

    def attempt(self, options: OpenOptions) -> ImportPreview:
        rows = self._array.picks(Kind.FIELD)[:_MOST_PLOTTED]
        waves = self._columns.samples[rows if rows.size else slice(_MOST_PLOTTED), :_PLOTTED_ROWS]
        trial = ImportPreview(_centred(waves))
        no_unit = self._has_no_unit and not options.unit
        try:
            # Any unit serves to find the time axis.
            with self._open(replace(options, unit="T") if no_unit else options) as recording:
                trial = _measured(trial, recording)
                if options.unit == "T":
                    channels = enumerate(recording.info.array.channels)
                    trial = replace(trial, in_tesla={row for row, c in channels if c.unit == "T"})
        except MissingFact as lack:
            timed = lack.option == "sfreq" and self._columns.stamps is not None
            trial = replace(trial, missing=(lack.option,), hint=lack.problem if timed else "")
        except InputError as error:
            return replace(trial, problem=str(error))
        units = self._columns.units
        if rows.size and all(r in trial.in_tesla or (units and units[r] == "T") for r in rows):
            trial = replace(trial, waves=1e12 * trial.waves, waves_unit="pT")
        return replace(trial, peak=None, missing=(*trial.missing, "unit")) if no_unit else trial

    def _open(self, options: OpenOptions) -> Recording:
        # A table is slow to read again, and no option changes how it is read.
        if self._columns.source == "table":
            return recording_from_columns(self._columns, self._path, options)
        return open_for_replay(self._path, options)

    def _channels(self, unit: str | None) -> SensorArray | None:
        """None where the columns cannot be read with this unit alone."""
        head = np.zeros((len(self._columns.samples), 2))
        columns = replace(self._columns, samples=head, stamps=None, sfreq=1000.0, lines=None)
        try:
            return recording_from_columns(columns, self._path, OpenOptions(unit=unit)).info.array
        except InputError:
            return None


def _measured(trial: ImportPreview, recording: Recording) -> ImportPreview:
    info = recording.info
    array = recording.info.array
    rows = array.picks(Kind.FIELD) if array.picks(Kind.FIELD).size else np.arange(len(array))
    unit = array.channels[rows[0]].unit
    rows = rows[[array.channels[row].unit == unit for row in rows]]
    values = recording.read(0, min(recording.stop, _VALUES_JUDGED // len(array)))[rows]
    samples = np.arange(trial.waves.shape[1])
    for gap in recording.gaps:
        samples[samples >= gap.start] += gap.length
    return ImportPreview(
        trial.waves,
        info.start_s + samples / info.sfreq,
        info.sfreq,
        recording.stop / info.sfreq,
        float(np.nan_to_num(np.abs(_centred(values))).max()),
        unit,
        ("geometry",) if lacks_geometry(array) else (),
    )


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.6g}") for value in values]


def _centred(waves: Floats) -> Floats:
    # A column may hold nothing but NaN.
    with warnings.catch_warnings(action="ignore"):
        return waves - np.nanmedian(waves, axis=1, keepdims=True)
