"""Pictures of the ventricles from two sides, with an image on them and marks over them.

They need no OpenGL, and any thread may make and paint them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from .....analysis.arrays import Floats
from .....analysis.bodies.surface_values import SurfaceValues
from .....analysis.conductors.surfaces import Surface
from .....analysis.exams.cardiac.sources.found import HeartSources
from ....body3d.organ_image import peak_words, tints
from ....drawing import LEFT, RIGHT, faded, label_at, polygon
from ....theme import Theme

_PIXELS = 300
_MUSCLE = np.array([0.80, 0.74, 0.76])
_ORIGIN = QColor("#2fe0a0")
_INK = QColor("#10151c")
_SCALE_M = 0.02


class Side(NamedTuple):
    """`axes` are the chest frame's directions to the right, up, and towards the viewer."""

    title: str
    left: str
    right: str
    axes: tuple[tuple[int, int, int], ...]


SIDES = (
    Side("From the front", "R", "L", ((1, 0, 0), (0, 1, 0), (0, 0, 1))),
    Side("From the left", "Front", "Back", ((0, 0, -1), (0, 1, 0), (1, 0, 0))),
)


class Mark(NamedTuple):
    """One with a `limit_m` is an origin."""

    text: str
    position: Floats
    limit_m: float = 0.0


def marks_of(sources: HeartSources) -> list[Mark]:
    """The peaks' dipoles, and each origin under its shape's number."""
    peaks = (("QRS", sources.peaks["qrs"].dipole), ("T", sources.peaks["t"].dipole))
    marks = [Mark(text, dipole.position) for text, dipole in peaks if dipole]
    for origin in sources.origins:
        if origin.dipole and origin.limit_m:
            marks.append(Mark(str(origin.shape), origin.dipole.position, origin.limit_m))
    return marks


def views_of(ventricles: Surface, marks: Sequence[Mark] = ()) -> list["VentricleView"]:
    """One for each of `SIDES`, on one scale that takes in the marks and their limits."""
    reaches = [mark.position + sign * mark.limit_m for mark in marks for sign in (-1, 1)]
    points = np.vstack([ventricles.vertices, *reaches])
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    span_m = 1.06 * float(np.ptp(points, axis=0).max())
    return [VentricleView(ventricles, side, centre, span_m) for side in SIDES]


class VentricleView:
    """A square `span_m` wide. It keeps which vertices each pixel shows, so colouring is quick."""

    def __init__(self, ventricles: Surface, side: Side, centre: Floats, span_m: float) -> None:
        self.side = side
        self._axes = np.array(side.axes, dtype=float)
        self._centre = centre
        self._span_m = span_m
        flat = _PIXELS * self._shares(ventricles.vertices)
        depth = ventricles.vertices @ self._axes[2]
        seen = _nearest_faces(flat[ventricles.faces], depth[ventricles.faces].mean(axis=1))
        self._covered = seen >= 0
        self._corners = ventricles.faces[seen[self._covered]]
        pixels = np.argwhere(self._covered)[:, ::-1] + 0.5
        weights = _barycentric(flat[self._corners], pixels)
        light = self._axes.T @ (-0.3, 0.4, 0.87)
        lit = 0.5 + 0.5 * np.abs(_vertex_normals(ventricles) @ light)
        self._weights = (weights * lit[self._corners]).astype(np.float32)

    def picture(self, image: SurfaceValues | None) -> QImage:
        """Plain muscle without an `image`."""
        if image is None:
            colours = self._weights.sum(axis=1)[:, None] * _MUSCLE
        else:
            colours = (self._weights[:, None] @ tints(image)[self._corners, :3])[:, 0]
        texels = np.zeros((_PIXELS, _PIXELS, 4), np.uint8)
        texels[self._covered, :3] = 255 * colours
        texels[self._covered, 3] = 255
        made = QImage(texels.data, _PIXELS, _PIXELS, QImage.Format.Format_RGBA8888)
        return made.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)

    def paint(
        self, painter: QPainter, square: QRectF, picture: QImage, marks: Sequence[Mark] = ()
    ) -> None:
        """Marks show through the muscle."""
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(square, picture)
        pixels = [
            QPointF(*(square.width() * self._shares(mark.position) + square.topLeft().toTuple()))
            for mark in marks
        ]
        for place, mark in _joined(pixels, marks, painter.fontMetrics().height()):
            _paint_mark(painter, place, mark, square.width() / self._span_m)
        painter.restore()

    def paint_legends(self, painter: QPainter, square: QRectF, theme: Theme) -> None:
        """The title and the sides on a line above the square, and a scale bar in its corner."""
        y = square.top() - painter.fontMetrics().height() / 2
        painter.setPen(theme.text)
        label_at(painter, square.center().x(), y, self.side.title)
        painter.setPen(theme.muted)
        label_at(painter, square.left(), y, self.side.left, LEFT)
        label_at(painter, square.right(), y, self.side.right, RIGHT)
        end = square.left() + square.width() * _SCALE_M / self._span_m
        y = square.bottom() - 2
        painter.drawLine(QLineF(square.left(), y, end, y))
        label_at(painter, square.left(), y - 8, f"{1e3 * _SCALE_M:.0f} mm", LEFT)

    def _shares(self, points: Floats) -> Floats:
        """(…, 2) from the square's top left corner, as shares of its width."""
        return 0.5 + (points - self._centre) @ self._axes[:2].T * (1, -1) / self._span_m


