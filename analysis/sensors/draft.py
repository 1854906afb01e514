"""From a list of sensors and a site's answers to the text of a profile."""

import re
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from ..arrays import Floats
from ..conductors.regions import Ball
from ..errors import InputError
from ..geometry import fit_sphere
from ..maps.surface import why_no_map
from ..units import ARBITRARY
from .array import DEFAULT_HEAD_ORIGIN, Body, Channel, Kind, SensorArray
from .profile import PROFILE_VERSION, Instrument, parse_instrument, shipped_profiles
from .profile_text import as_toml, rounded

EXTRAS: dict[str, dict[str, Any]] = {
    "ECG": {"kind": "ecg", "range": 0.01},
    "Trigger": {"kind": "trigger", "unit": ARBITRARY, "range": 255},
    "Helium": {"kind": "aux", "unit": "%", "range": 100, "low": 20},
}
AXES = {
    f"{sign}{name}": size * axis
    for name, axis in zip("xyz", np.eye(3), strict=True)
    for sign, size in (("+", 1), ("−", -1))
}
_OF_KIND = {
    Kind.ECG: EXTRAS["ECG"],
    Kind.TRIGGER: EXTRAS["Trigger"],
    Kind.EEG: {"kind": "eeg", "range": 0.005},
    Kind.AUX: {"kind": "aux", "range": 10},
}
# An array of another size, in metres, was most likely read in the wrong unit.
_PLAUSIBLE_SPAN = (0.02, 0.8)
_UNSHIELDED_RANGE_NT = 500


@dataclass(frozen=True)
class ProfileAnswers:
    """`y_axis` and `z_axis` are the file's `AXES` that become the body's.

    `centred` moves the array to where the patient is.
    """

    name: str
    body: Body = Body.CHEST
    sfreq_hz: float = 1000
    mains_hz: int = 50
    noise_ft: float = 10
    range_nt: float = 10
    reference_range_nt: float = 1000
    order: int = 0
    baseline_mm: float = 50
    extras: tuple[str, ...] = ()
    unshielded: bool = False
    y_axis: str = "+y"
    z_axis: str = "+z"
    centred: bool = False


@dataclass(frozen=True, eq=False)
class Draft:
    text: str
    instrument: Instrument
    warnings: tuple[str, ...]


def draft_profile(sensors: SensorArray, answers: ProfileAnswers) -> Draft:
    """The order and baseline are the field sensors'; references stay magnetometers."""
    _check_name(answers.name)
    if not len(sensors.placed):
        raise InputError("The file has no field sensor.")
    y = AXES[answers.y_axis]
    z = AXES[answers.z_axis]
    if y @ z:
        raise InputError("The two directions must lie along different axes of the file.")
    turn = np.column_stack([np.cross(y, z), y, z])
    body = answers.body
    magnetic = (channel for channel in sensors.channels if channel.coil)
    others = {c.name: _OF_KIND[c.kind] for c in sensors.channels if not c.coil}
    others |= {name: EXTRAS[name] for name in answers.extras if name not in others}
    content: dict[str, Any] = {
        "format_version": PROFILE_VERSION,
        "name": answers.name,
        "description": f"{len(sensors.placed)} field channels, from a sensors file",
        "assumed": ["point-like coils", "converter", "ranges of the other channels"],
        "body": body.value,
        "sfreq_hz": answers.sfreq_hz,
        "mains_hz": answers.mains_hz,
        "unshielded": answers.unshielded,
        "sensors": [
            _group(kind, list(channels), turn, answers)
            for kind, channels in groupby(magnetic, lambda channel: channel.kind)
        ],
        "channels": [{"name": name, **keys} for name, keys in others.items()],
    }
    if answers.centred:
        content["device_origin_mm"] = rounded(_centring(sensors.positions @ turn, body).round(1))
        content["assumed"].append("the patient's place under the sensors")
    text = as_toml(content)
    instrument = parse_instrument(text, answers.name)
    return Draft(text, instrument, (*_warnings(instrument.array), *_range_warnings(answers)))


def _check_name(name: str) -> None:
    if not re.fullmatch(r"\w[\w-]*", name):
        raise InputError("Give the profile a name of letters, digits and hyphens.")
    if name.lower() in shipped_profiles():
        raise InputError(f"{name} is the name of a shipped profile. Choose another.")


def _group(
    kind: Kind, channels: list[Channel], turn: Floats, answers: ProfileAnswers
) -> dict[str, Any]:
    field = kind is Kind.FIELD
    gradiometer = {"order": answers.order, "baseline_mm": answers.baseline_mm}
    return {
        "layout": "points",
        "kind": kind.value,
        **(gradiometer if field and answers.order else {}),
        "noise_ft": answers.noise_ft,
        "range_nt": answers.range_nt if field else answers.reference_range_nt,
        "points": [
            {
                "name": channel.name,
                "position_mm": rounded((1e3 * channel.coil.position @ turn).round(4)),
                "normal": rounded((channel.coil.normal @ turn).round(6)),
            }
            for channel in channels
            if channel.coil
        ],
    }


def _centring(positions: Floats, body: Body) -> Floats:
    """The shift in millimetres."""
    if not body.facts.flat:
        return 1e3 * (np.array(DEFAULT_HEAD_ORIGIN) - fit_sphere(positions)[0])
    low = positions.min(axis=0)
    high = positions.max(axis=0)
    return -1e3 * np.append((low[:2] + high[:2]) / 2, low[2])


def _range_warnings(answers: ProfileAnswers) -> tuple[str, ...]:
    if not answers.unshielded or answers.order or answers.range_nt >= _UNSHIELDED_RANGE_NT:
        return ()
    return (
        f"Without a shielded room, magnetometers may saturate at ±{answers.range_nt:g} nT, and no "
        f"cleaning mends that. Check the range: ±{_UNSHIELDED_RANGE_NT} nT is safe in most rooms.",
    )


def _warnings(array: SensorArray) -> tuple[str, ...]:
    span = float(np.ptp(array.positions, axis=0).max())
    if span and not _PLAUSIBLE_SPAN[0] <= span <= _PLAUSIBLE_SPAN[1]:
        return (f"The array is {1e3 * span:.4g} mm across. Check the unit.",)
    if reason := why_no_map(array):
        return (reason,)
    if array.is_flat:
        if min(coil.points[:, 2].min() for coil in array.placed_coils) < (
            array.positions[:, 2].min() - 1e-3
        ):
            return ("Some gradiometers reach towards the patient. Check their normals.",)
        return ()
    try:
        Ball(array)
    except InputError:
        return ("The head is not inside these sensors. Centre them, or check the directions.",)
    return ()
