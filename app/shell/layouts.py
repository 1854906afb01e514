"""The exam's steps, each a remembered arrangement of the docks."""

from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QTabWidget

from ...analysis.sensors.stream import StreamInfo
from ...widgets.controls import share_keys
from ...widgets.traces.lanes import Mode
from ..settings import SavedLayout
from .panels import Panels
from .subjects import is_helmet, is_spine

_ACROSS = Qt.Orientation.Horizontal
_DOWN = Qt.Orientation.Vertical
_BARS_PX = 110
_TRANSPORT_PX = 50


class Step(StrEnum):
    PATIENT = "Patient"
    POSITION = "Position"
    RECORD = "Record"
    REVIEW = "Review"
    REPORT = "Report"


class Subject(StrEnum):
    """What a step shows. Each needs other panels, and so has a layout of its own."""

    CHEST = "chest"
    HELMET = "helmet"
    SCAN = "scan"
    RECORDING = "recording"
    BEAT = "beat"
    MEG_RECORDING = "MEG recording"
    RESPONSE = "response"
    SPINE = "spine"
    SPINE_SCAN = "spine scan"
    SPINE_RECORDING = "spine recording"
    VOLLEY = "volley"


_OF_THE_SPINE = (Subject.SPINE, Subject.SPINE_SCAN, Subject.SPINE_RECORDING, Subject.VOLLEY)
_NOT_FOR_THE_SPINE = "head track dipoles spikes imaging rhythms positioning beats measures sheets"


def live_subject(info: StreamInfo, scanned: bool) -> Subject:
    if is_spine(info):
        return Subject.SPINE_SCAN if scanned else Subject.SPINE
    return Subject.SCAN if scanned else Subject.HELMET if is_helmet(info) else Subject.CHEST


def review_subject(info: StreamInfo, averaged: bool) -> Subject:
    if is_spine(info):
        return Subject.VOLLEY if averaged else Subject.SPINE_RECORDING
    if is_helmet(info):
        return Subject.RESPONSE if averaged else Subject.MEG_RECORDING
    return Subject.BEAT if averaged else Subject.RECORDING


@dataclass(frozen=True)
class _Split:
    """Parts with their shares in per cent. A part is a split, or the names of tabbed docks."""

    direction: Qt.Orientation
    parts: tuple[tuple[int, "_Split | str"], ...]


def _across(*parts: tuple[int, _Split | str]) -> _Split:
    return _Split(_ACROSS, parts)


def _down(*parts: tuple[int, _Split | str]) -> _Split:
    return _Split(_DOWN, parts)


def _names(part: _Split | str) -> list[str]:
    return part.split() if isinstance(part, str) else [n for _, p in part.parts for n in _names(p)]


def _default(step: Step, subject: Subject) -> tuple[_Split, Mode]:
    watched = _down((78, "traces"), (22, "health"))
    below = _across((82, "traces"), (0, "health"), (18, "bed"))
    seen = _down((52, "map"), (48, "body"))
    match step, subject:
        case Step.PATIENT, _:
            return _across((100, "patients")), Mode.BUTTERFLY
        case Step.REPORT, _:
            return _across((100, "report")), Mode.BUTTERFLY
        case Step.REVIEW, Subject.BEAT:
            left = _down((56, "traces"), (44, "beats"))
            right = _down((42, "body"), (58, "measures"))
            return _across((36, left), (35, "map sheets"), (29, right)), Mode.BUTTERFLY
        case Step.REVIEW, Subject.RESPONSE:
            left = _down((55, "traces"), (45, "epochs track"))
            return _across((34, left), (42, "dipoles imaging rhythms"), (24, seen)), Mode.BUTTERFLY
        case Step.REVIEW, Subject.MEG_RECORDING:
            tools = "spikes epochs rhythms imaging track"
            return _across((42, "traces"), (34, tools), (24, seen)), Mode.STACKED
        case Step.REVIEW, Subject.VOLLEY:
            left = _down((55, "traces"), (45, "epochs"))
            return _across((36, left), (38, "conduction"), (26, seen)), Mode.BUTTERFLY
        case Step.REVIEW, Subject.SPINE_RECORDING:
            return _across((42, "traces"), (34, "epochs"), (24, seen)), Mode.STACKED
        case Step.REVIEW, _:
            return _across((64, "traces"), (36, _down((61, "map"), (39, "body")))), Mode.STACKED
        case _, Subject.SCAN:
            right = _down(
                (62, _across((55, "traces"), (45, "exam"))),
                (38, _across((75, "health"), (25, "bed"))),
            )
            return _across((30, "scan"), (70, right)), Mode.STACKED
        case _, Subject.SPINE_SCAN:
            above = _across((45, "traces"), (55, _down((32, "exam"), (68, "averages"))))
            right = _down((66, above), (34, _across((75, "health"), (25, "bed"))))
            return _across((30, "scan"), (70, right)), Mode.STACKED
        case Step.RECORD, Subject.SPINE:
            middle = _down((32, "exam"), (68, "averages"))
            return _across((40, watched), (35, middle), (25, seen)), Mode.STACKED
        case _, Subject.SPINE:
            above = _across((40, "averages"), (30, "map"), (30, "body"))
            return _down((65, above), (35, below)), Mode.BUTTERFLY
        case Step.RECORD, Subject.HELMET:
            middle = _down((10, "exam"), (62, "averages"), (28, "head"))
            return _across((40, watched), (35, middle), (25, seen)), Mode.STACKED
        case Step.RECORD, _:
            return _across((64, watched), (36, _down((48, "exam"), (52, "map")))), Mode.STACKED
        case _, Subject.HELMET:
            above = _across((36, "head"), (32, "body"), (32, "map"))
            return _down((68, above), (32, below)), Mode.BUTTERFLY
        case _:
            above = _across((32, "positioning"), (36, "map"), (32, "body"))
            return _down((65, above), (35, below)), Mode.BUTTERFLY


