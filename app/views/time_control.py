"""Pausing, stepping and scrolling: by the Time menu, the keys and the mouse."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QMenu, QWidget

from ...widgets.controls import action
from ...widgets.traces.panel import TracesPanel
from ...widgets.traces.time_base import step_time_base
from ...widgets.transport import Transport
from ..model.console import ConsoleModel
from ..review.views import ReviewViews
from .display import Display


class TimeControl(QObject):
    """On the instrument only the display pauses; a file is moved through by its player."""

    def __init__(
        self,
        model: ConsoleModel,
        display: Display,
        review: ReviewViews,
        traces: TracesPanel,
        transport: Transport,
    ) -> None:
        super().__init__(model)
        self._model = model
        self._display = display
        self._review = review
        self.menu = self._make_menu(transport.window(), partial(step_time_base, traces.time_base))
        transport.play_toggled.connect(self.toggle_pause)
        traces.pause_toggled.connect(self.toggle_pause)
        traces.cursor_moved.connect(self.move_cursor)
        traces.scrolled.connect(self.scroll)
        traces.time_base.currentIndexChanged.connect(self._rezoom)
        model.acquisition.started.connect(self._resume)
        model.exam_begun.connect(self._resume)

    def toggle_pause(self) -> None:
        if self._model.file.is_open:
            self._review.player.toggle()
        elif self._model.view.is_still:
            self._resume()
        else:
            self._display.freeze()

    def move_cursor(self, sample: int) -> None:
        if self._model.file.is_open:
            self._review.player.seek(sample)
        else:
            self._display.move_cursor(sample)

    def step_cursor(self, samples: int) -> None:
        shown = self._review.player if self._model.file.is_open else self._model.view
        self.move_cursor(shown.position + samples)

    def scroll(self, pages: float) -> None:
        self._review.player.scroll(pages)

    def _resume(self) -> None:
        stream = self._model.acquisition.stream
        if stream is not None and self._model.view.is_still:
            self._display.follow(stream.feed)

    def _rezoom(self) -> None:
        if not self._model.file.is_open:
            self._display.rezoom()
        elif self._model.view.is_still:
            self.step_cursor(0)

    def _make_menu(self, window: QWidget, step_base: Callable[[int], object]) -> QMenu:
        menu = QMenu("&Time", window)
        menu.addAction(action(window, "&Pause or resume", self.toggle_pause, "Space"))
        menu.addSeparator()
        for text, key, move in (
            ("One sample back", "Left", partial(self.step_cursor, -1)),
            ("One sample on", "Right", partial(self.step_cursor, 1)),
            ("Ten samples back", "Shift+Left", partial(self.step_cursor, -10)),
            ("Ten samples on", "Shift+Right", partial(self.step_cursor, 10)),
            ("Previous page", "PgUp", partial(self.scroll, -1)),
            ("Next page", "PgDown", partial(self.scroll, 1)),
            ("To the start", "Home", partial(self.move_cursor, 0)),
        ):
            menu.addAction(action(window, text, move, key))
        menu.addSeparator()
        menu.addAction(action(window, "Shorter time base", partial(step_base, -1), "["))
        menu.addAction(action(window, "Longer time base", partial(step_base, 1), "]"))
        return menu
