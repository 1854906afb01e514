"""A current dipole for each sample."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.bodies.trust import trust_in
from ...analysis.conductors.choice import ConductorChoice, Usual, choice_in_words
from ...analysis.edits import ExamEdits
from ...analysis.errors import InputError
from ...analysis.maps.mapper import Mappers
from ...analysis.progress import Progress, unwatched
from ...analysis.sensors.array import SensorArray
from ...analysis.sensors.operator import Channels
from ...analysis.signal.spans import touches
from ...storage.edit_file import read_edits
from ..kinds.asked_conductor import AskedConductor, conductor_keys
from ..kinds.registry import kind_of
from .body_fits import SurfaceFits
from .samples import PreparedSamples

NOISE_NEEDS_SURFACES = "--noise needs a --conductor of surfaces, such as torso or head."
_CHUNK = 5000
_IN_A_BAD_SPAN = {
    "position_m": None,
    "moment_am": None,
    "gof": None,
    "reason": "This time is marked bad.",
}


def last_time(time_s: float, until_s: float | None) -> float:
    if until_s is not None and until_s < time_s:
        raise InputError("--until must not be earlier than --time.")
    return time_s if until_s is None else until_s


def fit_each(
    samples: PreparedSamples, fitted: Callable[[], object] = lambda: None
) -> list[dict[str, Any]]:
    """The `dipoles` of `isofield fit`. Calls `fitted` after each; adds to the samples' notes."""
    return _fit_each(samples, fitted, _Fits(samples.array))


def choice_to_fit(
    asked: AskedConductor, samples: PreparedSamples, path: Path | None
) -> ConductorChoice:
    """`path` is the file's. Only `saved` needs its edits, and fails if they cannot be read."""
    edits = read_edits(path).edits if path and asked.word == "saved" else ExamEdits()
    return asked.choice_for(samples.recording, edits, kind_of(samples.info, edits.exam))


def fit_in_conductor(
    samples: PreparedSamples,
    choice: ConductorChoice,
    channels: str,
    preparing: Progress = unwatched,
    fitted: Callable[[], object] = lambda: None,
    noise_file: Path | None = None,
) -> dict[str, Any]:
    """The keys of `fit --conductor`: those of the conductor, and `dipoles` with their cautions."""
    keys = conductor_keys(choice, samples.array.is_flat)
    fits: _Fits | SurfaceFits
    if isinstance(choice, Usual):
        if channels != "meg":
            raise InputError(f"--channels {channels} needs a head's surfaces, and none are saved.")
        if noise_file is not None:
            raise InputError(NOISE_NEEDS_SURFACES)
        fits = _Fits(samples.array)
    elif samples.asked.origin_m is not None:
        raise InputError("--origin is the centre of a sphere, so it does not go with surfaces.")
    else:
        fits = SurfaceFits(samples, choice, channels, preparing, noise_file)
        if channels == "both":
            keys["eeg_scale"] = fits.eeg_scale
    dipoles = _fit_each(samples, fitted, fits)
    for dipole in dipoles:
        dipole.setdefault("cautions", [])
    trust = trust_in(choice, samples.array.body, Channels(channels))
    samples.notes.append(f"Fitted in {choice_in_words(choice, samples.array.is_flat)}. {trust}")
    return keys | {"conductor_trust": trust, "channels": channels, "dipoles": dipoles}


def _fit_each(
    samples: PreparedSamples, fitted: Callable[[], object], fits: "_Fits | SurfaceFits"
) -> list[dict[str, Any]]:
    dipoles = []
    chunks = [(at, min(at + _CHUNK, b)) for a, b in samples.parts() for at in range(a, b, _CHUNK)]
    for start, stop in chunks:
        at = np.arange(start, stop)
        marked = touches(samples.bad_spans, at, at + 1)
        for sample, values in enumerate(samples.read(start, stop).T, start):
            dipole = _IN_A_BAD_SPAN if marked[sample - start] else fits.fit(values)
            dipoles.append({"time_s": samples.info.time_of(sample), **dipole})
            fitted()
    if not fits.had_samples:
        raise InputError("There are no samples at this time: it lies in a gap or in damage.")
    if fits.left_out:
        samples.notes.append(
            f"Left out wherever they have no value: {', '.join(sorted(fits.left_out))}."
        )
    samples.note_offsets(max(dipole["gof"] or 0 for dipole in dipoles))
    return dipoles


class _Fits:
    def __init__(self, array: SensorArray) -> None:
        self._array = array
        self._mappers = Mappers(array)
        # An array that allows no fit at all is bad input, not a row of nulls.
        _ = self._mappers.get(array.bads).fitter
        self.left_out: set[str] = set()
        self.had_samples = False

    def fit(self, values: Floats) -> dict[str, Any]:
        reason = "There is no field at this time."
        try:
            mapper = self._mappers.get(self._array.bads, values)
            self.had_samples = True
            self.left_out |= mapper.array.bads - self._array.bads
            if (dipole := mapper.fitter.fit(values)) is not None:
                position = dipole.position.tolist()
                moment = dipole.moment.tolist()
                return {"position_m": position, "moment_am": moment, "gof": dipole.gof}
        except InputError as error:
            reason = str(error)
        return {"position_m": None, "moment_am": None, "gof": None, "reason": reason}
