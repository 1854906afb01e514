"""How the map changes while the T wave rises, and the effective magnetic dipole's path."""

import numpy as np

from ...arrays import Floats
from ...beats.catalogue import CHANGES, MAGNETIC_PATH, MAGNETIC_PEAK, POLES, Readings, withheld
from ...beats.timing import IN_NOISE, span, values_at
from ...beats.values import Marks
from ...inverse.series import fit_magnetic_dipoles
from ...maps.poles import axis_angle_deg
from .instants import BeatReader

STEP_S = 0.002
_CHANGE_STEPS = round(0.030 / STEP_S)
_LEAST_SHIFT_M = 1e-3


def t_wave_side(reader: BeatReader, marks: Marks, rising: bool) -> Floats | str:
    """Ascending times between the T peak and where the field is a third of it, or why not.

    Where the field stays above a third, as over a raised ST segment, its weakest instant counts.
    """
    ends = span(reader.beat, marks, *(("qrs_end", "t_peak") if rising else ("t_peak", "t_end")))
    if isinstance(ends, str):
        return ends
    away = STEP_S * np.arange(int((ends[1] - ends[0]) / STEP_S + 1e-6) + 1)
    times = ends[1] - away if rising else ends[0] + away
    sizes = reader.sizes(values_at(reader.beat, times))
    below = np.flatnonzero(sizes < sizes[0] / 3)
    return np.sort(times[: below[0] if below.size else sizes.argmin() + 1])


def changes(reader: BeatReader, rise: Floats | str) -> Readings:
    """Withheld unless every map of the rise has both poles: the largest change may be unseen."""
    if isinstance(rise, str):
        return withheld(CHANGES, rise)
    values = values_at(reader.beat, rise)
    if not reader.clear(values).all():
        return withheld(CHANGES, IN_NOISE)
    if len(rise) < 2:
        return withheld(CHANGES, "The field does not rise to the T peak.")
    poles = [reader.poles(reader.mapper.model.field(column)) for column in values.T]
    for readings in poles:
        if isinstance(reason := readings["map_angle_deg"], str):
            return withheld(CHANGES, reason)
    series = np.array([[readings[each.key] for each in POLES] for readings in poles])
    lags = range(1, min(_CHANGE_STEPS, len(series) - 1) + 1)
    steps = np.abs(np.concatenate([series[lag:] - series[:-lag] for lag in lags]))
    steps[:, 0] = np.minimum(steps[:, 0], 360 - steps[:, 0])
    return {each.key: step for each, step in zip(CHANGES, steps.max(axis=0).tolist(), strict=True)}


def magnetic_dipole(
    reader: BeatReader, rise: Floats | str, fall: Floats | str
) -> tuple[Readings, Floats | None]:
    """The measures, and the path (n, 3) if every fit along it is credible."""
    if isinstance(rise, str):
        return withheld(MAGNETIC_PEAK + MAGNETIC_PATH, rise), None
    times = rise if isinstance(fall, str) else np.concatenate([rise, fall[1:]])
    values = values_at(reader.beat, times)
    peak = len(rise) - 1
    clear = reader.clear(values)
    if not clear[peak]:
        return withheld(MAGNETIC_PEAK + MAGNETIC_PATH, IN_NOISE), None
    fits = fit_magnetic_dipoles(reader.mapper.conductor.region, reader.mapper.operator, values)
    path = fits.positions
    doubts = np.where(clear, reader.doubts(fits), IN_NOISE).tolist()
    readings: Readings = {
        "t_magnetic_moment_am2": doubts[peak] or float(np.linalg.norm(fits.moments[peak])),
        "t_magnetic_depth_m": doubts[peak] or reader.depth(path[peak]),
        "t_magnetic_gof": float(fits.gof[peak]),
    }
    if reason := fall if isinstance(fall, str) else next(filter(None, doubts), ""):
        return readings | withheld(MAGNETIC_PATH, reason), None
    shift = path[-1] - path[0]
    sideways = np.hypot(*shift[:2]) >= _LEAST_SHIFT_M
    return readings | {
        "t_magnetic_extent_m": float(np.linalg.norm(path[:, None] - path, axis=-1).max()),
        "t_magnetic_shift_m": float(np.linalg.norm(shift)),
        "t_magnetic_shift_angle_deg": (
            axis_angle_deg(shift) if sideways else "The shift along the chest is under 1 mm."
        ),
    }, path
