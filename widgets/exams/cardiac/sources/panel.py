"""The Sources panel of Review."""

from collections.abc import Sequence

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QCheckBox, QFrame, QScrollArea, QVBoxLayout, QWidget

from .....analysis.bodies.surface_values import SurfaceValues
from .....analysis.exams.cardiac.sources import words
from .....analysis.exams.cardiac.sources.density import WHAT_IT_CANNOT
from .....analysis.exams.cardiac.sources.found import HeartSources
from ....controls import tool_row, wrapped_label
from ....drawing import LEFT
from ....figure_table import FigureTable
from ....theme import Theme
from .ventricles import Mark, VentricleView, marks_of, paint_colour_bar

_GAP_PX = 14
_BAR_PX = 130


class VentricleCanvas(QWidget):
    """Both views, over a caption and the image's colour bar."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.theme = theme
        self.image: SurfaceValues | None = None
        self.caption = ""
        self.marks: Sequence[Mark] = ()
        self._views: Sequence[VentricleView] = ()
        self._pictures: list[QImage] = []
        self.setAccessibleName("The ventricles from the front and from the left")
        self.setMinimumHeight(220)

    def show_views(self, views: Sequence[VentricleView], marks: Sequence[Mark]) -> None:
        self._views = views
        self.marks = marks
        self.setVisible(bool(views))
        self.show_image(None, "")

    def show_image(self, image: SurfaceValues | None, caption: str) -> None:
        self.image = image
        self.caption = caption
        self._pictures = []
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._pictures:
            self._pictures = [view.picture(self.image) for view in self._views]
        line = self.fontMetrics().height()
        width = (self.width() - _GAP_PX) / 2
        size = min(width, self.height() - 2 * line - 16)
        top = line + (self.height() - 2 * line - 16 - size) / 2
        with QPainter(self) as painter:
            for place, (view, picture) in enumerate(zip(self._views, self._pictures, strict=True)):
                square = QRectF(place * (width + _GAP_PX) + (width - size) / 2, top, size, size)
                view.paint(painter, square, picture, self.marks)
                view.paint_legends(painter, square, self.theme)
            foot = QRectF(0, top + size + 6, self.width(), line + 8)
            painter.setPen(self.theme.text)
            painter.drawText(foot, LEFT, self.caption)
            if self.image is not None:
                foot.setLeft(foot.right() - _BAR_PX)
                paint_colour_bar(painter, foot, self.theme, self.image)


class SourcesPanel(QWidget):
    """The body model in words, the ventricles with their image and marks, and the tables."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.in_3d = QCheckBox("Current density in the 3D view")
        self.in_3d.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.in_3d.setChecked(True)
        self.model = wrapped_label()
        self.message = wrapped_label(role="muted")
        self.canvas = VentricleCanvas(theme)
        self.peaks = FigureTable("Dipoles at the peaks", theme)
        self.origins = FigureTable("Origins of ectopic beats", theme)
        self.notes = wrapped_label(role="warning")
        self.limits = wrapped_label(role="muted")
        page = QWidget()
        column = QVBoxLayout(page)
        column.addWidget(self.model)
        column.addWidget(self.message)
        column.addWidget(self.canvas, 100)
        for part in (self.origins, self.peaks, self.notes, self.limits):
            column.addWidget(part)
        column.addStretch(1)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setWidget(page)
        tool_row(self, scroll).addWidget(self.in_3d)
        self.show_message("", "")

    def set_theme(self, theme: Theme) -> None:
        self.canvas.theme = theme
        self.canvas.update()
        self.peaks.set_theme(theme)
        self.origins.set_theme(theme)

    def show_message(self, model: str, text: str) -> None:
        """`text` says why there are no sources in that `model`."""
        self.canvas.show_views((), ())
        self.peaks.show_rows(())
        self.origins.show_rows(())
        self.in_3d.setEnabled(False)
        self._say(model, text, [], [])

    def show_sources(
        self, model: str, sources: HeartSources, views: Sequence[VentricleView]
    ) -> None:
        self.canvas.show_views(views, marks_of(sources))
        self.peaks.show_rows(words.peak_table(sources))
        self.origins.show_rows(words.origin_table(sources))
        self.in_3d.setEnabled(bool(views))
        notes = [*words.origin_notes(sources), *words.peak_notes(sources), sources.torso.heart_note]
        limits = [words.FRAME_WORDS, words.LIMIT_WORDS if sources.origins else words.NO_ECTOPIC]
        self._say(model, "", notes, [*limits, WHAT_IT_CANNOT if views else ""])

    def _say(self, model: str, message: str, notes: list[str], limits: list[str]) -> None:
        for label, text in (
            (self.model, model),
            (self.message, message),
            (self.notes, "\n".join(filter(None, notes))),
            (self.limits, " ".join(filter(None, limits))),
        ):
            label.setText(text)
            label.setVisible(bool(text))
