"""An orthographic camera that orbits the body.

Without perspective, a sensor is drawn right over what it measures, and moving the body only
slides its picture.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.bodies.scene import Anatomy
from ...analysis.sensors.array import Body

# Azimuth and elevation, in degrees. The side and top views of a flat array stop short of a right
# angle, at which its map would vanish. The head's top view is nose up.
_FLAT_VIEWS = {"front": (0, 0), "side": (68, 0), "top": (0, 64)}
_HELMET_VIEWS = {"front": (0, 0), "side": (90, 0), "top": (180, 90)}
# A little from the side, which parts paths that differ only in depth.
_HEART_VIEW = {"heart": (30, 10)}
VIEWS = (*_FLAT_VIEWS, *_HEART_VIEW)
_ZOOM_RANGE = (0.6, 4.0)
# In metres: the close-up's shorter side at least, and the steps in which it follows the paths.
_CLOSE_UP = 0.08
_FOCUS_STEP = 0.005
_AROUND_ORGAN = 0.06


def views_of(body: Body) -> dict[str, tuple[int, int]]:
    views = _FLAT_VIEWS if body.facts.flat else _HELMET_VIEWS
    return views | _HEART_VIEW if body.facts.heart_is_signal else views


def _front(body: Body) -> Floats:
    """Rows of the screen's right, its top and the way to the viewer, in the front view."""
    return np.eye(3) if body.facts.flat else np.array([[-1.0, 0, 0], [0, 0, 1], [0, 1, 0]])


@dataclass(frozen=True)
class Camera:
    body: Body = Body.CHEST
    azimuth: float = 0.0
    elevation: float = 0.0
    zoom: float = 1.0
    close_up: bool = False

    @classmethod
    def of_view(cls, body: Body, view: str) -> "Camera":
        return cls(body, *views_of(body)[view], close_up=view == "heart")

    def orbited(self, azimuth: float, elevation: float) -> "Camera":
        elevation = min(max(self.elevation + elevation, -90), 90)
        return replace(self, azimuth=(self.azimuth + azimuth) % 360, elevation=elevation)

    def zoomed(self, factor: float) -> "Camera":
        return replace(self, zoom=min(max(self.zoom * factor, _ZOOM_RANGE[0]), _ZOOM_RANGE[1]))

    @cached_property
    def axes(self) -> Floats:
        """Rows of the screen's right, its top and the way to the viewer, in the body's frame."""
        angles = np.radians([self.azimuth, self.elevation])
        (cos_a, cos_e) = np.cos(angles)
        (sin_a, sin_e) = np.sin(angles)
        turn = np.array([[cos_a, 0, -sin_a], [0, 1, 0], [sin_a, 0, cos_a]])
        tilt = np.array([[1, 0, 0], [0, cos_e, -sin_e], [0, sin_e, cos_e]])
        return tilt @ turn @ _front(self.body)


@dataclass(frozen=True, eq=False)
class Projection:
    """`target` (3,) is in the middle of `width` × `height` pixels, `scale` of them to a metre."""

    axes: Floats
    target: Floats
    scale: float
    width: int
    height: int

    def pixels(self, points: Floats) -> Floats:
        """(…, 2) from the top left corner, for points (…, 3)."""
        return self.offsets(points - self.target) + np.array([self.width, self.height]) / 2

    def offsets(self, vectors: Floats) -> Floats:
        return vectors @ self.axes[:2].T * [self.scale, -self.scale]

    def of_turned(self, rotation: Floats, centre: Floats) -> "Projection":
        """Shows points as if they had been turned about `centre`."""
        target = centre + (self.target - centre) @ rotation
        return replace(self, axes=self.axes @ rotation, target=target)

    def magnified(self, factor: float) -> "Projection":
        width, height = (max(1, round(side * factor)) for side in (self.width, self.height))
        return replace(self, scale=self.scale * factor, width=width, height=height)

    def cropped(self, left: float, top: float, width: int, height: int) -> "Projection":
        """The same view through another rectangle, which may reach outside this one."""
        right = left + (width - self.width) / 2
        down = top + (height - self.height) / 2
        target = self.target + (right * self.axes[0] - down * self.axes[1]) / self.scale
        return replace(self, target=target, width=width, height=height)


@dataclass(frozen=True)
class Focus:
    """What the close-up shows: `span` metres about `target`."""

    target: tuple[float, ...]
    span: float

    @classmethod
    def on(cls, points: Floats) -> "Focus":
        """Holds `points` (n, 3) from every side, and stays still while they change a little."""
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        target = np.round(middle / _FOCUS_STEP) * _FOCUS_STEP
        reach = np.ceil(np.linalg.norm(points - target, axis=1).max() / _FOCUS_STEP) * _FOCUS_STEP
        return cls(tuple(target.tolist()), max(_CLOSE_UP, 2.2 * float(reach)))


def frame_focus(camera: Camera, focus: Focus, width: int, height: int) -> Projection:
    scale = camera.zoom * min(width, height) / focus.span
    return Projection(camera.axes, np.array(focus.target), scale, width, height)


def frame_body(camera: Camera, anatomy: Anatomy, width: int, height: int) -> Projection:
    """At zoom 1 the body and the sensors fill the picture, with room for the labels."""
    skin = anatomy.skin.vertices[anatomy.skin.opacity > 0.2]
    points = np.vstack([skin, anatomy.shell.vertices])
    low = points.min(axis=0)
    high = points.max(axis=0)
    if anatomy.organ is not None and not anatomy.body.facts.heart_is_signal:
        # A small array over the neck would be lost at the top of the whole torso.
        reach = np.abs(anatomy.shell.vertices - anatomy.centre).max() + _AROUND_ORGAN
        low = anatomy.centre - reach
        high = anatomy.centre + reach
    across, up, through = np.abs(_front(camera.body)) @ (high - low)
    # One scale for all views, so that the body does not breathe while it is turned.
    scale = min(0.9 * width / max(across, through), 0.9 * height / max(up, through))
    middle = (low + high) / 2
    target = anatomy.centre + (middle - anatomy.centre) / max(camera.zoom, 1)
    return Projection(camera.axes, target, float(scale * camera.zoom), width, height)
