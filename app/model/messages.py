"""What the console tells the operator: the standing messages, and the event log."""

from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal

from ...widgets.banner import Choice, Level


@dataclass(frozen=True)
class Message:
    """A `lasting` one cannot be dismissed. It stays until its cause is gone."""

    topic: str
    level: Level
    text: str
    choices: tuple[Choice, ...]
    lasting: bool


class Messages(QObject):
    """There is one message for each topic; a newer one replaces the older."""

    said = Signal(object)
    withdrawn = Signal(str)
    logged = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._texts: dict[str, str] = {}

    def say(
        self, topic: str, level: Level, text: str, *choices: Choice, lasting: bool = False
    ) -> None:
        """Each choice is a button's text, and what it calls."""
        self.said.emit(Message(topic, level, text, choices, lasting))
        self._texts[topic] = text

    def withdraw(self, *topics: str) -> None:
        for topic in topics:
            if self._texts.pop(topic, None) is not None:
                self.withdrawn.emit(topic)

    def text(self, topic: str) -> str:
        return self._texts.get(topic, "")

    def log(self, text: str) -> None:
        """Into the health panel, and into the recording if one runs."""
        self.logged.emit(text)
