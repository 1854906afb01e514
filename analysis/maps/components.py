"""Maps of the field's components, its magnitude and its planar gradient."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError
from ..sensors.array import SensorArray
from ..sensors.coils import Coil
from ..sensors.planar import is_magnetometer, planar_gradiometers
from .arrows import ArrowField
from .frame import Component, Method, components_along_axes
from .measured import MeasuredVectors
from .model import ModelMap
from .surface import MIN_SITES, MapSurface

_ON_SURFACE_M = 0.008
_FACING = np.cos(np.radians(35))


@dataclass(frozen=True, eq=False)
class _Measurement:
    """`pick` gives the readings that `vectors` takes, from those of all channels."""

    vectors: MeasuredVectors
    pick: Callable[[Floats], Floats]
    gradiometers: bool = False


class Components:
    """Everything is built on first use. `readings` gives all channels, with bad ones filled in."""

    def __init__(
        self,
        array: SensorArray,
        surface: MapSurface,
        model: ModelMap,
        arrows: ArrowField,
        readings: Callable[[Floats], Floats],
    ) -> None:
        assert array.body is not None
        self._array = array
        self._surface = surface
        self._model = model
        self._arrows = arrows
        self._readings = readings
        self._names = components_along_axes(array.body)
        self._axes = axes_at(surface, surface.points)

    def methods(self, component: Component) -> tuple[Method, ...]:
        """Those that these sensors allow, the default first."""
        if component is Component.GRADIENT:
            measured = self._gradient is not None
        elif component is Component.MAGNITUDE:
            measured = bool(self._covered.all())
        elif component in self._names:
            measured = bool(self._covered[self._names.index(component)])
        else:
            raise InputError(
                f"Over the {self._array.body} there is no component {component}. "
                f"Choose from {', '.join(self._names)}."
            )
        return (Method.MEASURED, Method.MODEL) if measured else (Method.MODEL,)

    @property
    def measures_tangential(self) -> bool:
        return bool(self._covered[:2].all() if self._array.is_flat else self._covered.all())

    def shows_gradiometers(self, component: Component, method: Method) -> bool:
        """Whether the map is of differences between coils, which are smaller than the field."""
        if method is not Method.MEASURED or component is Component.GRADIENT:
            return False
        return self._field is not None and self._field.gradiometers

    def vectors(self, values: Floats, method: Method) -> Floats:
        """The field (ny, nx, 3) in the body's frame. Measured, it is zero where nothing looks."""
        if method is Method.MEASURED and (field := self._field) is not None:
            return field.vectors(field.pick(self._readings(values)))
        return self._model.vectors(values)

    def field(self, values: Floats, component: Component, method: Method) -> Floats:
        """The map [y, x] in the component's unit, by one of its `methods`."""
        if component is Component.GRADIENT:
            if method is Method.MEASURED and (gradient := self._gradient) is not None:
                vectors = gradient.vectors(gradient.pick(self._readings(values)))
                return np.asarray(np.linalg.norm(np.cross(vectors, self._surface.normals), axis=-1))
            return self._arrows.planar_gradient(self._model.vectors(values))
        vectors = self.vectors(values, method)
        if component is Component.MAGNITUDE:
            return np.asarray(np.linalg.norm(vectors, axis=-1))
        return (vectors * self._axes[..., self._names.index(component), :]).sum(axis=-1)

    def peak(self, values: Floats, component: Component, method: Method) -> float:
        """The three components share one, so that they can be compared on one scale."""
        inside = self._surface.inside
        if component in self._names:
            parts = self._axes[inside] @ self.vectors(values, method)[inside][..., None]
            return float(np.abs(parts).max())
        return float(self.field(values, component, method)[inside].max())

    @property
    def _covered(self) -> Bools:
        covered = np.zeros(3, bool) if self._field is None else self._field.vectors.covered
        # A helmet's sensors are tilted from the radius, so it takes triplets to tell them apart.
        return covered & (self._array.is_flat or covered.all())

    @cached_property
    def _field(self) -> _Measurement | None:
        array = self._array
        in_tesla = np.array([array.channels[row].unit == "T" for row in array.placed])
        chosen = np.flatnonzero(in_tesla & self._on_surface(array)[0])
        coils = [array.placed_coils[index] for index in chosen]
        # The readings of unlike coils do not belong on one map.
        if len(coils) < MIN_SITES or len({round(np.abs(c.weights).sum()) for c in coils}) > 1:
            return None
        places = array.positions[chosen]
        rows = array.placed[chosen]
        axes = axes_at(self._surface, places)
        vectors = MeasuredVectors(self._surface, places, array.normals[chosen], axes)
        return _Measurement(vectors, lambda values: values[rows], not is_magnetometer(coils[0]))

    @cached_property
    def _gradient(self) -> _Measurement | None:
        """From the array's own planar gradiometers, or else from those that can be formed."""
        if (own := self._gradient_of(self._array, lambda values: values)) is not None:
            return own
        try:
            formed = planar_gradiometers(self._array)
        except InputError:
            return None
        return self._gradient_of(formed.array, formed)

    def _gradient_of(
        self, array: SensorArray, form: Callable[[Floats], Floats]
    ) -> _Measurement | None:
        near, normals = self._on_surface(array)
        facing = (array.normals * normals).sum(axis=1)
        planar = np.array([array.channels[row].unit == "T/m" for row in array.placed])
        chosen = np.flatnonzero(planar & near & (np.abs(facing) > _FACING))
        if len(chosen) < 2 * MIN_SITES:
            return None
        places = array.positions[chosen]
        rows = array.placed[chosen]
        baselines = np.array([_baseline(array.placed_coils[index]) for index in chosen])
        axes = axes_at(self._surface, places)
        along = axes[:, :2] if array.is_flat else axes[:, 1:]
        directions = baselines * np.sign(facing[chosen])[:, None]
        vectors = MeasuredVectors(self._surface, places, directions, along)
        if not vectors.covered.all():
            return None
        return _Measurement(vectors, lambda values: form(values)[rows])

    def _on_surface(self, array: SensorArray) -> tuple[Bools, Floats]:
        """Which placed channels lie in the map's surface, and its normal at each."""
        points, normals = self._surface.locate(self._surface.project(array.positions))
        return np.linalg.norm(array.positions - points, axis=1) < _ON_SURFACE_M, normals


def axes_at(surface: MapSurface, points: Floats) -> Floats:
    """(…, 3, 3): the unit vectors of the body's axes at points (…, 3)."""
    if surface.is_flat:
        return np.broadcast_to(np.eye(3), (*points.shape, 3))
    radial = points - surface.centre
    radial /= np.linalg.norm(radial, axis=-1, keepdims=True)
    azimuth = np.arctan2(radial[..., 1], radial[..., 0])
    phi = np.stack([-np.sin(azimuth), np.cos(azimuth), np.zeros_like(azimuth)], axis=-1)
    return np.stack([radial, np.cross(phi, radial), phi], axis=-2)


def _baseline(coil: Coil) -> Floats:
    """The direction in which a planar gradiometer differentiates."""
    moment = (coil.weights * (coil.normals @ coil.normal)) @ (coil.points - coil.position)
    return np.asarray(moment / np.linalg.norm(moment))
