"""Turns the spans that the operator marks and removes in the traces into the exam's edits."""

from PySide6.QtCore import QObject

from ...analysis.sensors.stream import Marker
from ...analysis.signal.display import DisplayRate
from ...storage.recording import Recording
from ...storage.spans import spans_in_words, with_spans, without_span
from ...widgets.banner import Level
from ...widgets.traces.span_tool import SpanTool
from ..model.edit_log import EditLog
from ..model.messages import Messages


class SpanEditor(QObject):
    def __init__(self, tool: SpanTool, log: EditLog, messages: Messages) -> None:
        super().__init__(tool)
        self._tool = tool
        self._log = log
        self._messages = messages
        self._raw: Recording | None = None
        tool.marked.connect(self._mark)
        tool.removed.connect(self._remove)

    def set_file(self, raw: Recording | None) -> None:
        """The file whose samples the traces show, without edits. An average takes no spans."""
        self._raw = raw if raw is not None and raw.n_averaged is None else None
        self._tool.offer(self._raw is not None)

    def _mark(self, first: int, last: int) -> None:
        if (raw := self._raw) is None:
            return
        factor = DisplayRate(raw.info).factor
        span = first * factor, min(last * factor, raw.stop)
        if span[0] < span[1] and (edits := self._log.edits.with_span(span)) != self._log.edits:
            self._log.change(edits)
            self._say(f"{spans_in_words(raw, [span])} is left out of this exam now.")

    def _remove(self, shown: Marker) -> None:
        if (raw := self._raw) is None:
            return
        rate = DisplayRate(raw.info)
        edits = self._log.edits
        for marker in with_spans(raw, edits).markers:
            if rate.marker(marker) == shown:
                self._log.change(without_span(raw, edits, marker))
                words = spans_in_words(raw, [(marker.sample, marker.stop)])
                self._say(f"The bad span at {words} is removed.")
                return

    def _say(self, text: str) -> None:
        self._messages.say("marked", Level.NOTE, text, ("Undo", self._log.undo))
