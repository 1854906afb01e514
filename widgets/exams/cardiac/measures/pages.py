"""The panel's pages for ST, the filtered QRS and QT by channel: a picture above its measures."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from .....analysis.exams.cardiac.values import CardiacExam
from .....analysis.maps.tiles import Tile
from ....plots.tiles import TilePainter
from ....theme import Theme
from .figures import has_qt_map, paint_qt_map, paint_st_maps, qt_scale_ms
from .table import MeasureTable

PICTURE_PX = 190
_Paint = Callable[[QPainter, QRectF, Theme], None]


class Pictures(QWidget):
    """One above the other. It hides itself while it has none."""

    def __init__(self, theme: Theme, name: str) -> None:
        super().__init__()
        self.theme = theme
        self.rows: list[_Paint] = []
        self.setAccessibleName(name)
        self.hide()

    def show_rows(self, rows: list[_Paint]) -> None:
        self.rows = rows
        self.setMinimumHeight(PICTURE_PX * len(rows))
        self.setVisible(bool(rows))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.theme.plot)
            for place, paint in enumerate(self.rows):
                height = self.height() / len(self.rows)
                painter.setFont(self.font())
                paint(painter, QRectF(0, place * height, self.width(), height), self.theme)


class MeasurePage(QScrollArea):
    """`picture` above the table of some `groups` of measures."""

    def __init__(self, picture: QWidget, groups: tuple[str, ...]) -> None:
        super().__init__()
        self.table = MeasureTable(groups)
        self.table.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.table.document().documentLayout().documentSizeChanged.connect(
            lambda size: self.table.setMinimumHeight(round(size.height()) + 2)
        )
        content = QWidget()
        layout = QVBoxLayout(content)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(picture, 1)
        layout.addWidget(self.table)
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)


def st_rows(tiles: Sequence[tuple[Tile, ...]]) -> list[_Paint]:
    """A row for each exam that has maps."""

    def row(own: tuple[Tile, ...], letter: str) -> _Paint:
        def paint(painter: QPainter, area: QRectF, theme: Theme) -> None:
            paint_st_maps(TilePainter(painter, theme, painter.font()), area, own, letter)

        return paint

    return [row(own, name) for own, name in zip(tiles, _letters(tiles), strict=True) if own]


def qt_rows(exams: Sequence[CardiacExam]) -> list[_Paint]:
    def row(exam: CardiacExam, letter: str) -> _Paint:
        scale = qt_scale_ms(exams)
        title = f"{letter}QT by channel (ms)"
        return lambda painter, area, theme: paint_qt_map(painter, area, exam, scale, theme, title)

    return [row(e, name) for e, name in zip(exams, _letters(exams), strict=True) if has_qt_map(e)]


def _letters(exams: Sequence[object]) -> list[str]:
    return ["A: ", "B: "] if len(exams) > 1 else [""] * len(exams)
