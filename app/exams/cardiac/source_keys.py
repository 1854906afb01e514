"""What `analyze --conductor` adds for a cardiac exam."""

from typing import Any

import numpy as np

from ....analysis.arrays import Floats
from ....analysis.beats.values import Marks
from ....analysis.exams.cardiac.sources import words
from ....analysis.exams.cardiac.sources.found import HeartSources
from ....analysis.exams.cardiac.sources.origins import Origin
from ....analysis.exams.cardiac.sources.torso import Placed
from ....analysis.inverse.dipole import Dipole

DIPOLE_KEYS = ("torso_qrs_dipole", "torso_t_dipole")
PATH_KEYS = ("torso_qrs_path_m", "torso_t_path_m")
KEYS = (*DIPOLE_KEYS, *PATH_KEYS, "ectopic_origins", "current_density")

_NO_PATH = "The wave is not marked, or fewer than two of its instants have a dipole."


def source_keys(sources: HeartSources, marks: Marks) -> dict[str, Any | str]:
    """Each of `KEYS` with its value, or with the sentence that says why it has none."""
    found = (
        _peak(sources.peaks["qrs"]),
        _peak(sources.peaks["t"]),
        _path(sources.qrs_path),
        _path(sources.t_path),
        [_origin(origin) for origin in sources.origins],
        _density(sources, marks),
    )
    return dict(zip(KEYS, found, strict=True))


def source_lines(sources: HeartSources) -> list[str]:
    """The tables and their notes, for the plain text."""
    rows = (*words.peak_table(sources), *words.origin_table(sources))
    lines = [f"{row[0]:12}{row[1]:18}{row[2]:12}{row[3]:12}{row[4]}" for row in rows]
    lines += [*words.peak_notes(sources), *words.origin_notes(sources), sources.torso.heart_note]
    return [line for line in lines if line]


def _dipole(dipole: Dipole | None) -> dict[str, Any]:
    return {
        "position_m": dipole and dipole.position.tolist(),
        "moment_am": dipole and dipole.moment.tolist(),
        "gof": dipole and dipole.gof,
    }


def _peak(placed: Placed) -> dict[str, Any] | str:
    return placed.reason or _dipole(placed.dipole) | {"cautions": list(placed.cautions)}


def _path(path: Floats | None) -> list[list[float]] | str:
    return _NO_PATH if path is None else list(path.tolist())


def _origin(origin: Origin) -> dict[str, Any]:
    return {
        "shape": origin.shape,
        "n_beats": origin.n_beats,
        "n_averaged": origin.n_averaged,
        **_dipole(origin.dipole),
        "limit_m": origin.limit_m,
        "start_s": origin.start_s,
        "stop_s": origin.stop_s,
        "cautions": list(origin.cautions),
        "reason": origin.reason or None,
    }


def _density(sources: HeartSources, marks: Marks) -> list[dict[str, Any]] | str:
    """The image's peak at the report's instants, less those that are lost in noise."""
    if (ventricles := sources.torso.ventricles) is None:
        return sources.torso.heart_note
    images = ((time_s, sources.density(time_s)) for _, time_s in sources.shown_times(marks))
    return [
        {
            "time_s": time_s,
            "peak_a_per_m": float(image.max()),
            "position_m": ventricles.vertices[np.argmax(image)].tolist(),
        }
        for time_s, image in images
        if not isinstance(image, str)
    ]
