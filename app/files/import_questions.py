"""Turns the import dialog's answers into options, and what they give into words and a plot."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...analysis.errors import InputError
from ...storage.importers.parts import ChoiceNeeded
from ...storage.opening import columns_of
from ...storage.preview import ImportPreview, Preview
from ...storage.recording import OpenOptions
from ...widgets.import_dialog.values import Answers, SensorSource, Shown
from ...widgets.plots.chart import Chart, Line

_WANTED = {"sfreq": "the rate", "unit": "the unit", "geometry": "the sensors"}
_FLAGS = {
    "comes from --sfreq": "was given",
    "comes from --unit": "was given",
    "--unit was": "The given unit was",
    "--sfreq says": "the given rate is",
}
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "µ": 1e-6, "m": 1e-3, "": 1.0}


class Questions:
    """About one file, which `options` do not suffice to open. `scratch` is a folder of its own."""

    def __init__(self, path: Path, options: OpenOptions, scratch: Path) -> None:
        self._path = path
        self._options = options
        self._scratch = scratch
        geometry = options.sensors or options.profile
        self.given = Answers(options.condition, options.sfreq, options.unit, geometry)
        self._variables: tuple[str, ...] | None = None
        self._variable_word = "variable"
        self._read: tuple[str | None, Preview] | None = None

    def attempt(self, answers: Answers) -> tuple[Shown, OpenOptions]:
        """Slow, and for one thread at a time."""
        try:
            preview = self._preview(answers.variable)
        except InputError as error:
            variables = self._variables or ()
            shown = Shown(frozenset({"variable"} if variables else ()), variables=variables)
            shown = replace(shown, variable_word=self._variable_word)
            if variables and answers.variable is None:
                return replace(
                    shown, todo=f"Still needed: the {self._variable_word}."
                ), self._options
            return replace(shown, problem=str(error)), self._options
        asked = set(preview.unsaid) | ({"variable"} if self._variables else set())
        asked |= {
            field for field in (*_WANTED, "variable") if getattr(self.given, field) is not None
        }
        layouts = (
            *[SensorSource.GRID] * preview.fits_grid,
            *[SensorSource.GRID_AND_ECG] * preview.fits_grid_and_ecg,
            SensorSource.NONE,
        )
        # What was answered for another variable may not apply to this one.
        answers = Answers(**{field: getattr(answers, field) for field in asked})
        if isinstance(answers.geometry, SensorSource) and answers.geometry not in layouts:
            answers = replace(answers, geometry=None)
        bad_rate = answers.sfreq is not None and not 0 < answers.sfreq < math.inf
        options = self._with(replace(answers, sfreq=None) if bad_rate else answers, preview)
        trial = preview.attempt(options)
        problem = "The rate must be a positive number, such as 1000." if bad_rate else trial.problem
        missing = [fact for fact in trial.missing if fact != "geometry"]
        if answers.geometry is None and "geometry" in asked and trial.missing:
            missing.append("geometry")
        headings, rows = preview.first_rows(trial)
        todo = f"Still needed: {', '.join(map(_WANTED.__getitem__, missing))}." if missing else ""
        return Shown(
            frozenset(asked),
            headings,
            rows,
            _chart(trial),
            self._variables or (),
            layouts,
            _summary(trial),
            f"{todo} {trial.hint.removesuffix(' The sampling rate is needed.')}".strip(),
            without_flags(problem),
            preview.fitting_profiles if "geometry" in asked else (),
            self._variable_word,
        ), options

    def _preview(self, variable: str | None) -> Preview:
        # Without a variable first, to learn whether there is a choice.
        for name in (variable,) if self._variables is not None else (None, variable):
            self._variables = self._variables or ()
            if self._read is None or self._read[0] != name:
                self._read = None
                try:
                    columns = columns_of(self._path, replace(self._options, condition=name))
                except ChoiceNeeded as choice:
                    self._variables = tuple(choice.choices)
                    self._variable_word = choice.what
                    continue
                if columns is not None:
                    self._read = name, Preview(columns, self._path, name)
        if self._read is None:
            raise InputError(f"{self._path.name} has no columns to show.")
        return self._read[1]

    def _with(self, answers: Answers, preview: Preview) -> OpenOptions:
        geometry = answers.geometry
        if geometry in (SensorSource.GRID, SensorSource.GRID_AND_ECG):
            geometry = self._scratch / "the 6x6 grid"
            geometry.write_text(preview.grid_sensors(), encoding="utf-8")
        options = replace(
            self._options, sfreq=answers.sfreq, unit=answers.unit, condition=answers.variable
        )
        if geometry == self.given.geometry:
            return options
        return replace(
            options,
            profile=geometry if isinstance(geometry, str) else None,
            sensors=geometry if isinstance(geometry, Path) else None,
        )


def without_flags(text: str) -> str:
    """An importer's words, for someone who has typed no flag."""
    for flag, words in _FLAGS.items():
        text = text.replace(flag, words)
    return text


def _chart(trial: ImportPreview) -> Chart:
    count = trial.waves.shape[1]
    x = np.arange(1.0, count + 1) if trial.times_s is None else trial.times_s
    unit = trial.waves_unit or "the file's own numbers"
    return Chart(
        "Row" if trial.times_s is None else "Time (s)",
        f"The first rows, in {unit}, less their offsets",
        (Line(x, trial.waves, faint=len(trial.waves) > 1),),
    )


def _summary(trial: ImportPreview) -> str:
    if trial.duration_s is None:
        return ""
    words = f"{trial.duration_s:.4g} s at {trial.sfreq:.6g} Hz"
    if trial.peak is None:
        return f"{words}."
    prefix = ""
    size = 1.0
    if trial.unit in ("T", "T/m", "V"):
        fitting = [item for item in _PREFIXES.items() if item[1] <= trial.peak]
        prefix, size = fitting[-1] if fitting else next(iter(_PREFIXES.items()))
    peak = np.format_float_positional(trial.peak / size, 3, fractional=False, trim="-")
    usual = " A heart gives about 10 to 100 pT." if trial.unit == "T" else ""
    return f"{words}, with peaks of {peak} {prefix}{trial.unit}.{usual}"
