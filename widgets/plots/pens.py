"""The colours and dashes of a chart's lines."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPen

from ..drawing import faded
from ..theme import Theme
from .values import Line

_COLOURS = ("accent", "warning", "good", "alarm", "text", "muted")
_DASHES = (
    Qt.PenStyle.SolidLine,
    Qt.PenStyle.DashLine,
    Qt.PenStyle.DotLine,
    Qt.PenStyle.DashDotLine,
)
_FAINT = 0.35


def line_colour(look: int, theme: Theme) -> QColor:
    return getattr(theme, _COLOURS[look % len(_COLOURS)])


class Pens:
    """Widths are in the device's pixels, so that zooming leaves them alone.

    `row` is the height of a line of text, and `scale` the device's pixels to one of the chart's.
    """

    def __init__(self, theme: Theme, row: float, scale: float, paper: bool) -> None:
        self.theme = theme
        self._paper = paper
        self._hairline = row * scale / 26 if paper else 0.0
        # On the screen, Qt draws a line wider than a pixel several times as slowly.
        self._width = row * scale / 11 if paper else scale

    def hairline(self, colour: QColor, dashes: tuple[float, ...] = ()) -> QPen:
        pen = QPen(colour, self._hairline)
        pen.setCosmetic(True)
        if dashes:
            # They count in widths of the line, and paper's hairline is half as wide.
            pen.setDashPattern([2 * each for each in dashes] if self._paper else dashes)
        return pen

    def of(self, line: Line) -> QPen:
        theme = self.theme
        if line.faint:
            return self.hairline(self._pale(theme.trace))
        colour = getattr(theme, line.colour) if line.colour else line_colour(line.look, theme)
        if line.thin:
            return self.hairline(colour)
        pen = QPen(colour, self._width, _DASHES[line.look % len(_DASHES)])
        pen.setCosmetic(True)
        return pen

    def _pale(self, colour: QColor) -> QColor:
        if not self._paper:
            return faded(colour, _FAINT)
        # Qt writes a translucent line into a PDF as an outline, many times as large.
        ground = self.theme.plot
        pairs = (
            (colour.red(), ground.red()),
            (colour.green(), ground.green()),
            (colour.blue(), ground.blue()),
        )
        return QColor(*(round(_FAINT * ink + (1 - _FAINT) * paper) for ink, paper in pairs))
