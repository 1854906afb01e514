"""The traces with their controls, and what the mouse does to them."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QObject, QPointF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QHelpEvent, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QHBoxLayout, QMenu, QScrollBar, QToolTip, QWidget

from ...analysis.arrays import Floats
from ...analysis.beats.values import MARK_TITLES
from ...analysis.eeg.montages import Montage
from ...analysis.sensors.array import SensorArray
from ..controls import action, choice, menu_button, plain_label, plain_tooltip
from ..folding_tools import FoldingTools
from ..theme import Theme
from .canvas import TraceCanvas
from .filter_menu import FilterMenu, describe
from .lanes import Mode
from .scales import Scales
from .span_tool import SpanTool
from .time_base import time_base_box

_GRAB_PX = 5
_PAGES_PER_NOTCH = 0.1
_MODES = (("Stacked", Mode.STACKED), ("Butterfly", Mode.BUTTERFLY), ("As sensors", Mode.SENSORS))


class TracesPanel(QWidget):
    """`values_at` is set by the owner: all channels' values at a sample, if it still has them."""

    bad_toggled = Signal(str)
    cursor_moved = Signal(int)
    pause_toggled = Signal()
    scrolled = Signal(float)
    mark_moved = Signal(str, int)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._takes_marks = False
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.canvas = TraceCanvas(theme)
        self.values_at: Callable[[int], Floats | None] = lambda sample: None
        self._grabbed: tuple[str, int] | None = None
        self._scroll = QScrollBar(Qt.Orientation.Vertical)
        self._scroll.valueChanged.connect(self._scrolled)
        content = QWidget()
        row = QHBoxLayout(content)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(0)
        row.addWidget(self.canvas, 1)
        row.addWidget(self._scroll)

        self.mode_box = choice("How the traces are laid out", _MODES)
        self.mode_box.currentIndexChanged.connect(self._rearrange)
        self.montage_box = choice("The montage of the EEG traces", ())
        self.montage_box.activated.connect(self._remember_montage)
        self._wanted_montage = Montage.RECORDED
        self.time_base = time_base_box()
        self.less_gain = action(self, "−", lambda: self._gain(-1), "-", tip="Less gain")
        self.more_gain = action(self, "+", lambda: self._gain(1), "+", "=", tip="More gain")
        self.auto_gain = action(self, "Auto", self.fit_scales, "0", tip="Fit the gain to the data")
        self.pause = action(
            self, "Pause", self.pause_toggled.emit, tip="Freeze the display (Space)"
        )
        self.pause.setCheckable(True)
        self.filter_menu = FilterMenu(self)
        self._filter_button = menu_button("", self.filter_menu)
        self._filter_button.setToolTip("Display filters. They never change what is recorded.")
        self.span_tool = SpanTool(self.canvas)
        self.span_tool.began.connect(self.cursor_moved)
        self._bad_count = plain_label(role="warning")

        self._tools = FoldingTools(self, content)
        tools = self._tools.first
        more = self._tools.second
        tools.addWidget(self.mode_box)
        tools.addWidget(self.time_base)
        tools.addWidget(plain_label(" Gain", "muted"))
        tools.addActions([self.less_gain, self.more_gain, self.auto_gain])
        tools.addWidget(self._bad_count)
        self._montage_slot = more.addWidget(self.montage_box)
        self._montage_slot.setVisible(False)
        self._filter_slot = more.addWidget(self._filter_button)
        more.addActions([self.span_tool.action, self.pause])
        self.filter_menu.changed.connect(self.show_filters)
        self.canvas.lanes_changed.connect(self._fit_scroll_bar)
        self.canvas.setMouseTracking(True)
        self.canvas.installEventFilter(self)
        self.show_filters()

    @property
    def has_data(self) -> bool:
        return self.canvas.has_data

    @property
    def mode(self) -> Mode:
        """The operator's choice, which stands even while the data cannot be shown that way."""
        return Mode(self.mode_box.currentData())

    def set_mode(self, mode: Mode) -> None:
        self.mode_box.setCurrentIndex(self.mode_box.findData(mode))

    def set_theme(self, theme: Theme) -> None:
        self.canvas.theme = theme
        self.canvas.invalidate()

    def set_source(self, array: SensorArray, absent: str = "") -> None:
        """`absent` says why there is no source at all."""
        self.canvas.message = absent or "Waiting for samples…"
        self.canvas.scales = Scales(array)
        self.canvas.sensor_xy = None
        self.canvas.clear()
        self.set_array(array)
        self._scroll.setValue(0)
        self.fit_scales()

    @property
    def montage(self) -> Montage:
        return Montage(self.montage_box.currentText() or Montage.RECORDED)

    def offer_montages(self, montages: tuple[Montage, ...]) -> None:
        """The operator's choice comes back whenever the data allow it."""
        box = self.montage_box
        if list(montages) != [box.itemText(index) for index in range(box.count())]:
            box.clear()
            box.addItems(montages)
            box.setCurrentText(self._wanted_montage)
            self._montage_slot.setVisible(len(montages) > 1)

    def _remember_montage(self) -> None:
        self._wanted_montage = self.montage

    def set_array(self, array: SensorArray, traces: SensorArray | None = None) -> None:
        """The same channels, with other bad ones. `traces` are those that a montage makes."""
        traces = array if traces is None else traces
        if traces.names != self.canvas.array.names:
            self.canvas.scales = Scales(traces)
            self.canvas.clear()
            self.fit_scales()
        self.canvas.array = traces
        self._bad_count.setText(f" {len(array.bads)} bad" if array.bads else "")
        self._bad_count.setToolTip(plain_tooltip(", ".join(sorted(array.bads))))
        self._rearrange()

    def set_sensor_xy(self, xy: Floats) -> None:
        self.canvas.sensor_xy = xy
        self._rearrange()

    def show_filters(self) -> None:
        filters = self.filter_menu.filters
        averaged = self.canvas.marks is not None
        self._filter_button.setText(describe(filters, self.filter_menu.sfreq))
        self._filter_slot.setVisible(not averaged)
        self.filter_menu.offer(not averaged)
        self.canvas.remove_levels = not (filters.high_pass or averaged)
        self.canvas.invalidate()

    def show_marks(self, marks: dict[str, int] | None, movable: bool = True) -> None:
        """The marks' samples on an average, which has its own filters. None for a recording."""
        self._takes_marks = movable and marks is not None
        changed_kind = (marks is None) != (self.canvas.marks is None)
        self.canvas.marks = marks
        if changed_kind:
            self.show_filters()
        self.canvas.update()

    def show_paused(self, paused: bool) -> None:
        self.pause.setText("Resume" if paused else "Pause")
        self.pause.setChecked(paused)

    def fit_scales(self, newest: int = 0) -> None:
        """To the whole page, or to that many of its newest samples."""
        self.canvas.fit_to = slice(-newest, None)
        self.canvas.invalidate()

    def _gain(self, steps: int) -> None:
        self.canvas.scales.change_gain(steps)
        self.canvas.invalidate()

    def _rearrange(self) -> None:
        placeless = self.mode is Mode.SENSORS and self.canvas.sensor_xy is None
        self.canvas.mode = Mode.STACKED if placeless else self.mode
        self.canvas.invalidate()
        self.span_tool.refresh()
        self._fit_scroll_bar()

    def _fit_scroll_bar(self) -> None:
        fit = self.canvas.lanes_that_fit
        hidden = len(self.canvas.array) - fit if self.canvas.mode is Mode.STACKED else 0
        self._scroll.setRange(0, max(hidden, 0))
        self._scroll.setPageStep(fit)
        self._scroll.setVisible(hidden > 0)

    def _scrolled(self, first: int) -> None:
        self.canvas.first_lane = first
        self.canvas.invalidate()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent | QWheelEvent | QContextMenuEvent | QHelpEvent):
            return False
        if self.canvas.sheet is None:
            return False
        if isinstance(event, QWheelEvent):
            self._wheel(event)
        elif isinstance(event, QMouseEvent):
            if not (self.span_tool.use(event) or self._drag_mark(event)):
                self._mouse(event)
        elif isinstance(event, QContextMenuEvent):
            self._context_menu(event)
        elif (name := self._channel_at(QPointF(event.pos()))) is not None:
            QToolTip.showText(event.globalPos(), plain_tooltip(name), self.canvas)
        return True

    def _context_menu(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        position = QPointF(event.pos())
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if (name := self._channel_at(position)) is not None:
            verb = "good" if name in self.canvas.array.bads else "bad"
            menu.addAction(
                f"Mark {name.replace('&', '&&')} as {verb}", partial(self.bad_toggled.emit, name)
            )
        self.span_tool.extend_menu(menu, position)
        for mark, title in MARK_TITLES.items() if self._takes_marks else ():
            move = partial(self.mark_moved.emit, mark, self.canvas.sample_at(position))
            menu.addAction(f"Put the {title} here", move)
        menu.popup(event.globalPos())

    def _drag_mark(self, event: QMouseEvent) -> bool:
        """Returns whether the event was used. The cursor follows, to show the map at the mark."""
        canvas = self.canvas
        x = event.position().x()
        if not canvas.marks or canvas.mode is Mode.SENSORS or (page := canvas.page) is None:
            return False
        if self._grabbed is None:
            on_page = {n: s for n, s in canvas.marks.items() if 0 <= s - page.start < page.span}
            near = [(abs(canvas.x_of(sample) - x), name) for name, sample in on_page.items()]
            distance, name = min(near, default=(_GRAB_PX, ""))
            canvas.setCursor(
                Qt.CursorShape.SplitHCursor if distance < _GRAB_PX else Qt.CursorShape.ArrowCursor
            )
            pressed = (
                event.type() == QEvent.Type.MouseButtonPress
                and event.button() == Qt.MouseButton.LeftButton
            )
            if pressed and distance < _GRAB_PX:
                self._grabbed = name, canvas.marks[name]
                self.cursor_moved.emit(canvas.marks[name])
            return self._grabbed is not None
        name, before = self._grabbed
        if event.type() == QEvent.Type.MouseMove:
            canvas.marks[name] = canvas.sample_at(event.position())
            self.cursor_moved.emit(canvas.marks[name])
        elif event.type() == QEvent.Type.MouseButtonRelease:
            self._grabbed = None
            if canvas.marks[name] != before:
                self.mark_moved.emit(name, canvas.marks[name])
        return True

    def _wheel(self, event: QWheelEvent) -> None:
        """Through the channels where not all fit; else, or with Shift, through time, in pages."""
        turn = event.angleDelta()
        sideways = turn.x() or event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        if self._scroll.isVisible() and not sideways:
            self._scroll.event(event)
        else:
            self.scrolled.emit(-(turn.x() or turn.y()) / 120 * _PAGES_PER_NOTCH)

    def _mouse(self, event: QMouseEvent) -> None:
        """A click marks a channel. In the plot of a file or a pause, it places the cursor."""
        if not event.buttons() & Qt.MouseButton.LeftButton:
            return
        canvas = self.canvas
        position = event.position()
        pressed = event.type() != QEvent.Type.MouseMove
        has_cursor = canvas.page is not None and not canvas.page.rolling
        if has_cursor and (position.x() >= canvas.plot.left() or not pressed):
            self.cursor_moved.emit(canvas.sample_at(position))
        elif pressed and (name := self._channel_at(position)) is not None:
            self.bad_toggled.emit(name)

    def _channel_at(self, position: QPointF) -> str | None:
        return self.canvas.channel_at(position, self.values_at(self.canvas.sample_at(position)))
