"""The model map: the normal field of a regularised minimum-norm current estimate."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Bools, Floats
from ..conductors.forward import forward_for, mix
from ..conductors.space import ChestSpace, source_space
from ..sensors.array import SensorArray
from ..sensors.operator import SpatialOperator
from ..sensors.pickup import Pickup
from .surface import MapSurface

_HEART_DEPTH_M = 0.09
_CHEST_REGULARISATION = 2e-4
_HEAD_REGULARISATION = 3e-3


class ModelMap:
    """One matrix from the good channels to the map's nodes, and one to every placed channel."""

    def __init__(self, array: SensorArray, surface: MapSurface, operator: SpatialOperator) -> None:
        computed = computed_nodes(surface)
        nodes = Pickup.of_points(surface.points[computed], surface.normals[computed])
        layers, regularisation = _source_layers(array)

        n_rows = len(operator.rows)
        kernel = np.zeros((n_rows, n_rows))
        to_nodes = np.zeros((len(nodes), n_rows))
        to_coils = np.zeros((len(operator.pickup), n_rows))
        for sources, share in layers:
            coils = forward_for(array, operator.pickup).lead_field(sources)
            seen, weighted = _seen(operator, coils, share)
            kernel += seen @ weighted
            to_coils += coils.reshape(len(coils), -1) @ weighted
            to_nodes += _leads(array, nodes, sources) @ weighted
        kernel += regularisation * np.trace(kernel) / n_rows * np.eye(n_rows)
        inverse = np.linalg.solve(kernel, operator.for_samples)

        self._array = array
        self._operator = operator
        self._layers = layers
        self._inverse = inverse
        self._points = surface.points[computed]
        self._rows = operator.rows
        self._computed = computed
        self._to_nodes = (to_nodes @ inverse).astype(np.float32)
        self._to_placed = operator.for_placed @ to_coils @ inverse

    def field(self, values: Floats) -> Floats:
        """The normal component in tesla on the nodes [y, x], from all channels' `values`."""
        field = np.zeros(self._computed.shape)
        field[self._computed] = self._to_nodes @ values[self._rows].astype(np.float32)
        return field

    def vectors(self, values: Floats) -> Floats:
        """The same estimate's whole field (ny, nx, 3), volume currents included."""
        vectors = np.zeros((*self._computed.shape, 3))
        vectors[self._computed] = (self._to_vectors @ values[self._rows].astype(np.float32)).T
        return vectors

    @cached_property
    def _to_vectors(self) -> Floats:
        """(3, nodes, rows)"""
        array = self._array
        operator = self._operator
        points = self._points
        matrix = np.zeros((3, len(points), len(self._rows)))
        for sources, share in self._layers:
            coils = forward_for(array, operator.pickup).lead_field(sources)
            weighted = _seen(operator, coils, share)[1]
            for part, axis in zip(matrix, np.eye(3), strict=True):
                nodes = Pickup.of_points(points, np.broadcast_to(axis, points.shape))
                part += _leads(array, nodes, sources) @ weighted
        return (matrix @ self._inverse).astype(np.float32)

    def readings(self, values: Floats) -> Floats:
        """What every placed channel, bad ones too, would read of the estimate."""
        return self._to_placed @ values[self._rows]


def computed_nodes(surface: MapSurface) -> Bools:
    """Two nodes past the outline keep interpolation up to it free of empty neighbours."""
    return np.asarray(sliding_window_view(np.pad(surface.inside, 2), (5, 5)).any(axis=(2, 3)))


def _leads(array: SensorArray, nodes: Pickup, sources: Floats) -> Floats:
    return forward_for(array, nodes).lead_field(sources).reshape(len(nodes), -1)


def _seen(operator: SpatialOperator, coils: Floats, share: float) -> tuple[Floats, Floats]:
    """A layer's whitened lead field, and its transpose scaled to the layer's share."""
    seen = mix(operator.for_leads, coils).reshape(len(operator.rows), -1)
    return seen, seen.T * (share / (seen**2).sum())


def _source_layers(array: SensorArray) -> tuple[list[tuple[Floats, float]], float]:
    """Lattices of sources, each with its share of the signal, and the regularisation."""
    space = source_space(array)
    if not isinstance(space, ChestSpace):
        radius = max(space.sensor_distance - 0.025, 0.6 * space.sensor_distance)
        return [(space.shell(radius, 320), 1.0)], _HEAD_REGULARISATION
    # A dense array resolves sources shallower than the heart, so it gets layers for them too.
    depths = [_HEART_DEPTH_M]
    while depths[-1] / 1.6 > 1.3 * space.pitch and len(depths) < 6:
        depths.append(depths[-1] / 1.6)
    return [(space.layer(d), 0.3**i) for i, d in enumerate(depths)], _CHEST_REGULARISATION
