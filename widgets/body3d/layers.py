"""Composes the picture, drawing again only the layers that have changed."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage, QPainter

from ...analysis.arrays import Floats
from ...analysis.bodies.scene import Anatomy
from ...analysis.bodies.shell import Sites
from ...analysis.bodies.surface_values import SurfaceValues
from ...analysis.maps.frame import MapFrame
from ...analysis.maps.surface import MapSurface
from ...analysis.sensors.array import Body
from ..theme import Theme
from .camera import Camera, Focus, Projection, frame_body, frame_focus
from .organ_image import tints
from .pose import Turn

# The body is drawn this many pixels past the edges, so that it can slide without being redrawn.
_MARGIN = 32
# Supersampling gives way on large pictures, to bound the time and memory that they take.
_MOST_SAMPLES = 5e6
# The heart is painted once more over the map, this faintly, so that no field can hide it.
_HEART_OVER_MAP = 0.45
# In the close-up it is only the background of the paths.
_HEART_CLOSE_UP = 0.5
_SEE_THROUGH = 0.5


@dataclass(frozen=True, eq=False)
class Scene:
    anatomy: Anatomy
    surface: MapSurface
    sites: Sites


@dataclass(frozen=True)
class Shot:
    """All that the still layers depend on. A `draft` is not supersampled.

    With a `focus` it is a close-up of the heart, without the skin, sensors and map before it.
    A `see_through` body has no map before it either, so that the sources in it show.
    """

    scene: Scene
    camera: Camera
    theme: Theme
    width: int
    height: int
    pixel_ratio: float
    draft: bool
    focus: Focus | None = None
    see_through: bool = False


@dataclass(frozen=True, eq=False)
class Picture:
    """`view` is in the widget's pixels; `frame` is the one whose field the image shows.

    The body is drawn as in `body_view`, and then moved by `slide`.
    """

    image: QImage
    view: Projection
    frame: MapFrame | None
    body_view: Projection
    slide: QPoint
    values: SurfaceValues | None = None


class Layers:
    """Creating this loads vispy and OpenGL, and raises where they cannot be had."""

    def __init__(self) -> None:
        from .renderer import Renderer

        self._renderer = Renderer()
        self._shot: Shot | None = None
        self._values: SurfaceValues | None = None

    def compose(
        self,
        shot: Shot,
        frame: MapFrame | None,
        shift: Floats,
        turn: Turn,
        values: SurfaceValues | None = None,
    ) -> Picture:
        """`turn` and then `shift` (3,) move the body. `values` colour its heart."""
        recoloured = values is not self._values
        self._values = values
        if shot != self._shot:
            self._set_up(shot)
            self._draw_body(shot, shift, turn)
        elif recoloured:
            self._draw_heart(shot)
        slid = np.abs(self._view.offsets(shift - self._drawn_shift)).max()
        if slid > self._margin or turn is not self._drawn_turn:
            self._draw_body(shot, shift, turn)
        slide = QPoint(*map(round, self._view.offsets(shift - self._drawn_shift).tolist()))

        image = self._background.copy()
        with QPainter(image) as painter:
            if shot.see_through:
                frame = None
                painter.setOpacity(_SEE_THROUGH)
            painter.drawImage(slide - QPoint(self._margin, self._margin), self._body)
            if shot.focus is not None:
                frame = None
                painter.setOpacity(_HEART_CLOSE_UP)
            if values is not None:
                painter.setOpacity(1)
            painter.drawImage(slide + self._heart_corner, self._heart)
            if frame is not None:
                self._paint_map(painter, shot, frame, slide)
            painter.drawImage(self._shell_corner, self._sensors)
        image.setDevicePixelRatio(shot.pixel_ratio)
        moved = QPoint(*map(round, self._widget_view.offsets(shift).tolist()))
        return Picture(image, self._widget_view, frame, self._body_view, moved, values)

    def release(self) -> None:
        self._renderer.release()

    def _paint_map(self, painter: QPainter, shot: Shot, frame: MapFrame, slide: QPoint) -> None:
        layer = partial(self._renderer.map_layer, self._shell_view, shot.theme, shot.pixel_ratio)
        if self._heart.isNull():
            painter.drawImage(self._shell_corner, layer(field=frame, arrows=frame.arrows))
            return
        painter.drawImage(self._shell_corner, layer(field=frame))
        painter.setOpacity(_HEART_OVER_MAP)
        painter.drawImage(slide + self._heart_corner, self._heart)
        painter.setOpacity(1)
        if frame.arrows is not None:
            painter.drawImage(self._shell_corner, layer(arrows=frame.arrows))

    def _set_up(self, shot: Shot) -> None:
        scene = shot.scene
        if self._shot is None or scene is not self._shot.scene:
            self._renderer.load(scene.anatomy, scene.surface, scene.sites)
        self._shot = shot
        if shot.focus is None:
            self._widget_view = frame_body(shot.camera, scene.anatomy, shot.width, shot.height)
        else:
            self._widget_view = frame_focus(shot.camera, shot.focus, shot.width, shot.height)
        view = self._widget_view.magnified(shot.pixel_ratio)
        self._view = view
        self._margin = 0 if shot.draft else _MARGIN
        affordable = math.sqrt(_MOST_SAMPLES / (view.width * view.height))
        self._samples = 1.0 if shot.draft else min(max(affordable, 1.0), 2.0)
        self._background = QImage(view.width, view.height, QImage.Format.Format_RGB32)
        self._background.fill(shot.theme.plot)
        if shot.focus is not None:
            self._shell_corner = QPoint()
            self._sensors = QImage()
            return

        # Only the sensors' part of the picture is drawn and read back for each frame.
        covered = np.vstack([scene.anatomy.shell.vertices, scene.sites.points])
        self._shell_corner, self._shell_view = _around(view, covered, 0.5 * scene.surface.pitch)
        fine = self._shell_view.magnified(self._samples)
        line = self._samples * shot.pixel_ratio
        sensors = self._renderer.sensor_layer(fine, shot.theme, line)
        self._sensors = _shrunk(sensors, self._shell_view)
        if scene.anatomy.body is Body.HEAD:
            helmet = self._renderer.helmet_layer(fine, shot.theme, line)
            with QPainter(self._background) as painter:
                painter.drawImage(self._shell_corner, _shrunk(helmet, self._shell_view))

    def _draw_body(self, shot: Shot, shift: Floats, turn: Turn) -> None:
        margin = self._margin
        view = self._view
        left, top = -view.offsets(shift) - margin
        view = view.cropped(left, top, view.width + 2 * margin, view.height + 2 * margin)
        view = view.of_turned(turn.rotation, shot.scene.anatomy.centre)
        self._body_view = self._widget_view.of_turned(turn.rotation, shot.scene.anatomy.centre)
        self._body = QImage()
        self._drawn_shift = shift
        self._drawn_turn = turn
        if shot.focus is None:
            fine = view if turn.draft else view.magnified(self._samples)
            self._body = _shrunk(self._renderer.body_layer(fine, shot.theme), view)
        self._padded_view = view
        self._draw_heart(shot)

    def _draw_heart(self, shot: Shot) -> None:
        self._heart = QImage()
        self._heart_corner = QPoint()
        if (heart := shot.scene.anatomy.organ) is not None:
            corner, view = _around(self._padded_view, heart.vertices, 0.005)
            colours = None if self._values is None else tints(self._values)
            image = self._renderer.heart_layer(view.magnified(self._samples), shot.theme, colours)
            self._heart = _shrunk(image, view)
            self._heart_corner = corner - QPoint(self._margin, self._margin)


def _around(view: Projection, points: Floats, border: float) -> tuple[QPoint, Projection]:
    """The part of the view that holds `points`, with a `border` in metres, and its corner."""
    pixels = view.pixels(points)
    size = np.array([view.width, view.height])
    low = np.clip(pixels.min(axis=0) - border * view.scale, 0, size - 1).astype(int)
    high = np.clip(pixels.max(axis=0) + border * view.scale, low + 1, size).astype(int)
    (left, top) = low.tolist()
    (width, height) = (high - low).tolist()
    return QPoint(left, top), view.cropped(left, top, width, height)


def _shrunk(image: QImage, view: Projection) -> QImage:
    return image.scaled(
        view.width,
        view.height,
        Qt.AspectRatioMode.IgnoreAspectRatio,
        Qt.TransformationMode.SmoothTransformation,
    )
