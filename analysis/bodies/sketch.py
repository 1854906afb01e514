"""Sensors and patient as a few lines, for a picture that needs no OpenGL."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..sensors.array import Body, Kind, SensorArray
from ..sensors.coils import Coil, local_axes

_LOOP_M = 0.006
_HEAD_M = np.array([0.072, 0.088, 0.082])
_ANGLES = np.linspace(0, 2 * np.pi, 37)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


@dataclass(frozen=True, eq=False)
class SketchedCoil:
    kind: Kind
    lines: list[Floats]


@dataclass(frozen=True, eq=False)
class Sketch:
    """Lines are (n, 3) in the body's frame, all within `reach` of `centre`."""

    body: Body
    patient: list[Floats]
    coils: list[SketchedCoil]
    centre: Floats
    reach: float


def sketch_of(array: SensorArray) -> Sketch:
    body = array.body or Body.CHEST
    patient = _trunk(array.positions[:, 2].min()) if body.facts.flat else _head(array.origin)
    coils = [SketchedCoil(c.kind, _coil(c.coil)) for c in array.channels if c.coil]
    points = np.vstack([*patient, *(line for coil in coils for line in coil.lines)])
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    reach = float(np.linalg.norm(points - centre, axis=1).max())
    return Sketch(body, patient, coils, centre, reach)


def _coil(coil: Coil) -> list[Floats]:
    """The pick-up loop, its normal, and a stem through a gradiometer's other loops."""
    loop = coil.position + _LOOP_M * _CIRCLE[::3] @ local_axes(coil.normal)[:2]
    return [loop, np.vstack([coil.position + 1.5 * _LOOP_M * coil.normal, coil.points])]


def _head(origin: Floats) -> list[Floats]:
    meridians = [_CIRCLE @ np.eye(3)[[axis, 2]] for axis in (0, 1)]
    parallels = [
        np.column_stack([np.sqrt(1 - z * z) * _CIRCLE, np.full(len(_CIRCLE), z)])
        for z in (-0.5, 0, 0.5, 0.85)
    ]
    nose = np.array([(0, 0.94, -0.35), (0, 1.15, -0.75), (0, 0.62, -0.8)])
    return [origin + _HEAD_M * line for line in (*meridians, *parallels, nose)]


def _trunk(top: float) -> list[Floats]:
    """Cross-sections from the waist to the neck, under the lowest sensor."""
    sections = [(y, 0.15, 0.09) for y in (-0.14, -0.07, 0, 0.07)]
    sections += [(0.13, 0.14, 0.07), (0.17, 0.055, 0.05), (0.21, 0.05, 0.05)]
    rings = [
        _CIRCLE @ [(width, 0, 0), (0, 0, depth)] + (0, y, top - 0.102)
        for y, width, depth in sections
    ]
    return [*rings, *(np.array(rings)[:, at] for at in (0, 9, 18, 27))]
