"""The field over a chest at any place above the sensors' plane, from a layer of currents."""

import numpy as np

from ..arrays import Floats
from ..conductors.half_space import HalfSpace
from ..conductors.interface import MU0_OVER_4PI
from .mapper import Mapper

_DEPTH_M = 0.065
_STEP_M = 0.028
_MARGIN_M = 0.12
_REGULARISATION = 1e-4
_ROUNDS = 2
_FLOOR = 0.01


class CurrentLayer:
    """A minimum-norm estimate in a half-space. It carries a field to other places.

    The currents stand for the field only, and say nothing of where its sources lie. `inverse`
    (parts, rows) gives them from whitened samples. The estimate is suited to the waves in
    `values` (channels, times).
    """

    def __init__(self, mapper: Mapper, values: Floats) -> None:
        surface = mapper.surface
        self.surface = surface
        self.height = float(surface.centre[2])
        low = surface.outline.min(axis=0) - _MARGIN_M
        high = surface.outline.max(axis=0) + _MARGIN_M
        counts = np.ceil((high - low) / _STEP_M).astype(int) + 1
        x, y = np.meshgrid(*map(np.linspace, low, high, counts))
        self._places = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, self.height)])
        self._places[:, 2] -= _DEPTH_M
        operator = mapper.operator
        self.whiten = operator.whiten
        leads = HalfSpace(mapper.array).lead_field(operator.pickup)(self._places)
        # Columns: the x parts of all places, then their y parts.
        seen = operator.for_leads @ np.hstack([leads[..., 0], leads[..., 1]])
        self.inverse = _inverse(seen, np.ones(seen.shape[1]))
        # Gathering the currents where they are strong makes the field far less dependent on
        # where the array's edge happened to lie.
        for _ in range(_ROUNDS):
            power = (self.currents(values) ** 2).sum(axis=1).reshape(2, -1).sum(axis=0)
            self.inverse = _inverse(seen, np.tile(np.sqrt(power / power.max()) + _FLOOR, 2))

    def currents(self, values: Floats) -> Floats:
        """(parts, …) in A·m, for all channels' `values` (channels, …)."""
        return self.inverse @ self.whiten(values)

    def to_points(self, points: Floats) -> Floats:
        """(n, parts): turns `currents` into Bz in tesla at `points` (n, 3)."""
        x, y, z = points.T[:, :, None] - self._places.T[:, None, :]
        squared = x * x + y * y + z * z
        weight = MU0_OVER_4PI / (squared * np.sqrt(squared))
        return np.hstack([y * weight, -x * weight])


def _inverse(seen: Floats, weights: Floats) -> Floats:
    weighted = seen * weights
    kernel = weighted @ seen.T
    kernel += _REGULARISATION * np.trace(kernel) / len(kernel) * np.eye(len(kernel))
    return np.linalg.solve(kernel, weighted).T
