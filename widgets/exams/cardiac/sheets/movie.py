"""The frames of an exam's movie: the map over a butterfly with a moving cursor."""

import numpy as np
from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QColor, QFont, QImage, QPainter

from .....analysis.arrays import Floats
from .....analysis.exams.cardiac.sheets import mapped
from .....analysis.exams.cardiac.values import CardiacExam
from .....analysis.maps.frame import DipoleOverlay, MapFrame
from ....drawing import layer, sized
from ....fieldmap.painter import MapPainter
from ....plots.chart import paint_chart
from ....theme import load_theme
from .page import SIMULATED, paint_cursor, strip_chart

_MAP = QSize(540, 500)
_STRIP_PX = 140


def movie_palette() -> bytes:
    """256 RGB colours for all frames, so that nothing flickers: the map's and the inks."""
    theme = load_theme("light")

    def rgb(colour: QColor) -> Floats:
        return np.array([colour.red(), colour.green(), colour.blue()], float)

    def blend(start: QColor, stop: QColor, count: int) -> Floats:
        return np.linspace(rgb(start), rgb(stop), count)

    ink = rgb(theme.contour)
    ramp = theme.field_rgb
    colours = [
        ramp[::2],
        *(share * ink + (1 - share) * ramp[8::16] for share in (0.2, 0.4, 0.65)),
        blend(theme.panel, theme.text, 32),
        blend(theme.plot, theme.trace, 20),
        blend(theme.plot, theme.dipole, 8),
        blend(theme.text, theme.dipole, 6),
        blend(theme.plot, theme.accent, 8),
        blend(theme.plot, theme.warning, 6),
    ]
    return np.vstack(colours).round().astype(np.uint8).tobytes()


class MoviePicture:
    def __init__(self, exam: CardiacExam, font: QFont) -> None:
        theme = load_theme("light")
        mapper = mapped(exam)[1]
        self._map = MapPainter(mapper.surface, mapper.array, _MAP, 1.0, theme, font)
        self.pixel_size = self._map.background.pixel_size
        self._caption = SIMULATED if exam.info.simulated else "averaged beat"
        self._ground = layer(_MAP + QSize(0, _STRIP_PX), 1.0, theme.panel)
        strip = QRectF(0, _MAP.height(), _MAP.width(), _STRIP_PX - 4)
        self._exam = exam
        self._theme = theme
        with QPainter(self._ground) as painter:
            painter.fillRect(strip, theme.plot)
            painter.setFont(sized(font, 10))
            self._box = paint_chart(painter, strip, strip_chart(exam), theme)

    def draw(self, frame: MapFrame, dipole: DipoleOverlay | None) -> QImage:
        image = self._ground.copy()
        with QPainter(image) as painter:
            paint_cursor(painter, self._box, self._exam, frame.time_s, self._theme)
            self._map.paint(painter, frame, dipole, self._caption)
        return image
