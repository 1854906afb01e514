"""Names the channels that are still marked bad when a new exam begins."""

from functools import partial

from PySide6.QtCore import QObject

from ...widgets.banner import Level
from ..model.console import ConsoleModel

_TOPIC = "old marks"


class OldMarks(QObject):
    """A broken sensor stays broken, but its mark must not pass to the next exam unseen."""

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        self._model = model
        self._is_due = False
        model.exam_begun.connect(self._begin_anew)
        model.link.connected.connect(self._mention)

    def _begin_anew(self) -> None:
        self._model.messages.withdraw(_TOPIC)
        self._is_due = True
        self._mention()

    def _mention(self) -> None:
        """Once for each exam, as soon as the instrument is connected."""
        if not self._is_due or self._model.acquisition.stream is None:
            return
        self._is_due = False
        if names := sorted(self._model.view.marked):
            text = f"Still marked bad from before this exam: {', '.join(names)}."
            choice = "Use them again", partial(self._use, names)
            self._model.messages.say(_TOPIC, Level.NOTE, text, choice)

    def _use(self, names: list[str]) -> None:
        view = self._model.view
        if self._model.acquisition.stream is not None:
            for name in view.marked.intersection(names):
                view.toggle_bad(name)
