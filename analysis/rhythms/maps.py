"""Maps of powers and their ratios.

Powers cannot be interpolated like fields, and those of planar gradiometers and magnetometers
cannot be mixed. So the samples are first turned into the normal field at the map's nodes, which is
linear, and the power is that of this field.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Raw
from ..conductors.usual import conductor_for
from ..maps.model import ModelMap
from ..maps.picture import colour_indices, contour_lines, peak_of, round_limit
from ..maps.surface import MapSurface, map_surface
from ..sensors.array import SensorArray
from ..sensors.operator import SpatialOperator
from ..units import round_up_125, screen_unit
from .reading import field_rows

_PIXELS = (300, 300)


@dataclass(frozen=True, eq=False)
class LevelMap:
    """`values` (ny, nx) are in `unit`. Colours run to `limit`, from −`limit` if `signed`, else 0.

    `pixels` and `contours` are as in `MapFrame`.
    """

    surface: MapSurface
    array: SensorArray
    title: str
    unit: str
    values: Floats
    limit: float
    signed: bool
    pixels: Raw
    contours: tuple[tuple[float, list[Floats]], ...]


class NormalField:
    """The model map as a matrix on the good field channels. Results are flat, (nodes,)."""

    def __init__(self, array: SensorArray) -> None:
        self.array = array
        self.surface = map_surface(array)
        model = ModelMap(conductor_for(array), self.surface, SpatialOperator(array))
        alone = np.eye(len(array))[field_rows(array)]
        self.matrix = np.column_stack([model.field(values).ravel() for values in alone])

    def power(self, covariance: Floats) -> Floats:
        return np.maximum((self.matrix @ covariance * self.matrix).sum(axis=1), 0)

    def amplitude_map(self, covariance: Floats, title: str) -> LevelMap:
        """The rms of the normal field."""
        amplitude = np.sqrt(self.power(covariance))
        size, unit = screen_unit(amplitude[self.surface.inside.ravel()].max() or 1e-15, "T")
        return self.level_map(amplitude / size, title, unit)

    def level_map(self, levels: Floats, title: str, unit: str, signed: bool = False) -> LevelMap:
        """Nodes without a level, as beyond the outline, count as 0."""
        values = np.where(np.isfinite(levels), levels, 0).reshape(self.surface.inside.shape)
        limit = round_limit(peak_of(self.surface, values) or 1.0)
        pixels = colour_indices(values, limit, _PIXELS)
        contours = contour_lines(self.surface, values, round_up_125(limit / 6))
        return LevelMap(
            self.surface, self.array, title, unit, values, limit, signed, pixels, contours
        )
