"""What is drawn over the traces: gaps, spans, markers, and the marks of an averaged beat."""

from collections.abc import Callable, Iterable, Mapping

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QBrush, QPainter, QPen

from ...analysis.beats.pacing import SPIKE, SPIKE_LEFT_IN
from ...analysis.beats.values import MARK_TITLES
from ...analysis.sensors.stream import Gap, Marker
from ..drawing import LEFT, RIGHT, Align, faded, label_at, sized
from ..theme import Theme

# Clear of the sweep's wiper.
_INDENT_PX = 14
_BAR_PX = 3
_LINE_PX = 13
_MARKER_LINES = 4
_TICK_PX = 12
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


def shade_as_bad(painter: QPainter, box: QRectF, theme: Theme) -> None:
    """The hatching tells it from a gap without colour."""
    painter.fillRect(box, faded(theme.alarm, 0.12))
    painter.fillRect(box, QBrush(faded(theme.alarm, 0.25), Qt.BrushStyle.BDiagPattern))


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
        self._painter = painter
        self._plot = plot
        self._x_of = x_of
        self._visible = visible
        self._theme = theme
        self._labels: list[QRectF] = []
        painter.setFont(sized(painter.font(), 11))

    def gaps(self, gaps: Iterable[Gap], span: int, sfreq: float) -> None:
        painter = self._painter
        plot = self._plot
        painter.setPen(self._theme.warning)
        for gap in gaps:
            start = max(gap.start, self._visible.start)
            stop = min(gap.stop, self._visible.stop)
            if start < stop:
                x = self._x_of(start)
                width = max((stop - start) / span * plot.width(), 2)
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

    def spans(self, spans: Iterable[Marker], page_span: int, sfreq: float) -> None:
        """A bad one is shaded and hatched over the whole height. Any other has a bar at the top."""
        painter = self._painter
        plot = self._plot
        theme = self._theme
        for span in sorted(spans, key=lambda span: span.sample):
            start = max(span.sample, self._visible.start)
            stop = min(span.stop, self._visible.stop)
            if start >= stop:
                continue
            x = self._x_of(start)
            width = max((stop - start) / page_span * plot.width(), 2)
            # A sweep wraps around, and so may the span.
            for left in (x, x - plot.width()):
                box = QRectF(left, plot.top(), width, plot.height())
                if span.is_bad_span:
                    shade_as_bad(painter, box, theme)
                else:
                    painter.fillRect(box, faded(theme.accent, 0.07))
                    painter.fillRect(QRectF(left, plot.top(), width, _BAR_PX), theme.accent)
            text = f"{span.caption[:24]}, {span.length / sfreq:.3g} s"
            painter.setPen(theme.text if span.is_bad_span else theme.accent)
            if span.is_bad_span:
                text += ": left out"
            self._label(x, text, LEFT, range(_MARKER_LINES))

    def markers(self, markers: Iterable[Marker]) -> None:
        self._painter.setPen(self._theme.accent)
        visible = [marker for marker in markers if marker.sample in self._visible]
        spikes = [marker for marker in visible if marker.text in (SPIKE, SPIKE_LEFT_IN)]
        lines = [(self._line(m.sample), m.text[:24]) for m in visible if m not in spikes]
        for x, text in lines:
            self._label(x, text, LEFT, range(_MARKER_LINES))
        if spikes:
            self._spikes([self._x_of(marker.sample) for marker in spikes])

    def _spikes(self, places: list[float]) -> None:
        """A tick at the foot for each and one caption, since a line for each would hide the QRS."""
        foot = self._plot.bottom()
        self._painter.setPen(QPen(self._theme.accent, 2))
        self._painter.drawLines([QLineF(x, foot - _TICK_PX, x, foot) for x in places])
        self._label(self._plot.left(), "Ticks: pacing spikes", LEFT, range(1, _MARKER_LINES))

    def marks(self, marks: Mapping[str, int]) -> None:
        places = {}
        for name, sample in marks.items():
            if sample in self._visible:
                style = Qt.PenStyle.DotLine if name.endswith("peak") else Qt.PenStyle.DashLine
                self._painter.setPen(QPen(self._theme.muted, 1, style))
                places[name] = self._line(sample)
        self._painter.setPen(self._theme.text)
        for name, x in places.items():
            line, side = _LABEL_PLACES[name]
            self._label(x, MARK_TITLES[name], side, (line, *range(len(_LABEL_PLACES))))

    def _label(self, x: float, text: str, side: Align, lines: Iterable[int]) -> None:
        """Inside the plot, on the first of the `lines` from its foot that has room, if one has."""
        painter = self._painter
        plot = self._plot
        width = painter.fontMetrics().horizontalAdvance(text) + 4
        left = x + 1 if side == LEFT else x - 1 - width
        left = max(min(left, plot.right() - width), plot.left())
        for line in lines:
            box = QRectF(left, plot.bottom() - 2 - _LINE_PX * (line + 1), width, _LINE_PX)
            if not any(map(box.intersects, self._labels)):
                self._labels.append(box)
                painter.fillRect(box, faded(self._theme.plot, 0.9))
                label_at(painter, left + 2, box.center().y(), text, LEFT)
                return

    def _line(self, sample: int) -> float:
        x = self._x_of(sample)
        self._painter.drawLine(QLineF(x, self._plot.top(), x, self._plot.bottom()))
        return x
