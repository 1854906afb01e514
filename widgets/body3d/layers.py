"""Composes the picture, drawing again only the layers that have changed."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage, QPainter

from ...analysis.anatomy.scene import Anatomy
from ...analysis.anatomy.shell import Sites
from ...analysis.arrays import Floats
from ...analysis.maps.frame import MapFrame
from ...analysis.maps.surface import MapSurface
from ..theme import Theme
from .camera import Camera, Focus, Projection, frame_body, frame_focus

# The torso is drawn this many pixels past the edges, so that it can slide without being redrawn.
_MARGIN = 32
# Supersampling gives way on large pictures, to bound the time and memory that they take.
_MOST_SAMPLES = 5e6
# The heart is painted once more over the map, this faintly, so that no field can hide it.
_HEART_OVER_MAP = 0.45
# In the close-up it is only the background of the paths.
_HEART_CLOSE_UP = 0.5


@dataclass(frozen=True, eq=False)
class Scene:
    anatomy: Anatomy
    surface: MapSurface
    sites: Sites


@dataclass(frozen=True)
class Shot:
    """All that the still layers depend on. A `draft` is not supersampled.

    With a `focus` it is a close-up of the heart, without the skin, sensors and map before it.
    """

    scene: Scene
    camera: Camera
    theme: Theme
    width: int
    height: int
    pixel_ratio: float
    draft: bool
    focus: Focus | None = None


@dataclass(frozen=True, eq=False)
class Picture:
    """`view` is in the widget's pixels; `frame` is the one whose field the image shows."""

    image: QImage
    view: Projection
    frame: MapFrame | None


class Layers:
    """Creating this loads vispy and OpenGL, and raises where they cannot be had."""

    def __init__(self) -> None:
        from .renderer import Renderer

        self._renderer = Renderer()
        self._shot: Shot | None = None

    def compose(self, shot: Shot, frame: MapFrame | None, shift: Floats) -> Picture:
        """`shift` (3,) moves the body under the sensors."""
        if shot != self._shot:
            self._set_up(shot)
            self._draw_body(shot, shift)
        if np.abs(self._view.offsets(shift - self._drawn_shift)).max() > self._margin:
            self._draw_body(shot, shift)
        slide = QPoint(*map(round, self._view.offsets(shift - self._drawn_shift).tolist()))

        image = QImage(self._view.width, self._view.height, QImage.Format.Format_RGB32)
        image.fill(shot.theme.plot)
        with QPainter(image) as painter:
            painter.drawImage(slide - QPoint(self._margin, self._margin), self._body)
            if shot.focus is not None:
                frame = None
                painter.setOpacity(_HEART_CLOSE_UP)
            painter.drawImage(slide + self._heart_corner, self._heart)
            if frame is not None:
                self._paint_map(painter, shot, frame, slide)
            painter.drawImage(self._shell_corner, self._sensors)
        image.setDevicePixelRatio(shot.pixel_ratio)
        return Picture(image, self._widget_view, frame)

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
        view = self._view = self._widget_view.magnified(shot.pixel_ratio)
        self._margin = 0 if shot.draft or scene.anatomy.heart is None else _MARGIN
        affordable = math.sqrt(_MOST_SAMPLES / (view.width * view.height))
        self._samples = 1.0 if shot.draft else min(max(affordable, 1.0), 2.0)
        if shot.focus is not None:
            self._shell_corner, self._sensors = QPoint(), QImage()
            return

        # Only the sensors' part of the picture is drawn and read back for each frame.
        covered = np.vstack([scene.anatomy.shell.vertices, scene.sites.points])
        self._shell_corner, self._shell_view = _around(view, covered, 0.5 * scene.surface.pitch)
        sensors = self._renderer.sensor_layer(
            self._shell_view.magnified(self._samples), shot.theme, self._samples * shot.pixel_ratio
        )
        self._sensors = _shrunk(sensors, self._shell_view)

    def _draw_body(self, shot: Shot, shift: Floats) -> None:
        margin, view = self._margin, self._view
        left, top = -view.offsets(shift) - margin
        view = view.cropped(left, top, view.width + 2 * margin, view.height + 2 * margin)
        self._body, self._drawn_shift = QImage(), shift
        if shot.focus is None:
            body = self._renderer.body_layer(
                view.magnified(self._samples), shot.theme, self._samples * shot.pixel_ratio
            )
            self._body = _shrunk(body, view)
        self._heart, self._heart_corner = QImage(), QPoint()
        if (heart := shot.scene.anatomy.heart) is not None:
            corner, view = _around(view, heart.vertices, 0.005)
            image = self._renderer.heart_layer(view.magnified(self._samples), shot.theme)
            self._heart, self._heart_corner = _shrunk(image, view), corner - QPoint(margin, margin)


def _around(view: Projection, points: Floats, border: float) -> tuple[QPoint, Projection]:
    """The part of the view that holds `points`, with a `border` in metres, and its corner."""
    pixels, size = view.pixels(points), np.array([view.width, view.height])
    low = np.clip(pixels.min(axis=0) - border * view.scale, 0, size - 1).astype(int)
    high = np.clip(pixels.max(axis=0) + border * view.scale, low + 1, size).astype(int)
    (left, top), (width, height) = low.tolist(), (high - low).tolist()
    return QPoint(left, top), view.cropped(left, top, width, height)


def _shrunk(image: QImage, view: Projection) -> QImage:
    return image.scaled(
        view.width,
        view.height,
        Qt.AspectRatioMode.IgnoreAspectRatio,
        Qt.TransformationMode.SmoothTransformation,
    )
