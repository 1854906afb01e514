"""Paints one potential map with its read-outs."""

from functools import lru_cache, partial

from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QFont, QImage, QPainter

from ...analysis.eeg.potential_map import PotentialMapper, Potentials
from ...analysis.wording import number
from ..drawing import CENTRE, label_at, sized
from ..fieldmap.background import READOUT_PX, MapBackground
from ..fieldmap.contours import paint_contours
from ..theme import Theme


class PotentialPainter:
    """Make a new one when the size, the theme or the mapper changes."""

    def __init__(
        self, mapper: PotentialMapper, size: QSize, pixel_ratio: float, theme: Theme, font: QFont
    ) -> None:
        self.background = MapBackground(mapper.surface, size, pixel_ratio)
        self._theme = theme
        self._font = sized(font, 12 if size.width() > 440 else 11)
        self._cover = self.background.render(theme, font, mapper.array, sensors=True)
        colour_bar = partial(self.background.colour_bar, theme, font, unit="V")
        self._colour_bar = lru_cache(maxsize=16)(colour_bar)
        self._is_assumed = bool(mapper.array.assumed_layout)
        places = " at assumed positions" if self._is_assumed else ""
        total = len(mapper.array.eeg_names)
        used = f"{len(mapper.rows)} of {total}" if len(mapper.rows) < total else total
        self._basis = f"{used} electrodes{places}"

    def paint(self, painter: QPainter, potentials: Potentials, when: str) -> None:
        background = self.background
        frame = potentials.frame
        if frame.pixels is not None:
            height, width = frame.pixels.shape
            image = QImage(frame.pixels.data, width, height, width, QImage.Format.Format_Indexed8)
            image.setColorTable(self._theme.field_table)
            painter.drawImage(background.box, image.convertToFormat(QImage.Format.Format_RGB32))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        paint_contours(painter, background, self._theme, frame)
        painter.drawImage(0, 0, self._cover)
        painter.drawImage(background.bar_corner, self._colour_bar(frame.limit, frame.contour_step))
        self._words(painter, potentials, when)

    def _words(self, painter: QPainter, potentials: Potentials, when: str) -> None:
        size = self.background.size
        theme = self._theme
        painter.setFont(self._font)
        painter.setPen(theme.muted)
        label_at(painter, size.width() / 2, 10, f"Average reference, from above · {when}")
        extremes = " · ".join(
            f"{number(1e6 * value, '.1f', '+')} µV at {name}"
            for name, value in (potentials.highest, potentials.lowest)
        )
        lines = [
            (extremes, theme.text),
            (self._basis, theme.warning if self._is_assumed else theme.muted),
        ]
        for place, (text, colour) in enumerate(lines):
            painter.setPen(colour)
            top = size.height() - READOUT_PX + 3 + 17 * place
            painter.drawText(QRectF(0, top, size.width(), 17), CENTRE, text)
