"""The light and dark colours, shared by every panel."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from PySide6.QtGui import QColor

from .. import resources
from ..analysis.arrays import Raw


@dataclass(frozen=True, eq=False)
class Theme:
    name: str
    window: QColor
    panel: QColor
    raised: QColor
    border: QColor
    plot: QColor
    grid: QColor
    text: QColor
    muted: QColor
    accent: QColor
    on_accent: QColor
    good: QColor
    warning: QColor
    alarm: QColor
    trace: QColor
    contour: QColor
    arrow: QColor
    dipole: QColor
    field: tuple[QColor, ...]

    @cached_property
    def field_rgb(self) -> Raw:
        """(256, 3) bytes, from −limit to +limit."""
        return colour_ramp(self.field)

    @cached_property
    def field_table(self) -> list[int]:
        """`field_rgb` as the colour table of an indexed image."""
        return [QColor(*rgb).rgb() for rgb in self.field_rgb.tolist()]


def colour_ramp(colours: Sequence[QColor]) -> Raw:
    """(256, 3) bytes that pass through `colours` at even steps."""
    stops = np.array([(c.red(), c.green(), c.blue()) for c in colours])
    places = np.linspace(0, len(stops) - 1, 256)
    ramps = [np.interp(places, np.arange(len(stops)), ramp) for ramp in stops.T]
    return np.column_stack(ramps).round().astype(np.uint8)


@cache
def load_theme(name: str) -> Theme:
    colours = tomllib.loads((resources.FOLDER / "theme.toml").read_text(encoding="utf-8"))[name]
    field = tuple(QColor(colour) for colour in colours.pop("field"))
    return Theme(name, field=field, **{key: QColor(value) for key, value in colours.items()})
