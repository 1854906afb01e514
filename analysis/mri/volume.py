"""Values on a grid of voxels, and slices through them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..geometry import moved
from ..inverse.image import SourceImage
from ..libraries import scipy_part


@dataclass(frozen=True, eq=False)
class Volume:
    """`affine` takes the indices of `values` (i, j, k) to metres in a right-anterior-up frame."""

    values: Floats
    affine: Floats

    @property
    def voxel_m(self) -> Floats:
        """The lengths (3,) of a voxel's edges."""
        return np.linalg.norm(self.affine[:3, :3], axis=0)

    @cached_property
    def window(self) -> tuple[float, float]:
        """The values shown as black and white. A few bright voxels must not darken the rest."""
        stride = max(1, round((self.values.size / 1e5) ** (1 / 3)))
        low, high = np.percentile(self.values[::stride, ::stride, ::stride], [1, 99.7]).tolist()
        return low, high if high > low else low + 1

    def moved(self, transform: Floats) -> "Volume":
        return replace(self, affine=transform @ self.affine)

    def at(self, points: Floats, outside: float = np.nan) -> Floats:
        """Trilinear values (…) at `points` (…, 3)."""
        indices = moved(np.linalg.inv(self.affine), points.reshape(-1, 3))
        values = scipy_part("ndimage").map_coordinates(
            self.values, indices.T, output=np.float32, order=1, cval=outside
        )
        return values.reshape(points.shape[:-1])


@dataclass(frozen=True, eq=False)
class SourceVolume:
    """A source image between its nodes. `known` is 1 at the nodes, and 0 around them."""

    image: SourceImage
    shares: Volume
    known: Volume
    peak: float

    @classmethod
    def of(cls, image: SourceImage) -> "SourceVolume":
        finite = np.isfinite(image.values)
        points = image.points[finite]
        values = image.values[finite]
        peak = float(np.abs(values).max(initial=0))
        affine = np.diag([image.step, image.step, image.step, 1])
        affine[:3, 3] = points.min(axis=0, initial=1) - image.step
        nodes = np.rint((points - affine[:3, 3]) / image.step).astype(int)
        shares, known = np.zeros((2, *nodes.max(axis=0, initial=0) + 2), np.float32)
        shares[*nodes.T] = values / (peak or 1)
        known[*nodes.T] = 1
        return cls(image, Volume(shares, affine), Volume(known, affine), peak)

    def shares_at(self, points: Floats) -> Floats:
        """Signed shares of the `peak`, and NaN beyond half a step from the grid."""
        weights = self.known.at(points, 0)
        return self.shares.at(points, 0) / np.where(weights >= 0.5, weights, np.nan)


def plane_points(middle: Floats, axes: Floats, span: tuple[float, float], step: float) -> Floats:
    """(rows, columns, 3), top row first, of a rectangle whose right and top are `axes` (2, 3)."""
    counts = (max(2, round(side / step)) for side in span)
    across, up = (((np.arange(n) + 0.5) / n - 0.5) * s for n, s in zip(counts, span, strict=True))
    return middle + across[:, None] * axes[0] - up[:, None, None] * axes[1]


def strongest_along(pixels: Floats, values: Floats, cell: float) -> tuple[Floats, Floats]:
    """A maximum-intensity projection of nodes at `pixels` (n, 2) that lie two `cell`s apart.

    Gives the signed values (rows, columns), and the pixel (2,) of their top left corner.
    """
    corner = pixels.min(axis=0) - 2.5 * cell
    columns, rows = ((pixels - corner) / cell).astype(int).T
    both = np.zeros((2, rows.max() + 3, columns.max() + 3))
    for side, signed in zip(both, (values, -values), strict=True):
        np.maximum.at(side, (rows, columns), signed)
    for axis in (1, 2):
        both = np.maximum.reduce([np.roll(both, by, axis) for by in (-1, 0, 1)])
    return np.where(both[0] >= both[1], both[0], -both[1]), corner
