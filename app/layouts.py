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
        self._unsuited: set[str] = set()
        window.setDockOptions(
            QMainWindow.DockOption.AllowNestedDocks | QMainWindow.DockOption.AllowTabbedDocks
        )
        for name, (title, panel) in panels.titled.items():
            dock = self.docks[name] = QDockWidget(title, window)
            dock.setObjectName(name)
            dock.setWidget(panel)
            window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, dock)
            dock.hide()

    def show(self, step: Step) -> None:
        if step is self.step:
            return
        self.remember()
        self.step = step
        layout = self._saved.get(step)
        if layout and self._window.restoreState(QByteArray.fromBase64(layout.docks.encode())):
            self._panels.traces.set_mode(Mode(layout.traces))
            self._hide_unsuited()
        else:
            self.reset()

    def remember(self) -> None:
        if self.step is not None:
            # A panel that is closed only for this source should be there again for the next.
            lent = [self.docks[n] for n in self._unsuited if self.step is Step.POSITION]
            lent = [dock for dock in lent if dock.isHidden()]
            for dock in lent:
                dock.show()
            docks = self._window.saveState().toBase64().toStdString()
            for dock in lent:
                dock.hide()
            self._saved[self.step] = Layout(docks=docks, traces=self._panels.traces.mode.value)

    def suit(self, simulator: bool, helmet: bool) -> None:
        """Close the panels that this source has no use for, and bring back those that it has."""
        unsuited = {
            name for name, used in (("bed", simulator), ("positioning", not helmet)) if not used
        }
        returning, self._unsuited = self._unsuited - unsuited, unsuited
        self.docks["bed"].toggleViewAction().setEnabled(simulator)
        self._panels.bed.setEnabled(simulator)
        if self.step is Step.POSITION:
            for name in returning:
                self.docks[name].show()
        self._hide_unsuited()

    def reset(self) -> None:
        window, docks = self._window, self.docks
        traces, field_map, body = docks["traces"], docks["map"], docks["body"]
        positioning, bed, health = docks["positioning"], docks["bed"], docks["health"]
        for dock in docks.values():
            dock.setFloating(False)
            window.removeDockWidget(dock)
        if self.step is Step.POSITION:
            window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, positioning)
            window.splitDockWidget(positioning, traces, _DOWN)
            window.splitDockWidget(positioning, field_map, _ACROSS)
            window.splitDockWidget(field_map, body, _ACROSS)
            window.splitDockWidget(traces, health, _ACROSS)
            window.splitDockWidget(health, bed, _ACROSS)
            hidden = [health]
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
            window.splitDockWidget(traces, health, _DOWN)
            window.splitDockWidget(health, bed, _ACROSS)
            hidden = [positioning, bed] if self.step is Step.RECORD else [positioning, bed, health]
            rows = [({traces: 64, field_map: 36}, _ACROSS), ({field_map: 61, body: 39}, _DOWN)]
            rows.append(({traces: 80, health: 20}, _DOWN))
        for dock in docks.values():
            dock.setVisible(dock not in hidden)
        self._hide_unsuited()
        for shares, direction in rows:
            whole = window.width() if direction == _ACROSS else window.height() - 100
            window.resizeDocks(list(shares), [whole * s // 100 for s in shares.values()], direction)
        self._panels.traces.set_mode(Mode.BUTTERFLY if self.step is Step.POSITION else Mode.STACKED)

    def _hide_unsuited(self) -> None:
        for name in self._unsuited:
            self.docks[name].hide()
