"""The exam's steps, each a remembered arrangement of the docks."""

from itertools import pairwise

from PySide6.QtCore import QByteArray, QObject, QRect, Qt, Signal
from PySide6.QtWidgets import QDockWidget, QMainWindow, QMenu, QTabWidget, QWidget

from ...widgets.controls import share_keys
from ...widgets.slot import Slot
from ...widgets.traces.lanes import Mode
from ..kinds.layout import Layout, Split, across, dock_groups, dock_names
from ..model.step import Step
from ..settings import SavedLayout
from .panels import Panels

_ACROSS = Qt.Orientation.Horizontal
_DOWN = Qt.Orientation.Vertical
_BARS_PX = 110
_TRANSPORT_PX = 50
_GAP_PX = 20
_FLOATING_PX = {"cleaning": (340, 420), "body model": (430, 570)}
# These change what the map and the 3D view show, which lie to the right.
_FLOATING_AT_LEFT = ("body model",)
_USUAL_FLOATING_PX = (600, 460)
_ALONE = {Step.PATIENT: "patients", Step.REPORT: "report"}


class Layouts(QObject):
    """`saved` holds the layouts that have been shown, and is updated in place."""

    shown = Signal(object)  # The step, once its docks are in place.

    def __init__(self, window: QMainWindow, panels: Panels, saved: dict[str, SavedLayout]) -> None:
        super().__init__(window)
        self._window = window
        self._panels = panels
        self._saved = saved
        self.step = Step.PATIENT
        self.layout = Layout("", across((100, "patients")))
        self.docks: dict[str, QDockWidget] = {}
        self.menu = QMenu("&Panels", window)
        self._key = ""
        self._simulated = False
        options = QMainWindow.DockOption
        window.setDockOptions(options.AllowNestedDocks | options.AllowTabbedDocks)
        window.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        for name in panels.titled:
            self._make_dock(name)

    def add_dock(self, name: str, title: str, panel: QWidget) -> None:
        slot = Slot()
        slot.fill(panel)
        self._panels.slots[name] = slot
        self._panels.titled[name] = title, slot
        self._make_dock(name)

    def remove_dock(self, name: str) -> None:
        """Its panel is deleted with it."""
        dock = self.docks.pop(name)
        del self._panels.slots[name]
        del self._panels.titled[name]
        self.menu.removeAction(dock.toggleViewAction())
        self._window.removeDockWidget(dock)
        # Until it is deleted, a saved layout would find it in place of its successor.
        dock.setObjectName(f"removed {id(dock)}")
        dock.deleteLater()

    def leave(self) -> None:
        """Before the set of docks changes. The next `show` lays all of them out."""
        self.remember()
        self._key = ""

    def show_alone(self, step: Step) -> None:
        """The Patient and Report steps are the same for every kind of exam."""
        self.show(step, Layout("", across((100, _ALONE[step])), Mode.BUTTERFLY), simulated=False)

    def show(self, step: Step, layout: Layout, simulated: bool) -> None:
        """Only the simulator has a bed that software can move."""
        key = " ".join(filter(None, [step, layout.name, "simulated" if simulated else ""]))
        if key == self._key:
            return
        self.remember()
        self.step = step
        self.layout = layout
        self._simulated = simulated
        self._key = key
        self.docks["bed"].toggleViewAction().setEnabled(simulated)
        self._panels.bed.setEnabled(simulated)
        for dock in self.docks.values():
            dock.hide()
        saved = self._saved.get(key)
        state = QByteArray.fromBase64(saved.docks.encode() if saved else b"")
        if saved and self._window.restoreState(state):
            self._panels.traces.set_mode(Mode(saved.traces))
            self._add_newer_docks(state)
        else:
            self.reset()
        self.shown.emit(step)

    def bring_up(self, name: str) -> None:
        """A panel that is not in the layout floats, so that the others keep their room."""
        dock = self.docks[name]
        if dock.isHidden():
            width, height = _FLOATING_PX.get(name, _USUAL_FLOATING_PX)
            dock.setFloating(True)
            dock.resize(width, height)
            # Low down, clear of the banner's buttons, also those of messages yet to come.
            window = self._window.geometry()
            top = max(window.bottom() - height - _TRANSPORT_PX, window.top() + _BARS_PX)
            place = QRect(window.right() - width - _GAP_PX, top, width, height)
            if name in _FLOATING_AT_LEFT:
                place.moveLeft(window.left() + _GAP_PX)
            floating = [
                d.geometry() for d in self.docks.values() if d.isFloating() and d.isVisible()
            ]
            for taken in sorted(floating, key=QRect.right, reverse=True):
                if taken.intersects(place):
                    place.moveLeft(max(taken.left() - width - _GAP_PX, window.left()))
            dock.move(place.topLeft())
        dock.show()
        dock.raise_()

    def remember(self) -> None:
        if self._key:
            docks = self._window.saveState().toBase64().toStdString()
            self._saved[self._key] = SavedLayout(docks=docks, traces=self._panels.traces.mode.value)

    def reset(self) -> None:
        window = self._window
        split = self.layout.docks
        for dock in self.docks.values():
            dock.setFloating(False)
            window.removeDockWidget(dock)
        window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, self._first(split))
        self._arrange(split)
        names = dock_names(split)
        # Positioning is read from the bedside; health has a place there, but starts closed.
        quiet = self.step is Step.POSITION and "scan" not in names
        for name, dock in self.docks.items():
            if name not in names:
                window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
            closed = (name == "bed" and not self._simulated) or (name == "health" and quiet)
            dock.setVisible(name in names and not closed)
        self._share_out(split, {_ACROSS: window.width(), _DOWN: window.height() - _BARS_PX})
        self._panels.traces.set_mode(self.layout.traces)

    def _make_dock(self, name: str) -> None:
        title, content = self._panels.titled[name]
        dock = QDockWidget(title, self._window)
        self.docks[name] = dock
        dock.setObjectName(name)
        dock.setWidget(content)
        share_keys(dock, self._window)
        if isinstance(content, Slot):
            dock.visibilityChanged.connect(content.set_in_view)
        self._window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, dock)
        dock.hide()
        self.menu.addAction(dock.toggleViewAction())
        dock.toggleViewAction().triggered.connect(lambda: self._tab_with_extras(dock))

    def _tab_with_extras(self, opened: QDockWidget) -> None:
        """Panels beyond the layout share the right edge. Stacked, they would squeeze each other."""
        window = self._window
        own = dock_names(self.layout.docks)
        extras = [
            dock
            for name, dock in self.docks.items()
            if name not in own
            and not (dock.isHidden() or dock.isFloating())
            and window.dockWidgetArea(dock) is Qt.DockWidgetArea.RightDockWidgetArea
        ]
        if opened not in extras:
            return
        extras.remove(opened)
        if extras and not window.tabifiedDockWidgets(opened):
            window.tabifyDockWidget(extras[0], opened)
        opened.raise_()

    def _add_newer_docks(self, state: QByteArray) -> None:
        """A layout that was saved before one of this step's panels existed gains that panel."""
        for tabs in dock_groups(self.layout.docks):
            first = self.docks[tabs[0]]
            for name in tabs:
                if state.contains(len(2 * name).to_bytes(4) + name.encode("utf-16-be")):
                    continue
                dock = self.docks[name]
                self._window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
                dock.show()
                # As a tab behind the others, it takes no room from the operator's arrangement.
                if dock is not first and not (first.isHidden() or first.isFloating()):
                    self._window.tabifyDockWidget(first, dock)
                    first.raise_()

    def _first(self, part: Split | str) -> QDockWidget:
        return (
            self.docks[part.split()[0]] if isinstance(part, str) else self._first(part.parts[0][1])
        )

    def _arrange(self, part: Split | str) -> None:
        """The part's first dock holds its place already."""
        if isinstance(part, str):
            for name in part.split()[1:]:
                self._window.tabifyDockWidget(self._first(part), self.docks[name])
            return
        firsts = [self._first(inner) for _, inner in part.parts]
        for before, after in pairwise(firsts):
            self._window.splitDockWidget(before, after, part.direction)
        for _, inner in part.parts:
            self._arrange(inner)

    def _share_out(self, part: Split | str, room: dict[Qt.Orientation, int]) -> None:
        if isinstance(part, str):
            self._first(part).raise_()
            return
        sizes = [room[part.direction] * share // 100 for share, _ in part.parts]
        for size, (_, inner) in zip(sizes, part.parts, strict=True):
            self._share_out(inner, {**room, part.direction: size})
            if isinstance(inner, str) and size:
                size_of = {**room, part.direction: size}
                for direction, pixels in size_of.items():
                    self._window.resizeDocks([self._first(inner)], [pixels], direction)
