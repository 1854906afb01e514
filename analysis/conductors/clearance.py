"""How far each place is inside the part of a body where sources may lie, on a lattice."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..libraries import scipy_part
from .layout import Nesting
from .surfaces import BodyModel, Surface
from .triangles import edge_lengths, length, piercings, sides

_NODES = 120_000
# Distances up to so many steps are measured to the surface itself, and others between nodes.
_EXACT_STEPS = 2.5
# Nearer to a boundary than this share of an edge, a source sees single vertices.
_MARGIN_EDGES = 0.35
_MARGINS_M = (0.002, 0.01)
_CORNERS = np.array(list(product((0, 1), repeat=3)))


@dataclass(frozen=True, eq=False)
class Clearance:
    """`values` (x, y, z), in metres and negative outside, are `step` apart from `corner` (3,)."""

    corner: Floats
    step: float
    values: Floats

    @property
    def far_corner(self) -> Floats:
        return self.corner + self.step * (np.array(self.values.shape) - 1)

    def at(self, points: Floats) -> Floats:
        """(n,), at places (n, 3)."""
        held = np.fmin(np.fmax(points, self.corner), self.far_corner)
        steps = (held - self.corner) * ((1 - 1e-12) / self.step)
        cells = steps.astype(int)
        shares = (steps - cells)[:, None]
        x, y, z = (cells[:, None] + _CORNERS).T
        weights = np.where(_CORNERS, shares, 1 - shares).prod(axis=2)
        return np.vecdot(weights, self.values[x, y, z].T) - length(points - held)

    def slope(self, points: Floats, reach: float) -> Floats:
        """(n, 3): the gradient at places (n, 3), over `reach` metres to each side."""
        probes = points[:, None, None] + reach * np.array([np.eye(3), -np.eye(3)])
        values = self.at(probes.reshape(-1, 3)).reshape(-1, 2, 3)
        return (values[:, 0] - values[:, 1]) / (2 * reach)


def margin_of(surface: Surface) -> float:
    """How many metres sources keep from the boundary that holds them."""
    return float(np.clip(_MARGIN_EDGES * np.median(edge_lengths(surface)), *_MARGINS_M))


def clearance_of(model: BodyModel, layout: Nesting) -> Clearance:
    home = model.compartments[layout.home].surface
    bound = model.source_bound or home
    size = np.ptp(bound.vertices, axis=0)
    step = float((size.prod() / _NODES) ** (1 / 3))
    step = max(step, size.max() / 200)
    corner = bound.vertices.min(axis=0) - 1.5 * step
    shape = tuple((size / step).astype(int) + 5)
    values = _depths(home, corner, step, shape, margin_of(home))
    if model.source_bound is not None:
        values = np.minimum(values, _depths(bound, corner, step, shape, 0.0))
    if values.max() < step:
        raise InputError(f"The surface “{bound.name}” leaves no room for sources inside the body.")
    return Clearance(corner, step, values.astype(np.float32))


def _depths(
    surface: Surface, corner: Floats, step: float, shape: tuple[int, ...], margin: float
) -> Floats:
    """How far each node is inside the surface, less the margin."""
    nodes = corner + step * np.moveaxis(np.indices(shape), 0, -1)
    lines, heights = piercings(surface, nodes[:, :, 0, :2].reshape(-1, 2))
    passed = np.zeros((shape[0] * shape[1], shape[2] + 1), int)
    above = np.clip(np.ceil((heights - corner[2]) / step), 0, shape[2]).astype(int)
    np.add.at(passed, (lines, above), 1)
    inside = (passed.cumsum(axis=1)[:, :-1] % 2 == 1).reshape(shape)
    transform = scipy_part("ndimage").distance_transform_edt
    distances = step * (transform(inside) + transform(~inside) - 0.5)
    near = distances < _EXACT_STEPS * step + margin * inside
    # A small source bound makes a fine grid. Searching the far surface from it takes minutes.
    reach = (_EXACT_STEPS + 2) * step + margin
    places = _samples(surface, step / 2)
    places = places[((places > corner - reach) & (places < nodes[-1, -1, -1] + reach)).all(axis=1)]
    tree = scipy_part("spatial").KDTree(places, balanced_tree=False)
    distances[near] = np.minimum(tree.query(nodes[near], distance_upper_bound=reach)[0], reach)
    return np.where(inside, distances, -distances) - margin


def _samples(surface: Surface, spacing: float) -> Floats:
    """Places all over the surface, no more than about `spacing` apart."""
    corners = surface.vertices[surface.faces]
    cuts = np.minimum(np.ceil(length(sides(corners)).mean(axis=1) / spacing), 100).astype(int)
    places = [surface.vertices]
    for count in np.unique(cuts):
        first, second = np.triu_indices(count)
        shares = np.column_stack([first, second - first, count - 1 - second]) + 1 / 3
        places.append((shares / count @ corners[cuts == count]).reshape(-1, 3))
    return np.concatenate(places)
