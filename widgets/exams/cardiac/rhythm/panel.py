"""The Rhythm panel of Review."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from .....analysis.beats.strip import window_around
from .....analysis.exams.cardiac.rhythm import words
from .....analysis.exams.cardiac.rhythm.events import Events
from .....analysis.exams.cardiac.rhythm.traces import RhythmTraces
from ....controls import action, set_role, tool_row, wrapped_label
from ....figure_table import FigureTable
from ....plots.chart import ChartView
from ....rhythm.charts import strip_chart, tachogram
from ....theme import Theme

_STRIP_S = 6.0
_AROUND_S = 2.0
_LONGEST_STRIP_S = 30.0


class HeartRhythmPanel(QWidget):
    """The findings and figures, a tachogram, and strips of the seconds `shown_s` in it."""

    opened = Signal(float)  # The operator wants the traces at this time.
    shown = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.shown_s: tuple[float, float] | None = None
        self._traces: RhythmTraces | None = None
        self.findings = wrapped_label()
        self.figures = FigureTable("The rhythm's figures", theme)
        self.tachogram = ChartView(theme)
        self.tachogram.setAccessibleName("Tachogram: click to move the strip")
        self.tachogram.picked.connect(self.show_time)
        self.strips = ChartView(theme)
        self.strips.setAccessibleName("Rhythm strip and atrial signal")
        self.strips.setMinimumHeight(190)
        self.notes = wrapped_label(role="muted")
        page = QWidget()
        column = QVBoxLayout(page)
        column.setSpacing(4)
        column.addWidget(self.findings)
        column.addWidget(self.figures)
        column.addWidget(self.tachogram, 2)
        column.addWidget(self.strips, 4)
        column.addWidget(self.notes)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setWidget(page)
        self.to_longest_rr = action(self, "Longest RR", self._show_longest_rr)
        self.to_longest_run = action(self, "Longest run", self._show_longest_run)
        self.to_traces = action(self, "Open in traces", self._open, tip="Show all channels here")
        tool_row(self, scroll).addActions([self.to_longest_rr, self.to_longest_run, self.to_traces])
        self.show_message("")

    def set_theme(self, theme: Theme) -> None:
        self.figures.set_theme(theme)
        self.tachogram.set_theme(theme)
        self.strips.set_theme(theme)

    def showEvent(self, event: QShowEvent) -> None:
        self.shown.emit()

    def show_message(self, text: str) -> None:
        """Says why there is no rhythm to show."""
        self._traces = None
        self.shown_s = None
        self.strips.show_chart(None, text)
        self.figures.show_rows(())
        for part in (self.findings, self.tachogram, self.notes):
            part.hide()
        for tool in (self.to_longest_rr, self.to_longest_run, self.to_traces):
            tool.setEnabled(False)

    def show_traces(self, traces: RhythmTraces) -> None:
        """Begins at what is most notable, unless a strip is on show already."""
        self._traces = traces
        rhythm = traces.rhythm
        self.findings.setText(" ".join(words.findings(rhythm)))
        self.findings.setVisible(bool(self.findings.text()))
        set_role(self.findings, "warning" if words.alerts(rhythm) else "")
        names, texts = zip(*words.figures(rhythm), strict=True)
        cells = [f"{name}: {text}" for name, text in zip(names, texts, strict=True)]
        half = len(cells) // 2
        self.figures.show_rows(((), *zip(cells[:half], cells[half:], strict=True)))
        self.notes.setText(words.notes(rhythm))
        self.tachogram.show()
        self.notes.setVisible(bool(self.notes.text()))
        self.to_longest_rr.setEnabled(rhythm.longest_rr_span_s is not None)
        self.to_longest_run.setEnabled(rhythm.longest_run_span_s is not None)
        self.to_traces.setEnabled(True)
        start = (rhythm.span_s[0], rhythm.span_s[0])
        if self.shown_s is not None:
            self.show_time(sum(self.shown_s) / 2, self.shown_s[1] - self.shown_s[0])
        else:
            self._show_event(next(iter(rhythm.notable_spans_s), start))

    def show_time(self, time_s: float, length_s: float = _STRIP_S) -> None:
        """Puts that time of the recording in the middle of the strips."""
        if self._traces is None:
            return
        rhythm = self._traces.rhythm
        events = rhythm.events
        assert isinstance(events, Events)
        span_s = window_around(time_s, length_s, rhythm.span_s)
        self.shown_s = span_s
        lead, atrial = self._traces.strips(*span_s)
        self.strips.show_charts(
            [
                strip_chart(lead, lead.channel.name, span_s),
                strip_chart(atrial, f"Atrial signal: {atrial.channel.name} less QRS and T", span_s),
            ]
        )
        chart = tachogram(rhythm.times, events.rr_s, events.ectopic, rhythm.span_s, span_s)
        self.tachogram.show_chart(chart)

    def _show_event(self, span_s: tuple[float, float] | None) -> None:
        if span_s is not None:
            start_s = span_s[0]
            length_s = min(span_s[1] - start_s, _LONGEST_STRIP_S)
            self.show_time(start_s + length_s / 2, max(length_s + _AROUND_S, _STRIP_S))

    def _show_longest_rr(self) -> None:
        self._show_event(self._traces.rhythm.longest_rr_span_s if self._traces else None)

    def _show_longest_run(self) -> None:
        self._show_event(self._traces.rhythm.longest_run_span_s if self._traces else None)

    def _open(self) -> None:
        if self.shown_s is not None:
            self.opened.emit(sum(self.shown_s) / 2)
