"""The scalp's potential at one instant, on the average reference."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..libraries import scipy_part
from ..maps.frame import MapFrame, Method
from ..maps.picture import colour_indices, contour_lines, peak_of, round_limit
from ..maps.surface import MapSurface
from ..sensors.array import Body, SensorArray
from ..sensors.operator import MIN_GOOD_CHANNELS, reference_basis, why_no_electrodes
from ..sensors.scalp_spline import directions_from, scalp_centre, spline_weights
from ..units import round_up_125

_NODES = 51
# The map reaches about this far past the outermost electrodes.
_MARGIN_M = 0.008
_OUTLINE_POINTS = 120
_OUTLINE_HARMONICS = 6
_SMALLEST_LIMIT_V = 1e-8


class ScalpSurface(MapSurface):
    """The sphere through the electrodes, seen from above as a helmet is."""

    def __init__(self, array: SensorArray) -> None:
        places = array.electrode_positions
        self.centre = scalp_centre(places)
        self._radius = float(np.linalg.norm(places - self.centre, axis=1).mean())
        outline = _outline(self.project(places))
        self._lay_out(Body.HEAD, array.electrodes, places, outline, (_NODES, _NODES))

    def project(self, points: Floats) -> Floats:
        directions = directions_from(self.centre, points)
        across = np.linalg.norm(directions[..., :2], axis=-1, keepdims=True)
        arc = self._radius * np.arctan2(across, directions[..., 2:])
        return directions[..., :2] * arc / np.maximum(across, 1e-12)

    def locate(self, xy: Floats) -> tuple[Floats, Floats]:
        angles = np.linalg.norm(xy, axis=-1, keepdims=True) / self._radius
        across = xy / self._radius * np.sinc(angles / np.pi)
        normals = np.concatenate([across, np.cos(angles)], axis=-1)
        return self.centre + self._radius * normals, normals


def _outline(xy: Floats) -> Floats:
    """(m, 2), anticlockwise: a rounded line about the electrodes at `xy` (n, 2)."""
    angles = np.linspace(0, 2 * np.pi, _OUTLINE_POINTS, endpoint=False)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    around = (xy[:, None] + _MARGIN_M * rays[::10]).reshape(-1, 2)
    middle = xy.mean(axis=0)
    edges = scipy_part("spatial").ConvexHull(around - middle).equations
    reach = 1 / (rays @ edges[:, :2].T / -edges[:, 2]).max(axis=1)
    smooth = np.fft.irfft(np.fft.rfft(reach)[:_OUTLINE_HARMONICS], _OUTLINE_POINTS)
    # Smoothing cuts the corners, at which the electrodes lie.
    smooth += max((reach - smooth).max() - _MARGIN_M / 2, 0)
    return np.asarray(middle + smooth[:, None] * rays)


@dataclass(frozen=True, eq=False)
class Potentials:
    """`frame` and `peak` are in volts. `highest` and `lowest` are electrodes with their values."""

    frame: MapFrame
    peak: float
    highest: tuple[str, float]
    lowest: tuple[str, float]


class PotentialMapper:
    """A spherical spline through the good, placed electrodes, `rows`."""

    def __init__(self, array: SensorArray) -> None:
        if reason := why_no_electrodes(array):
            raise InputError(reason)
        good = np.array([array.names[row] not in array.bads for row in array.electrodes])
        if good.sum() < MIN_GOOD_CHANNELS:
            raise InputError(
                f"Only {good.sum()} good electrodes have positions. "
                f"A potential map needs {MIN_GOOD_CHANNELS} or more."
            )
        self.array = array
        self.rows = array.electrodes[good]
        self.surface = ScalpSurface(array)
        basis = reference_basis(array, self.rows)
        self._referencing = np.eye(len(self.rows)) - basis @ basis.T
        known = directions_from(self.surface.centre, array.electrode_positions[good])
        self._to_nodes = spline_weights(known, self.surface.normals.reshape(-1, 3))

    def potentials(
        self,
        values: Floats,
        time_s: float,
        size: tuple[int, int] | None = None,
        limit: float | None = None,
        recent_peak: float = 0.0,
    ) -> Potentials:
        """Of `values` (channels,), with pixels if `size` (width, height) is given.

        Without a `limit` in volts, the colours reach the map's peak or the `recent_peak`.
        """
        missing = self.rows[~np.isfinite(values[self.rows])]
        if len(missing) == len(self.rows):
            raise InputError("There are no samples at this time.")
        if len(missing):
            name = self.array.names[missing[0]]
            raise InputError(f"{name} has no value at this time. Mark it bad to map without it.")
        referenced = self._referencing @ values[self.rows]
        field = (self._to_nodes @ referenced).reshape(self.surface.inside.shape)
        peak = peak_of(self.surface, field)
        limit = limit or round_limit(max(peak, recent_peak, _SMALLEST_LIMIT_V))
        step = round_up_125(limit / 10)
        frame = MapFrame(
            time_s,
            Method.MEASURED,
            field,
            limit,
            pixels=colour_indices(field, limit, size) if size else None,
            contour_step=step,
            contours=contour_lines(self.surface, field, step),
        )
        highest, lowest = (
            (self.array.names[self.rows[index]], float(referenced[index]))
            for index in (referenced.argmax(), referenced.argmin())
        )
        return Potentials(frame, peak, highest, lowest)
