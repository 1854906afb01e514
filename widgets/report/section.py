"""What a review tool puts on the report."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from ..theme import Theme


@dataclass(frozen=True, eq=False)
class Section:
    """A title, then text, a table whose first row is its head, and a figure as wide as the page.

    `paint` runs on any thread, with a font set, in a rectangle about 700 units wide and `height`
    times as high, in which text is about 10 units high. The page of a figure that
    `is_to_scale` on paper is never reduced.
    """

    title: str
    text: str = ""
    table: tuple[tuple[str, ...], ...] = ()
    paint: Callable[[QPainter, QRectF, Theme], object] | None = None
    height: float = 0.3
    is_to_scale: bool = False
