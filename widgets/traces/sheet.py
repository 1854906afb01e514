"""The picture of the traces, redrawn only in the columns that new samples touch."""

import math

import numpy as np
from PySide6.QtGui import QImage

from ...analysis.arrays import Floats
from ...analysis.sensors.array import Kind, SensorArray
from ...analysis.signal.display import Stretch
from ..theme import Theme
from .lanes import Lanes
from .raster import coverage, envelope, ink


class TraceImage:
    """A tile's width holds `span` samples; sample `i` lies in column `i % span * width / span`.

    `levels` (channels,) are subtracted from the samples. Overlaid traces are drawn translucent.
    """

    def __init__(
        self,
        size: tuple[int, int],
        lanes: Lanes,
        array: SensorArray,
        span: int,
        levels: Floats,
        theme: Theme,
        pixel_ratio: float,
    ) -> None:
        self.lanes = lanes
        self.pixels = np.zeros(size[::-1], dtype=np.uint32)
        self.image = QImage(self.pixels.data, *size, QImage.Format.Format_ARGB32_Premultiplied)
        self.image.setDevicePixelRatio(pixel_ratio)
        self._span = span
        self._remainder = 0.0
        self._half_line = 0.55 * pixel_ratio
        self._scale = lanes.pixels_per_unit[:, None]
        self._levels = levels[lanes.row, None]

        bad = np.array([array.names[row] in array.bads for row in lanes.row], dtype=bool)
        field = np.array([group.kind is Kind.FIELD for group in lanes.group], dtype=bool)
        overlaid = len(set(zip(lanes.tile, lanes.middle, strict=True))) < len(lanes.row) / 2
        self._clip = np.where(bad, np.minimum(lanes.clip, 0.5 * lanes.swing), lanes.clip)[:, None]
        pens = (
            (
                field & ~bad,
                ink(theme.trace, min(0.6, 4 / math.sqrt(len(bad) + 1)) if overlaid else 1),
            ),
            (~field & ~bad, ink(theme.good, 1)),
            (bad, ink(theme.muted, 0.4)),
        )
        self._pens = [(np.flatnonzero(which), colours) for which, colours in pens if which.any()]

    def column_of(self, sample: float) -> float:
        return sample % self._span * self.lanes.size[0] / self._span

    def first_needed(self, sample: int) -> int:
        """The first sample on which the column that holds `sample` depends."""
        into_column = self.column_of(sample) % 1 * self._span / self.lanes.size[0]
        return math.floor(sample - into_column) - 1

    def draw(self, stretch: Stretch, since: int) -> None:
        """Draw the columns from sample `since` to the stretch's end, wrapping at the right edge."""
        width = self.lanes.size[0]
        if stretch.stop <= since or not len(self.lanes.row):
            return
        values = stretch.values[self.lanes.row]
        for page in range(since // self._span, (stretch.stop - 1) // self._span + 1):
            origin = page * self._span
            first = max(since - origin, 0) * width // self._span
            last = min((stretch.stop - 1 - origin) * width // self._span + 1, width)
            edges = origin - stretch.start + np.arange(first, last + 1) * (self._span / width)
            self._draw_columns(first, *envelope(values, edges))

    def slide(self, stretch: Stretch, moved: int) -> None:
        """The page now starts at the stretch's sample 0, `moved` samples later than before.

        The picture moves by whole columns, and keeps the remainder so that errors do not add up.
        """
        if not len(self.lanes.row):
            return
        width = self.lanes.size[0]
        per_column = self._span / width
        columns = round((moved - self._remainder) / per_column)
        self._remainder += columns * per_column - moved
        if columns > 0:
            self.pixels[:, :-columns] = self.pixels[:, columns:]
        elif columns < 0:
            self.pixels[:, -columns:] = self.pixels[:, :columns]
        # One column more: the old page's outermost one lacked its neighbouring samples.
        first, last = (
            (max(width - columns - 2, 0), width) if columns >= 0 else (0, min(2 - columns, width))
        )
        edges = self._remainder + np.arange(first, last + 1) * per_column
        part = stretch.cut(math.floor(edges[0]), math.ceil(edges[-1]) + 1)
        self._draw_columns(first, *envelope(part.values[self.lanes.row], edges - part.start))

    def _draw_columns(self, first: int, low: Floats, high: Floats) -> None:
        lanes = self.lanes
        top, bottom = (
            lanes.middle[:, None]
            - np.clip((v - self._levels) * self._scale, -self._clip, self._clip)
            for v in (high, low)
        )
        top = top - self._half_line
        bottom = bottom + self._half_line
        n_tiles = len(lanes.corners)
        height = lanes.size[1]
        count = low.shape[1]
        patch = np.zeros((n_tiles, height, count), dtype=np.uint32)
        for which, colours in self._pens:
            if not np.isfinite(top[which]).any():
                continue
            # Each pen fills only the rows that it touches.
            start = max(int(np.nanmin(top[which])), 0)
            stop = min(int(np.nanmax(bottom[which])) + 1, height)
            if start < stop:
                shape = (n_tiles, stop - start)
                amount = coverage(
                    top[which] - start, bottom[which] - start, lanes.tile[which], shape
                )
                np.maximum(patch[:, start:stop], colours[amount], out=patch[:, start:stop])
        for tile, (x, y) in zip(patch, lanes.corners.tolist(), strict=True):
            self.pixels[y : y + height, x + first : x + first + count] = tile
