"""The model map: the normal field of a regularised minimum-norm current estimate."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Bools, Floats
from ..conductors.interface import Conductor, mix
from ..sensors.operator import SpatialOperator
from ..sensors.pickup import Pickup
from .surface import MapSurface


class ModelMap:
    """One matrix from the good channels to the map's nodes, and one to every placed channel."""

    def __init__(
        self, conductor: Conductor, surface: MapSurface, operator: SpatialOperator
    ) -> None:
        computed = computed_nodes(surface)
        nodes = Pickup.of_points(surface.points[computed], surface.normals[computed])
        layers = conductor.region.map_layers()
        at_coils = conductor.lead_field(operator.pickup)
        at_nodes = conductor.lead_field(nodes)

        n_rows = len(operator.rows)
        kernel = np.zeros((n_rows, n_rows))
        to_nodes = np.zeros((len(nodes), n_rows))
        to_coils = np.zeros((len(operator.pickup), n_rows))
        for sources, share in layers:
            coils = at_coils(sources)
            seen, weighted = _seen(operator, coils, share)
            kernel += seen @ weighted
            to_coils += coils.reshape(len(coils), -1) @ weighted
            to_nodes += at_nodes(sources).reshape(len(nodes), -1) @ weighted
        kernel += conductor.region.map_regularisation * np.trace(kernel) / n_rows * np.eye(n_rows)
        inverse = np.linalg.solve(kernel, operator.for_samples)

        self._conductor = conductor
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
        points = self._points
        at_coils = self._conductor.lead_field(self._operator.pickup)
        at_nodes = [
            self._conductor.lead_field(Pickup.of_points(points, np.tile(axis, (len(points), 1))))
            for axis in np.eye(3)
        ]
        matrix = np.zeros((3, len(points), len(self._rows)))
        for sources, share in self._layers:
            weighted = _seen(self._operator, at_coils(sources), share)[1]
            for part, lead_field in zip(matrix, at_nodes, strict=True):
                part += lead_field(sources).reshape(len(points), -1) @ weighted
        return (matrix @ self._inverse).astype(np.float32)

    def readings(self, values: Floats) -> Floats:
        """What every placed channel, bad ones too, would read of the estimate."""
        return self._to_placed @ values[self._rows]


def computed_nodes(surface: MapSurface) -> Bools:
    """Two nodes past the outline keep interpolation up to it free of empty neighbours."""
    return np.asarray(sliding_window_view(np.pad(surface.inside, 2), (5, 5)).any(axis=(2, 3)))


def _seen(operator: SpatialOperator, coils: Floats, share: float) -> tuple[Floats, Floats]:
    """A layer's whitened lead field, and its transpose scaled to the layer's share."""
    seen = mix(operator.for_leads, coils).reshape(len(operator.rows), -1)
    return seen, seen.T * (share / (seen**2).sum())
