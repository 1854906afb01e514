"""MATLAB and NumPy arrays as columns: which variable holds the samples, and which way round."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...analysis.errors import InputError
from ...analysis.sensors.array import Kind
from ...analysis.sensors.profile import load_instrument
from ...analysis.wording import listed
from ..recording import OpenOptions
from ..table_companions import sensors_path
from .array_variables import Variable, open_variables
from .column_values import Columns
from .labels import known_unit
from .limits import check_size
from .parts import ChoiceNeeded, distinct_names, find_part
from .sensors_file import read_sensors

_RATES = r"(fs|sfreq|srate|fsample|sampl(e|ing)(rate|freq|frequency))(hz)?"
_NAMES = r"(ch|chan|channel)?(names?|labels?)|channels"
_UNITS = r"(ch|chan|channel)?units?"
_TIMES = r"(t|times?)(s|ms|sec)?"
_LARGEST_TEXT = 2**20


def array_columns(path: Path, options: OpenOptions) -> Columns:
    """The options choose the variable, and their sensors tell which axis is the channels'."""
    notes: list[str] = []
    counts = _sensor_counts(path, options)
    with open_variables(path) as variables:
        name = _choose(variables, path.name, options.condition, notes)
        # What describes a structure's samples is in that structure, or stands alone.
        scopes = (name.rpartition(".")[0], "")
        near = {key: v for key, v in variables.items() if key.rpartition(".")[0] in scopes}
        data = near.pop(name)
        names = _texts(near, _NAMES)
        units = _texts(near, _UNITS)
        shape = [*(size for size in data.shape if size > 1), 1][:2]
        axis = _channel_axis(shape, len(names), counts, notes)
        n_channels = shape[axis]
        n_samples = shape[1 - axis]
        check_size(path.name, n_channels, None, n_samples)
        values = np.asarray(data.load())
        if values.dtype.kind not in "iuf":
            raise InputError(f"{path.name} holds complex numbers, not measured samples.")
        if len(units) == 1:
            units *= n_channels
        for what, texts in (("names", names), ("units", units)):
            if texts and len(texts) != n_channels:
                notes.append(
                    f"The {len(texts)} {what} in the file do not fit {n_channels} channels."
                )
                texts.clear()
        columns = Columns(
            np.moveaxis(values.reshape(shape), axis, 0),
            "MATLAB" if path.suffix.lower() == ".mat" else "NumPy",
            distinct_names(names) or None,
            tuple(unit or None for unit in units) or None,
            sfreq=_rate(near, path.name, notes),
            notes=tuple(notes),
        )
        return _with_stamps(columns, near).with_time_found()


def _is_called(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, re.sub(r"[\s_]", "", name.rpartition(".")[2].lower())))


def _choose(variables: dict[str, Variable], file: str, wanted: str | None, notes: list[str]) -> str:
    axes = {
        name: sum(size > 1 for size in variable.shape)
        for name, variable in variables.items()
        if variable.numeric and all(variable.shape)
    }
    usable = [name for name, count in axes.items() if count in (1, 2)]
    if not usable:
        raise InputError(f"{file} holds no array of numbers with one or two axes.")
    if wanted is not None:
        return usable[find_part(usable, wanted, "array")]
    signals = [name for name in usable if not _is_called(name, f"{_TIMES}|{_NAMES}")] or usable
    # Vectors beside a matrix describe it, unless they are longer than it is.
    longest = max((max(variables[name].shape) for name in signals if axes[name] == 2), default=0)
    candidates = [n for n in signals if axes[n] == 2 or max(variables[n].shape) > longest]
    if len(candidates) > 1:
        sizes = [f"{name} ({'×'.join(map(str, variables[name].shape))})" for name in candidates]
        problem = f"Several arrays in {file} could be the samples: {listed(sizes, 20)}."
        raise ChoiceNeeded(f"{problem} The name of one is needed.", candidates)
    if left := len(signals) - 1:
        # Notes may reach a report, and a variable may be named after the patient.
        notes.append(f"The file's only matrix was read; vectors beside it were left out: {left}.")
    return candidates[0]


def _sensor_counts(path: Path, options: OpenOptions) -> set[int]:
    sibling = sensors_path(path)
    if options.sensors is None and options.profile is not None:
        layout = load_instrument(options.profile).array
    elif options.sensors is not None or sibling.is_file():
        layout = read_sensors(options.sensors or sibling, [])
    else:
        return set()
    return {len(layout), len(layout.picks(Kind.FIELD))}


def _channel_axis(shape: list[int], n_names: int, counts: set[int], notes: list[str]) -> int:
    """A square array is taken as a table is: one column for each channel."""
    axis = int(shape[1] <= shape[0])
    why = "the longer axis as time"
    if shape[1] == 1:
        return axis
    if shape[0] == shape[1]:
        why = "its columns as channels"
    for sizes, source in ((counts, "sensors"), ({n_names}, "names")):
        if (shape[0] in sizes) != (shape[1] in sizes):
            axis = int(shape[1] in sizes)
            why = f"the axis that fits the {source} as channels"
    notes.append(f"The array is {shape[0]}×{shape[1]}, and was read with {why}.")
    return axis


def _texts(variables: dict[str, Variable], pattern: str) -> list[str]:
    for name, variable in variables.items():
        small = math.prod(variable.shape) <= _LARGEST_TEXT
        if _is_called(name, pattern) and not variable.numeric and small:
            items = np.ravel(variable.load()).tolist()
            if all(isinstance(item, str | bytes) for item in items):
                texts = (i.decode(errors="replace") if isinstance(i, bytes) else i for i in items)
                return [text.strip(" \0") for text in texts]
    return []


def _rate(variables: dict[str, Variable], file: str, notes: list[str]) -> float | None:
    rates = {
        name.rpartition(".")[2]: float(np.real(np.ravel(variable.load())[0]))
        for name, variable in variables.items()
        if _is_called(name, _RATES) and variable.numeric and math.prod(variable.shape) == 1
    }
    if len(set(rates.values())) > 1:
        raise InputError(f"The variables {listed(list(rates))} in {file} give different rates.")
    for name, rate in rates.items():
        notes.append(f"The rate of {rate:g} Hz comes from the variable {name}.")
        return rate
    return None


def _with_stamps(columns: Columns, variables: dict[str, Variable]) -> Columns:
    """Only a name such as `time_ms` gives the stamps a unit."""
    n_samples = columns.samples.shape[1]
    for name, variable in variables.items():
        fits = math.prod(variable.shape) == max(variable.shape, default=0) == n_samples
        if _is_called(name, _TIMES) and variable.numeric and fits:
            ending = name.rpartition(".")[2].partition("_")[2]
            unit = ending if known_unit(ending) else None
            stamps = np.ravel(variable.load()).real.astype(float)
            return replace(columns, stamps=stamps, stamp_unit=unit)
    return columns
