"""How skin, heart and field look in a theme."""

from typing import Any

import numpy as np
from PySide6.QtGui import QColor

from ...analysis.arrays import Raw
from ...analysis.bodies.shell import Shell
from ...analysis.maps.frame import MapFrame
from ...analysis.sensors.array import Body
from ..theme import Theme

# Shadow, light and rim, by whether the theme is dark. All are muted: strong colour means field.
_SKIN = {True: ("#121b26", "#7f9bb6", "#a9cde8"), False: ("#64809e", "#fbfdff", "#456381")}
_HEART = {True: ("#3a2228", "#e3b3ac", "#8d6068"), False: ("#7d4a50", "#f7d3cb", "#8b5a60")}
_INNER = {True: ("#1a2a36", "#a5c6d2", "#e2f3f8"), False: ("#4f7488", "#b9d2de", "#2c4c62")}
# Of lungs or a brain, which are drawn over the skin.
INNER_OPACITY = 0.2
# The map's opacity at zero and at full field. It is thinnest between the poles, over the source.
_FLAT_OPACITY = (0.12, 0.88)
_HELMET_OPACITY = (0.35, 0.96)


def rgb(colour: QColor) -> tuple[float, float, float]:
    return colour.redF(), colour.greenF(), colour.blueF()


def skin_uniforms(theme: Theme, body: Body) -> dict[str, Any]:
    density = 0.55 if body.facts.flat else 0.8
    return _tissue(_SKIN, theme) | {"u_density": (density, 0.95), "u_gloss": 0.07}


def inner_uniforms(theme: Theme) -> dict[str, Any]:
    return _tissue(_INNER, theme) | {"u_density": (0.8, 1.0), "u_gloss": 0.0}


def heart_uniforms(theme: Theme) -> dict[str, Any]:
    return _tissue(_HEART, theme) | {"u_density": (0.95, 0.9), "u_gloss": 0.16}


def field_texels(frame: MapFrame, shell: Shell, body: Body, theme: Theme) -> Raw:
    """(ny, nx, 4) bytes, premultiplied."""
    # Texels just outside the outline still colour the rim.
    known = np.where(np.isfinite(frame.field), frame.field, frame.field.flat[shell.nearest_inside])
    level = np.clip(np.nan_to_num(known) / (frame.limit if frame.limit > 0 else np.inf), -1, 1)
    least, most = _FLAT_OPACITY if body.facts.flat else _HELMET_OPACITY
    alpha = (least + (most - least) * (1 - (1 - np.abs(level)) ** 4))[..., None]
    colours = theme.field_rgb[np.rint((level + 1) * 127.5).astype(int)]
    return np.rint(np.concatenate([colours * alpha, 255 * alpha], axis=-1)).astype(np.uint8)


def _tissue(colours: dict[bool, tuple[str, str, str]], theme: Theme) -> dict[str, Any]:
    shadow, light, rim = (rgb(QColor(name)) for name in colours[theme.plot.lightnessF() < 0.5])
    return {"u_shadow": shadow, "u_light": light, "u_rim": rim, "u_behind": rgb(theme.plot)}
