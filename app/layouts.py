"""The exam's steps, each a remembered arrangement of the docks."""

from enum import StrEnum

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow

from ..widgets.traces.lanes import Mode
from .panels import Panels
from .settings import Layout

_ACROSS, _DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical


class Step(StrEnum):
    POSITION = "Position"
    RECORD = "Record"
    REVIEW = "Review"


class Layouts:
    """`saved` holds the steps that have been shown, and is updated in place."""

    def __init__(self, window: QMainWindow, panels: Panels, saved: dict[str, Layout]) -> None:
        self._window, self._panels, self._saved = window, panels, saved
        self.step: Step | None = None
        self.docks: dict[str, QDockWidget] = {}
        self._simulated = True
        window.setDockOptions(
            QMainWindow.DockOption.AllowNestedDocks | QMainWindow.DockOption.AllowTabbedDocks
        )
        for name, (title, panel) in panels.titled.items():
            dock = self.docks[name] = QDockWidget(title, window)
            dock.setObjectName(name)
            dock.setWidget(panel)
            window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, dock)

    def show(self, step: Step) -> None:
        if step is self.step:
            return
        self.remember()
        self.step = step
        layout = self._saved.get(step)
        if layout and self._window.restoreState(QByteArray.fromBase64(layout.docks.encode())):
            self._panels.traces.set_mode(Mode(layout.traces))
            self._hide_unused_bed()
        else:
            self.reset()

    def remember(self) -> None:
        if self.step is not None:
            docks = self._window.saveState().toBase64().toStdString()
            self._saved[self.step] = Layout(docks=docks, traces=self._panels.traces.mode.value)

    def offer_bed(self, simulated: bool) -> None:
        """Only the simulator has a bed that software can move."""
        self._simulated = simulated
        self.docks["bed"].toggleViewAction().setEnabled(simulated)
        self._panels.bed.setEnabled(simulated)
        if simulated and self.step is Step.POSITION:
            self.docks["bed"].show()
        self._hide_unused_bed()

    def reset(self) -> None:
        window, docks = self._window, self.docks
        traces, field_map, body = docks["traces"], docks["map"], docks["body"]
        positioning, bed = docks["positioning"], docks["bed"]
        for dock in docks.values():
            dock.setFloating(False)
            window.removeDockWidget(dock)
        if self.step is Step.POSITION:
            window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, positioning)
            window.splitDockWidget(positioning, traces, _DOWN)
            window.splitDockWidget(positioning, field_map, _ACROSS)
            window.splitDockWidget(field_map, body, _ACROSS)
            window.splitDockWidget(traces, bed, _ACROSS)
            hidden = []
            rows = [
                ({positioning: 32, field_map: 36, body: 32}, _ACROSS),
                ({traces: 82, bed: 18}, _ACROSS),
            ]
            rows.append(({field_map: 65, traces: 35}, _DOWN))
        else:
            window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, traces)
            window.splitDockWidget(traces, field_map, _ACROSS)
            window.splitDockWidget(field_map, body, _DOWN)
            window.splitDockWidget(body, positioning, _ACROSS)
            window.splitDockWidget(traces, bed, _DOWN)
            hidden = [positioning, bed]
            rows = [({traces: 64, field_map: 36}, _ACROSS), ({field_map: 61, body: 39}, _DOWN)]
        for dock in docks.values():
            dock.setVisible(dock not in hidden)
        self._hide_unused_bed()
        for shares, direction in rows:
            whole = window.width() if direction == _ACROSS else window.height() - 100
            window.resizeDocks(list(shares), [whole * s // 100 for s in shares.values()], direction)
        self._panels.traces.set_mode(Mode.BUTTERFLY if self.step is Step.POSITION else Mode.STACKED)

    def _hide_unused_bed(self) -> None:
        if not self._simulated:
            self.docks["bed"].hide()
