"""The name, unit and place of every measure. Keys are public: add, but never rename or reuse."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..measures import Measure

# A number, or the reason that there is none.
Reading = float | str
Readings = dict[str, Reading]


class Quantity(NamedTuple):
    key: str
    title: str
    unit: str
    size: float = 1.0
    digits: int = 0


INTERVALS = (
    Quantity("heart_rate_bpm", "Heart rate", "/min"),
    Quantity("rr_s", "RR", "ms", 1e-3),
    Quantity("p_duration_s", "P duration", "ms", 1e-3),
    Quantity("pq_s", "PQ", "ms", 1e-3),
    Quantity("qrs_s", "QRS", "ms", 1e-3),
    Quantity("qt_s", "QT", "ms", 1e-3),
    Quantity("qtc_bazett_s", "QTc (Bazett)", "ms", 1e-3),
    Quantity("qtc_fridericia_s", "QTc (Fridericia)", "ms", 1e-3),
    Quantity("t_peak_to_end_s", "T peak to end", "ms", 1e-3),
)
AMPLITUDES = (
    Quantity("p_amplitude_t", "P amplitude", "pT", 1e-12, 2),
    Quantity("qrs_amplitude_t", "QRS amplitude", "pT", 1e-12, 1),
    Quantity("qrs_peak_to_peak_t", "QRS peak to peak", "pT", 1e-12, 1),
    Quantity("t_amplitude_t", "T amplitude", "pT", 1e-12, 1),
)
POLES = (
    Quantity("map_angle_deg", "Field map angle", "°"),
    Quantity("pole_distance_m", "Pole distance", "mm", 1e-3),
    Quantity("pole_ratio", "Pole ratio", "", 1, 2),
)
CURRENTS = (
    Quantity("max_current_angle_deg", "Maximum current angle", "°"),
    Quantity("max_current_t_per_m", "Maximum current", "pT/cm", 1e-10, 1),
    Quantity("total_current_angle_deg", "Total current angle", "°"),
    Quantity("total_current_tm", "Total current", "pT·cm", 1e-14),
)
DIPOLE = (
    Quantity("dipole_moment_am", "Half-space dipole strength", "nAm", 1e-9),
    Quantity("dipole_angle_deg", "Half-space dipole angle", "°"),
    Quantity("dipole_depth_m", "Half-space dipole depth", "mm", 1e-3),
    Quantity("dipole_gof", "Half-space dipole fit", "%", 1e-2),
)
INSTANT = POLES + CURRENTS + DIPOLE
QRS_T = Quantity("qrs_t_angle_deg", "Field map angle, T − QRS", "°")
CHANGES = (
    Quantity("t_map_angle_change_deg", "Angle change in 30 ms", "°", 1, 1),
    Quantity("t_pole_distance_change_m", "Distance change in 30 ms", "mm", 1e-3, 1),
    Quantity("t_pole_ratio_change", "Ratio change in 30 ms", "", 1, 2),
)
MAGNETIC_PEAK = (
    Quantity("t_magnetic_moment_am2", "Moment at the T peak", "nAm²", 1e-9),
    Quantity("t_magnetic_depth_m", "Depth at the T peak", "mm", 1e-3),
    Quantity("t_magnetic_gof", "Fit at the T peak", "%", 1e-2),
)
MAGNETIC_PATH = (
    Quantity("t_magnetic_extent_m", "Extent of the path", "mm", 1e-3, 1),
    Quantity("t_magnetic_shift_m", "Shift, start to end", "mm", 1e-3, 1),
    Quantity("t_magnetic_shift_angle_deg", "Angle of the shift", "°"),
)
INTEGRAL = (
    Quantity("integral_max_ts", "Maximum", "pT·ms", 1e-15),
    Quantity("integral_min_ts", "Minimum", "pT·ms", 1e-15),
    Quantity("integral_angle_deg", "Field map angle", "°"),
)
# The start of the keys, the name, and the time after the QRS end.
ST_INSTANTS = (("st_j", "J", 0.0), ("st_60", "J + 60 ms", 0.06), ("st_80", "J + 80 ms", 0.08))
ST = (
    *(
        Quantity(f"{key}_amplitude_t", f"Field at {at}", "pT", 1e-12, 2)
        for key, at, _ in ST_INSTANTS
    ),
    *(Quantity(f"{key}_map_angle_deg", f"Map angle at {at}", "°") for key, at, _ in ST_INSTANTS),
)
LATE_FIELDS = (
    Quantity("filtered_qrs_s", "Filtered QRS", "ms", 1e-3),
    Quantity("late_rms_t", "Last 40 ms (rms)", "fT", 1e-15),
    Quantity("late_tail_s", "Low-amplitude tail", "ms", 1e-3),
)
FRAGMENTATION = (
    Quantity("fragmentation_extrema", "Extrema", "", 1, 1),
    Quantity("fragmentation_score", "Score", "", 1, 1),
)
DISPERSION = (
    Quantity("qt_dispersion_s", "Longest − shortest QT", "ms", 1e-3),
    Quantity("qt_dispersion_sd_s", "Standard deviation", "ms", 1e-3, 1),
    Quantity("qt_dispersion_channels", "Channels read", ""),
)
ST_GROUP = "ST segment"
LATE_GROUP = "Late fields"
FRAGMENTATION_GROUP = "QRS fragmentation"
DISPERSION_GROUP = "QT dispersion"
FIELD_CURVE = Quantity("field_rms_t", "Field (rms)", "pT", 1e-12, 1)


def _of(wave: str, quantities: tuple[Quantity, ...]) -> tuple[Quantity, ...]:
    return tuple(each._replace(key=f"{wave}_{each.key}") for each in quantities)


GROUPS = {
    "Rate and intervals": INTERVALS,
    "Field amplitudes": AMPLITUDES,
    "At the QRS peak": _of("qrs", INSTANT),
    "At the T peak": (*_of("t", INSTANT), QRS_T),
    "Rising T wave": CHANGES,
    "Effective magnetic dipole": MAGNETIC_PEAK + MAGNETIC_PATH,
    "QRS integral map": _of("qrs", INTEGRAL),
    "ST-T integral map": _of("st_t", INTEGRAL),
    ST_GROUP: ST,
    LATE_GROUP: LATE_FIELDS,
    FRAGMENTATION_GROUP: FRAGMENTATION,
    DISPERSION_GROUP: DISPERSION,
}
KEYS = tuple(each.key for group in GROUPS.values() for each in group)


def withheld(quantities: tuple[Quantity, ...], reason: str) -> Readings:
    return {each.key: reason for each in quantities}


def prefixed(wave: str, readings: Readings) -> Readings:
    return {f"{wave}_{key}": reading for key, reading in readings.items()}


def tabulate(readings: Mapping[str, Reading], otherwise: str) -> tuple[Measure, ...]:
    """Every measure, in order. Those without a reading are withheld because of `otherwise`."""
    table = []
    for group, quantities in GROUPS.items():
        for key, title, unit, size, digits in quantities:
            reading = readings.get(key, otherwise)
            if not isinstance(reading, str) and not math.isfinite(reading):
                reading = "Samples are missing."
            value, reason = (None, reading) if isinstance(reading, str) else (float(reading), "")
            table.append(Measure(key, group, title, value, unit, size, digits, reason))
    return tuple(table)


def wrapped(angle_deg: float) -> float:
    """The same direction, above −180° and up to +180°."""
    return 180 - (180 - angle_deg) % 360


def is_direction(key: str) -> bool:
    """Whether the values of a measure or curve wrap at ±180°."""
    return key.endswith("angle_deg")


def difference(first: Measure, second: Measure) -> float | None:
    """`first` minus `second`; directions differ by the shorter way round."""
    if first.value is None or second.value is None:
        return None
    change = first.value - second.value
    return wrapped(change) if is_direction(first.key) else change