class Layouts:
    """`saved` holds the layouts that have been shown, and is updated in place."""

    def __init__(self, window: QMainWindow, panels: Panels, saved: dict[str, SavedLayout]) -> None:
        self._window = window
        self._panels = panels
        self._saved = saved
        self.step = Step.POSITION
        self.subject = Subject.CHEST
        self.docks: dict[str, QDockWidget] = {}
        self._key = ""
        self._simulated = False
        options = QMainWindow.DockOption
        window.setDockOptions(options.AllowNestedDocks | options.AllowTabbedDocks)
        window.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        for name, (title, panel) in panels.titled.items():
            dock = QDockWidget(title, window)
            self.docks[name] = dock
            dock.setObjectName(name)
            dock.setWidget(panel)
            share_keys(dock, window)
            if name in panels.slots:
                dock.visibilityChanged.connect(panels.slots[name].set_in_view)
            window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, dock)
            dock.hide()

    def show(self, step: Step, subject: Subject, simulated: bool) -> None:
        """Only the simulator has a bed that software can move."""
        key = f"{step} {subject}{' simulated' * simulated}"
        key = str(step) if step in (Step.PATIENT, Step.REPORT) else key
        if key == self._key:
            return
        self.remember()
        self.step = step
        self.subject = subject
        self._simulated = simulated
        self._key = key
        self.docks["bed"].toggleViewAction().setEnabled(simulated)
        self._panels.bed.setEnabled(simulated)
        for name in _NOT_FOR_THE_SPINE.split():
            self.docks[name].toggleViewAction().setVisible(subject not in _OF_THE_SPINE)
        for dock in self.docks.values():
            dock.hide()
        layout = self._saved.get(key)
        if layout and self._window.restoreState(QByteArray.fromBase64(layout.docks.encode())):
            self._panels.traces.set_mode(Mode(layout.traces))
            self._add_newer_docks(QByteArray.fromBase64(layout.docks.encode()))
        else:
            self.reset()

    def bring_up(self, name: str, width: int, height: int) -> None:
        """A panel that is not in the layout floats, so that the others keep their room."""
        dock = self.docks[name]
        if dock.isHidden():
            dock.setFloating(True)
            dock.resize(width, height)
            # Low down, clear of the banner's buttons, also those of messages yet to come.
            window = self._window.geometry()
            top = max(window.bottom() - height - _TRANSPORT_PX, window.top() + _BARS_PX)
            dock.move(window.right() - width - 20, top)
        dock.show()
        dock.raise_()

    def remember(self) -> None:
        if self._key:
            docks = self._window.saveState().toBase64().toStdString()
            self._saved[self._key] = SavedLayout(docks=docks, traces=self._panels.traces.mode.value)

    def reset(self) -> None:
        window = self._window
        (split, mode) = _default(self.step, self.subject)
        for dock in self.docks.values():
            dock.setFloating(False)
            window.removeDockWidget(dock)
        window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, self._first(split))
        self._arrange(split)
        names = _names(split)
        # Positioning is read from the bedside; health has a place there, but starts closed.
        quiet = self.step is Step.POSITION and "scan" not in names
        for name, dock in self.docks.items():
            if name not in names:
                window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
            closed = (name == "bed" and not self._simulated) or (name == "health" and quiet)
            dock.setVisible(name in names and not closed)
        self._share_out(split, {_ACROSS: window.width(), _DOWN: window.height() - _BARS_PX})
        self._panels.traces.set_mode(mode)

    def _add_newer_docks(self, state: QByteArray) -> None:
        """A layout that was saved before one of this step's panels existed gains that panel."""
        for name in _names(_default(self.step, self.subject)[0]):
            if not state.contains(len(2 * name).to_bytes(4) + name.encode("utf-16-be")):
                self._window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.docks[name])
                self.docks[name].show()

    def _first(self, part: _Split | str) -> QDockWidget:
        return (
            self.docks[part.split()[0]] if isinstance(part, str) else self._first(part.parts[0][1])
        )

    def _arrange(self, part: _Split | str) -> None:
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

    def _share_out(self, part: _Split | str, room: dict[Qt.Orientation, int]) -> None:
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
