"""The ways in which a profile can lay out a group of magnetic sensors."""

from string import ascii_uppercase
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from ..arrays import Floats
from ..geometry import sphere_points
from .array import Channel, Kind
from .coils import axial_coil
from .mne_coils import canonical_coils
from .toml_tables import Name, Positive, Table, Vector

# A helmet's rim, as the angle from the vertex: over the face, and at the ears and the neck.
_BROW, _NECK = np.radians(82), np.radians(122)


class _Sensors(Table):
    noise_ft: Annotated[float, Field(ge=0)]
    range_nt: Positive


class _AxialSensors(_Sensors):
    kind: Literal["field", "reference"] = "field"
    order: Annotated[int, Field(ge=0, le=3)] = 0
    baseline_mm: Positive = 50.0

    def _channel(self, name: str, position_mm: ArrayLike, normal: ArrayLike) -> Channel:
        coil = axial_coil(np.array(position_mm) / 1e3, normal, self.order, self.baseline_mm / 1e3)
        return Channel(name, Kind(self.kind), "T", coil)


class GridSensors(_AxialSensors):
    layout: Literal["grid"]
    rows: Annotated[int, Field(ge=1, le=26)]
    columns: Annotated[int, Field(ge=1, le=64)]
    pitch_mm: Positive

    def build(self) -> list[Channel]:
        """Rows A, B… run from head to feet, columns 1, 2… from the patient's right to left."""
        left, top = (self.columns - 1) / 2, (self.rows - 1) / 2
        return [
            self._channel(
                f"{ascii_uppercase[row]}{column + 1}",
                ((column - left) * self.pitch_mm, (top - row) * self.pitch_mm, 0),
                (0, 0, 1),
            )
            for row in range(self.rows)
            for column in range(self.columns)
        ]


class Point(Table):
    name: Name
    position_mm: Vector
    normal: Vector

    @field_validator("normal")
    @classmethod
    def _has_direction(cls, normal: Vector) -> Vector:
        if not any(normal):
            raise ValueError("a normal cannot be zero")
        return normal


class PointSensors(_AxialSensors):
    layout: Literal["points"]
    points: Annotated[list[Point], Field(min_length=1)]

    def build(self) -> list[Channel]:
        return [self._channel(p.name, p.position_mm, p.normal) for p in self.points]


class HelmetSensors(_AxialSensors):
    """Sensors spread evenly over an ellipsoid that is open at the face, singly or in fours."""

    layout: Literal["helmet"]
    count: Annotated[int, Field(ge=8, le=2000)]
    radii_mm: tuple[Positive, Positive, Positive]
    square_mm: Positive | None = None

    def build(self) -> list[Channel]:
        corners = np.array([(-1, 1), (1, 1), (1, -1), (-1, -1)] if self.square_mm else [(0, 0)])
        radii, channels = np.array(self.radii_mm), list[Channel]()
        for direction in _helmet_directions(-(-self.count // len(corners))):
            normal = direction / radii / np.linalg.norm(direction / radii)
            across = np.cross((0, 0, 1), normal)
            across /= np.linalg.norm(across)
            sides = np.array([across, np.cross(normal, across)]) * (self.square_mm or 0) / 2
            for place in direction * radii + corners @ sides:
                channels.append(self._channel(f"MEG {len(channels) + 1:03}", place, normal))
        return channels[: self.count]


class VendorSensors(_Sensors):
    layout: Literal["mne"]
    system: Literal["neuromag", "ctf151", "ctf275"]

    def build(self) -> list[Channel]:
        # Only a planar gradiometer's weights, being per metre, exceed one.
        return [
            Channel(name, Kind.FIELD, "T/m" if np.abs(coil.weights).max() > 1 else "T", coil)
            for name, coil in canonical_coils(self.system).items()
        ]


SensorGroup = Annotated[
    GridSensors | PointSensors | HelmetSensors | VendorSensors, Field(discriminator="layout")
]


def _helmet_directions(count: int) -> Floats:
    total = count
    while True:
        points = sphere_points(total := total + 1)
        forward = points[:, 1] / np.hypot(points[:, 0], points[:, 1])
        rim = np.interp(forward, (0.3, 0.75), (_NECK, _BROW))
        if len(covered := points[np.arccos(points[:, 2]) < rim]) >= count:
            return covered[:count]
