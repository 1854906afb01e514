"""Keeps the filter menu, the settings and the running filters in step."""

from dataclasses import replace

from PySide6.QtCore import QObject

from ...analysis.sensors.stream import StreamInfo
from ...analysis.signal.filters import Filters
from ...widgets.traces.panel import TracesPanel
from ..model.console import ConsoleModel


class FilterControl(QObject):
    def __init__(self, model: ConsoleModel, traces: TracesPanel) -> None:
        super().__init__(traces)
        self._model = model
        self._traces = traces
        self._filters = model.view.filters
        self._show()
        traces.filter_menu.changed.connect(self._chosen)
        model.link.connecting.connect(self._suit)
        model.exam.kind_changed.connect(self._suit_file)

    def _suit_file(self) -> None:
        if self._model.file.raw is not None:
            self._suit(self._model.file.raw.info)

    def _suit(self, info: StreamInfo) -> None:
        """The data's own mains frequency goes before the usual one, without replacing it."""
        settings = self._model.settings
        usual = settings.notch_hz
        notch_hz = info.mains_hz if usual and info.mains_hz in (50, 60) else usual
        # The usual low-pass would leave nothing of a fast signal.
        low_pass_hz = None if self._model.hints.is_fast else settings.low_pass_hz
        self._traces.filter_menu.sfreq = info.sfreq
        self._filters.set(replace(self._filters.value, notch_hz=notch_hz, low_pass_hz=low_pass_hz))
        self._show()

    def _show(self) -> None:
        self._traces.filter_menu.show_filters(self._filters.value)
        self._traces.show_filters()

    def _chosen(self, filters: Filters) -> None:
        settings = self._model.settings
        settings.high_pass = filters.high_pass
        if filters.low_pass_hz != self._filters.value.low_pass_hz:
            settings.low_pass_hz = filters.low_pass_hz
        if filters.notch_hz != self._filters.value.notch_hz:
            settings.notch_hz = filters.notch_hz
        self._filters.set(filters)
