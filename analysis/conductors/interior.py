"""The source region of a body of surfaces. `SourceRegion` describes its methods."""

from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..geometry import moved
from .clearance import Clearance
from .grid import SourceGrid
from .surfaces import Surface
from .triangles import length

_STARTS = 1500
_MOST_NODES = 250_000
# Images and the closest starts reach so far beyond a known organ.
_AROUND_ORGAN_M = 0.03
_MAP_DEPTH_M = 0.01
_MAP_SOURCES = 600
_JUST_INSIDE_M = 1e-6
_OVERSHOOT_M = 2e-4


class Interior:
    """`clearance` and `organ` are in the frame of the solution, which `move` (4, 4) places."""

    map_regularisation = 3e-3

    def __init__(
        self, clearance: Clearance, organ: Surface | None, move: Floats, weakest_gain: float
    ) -> None:
        self.weakest_gain = weakest_gain
        self._clearance = clearance
        self._move = move
        self._back = np.linalg.inv(move)
        self._low = clearance.corner
        self._high = clearance.far_corner
        if organ is not None:
            low = np.maximum(self._low, organ.vertices.min(axis=0) - _AROUND_ORGAN_M)
            high = np.minimum(self._high, organ.vertices.max(axis=0) + _AROUND_ORGAN_M)
            if (low < high).all() and clearance.at((low + high)[None] / 2)[0] > 0:
                self._low = low
                self._high = high

    def clearance(self, positions: Floats) -> Floats:
        """(n,): how many metres places (n, 3) are inside the region. Negative outside."""
        return self._clearance.at(moved(self._back, positions))

    def confine(self, positions: Floats) -> Floats:
        places = moved(self._back, positions.reshape(-1, 3))
        outside = self._clearance.at(places) < 0
        if not outside.any():
            return positions
        confined = positions.reshape(-1, 3).astype(float)
        confined[outside] = moved(self._move, self._brought_in(places[outside]))
        return confined.reshape(positions.shape)

    def outward(self, positions: Floats) -> Floats:
        places = moved(self._back, positions)
        # Far apart, the probes see the body's shape and not the lattice.
        slope = self._clearance.slope(places, 3 * self._clearance.step) - (0, 0, 1e-9)
        return -slope / length(slope)[:, None] @ self._move[:3, :3].T

    def starts(self, coarse: bool = False) -> Floats:
        """Never fewer: fits from a coarser scan end in far minima."""
        return moved(self._move, self._starts)

    def grid(self, step: float) -> SourceGrid:
        """All of the region, or its part around the organ."""

        def beyond(points: Floats) -> Floats:
            places = moved(self._back, points.reshape(-1, 3))
            off_box = np.maximum(self._low - places, places - self._high).max(axis=1)
            return np.maximum(off_box, -self._clearance.at(places)).reshape(points.shape[:-1])

        count = self._volume(self._low, self._high) / step**3
        if count > _MOST_NODES:
            raise InputError(
                f"A grid of {1e3 * step:g} mm has about {count:,.0f} nodes in this body, and an "
                f"image has at most {_MOST_NODES:,}. Choose a wider grid."
            )
        centre = moved(self._move, (self._low + self._high)[None] / 2)[0]
        reach = np.abs(self._move[:3, :3]) @ (self._high - self._low) / 2
        return SourceGrid.filling(centre, reach, step, beyond)

    def map_layers(self) -> list[tuple[Floats, float]]:
        """One layer, a little under the region's boundary."""
        depth = min(_MAP_DEPTH_M, self._clearance.values.max() / 2)
        layer = self._nodes[np.abs(self._depths - depth) <= self._clearance.step / 2]
        return [(moved(self._move, _thinned(layer, _MAP_SOURCES)), 1.0)]

    @cached_property
    def _starts(self) -> Floats:
        return self._spread(_STARTS)

    @cached_property
    def _nodes(self) -> Floats:
        """The lattice's allowed nodes."""
        cells = np.argwhere(self._clearance.values > _JUST_INSIDE_M)
        return self._clearance.corner + self._clearance.step * cells

    @cached_property
    def _depths(self) -> Floats:
        return self._clearance.values[self._clearance.values > _JUST_INSIDE_M]

    def _within(self, low: Floats, high: Floats) -> np.ndarray:
        return np.asarray(((self._nodes >= low) & (self._nodes <= high)).all(axis=1))

    def _volume(self, low: Floats, high: Floats) -> float:
        return float(self._within(low, high).sum() * self._clearance.step**3)

    def _spread(self, count: int) -> Floats:
        """About so many places. At least half of them are around the organ."""
        near = self._within(self._low, self._high)
        far = int(count * min(0.5, 1 - near.mean()))
        return np.vstack(
            [_thinned(self._nodes[near], count - far), _thinned(self._nodes[~near], far)]
        )

    def _brought_in(self, places: Floats) -> Floats:
        """Newton's steps up the clearance, or the nearest allowed node where those fail."""
        lattice = self._clearance
        found = np.clip(places, lattice.corner, lattice.far_corner)
        for _ in range(8):
            lack = -lattice.at(found)
            out = (lack > -_JUST_INSIDE_M / 2) | (lack < -_OVERSHOOT_M)
            if not out.any():
                return found
            slope = lattice.slope(found[out], lattice.step / 4)
            steps = (lack[out] + 20 * _JUST_INSIDE_M) / np.maximum(np.vecdot(slope, slope), 0.25)
            found[out] += steps[:, None] * slope
        for index in np.flatnonzero(lattice.at(found) < _JUST_INSIDE_M / 2):
            found[index] = self._nodes[length(self._nodes - found[index]).argmin()]
        return found


def _thinned(nodes: Floats, count: int) -> Floats:
    """At most `count` of the nodes (n, 3), evenly spread: the most central of each cube."""
    if len(nodes) <= count or count == 0:
        return nodes[:count]
    nodes_from_corner = nodes - nodes.min(axis=0)
    side = (np.ptp(nodes, axis=0).prod() / count) ** (1 / 3) / 1.5 + 1e-4
    while True:
        cubes, rest = np.divmod(nodes_from_corner / side, 1)
        keys = cubes.astype(int) @ (1, 1 << 16, 1 << 32)
        if len(np.unique(keys)) <= count:
            order = np.argsort(length(rest - 0.5), kind="stable")
            return nodes[order[np.unique(keys[order], return_index=True)[1]]]
        side *= 1.1
