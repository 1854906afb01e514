"""Spreads nested keys over the columns of a table."""

from typing import Any


def columns(name: str, value: Any) -> dict[str, Any]:
    """`position_m` becomes `position_x_m` and so on. What was not measured has no column here."""
    if isinstance(value, dict):
        parts = (columns(f"{name}_{key}", v) for key, v in value.items() if key != "reasons")
        return {key: v for part in parts for key, v in part.items() if v is not None}
    if isinstance(value, list) and value and not isinstance(value[0], str):
        stem, _, unit = name.rpartition("_")
        return {f"{stem}_{axis}_{unit}": v for axis, v in zip("xyz", value, strict=True)}
    return {name: value}
