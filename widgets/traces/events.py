"""What is drawn over the traces: gaps, markers, and the marks of an averaged beat."""

from collections.abc import Callable, Iterable, Mapping

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QPainter, QPen

from ...analysis.beats.values import MARK_TITLES
from ...analysis.sensors.stream import Gap, Marker
from ..drawing import LEFT, RIGHT, faded, label_at, sized
from ..theme import Theme

# Clear of the sweep's wiper.
_INDENT_PX = 14
# Each mark's label stands on a line and a side on which its neighbours' do not.
_LABEL_PLACES = {
    "p_onset": (1, RIGHT),
    "p_end": (2, RIGHT),
    "qrs_onset": (0, RIGHT),
    "qrs_peak": (2, LEFT),
    "qrs_end": (0, LEFT),
    "t_peak": (1, RIGHT),
    "t_end": (1, LEFT),
}


class Overlay:
    """`x_of` places a sample within `plot`, which shows the `visible` ones."""

    def __init__(
        self,
        painter: QPainter,
        plot: QRectF,
        x_of: Callable[[float], float],
        visible: range,
        theme: Theme,
    ) -> None:
        self._painter, self._plot, self._x_of = painter, plot, x_of
        self._visible, self._theme = visible, theme
        painter.setFont(sized(painter.font(), 11))

    def gaps(self, gaps: Iterable[Gap], span: int, sfreq: float) -> None:
        painter, plot = self._painter, self._plot
        painter.setPen(self._theme.warning)
        for gap in gaps:
            start, stop = max(gap.start, self._visible.start), min(gap.stop, self._visible.stop)
            if start < stop:
                x, width = self._x_of(start), max((stop - start) / span * plot.width(), 2)
                # A sweep wraps around, and so may the gap.
                for left in (x, x - plot.width()):
                    box = QRectF(left, plot.top(), width, plot.height())
                    painter.fillRect(box, faded(self._theme.warning, 0.25))
                word = "Damaged" if gap.reason == "damaged" else "Gap"
                label_at(
                    painter,
                    x + _INDENT_PX,
                    plot.top() + 9,
                    f"{word} {gap.length / sfreq:.3g} s",
                    LEFT,
                )

    def markers(self, markers: Iterable[Marker]) -> None:
        self._painter.setPen(self._theme.accent)
        for marker in markers:
            if marker.sample in self._visible:
                x = self._line(marker.sample)
                label_at(self._painter, x + 3, self._plot.bottom() - 9, marker.text[:24], LEFT)

    def marks(self, marks: Mapping[str, int]) -> None:
        for name, sample in marks.items():
            if sample in self._visible:
                style = Qt.PenStyle.DotLine if name.endswith("peak") else Qt.PenStyle.DashLine
                self._painter.setPen(QPen(self._theme.muted, 1, style))
                x, (line, side) = self._line(sample), _LABEL_PLACES[name]
                self._painter.setPen(self._theme.text)
                y = self._plot.bottom() - 8 - 13 * line
                label_at(self._painter, x + (3 if side == LEFT else -3), y, MARK_TITLES[name], side)

    def _line(self, sample: int) -> float:
        x = self._x_of(sample)
        self._painter.drawLine(QLineF(x, self._plot.top(), x, self._plot.bottom()))
        return x
