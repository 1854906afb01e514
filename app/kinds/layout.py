"""How a step arranges its docks before the operator has moved any."""

from dataclasses import dataclass

from PySide6.QtCore import Qt

from ...widgets.traces.lanes import Mode


@dataclass(frozen=True)
class Split:
    """Parts with their shares in per cent. A part is a split, or the names of tabbed docks."""

    direction: Qt.Orientation
    parts: tuple[tuple[int, "Split | str"], ...]


@dataclass(frozen=True)
class Layout:
    """The operator's own arrangement is saved under the step and this `name`: never change it."""

    name: str
    docks: Split
    traces: Mode = Mode.STACKED


def across(*parts: tuple[int, Split | str]) -> Split:
    return Split(Qt.Orientation.Horizontal, parts)


def down(*parts: tuple[int, Split | str]) -> Split:
    return Split(Qt.Orientation.Vertical, parts)


def dock_groups(part: Split | str) -> list[list[str]]:
    """The names of the docks that share each place as tabs."""
    if isinstance(part, str):
        return [part.split()]
    return [tabs for _, inner in part.parts for tabs in dock_groups(inner)]


def dock_names(part: Split | str) -> list[str]:
    return [name for tabs in dock_groups(part) for name in tabs]


def with_tabs(split: Split, dock: str, tabs: str) -> Split:
    """With these `tabs` in the place of one dock."""

    def changed(part: Split | str) -> Split | str:
        if isinstance(part, str):
            return " ".join(tabs if name == dock else name for name in part.split())
        return with_tabs(part, dock, tabs)

    return Split(split.direction, tuple((share, changed(part)) for share, part in split.parts))


# Parts that many layouts share.
TRACES_OVER_HEALTH = down((78, "traces"), (22, "health"))
TRACES_BESIDE_BED = across((82, "traces"), (0, "health"), (18, "bed"))
HEALTH_BESIDE_BED = across((75, "health"), (25, "bed"))
MAP_OVER_BODY = down((52, "map"), (48, "body"))
