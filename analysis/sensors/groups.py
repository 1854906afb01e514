"""The ways in which a profile can lay out a group of magnetic sensors."""

from abc import abstractmethod
from string import ascii_uppercase
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from ..arrays import Floats
from .array import Channel, Kind
from .coils import Coil, local_axes, planar_coil, stacked_coil, with_round_loops
from .mne_coils import canonical_coils
from .sites import Site, bent, helmet_directions, hexagonal, ring, spread_out
from .toml_tables import Name, Positive, TomlTable, Vector


def _has_direction(normal: Vector) -> Vector:
    if not 0 < np.linalg.norm(normal) < np.inf:
        raise ValueError("a normal cannot be zero")
    return normal


def _not_zero(gain: float) -> float:
    if not 0 < abs(gain) < np.inf:
        raise ValueError("a gain must be a number other than zero")
    return gain


Direction = Annotated[Vector, AfterValidator(_has_direction)]
Prefix = Annotated[str, Field(max_length=32)]
Count = Annotated[int, Field(ge=1, le=64)]


class _Sensors(TomlTable):
    noise_ft: Annotated[float, Field(ge=0)]
    range_nt: Positive

    def gains(self) -> dict[str, float]:
        """By channel name, where the group states any."""
        return {}


class _SiteSensors(_Sensors):
    """The same coils at every site, oriented by the site's own axes."""

    kind: Literal["field", "reference"] = "field"
    order: Annotated[int, Field(ge=0, le=3)] = 0
    baseline_mm: Positive = 50.0
    components: (
        Annotated[list[Literal["x", "y", "z", "dx", "dy"]], Field(min_length=1, max_length=5)]
        | None
    ) = None
    gradient: Literal["x", "y", "z"] | None = None
    loop_mm: Positive | None = None

    @model_validator(mode="after")
    def _planar_is_first_order(self) -> Self:
        if {"dx", "dy"} & set(self.components or ()) and (self.order != 1 or self.gradient):
            raise ValueError("the planar gradiometers dx and dy need order = 1 and no gradient")
        if self.gradient and not self.order:
            raise ValueError("a magnetometer has no gradient; give an order")
        return self

    @abstractmethod
    def sites(self) -> list[Site]: ...

    def size(self) -> int:
        """How many channels `build` gives."""
        return len(self.sites()) * len(self.components or "z")

    def build(self) -> list[Channel]:
        return [channel for site in self.sites() for channel in self._channels(site)]

    def _channels(self, site: Site) -> list[Channel]:
        axes = dict(zip("xyz", local_axes(site.normal), strict=True))
        position = site.position_mm / 1e3
        baseline = self.baseline_mm / 1e3
        channels = []
        for part in self.components or ["z"]:
            if planar := part not in axes:
                coil = planar_coil(position, axes["z"], baseline * axes[part[1]])
            else:
                step = baseline * axes[self.gradient or part]
                coil = stacked_coil(position, axes[part], self.order, step)
            if self.loop_mm:
                coil = with_round_loops(coil, self.loop_mm / 1e3)
            name = f"{site.name} {part.upper()}" if self.components else site.name
            channels.append(Channel(name, Kind(self.kind), "T/m" if planar else "T", coil))
        return channels


class _PatternSensors(_SiteSensors):
    """A flat pattern about `centre_mm` that faces along `normal`; with `bend_mm`, a cap."""

    prefix: Prefix = ""
    centre_mm: Vector = (0, 0, 0)
    normal: Direction = (0, 0, 1)
    bend_mm: Positive | None = None

    @abstractmethod
    def pattern(self) -> Floats:
        """(sites, 2) in millimetres."""

    def labels(self, count: int) -> list[str]:
        return [f"{number + 1:0{len(str(count))}}" for number in range(count)]

    def sites(self) -> list[Site]:
        axes = local_axes(self.normal)
        points, normals = bent(self.pattern(), self.bend_mm)
        return [
            Site(self.prefix + label, point @ axes + self.centre_mm, normal @ axes)
            for label, point, normal in zip(self.labels(len(points)), points, normals, strict=True)
        ]


class GridSensors(_PatternSensors):
    """Rows A, B… run from head to feet, columns 1, 2… from the patient's right to left."""

    layout: Literal["grid"]
    rows: Annotated[int, Field(ge=1, le=26)]
    columns: Count
    pitch_mm: Positive

    def pattern(self) -> Floats:
        return _row_places([self.columns] * self.rows, self.pitch_mm, self.pitch_mm)

    def labels(self, count: int) -> list[str]:
        return _row_labels([self.columns] * self.rows)


class RowSensors(_PatternSensors):
    """Centred rows of different lengths, named as a grid's."""

    layout: Literal["rows"]
    counts: Annotated[list[Count], Field(min_length=1, max_length=26)]
    step_mm: tuple[Positive, Positive]

    def pattern(self) -> Floats:
        return _row_places(self.counts, *self.step_mm)

    def labels(self, count: int) -> list[str]:
        return _row_labels(self.counts)


