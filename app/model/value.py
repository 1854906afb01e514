"""A value that panels can follow."""

from typing import Generic, TypeVar

from PySide6.QtCore import QObject, Signal

_Held = TypeVar("_Held")


class Value(QObject, Generic[_Held]):
    """One value to follow. `changed` gives the value each time that it is set, even to the same."""

    changed = Signal(object)

    def __init__(self, initial: _Held) -> None:
        super().__init__()
        self._initial = initial
        self.value = initial

    def set(self, value: _Held) -> None:
        self.value = value
        self.changed.emit(value)

    def reset(self) -> None:
        if self.value is not self._initial:
            self.set(self._initial)
