"""The play button, time slider and speed for an opened file."""

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QSlider, QStyle, QToolBar

from ..analysis.wording import number
from .controls import action, choice, plain_label

SPEEDS = (0.002, 0.01, 0.05, 0.25, 0.5, 1.0, 2.0, 4.0)
_HANDLE_PX = 14
_BRIEF_S = 0.1


class _Scrubber(QSlider):
    """Goes to where it is clicked, where a plain slider would move by a page."""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            x = round(event.position().x()) - _HANDLE_PX // 2
            span = self.width() - _HANDLE_PX
            self.setValue(QStyle.sliderValueFromPosition(0, self.maximum(), x, span))
        super().mousePressEvent(event)


class Transport(QToolBar):
    """Positions are display samples."""

    play_toggled = Signal()
    sought = Signal(int)
    pace_changed = Signal()
    condition_chosen = Signal(int)
    view_chosen = Signal(bool)

    def __init__(self) -> None:
        super().__init__("Playback")
        self.setObjectName("transport")
        self.setMovable(False)
        self.play = action(self, "Play", self.play_toggled.emit, tip="Play or pause (Space)")
        self.slider = _Scrubber(Qt.Orientation.Horizontal)
        self.slider.setAccessibleName("Time")
        self.slider.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.slider.valueChanged.connect(self.sought)
        self.clock = plain_label()
        self.clock.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.speed = choice("Playing speed", ((f"{speed:g}×", speed) for speed in SPEEDS))
        self.speed.activated.connect(lambda: self.pace_changed.emit())
        self.loop = action(self, "Loop", self.pace_changed.emit, tip="Start again at the end")
        self.loop.setCheckable(True)
        self.loop.setChecked(True)
        self.conditions = choice("The average that is shown", ())
        self.conditions.activated.connect(self.condition_chosen)

        self.recording_view = action(self, "Recording", lambda: self._choose_view(False))
        self.beat_view = action(self, "Averaged beat", lambda: self._choose_view(True))
        self.other_view = action(
            self,
            "Average or recording",
            lambda: self._choose_view(not self.beat_view.isChecked()),
            "A",
        )
        for view in (self.recording_view, self.beat_view):
            view.setCheckable(True)
            self.addAction(view)
        self.waiting = self.addWidget(plain_label("Working out the average…", "strong"))
        self.waiting.setVisible(False)
        self.addAction(self.play)
        self.widgetForAction(self.play).setMinimumWidth(72)
        for widget in (self.slider, self.clock, self.speed):
            self.addWidget(widget)
        self.addAction(self.loop)
        self._conditions_slot = self.addWidget(self.conditions)
        self._end_s = 0.0

    def show_file(self, length: int, end_s: float, conditions: list[str], condition: int) -> None:
        self._end_s = end_s
        self.clock.setFixedWidth(self.fontMetrics().horizontalAdvance(self._clock(-end_s)) + 16)
        with QSignalBlocker(self.slider):
            self.slider.setRange(0, max(length - 1, 0))
        self.show_conditions(conditions, condition)

    def show_conditions(self, conditions: list[str], condition: int) -> None:
        self.conditions.clear()
        self.conditions.addItems(conditions)
        self.conditions.setCurrentIndex(condition)
        self._conditions_slot.setVisible(len(conditions) > 1)

    def show_position(self, sample: int, time_s: float) -> None:
        if not self.slider.isSliderDown():
            with QSignalBlocker(self.slider):
                self.slider.setValue(sample)
        self.clock.setText(self._clock(time_s))

    def show_views(self, has_beat: bool, beat_shown: bool) -> None:
        for view, shown in ((self.recording_view, not beat_shown), (self.beat_view, beat_shown)):
            view.setVisible(has_beat)
            view.setChecked(shown)
        self.other_view.setEnabled(has_beat)

    def _choose_view(self, beat: bool) -> None:
        self.show_views(True, beat)
        self.view_chosen.emit(beat)

    def show_playing(self, playing: bool) -> None:
        self.play.setText("Pause" if playing else "Play")

    def _clock(self, time_s: float) -> str:
        if 0 < self._end_s < _BRIEF_S:
            return f"{number(1e3 * time_s, '.2f')} / {number(1e3 * self._end_s, '.2f')} ms"
        return f"{number(time_s, '.3f')} / {number(self._end_s, '.3f')} s"