class HexagonalSensors(_PatternSensors):
    layout: Literal["hexagonal"]
    count: Annotated[int, Field(ge=1, le=2000)]
    pitch_mm: Positive
    triangle_mm: Positive | None = None

    def pattern(self) -> Floats:
        corners = ring(3, self.triangle_mm / np.sqrt(3)) if self.triangle_mm else np.zeros((1, 2))
        centres = hexagonal(-(-self.count // len(corners)), self.pitch_mm)
        return (centres[:, None] + corners).reshape(-1, 2)[: self.count]


class ConcentricSensors(_PatternSensors):
    layout: Literal["concentric"]
    counts: Annotated[list[Count], Field(min_length=1, max_length=26)]
    radii_mm: list[Annotated[float, Field(ge=0)]]

    @model_validator(mode="after")
    def _has_a_radius_for_each(self) -> Self:
        if len(self.counts) != len(self.radii_mm):
            raise ValueError("give one radius for each of the counts")
        return self

    def pattern(self) -> Floats:
        return np.concatenate(list(map(ring, self.counts, self.radii_mm)))


class Point(TomlTable):
    name: Name
    position_mm: Vector
    normal: Direction


class PointSensors(_SiteSensors):
    layout: Literal["points"]
    points: Annotated[list[Point], Field(min_length=1)]

    def sites(self) -> list[Site]:
        return [Site(p.name, np.array(p.position_mm), np.array(p.normal)) for p in self.points]


class HelmetSensors(_SiteSensors):
    """Sensors spread evenly over an ellipsoid that is open at the face, singly or in fours."""

    layout: Literal["helmet"]
    count: Annotated[int, Field(ge=8, le=2000)]
    radii_mm: tuple[Positive, Positive, Positive]
    square_mm: Positive | None = None
    only: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _has_enough_sites(self) -> Self:
        if self.only and self.only > self.count:
            raise ValueError("only cannot exceed count")
        return self

    def sites(self) -> list[Site]:
        corners = np.array([(-1, 1), (1, 1), (1, -1), (-1, -1)] if self.square_mm else [(0, 0)])
        radii = np.array(self.radii_mm)
        sites = list[Site]()
        for direction in helmet_directions(-(-self.count // len(corners))):
            down, across, normal = local_axes(direction / radii)
            sides = np.array([across, -down]) * (self.square_mm or 0) / 2
            for place in direction * radii + corners @ sides:
                sites.append(Site(f"MEG {len(sites) + 1:03}", place, normal))
        return spread_out(sites[: self.count], self.only) if self.only else sites[: self.count]


class VendorSensors(_Sensors):
    layout: Literal["mne"]
    system: Literal["neuromag", "ctf151", "ctf275"]

    def size(self) -> int:
        return len(canonical_coils(self.system))

    def build(self) -> list[Channel]:
        # Only a planar gradiometer's weights, being per metre, exceed one.
        return [
            Channel(name, Kind.FIELD, "T/m" if np.abs(coil.weights).max() > 1 else "T", coil)
            for name, coil in canonical_coils(self.system).items()
        ]


class StatedCoil(Point):
    """Each of `points` is x, y, z in millimetres, a normal and a weight."""

    gain: Annotated[float, AfterValidator(_not_zero)] = 1.0
    points: Annotated[
        list[tuple[float, float, float, float, float, float, float]], Field(min_length=1)
    ]

    @model_validator(mode="after")
    def _points_have_directions(self) -> Self:
        for point in self.points:
            _has_direction(point[3:6])
        return self

    def coil(self) -> Coil:
        rows = np.array(self.points)
        normal = local_axes(self.normal)[2]
        normals = rows[:, 3:6] / np.linalg.norm(rows[:, 3:6], axis=1, keepdims=True)
        position = np.array(self.position_mm) / 1e3
        return Coil(position, normal, rows[:, :3] / 1e3, normals, rows[:, 6])


class CoilSensors(_Sensors):
    """Every coil in full, as a calibration leaves them."""

    layout: Literal["coils"]
    kind: Literal["field", "reference"] = "field"
    unit: Literal["T", "T/m"] = "T"
    coils: Annotated[list[StatedCoil], Field(min_length=1)]

    def size(self) -> int:
        return len(self.coils)

    def build(self) -> list[Channel]:
        return [Channel(c.name, Kind(self.kind), self.unit, c.coil()) for c in self.coils]

    def gains(self) -> dict[str, float]:
        return {coil.name: coil.gain for coil in self.coils}


SensorGroup = Annotated[
    GridSensors
    | RowSensors
    | HexagonalSensors
    | ConcentricSensors
    | PointSensors
    | HelmetSensors
    | VendorSensors
    | CoilSensors,
    Field(discriminator="layout"),
]


def _row_places(counts: list[int], along: float, between: float) -> Floats:
    top = (len(counts) - 1) / 2
    return np.array(
        [
            ((column - (count - 1) / 2) * along, (top - row) * between)
            for row, count in enumerate(counts)
            for column in range(count)
        ]
    )


def _row_labels(counts: list[int]) -> list[str]:
    rows = zip(ascii_uppercase, counts, strict=False)
    return [f"{row}{column + 1}" for row, count in rows for column in range(count)]
