"""Writes profiles as TOML that a person can read: one sensor to a line."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import tomli_w

from ..arrays import Floats
from ..errors import InputError
from .array import Channel
from .profile import Profile, parse_instrument


def profile_with(
    profile: Profile,
    name: str,
    channels: Sequence[Channel],
    gains: Floats | None,
    description: str,
) -> str:
    """The TOML of a profile like `profile`, with these magnetic channels in the device frame.

    A gain multiplies the instrument's own readings. `gains` take the place of the profile's
    (`Instrument.calibration`), which None keeps.
    """
    groups = {channel.name: group for group in profile.sensors for channel in group.build()}
    if unknown := [c.name for c in channels if c.name not in groups or c.coil is None]:
        raise InputError(f"The profile {profile.name} has no sensor {unknown[0]}.")
    if gains is None:
        kept = {name: gain for group in profile.sensors for name, gain in group.gains().items()}
        gains = np.array([kept.get(channel.name, 1.0) for channel in channels])

    def shared(pair: tuple[Channel, float]) -> dict[str, Any]:
        channel = pair[0]
        group = groups[pair[0].name]
        levels = {"noise_ft": group.noise_ft, "range_nt": group.range_nt}
        return {"layout": "coils", "kind": channel.kind.value, "unit": channel.unit, **levels}

    sensors = [
        keys | {"coils": [_stated(*pair) for pair in pairs]}
        for keys, pairs in groupby(zip(channels, gains, strict=True), shared)
    ]
    content = profile.model_dump(mode="json", exclude_none=True)
    text = as_toml(content | {"name": name, "description": description, "sensors": sensors})
    parse_instrument(text, name)
    return text


def as_toml(content: Mapping[str, Any]) -> str:
    values = []
    tables = []
    for key, value in content.items():
        if isinstance(value, dict):
            tables.append(f"\n[{key}]\n{_lines(value)}")
        elif _holds_tables(value):
            tables += [f"\n[[{key}]]\n{_lines(table)}" for table in value]
        else:
            values.append(_lines({key: value}))
    return "".join(values + tables)


def rounded(values: Floats) -> list[Any]:
    """Without the noise of the last digits, and without minus zero."""
    return list((np.round(values, 9) + 0.0).tolist())


def _stated(channel: Channel, gain: float) -> dict[str, Any]:
    coil = channel.coil
    assert coil is not None
    return {
        "name": channel.name,
        "gain": round(float(gain), 9),
        "position_mm": rounded(1e3 * coil.position),
        "normal": rounded(coil.normal),
        "points": rounded(np.column_stack([1e3 * coil.points, coil.normals, coil.weights])),
    }


def _holds_tables(value: object) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(f"{key} = {_inline(value)}\n" for key, value in table.items())


def _inline(value: Any) -> str:
    if _holds_tables(value):
        return "[\n" + "".join(f"    {_inline(item)},\n" for item in value) + "]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").removesuffix("\n")