def paint_colour_bar(painter: QPainter, area: QRectF, theme: Theme, image: SurfaceValues) -> None:
    """A bar under its two ends' values."""
    ramp = tints(SurfaceValues(np.linspace(0, 1, 128), "", image.unit))
    texels = np.ascontiguousarray(255 * ramp[:, :3], dtype=np.uint8)
    bar = QRectF(area.left(), area.bottom() - 6, area.width(), 6)
    painter.drawImage(bar, QImage(texels.data, len(texels), 1, QImage.Format.Format_RGB888).copy())
    painter.setPen(theme.muted)
    words = area.adjusted(0, 0, 0, -7)
    painter.drawText(words, LEFT, "0")
    painter.drawText(words, RIGHT, peak_words(image))


def _joined(
    places: Sequence[QPointF], marks: Sequence[Mark], line_px: float
) -> list[tuple[QPointF, Mark]]:
    """Dipoles whose boxes would hide each other share one, midway between them."""
    shown: list[tuple[QPointF, Mark]] = []
    for place, mark in zip(places, marks, strict=True):
        for index, (other_place, other) in enumerate(shown):
            apart = place - other_place
            overlaps = abs(apart.x()) < 1.4 * line_px and abs(apart.y()) < 0.8 * line_px
            if overlaps and not mark.limit_m and not other.limit_m:
                both = other._replace(text=f"{other.text}, {mark.text}")
                shown[index] = (place + other_place) / 2, both
                break
        else:
            shown.append((place, mark))
    return shown


def _paint_mark(painter: QPainter, place: QPointF, mark: Mark, pixels_per_m: float) -> None:
    radius = 0.55 * painter.fontMetrics().height()
    box = QRectF(place.x() - radius, place.y() - radius, 2 * radius, 2 * radius)
    if mark.limit_m:
        painter.setPen(QPen(_ORIGIN.darker(150), 1.2, Qt.PenStyle.DashLine))
        painter.setBrush(faded(_ORIGIN, 0.15))
        painter.drawEllipse(place, mark.limit_m * pixels_per_m, mark.limit_m * pixels_per_m)
    painter.setPen(QPen(_INK, 0.9))
    painter.setBrush(_ORIGIN if mark.limit_m else QColor(Qt.GlobalColor.white))
    if mark.limit_m:
        painter.drawEllipse(box)
    else:
        spare = max(painter.fontMetrics().horizontalAdvance(mark.text) / 2 + 2 - radius, 0)
        painter.drawRect(box.adjusted(-spare, 0, spare, 0))
    label_at(painter, place.x(), place.y(), mark.text)


def _nearest_faces(triangles: Floats, depths: Floats) -> np.ndarray:
    """(rows, columns): the face that each pixel shows, or -1. Nearer ones are painted later."""
    numbers = QImage(_PIXELS, _PIXELS, QImage.Format.Format_RGB32)
    numbers.fill(Qt.GlobalColor.black)
    with QPainter(numbers) as painter:
        painter.setPen(Qt.PenStyle.NoPen)
        for face in np.argsort(depths).tolist():
            painter.setBrush(QColor(face + 1))
            painter.drawPolygon(polygon(triangles[face]))
    pixels = np.frombuffer(numbers.constBits(), np.uint32).reshape(_PIXELS, _PIXELS)
    return (pixels & 0xFFFFFF).astype(int) - 1


def _barycentric(triangles: Floats, points: Floats) -> Floats:
    """(n, 3): the corners' shares in points (n, 2) of triangles (n, 3, 2)."""
    to_corners = triangles - points[:, None]
    first = np.roll(to_corners, -1, axis=1)
    second = np.roll(to_corners, -2, axis=1)
    areas = np.abs(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]) + 1e-9
    return np.asarray(areas / areas.sum(axis=1, keepdims=True))


def _vertex_normals(surface: Surface) -> Floats:
    corners = surface.vertices[surface.faces]
    normals = np.zeros_like(surface.vertices)
    of_faces = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    np.add.at(normals, surface.faces, of_faces[:, None])
    return normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
