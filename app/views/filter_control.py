"""Keeps the filter menu, the settings and the running filters in step."""

from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from ...analysis.sensors.array import Body
from ...analysis.sensors.stream import StreamInfo
from ...analysis.signal.filters import Filters
from ...widgets.traces.panel import TracesPanel
from ..settings import Settings


class FilterControl(QObject):
    changed = Signal(object)

    def __init__(self, traces: TracesPanel, settings: Settings) -> None:
        super().__init__(traces)
        self._traces = traces
        self._settings = settings
        self.filters = Filters(settings.high_pass, settings.low_pass_hz, settings.notch_hz)
        self._show()
        traces.filter_menu.changed.connect(self._chosen)

    def suit(self, info: StreamInfo) -> None:
        """The data's own mains frequency goes before the usual one, without replacing it."""
        usual = self._settings.notch_hz
        notch_hz = info.mains_hz if usual and info.mains_hz in (50, 60) else usual
        # The usual low-pass would leave nothing of a spinal volley.
        low_pass_hz = None if info.array.body is Body.BACK else self._settings.low_pass_hz
        self.filters = replace(self.filters, notch_hz=notch_hz, low_pass_hz=low_pass_hz)
        self._traces.filter_menu.sfreq = info.sfreq
        self._show()
        self.changed.emit(self.filters)

    def _show(self) -> None:
        self._traces.filter_menu.show_filters(self.filters)
        self._traces.show_filters()

    def _chosen(self, filters: Filters) -> None:
        settings = self._settings
        settings.high_pass = filters.high_pass
        if filters.low_pass_hz != self.filters.low_pass_hz:
            settings.low_pass_hz = filters.low_pass_hz
        if filters.notch_hz != self.filters.notch_hz:
            settings.notch_hz = filters.notch_hz
        self.filters = filters
        self.changed.emit(filters)
