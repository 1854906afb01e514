"""Chooses the simulated heart's condition."""

from collections.abc import Mapping, Sequence
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QWidget

from ..controls import check_value, checked_value, radio_group

_TITLES = {
    "rhythm": "&Rhythm",
    "bundle": "&Bundle branches",
    "ectopic": "&Ectopic beats",
    "ischaemia": "&Ischaemia",
    "load": "&Load",
}


class HeartMenu(QMenu):
    """`options` hold the titles and words of each part of the condition.

    `chosen` gives a part's name and its new word.
    """

    chosen = Signal(str, str)

    def __init__(self, options: Mapping[str, Sequence[tuple[str, str]]], parent: QWidget) -> None:
        super().__init__("Simulated &heart", parent)
        self.groups = {
            name: radio_group(self.addMenu(_TITLES[name]), items, partial(self._announce, name))
            for name, items in options.items()
        }
        self.offer({})

    def offer(self, words: Mapping[str, str]) -> None:
        """Ticks the word of each part. Without any, there is no heart to choose for."""
        for name, word in words.items():
            check_value(self.groups[name], word)
        self.setEnabled(bool(words))

    def _announce(self, name: str) -> None:
        self.chosen.emit(name, checked_value(self.groups[name]))
