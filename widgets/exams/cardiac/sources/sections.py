"""The heart's sources on the report."""

from functools import partial

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from .....analysis.beats.values import Marks
from .....analysis.bodies.surface_values import SurfaceValues
from .....analysis.conductors.surfaces import Surface
from .....analysis.exams.cardiac.sources import words
from .....analysis.exams.cardiac.sources.density import TITLE, UNIT, WHAT_IT_CANNOT
from .....analysis.exams.cardiac.sources.found import HeartSources
from .....analysis.wording import milliseconds
from ....drawing import label_at
from ....report.section import Section
from ....theme import Theme
from .ventricles import SIDES, Mark, marks_of, paint_colour_bar, views_of

SOURCES_TITLE = "Sources in the torso"

_LINE = 16
_CELL = 104

# A caption, and its image or None where the field is lost in noise.
_Instant = tuple[str, SurfaceValues | None]


def source_sections(sources: HeartSources, marks: Marks, model: str) -> list[Section]:
    """`model` says which it is, and how far it can be trusted."""
    ventricles = sources.torso.ventricles
    said = [f"{model} {words.FRAME_WORDS}", sources.torso.heart_note, *words.peak_notes(sources)]
    if not sources.origins:
        said.append(words.NO_ECTOPIC)
    sections = [Section(SOURCES_TITLE, "\n".join(filter(None, said)), words.peak_table(sources))]
    if sources.origins:
        text = "\n".join([words.LIMIT_WORDS, *words.origin_notes(sources)])
        sections.append(Section("Origins of ectopic beats", text, words.origin_table(sources)))
    if ventricles is None:
        return sections
    if shown := marks_of(sources):
        text = (
            "The model's ventricles, head up. Boxes are the dipoles at the QRS and T peaks. "
            "A numbered disc is that shape's origin, within its dashed limit. Marks show through."
        )
        paint = partial(_paint_marks, ventricles, shown)
        sections.append(Section("Places in the ventricles", text, paint=paint, height=0.33))
    instants: list[_Instant] = []
    for name, time_s in sources.shown_times(marks):
        values = sources.density(time_s)
        image = None if isinstance(values, str) else SurfaceValues(values, TITLE, UNIT)
        instants.append((f"{name}, {milliseconds(time_s)}", image))
    if instants:
        text = f"Of the averaged beat; each instant has its own scale. {WHAT_IT_CANNOT}"
        paint = partial(_paint_instants, ventricles, instants)
        sections.append(Section(f"{TITLE} on the ventricles", text, paint=paint, height=0.38))
    return sections


def _paint_marks(
    ventricles: Surface, marks: list[Mark], painter: QPainter, box: QRectF, theme: Theme
) -> None:
    size = box.height() - _LINE
    for place, view in enumerate(views_of(ventricles, marks)):
        middle = box.left() + box.width() * (0.28 + 0.44 * place)
        square = QRectF(middle - size / 2, box.top() + _LINE, size, size)
        view.paint(painter, square, view.picture(None), marks)
        view.paint_legends(painter, square, theme)


def _paint_instants(
    ventricles: Surface, instants: list[_Instant], painter: QPainter, box: QRectF, theme: Theme
) -> None:
    """A column for each instant, and a row for each side."""
    views = views_of(ventricles)
    left = box.left() + 80
    pitch = (box.right() - left) / len(instants)
    painter.setPen(theme.muted)
    for row, side in enumerate(SIDES):
        label_at(painter, box.left() + 36, box.top() + _LINE + (row + 0.5) * _CELL, side.title)
    for column, (caption, image) in enumerate(instants):
        middle = left + (column + 0.5) * pitch
        painter.setPen(theme.text)
        label_at(painter, middle, box.top() + _LINE / 2, caption)
        square = QRectF(middle - _CELL / 2, box.top() + _LINE, _CELL, _CELL)
        for view in views:
            view.paint(painter, square, view.picture(image))
            square.translate(0, _CELL)
        square.setHeight(_LINE + 5)
        if image is None:
            label_at(painter, middle, square.center().y(), "Lost in noise")
        else:
            paint_colour_bar(painter, square, theme, image)
