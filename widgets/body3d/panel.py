"""The 3D panel: the body under the sensors, with the live map, current arrows and dipole."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, QSize, Qt, QTimer
from PySide6.QtGui import QHideEvent, QMouseEvent, QPainter, QPaintEvent, QShowEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from ...analysis.arrays import Floats
from ...analysis.bodies.mesh import Mesh
from ...analysis.bodies.scene import Anatomy
from ...analysis.bodies.shell import sensor_sites
from ...analysis.bodies.surface_values import SurfaceValues
from ...analysis.inverse.dipole import Dipole
from ...analysis.inverse.image import SourceImage
from ...analysis.maps.frame import DipoleOverlay, MapFrame
from ...analysis.maps.surface import MapSurface
from ...analysis.sensors.array import Body, SensorArray
from ..drawing import draw_message
from ..theme import Theme
from . import labels, organ_image
from .buttons import Buttons
from .camera import Camera, Focus, views_of
from .dipole_arrow import paint_dipole
from .head_marks import HeadMarks, paint_coils
from .layers import Layers, Picture, Scene, Shot
from .paths import Paths
from .pose import UPRIGHT, BodyPose

NO_OPENGL = (
    "The 3D view needs OpenGL 2.1, which this computer or remote desktop does not provide.\n"
    "Recording and all other views work as usual."
)
_INTERVAL_MS = 50
_DEGREES_PER_PIXEL = 0.45
_ZOOM_PER_NOTCH = 1.12
# In each frame the body goes this share of its remaining way, until it is this near in metres.
_EASING = 0.3
_SETTLED = 3e-4

_log = logging.getLogger(__name__)


class BodyPanel(QWidget):
    """The setters only store values. A timer renders them, while visible and when they change."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.frames_painted = 0
        self._theme = theme
        self._scene: Scene | None = None
        self._frame: MapFrame | None = None
        self._dipole: DipoleOverlay | None = None
        self._paths = Paths()
        self._marks = HeadMarks()
        self._pose = BodyPose()
        self._coils: tuple[Floats | None, Floats | None] = (None, None)
        self._scalp: Mesh | None = None
        self._values: SurfaceValues | None = None
        self._given_anatomy: Anatomy | None = None
        self._heart_position: Floats | None = None
        self._shift: Floats = np.zeros(3)
        self._message = ""
        self._camera = Camera()
        self._view: str | None = "front"
        self._grip: QPointF | None = None
        self._layers: Layers | None = None
        self._picture: Picture | None = None
        self._shot: Shot | None = None
        self._changed = False
        self._unpainted = False
        self._field_painted = False
        self._no_opengl = False
        self._released = False
        self._moving = False

        self._timer = QTimer(self, interval=_INTERVAL_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._render)
        self._buttons = Buttons(self)
        self._buttons.view_chosen.connect(self.set_view)
        self._buttons.paths.toggled.connect(lambda: self.update())
        self._update_controls()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("3D view")
        self.setMinimumSize(240, 180)

    @property
    def has_data(self) -> bool:
        """Whether a field has been painted, or the panel says why there is none."""
        return self._field_painted or bool(self.notice)

    @property
    def notice(self) -> str:
        """The words shown in place of the picture, if any."""
        return NO_OPENGL if self._no_opengl else self._message

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.update()

    def set_scene(self, array: SensorArray, surface: MapSurface, anatomy: Anatomy) -> None:
        if anatomy.body is not self._camera.body:
            # From the front, a helmet shows little but its opening.
            self._view = "front" if anatomy.body.facts.flat else "side"
            self._camera = Camera.of_view(anatomy.body, self._view)
        if self._scene is None or not np.array_equal(self._scene.surface.points, surface.points):
            self._forget_data()
        self._scene = Scene(anatomy, surface, sensor_sites(array, surface))
        self._given_anatomy = anatomy
        self.show_scalp(self._scalp)
        self._message = ""
        self._update_controls()
        self.update()

    def show_message(self, text: str) -> None:
        """Drops the scene and says why there is none."""
        self._scene = None
        self._forget_data()
        self._message = text
        self._update_controls()
        self.update()

    def show_frame(self, frame: MapFrame | None) -> None:
        self._changed |= frame is not self._frame
        self._frame = frame

    def show_dipole(self, overlay: DipoleOverlay | None) -> None:
        self._changed |= overlay is not self._dipole
        self._dipole = overlay

    def show_paths(
        self, qrs_path: Floats | None, t_path: Floats | None, magnetic_path: Floats | None
    ) -> None:
        """Each is (n, 3) in the chest frame, in time order. They stay until the next call."""
        self._paths = Paths(qrs_path, t_path, magnetic_path)
        self._update_controls()
        self.update()

    def show_head_pose(
        self, move: Floats | None, coils: Floats | None = None, target: Floats | None = None
    ) -> None:
        """`move` (4, 4) takes the head from where the scene's array has it to where it is now.

        `coils` and `target` (n, 3) are the coils' present and wanted places in the scene's frame.
        """
        self._pose.move = move if move is not None and np.isfinite(move).all() else np.eye(4)
        self._changed |= any(a is not b for a, b in zip((coils, target), self._coils, strict=True))
        self._coils = (coils, target)

    def show_dipoles(self, group: str, dipoles: Sequence[Dipole]) -> None:
        """Replaces the dipoles of this owner. Like the next three, they outlast the scene."""
        self._marks.set_dipoles(group, dipoles)
        self._changed = True

    def show_image(self, image: SourceImage | None, threshold: float = 0.5) -> None:
        """Shows what reaches the `threshold`, a share of the peak, in place of the field."""
        self._marks.set_image(image, threshold)
        self._changed = True
        self._update_controls()

    def show_surface_values(self, values: SurfaceValues | None) -> None:
        """Colours the ventricles of a modelled body, in place of the field."""
        had = self._fitting_values()
        self._changed |= values is not self._values
        self._values = values
        if (had is None) != (self._fitting_values() is None):
            self._update_controls()

    def show_head_shape(self, points: Floats | None) -> None:
        self._marks.set_shape(points)
        self._changed = True

    def show_scalp(self, scalp: Mesh | None) -> None:
        """The patient's own, in the head frame. None brings the average head back."""
        self._scalp = scalp
        anatomy = self._given_anatomy
        if self._scene is not None and anatomy is not None and anatomy.body is Body.HEAD:
            skin = scalp or anatomy.skin
            if skin is not self._scene.anatomy.skin:
                self._scene = replace(self._scene, anatomy=replace(anatomy, skin=skin))

    def set_heart_position(self, position: Floats | None) -> None:
        """Eases the torso to where the heart's electrical centre is; None is its nominal place."""
        self._heart_position = None if position is None else np.array(position, dtype=float)

    def set_view(self, view: str) -> None:
        """`front`, `side`, `top` or, for the chest only, `heart`, at the normal zoom."""
        if view not in views_of(self._camera.body):
            return
        self._camera = Camera.of_view(self._camera.body, view)
        self._view = view
        self._update_controls()

    def release(self) -> None:
        """Frees OpenGL and stops rendering for good."""
        self._released = True
        self._timer.stop()
        if self._layers is not None:
            self._layers.release()
            self._layers = None

    def sizeHint(self) -> QSize:
        return QSize(480, 380)

    def showEvent(self, event: QShowEvent) -> None:
        if not self._released:
            self._timer.start()

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()
        self._grip = None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() is Qt.MouseButton.LeftButton:
            self._grip = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grip is not None and self._scene is not None:
            turn = (event.position() - self._grip) * _DEGREES_PER_PIXEL
            self._grip = event.position()
            self._camera = self._camera.orbited(-turn.x(), turn.y())
            self._view = None
            self._moving = True
            self._update_controls()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._grip = None

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._camera = self._camera.zoomed(_ZOOM_PER_NOTCH ** (event.angleDelta().y() / 120))
        self._moving = True

    def paintEvent(self, event: QPaintEvent) -> None:
        picture = self._picture
        theme = self._theme
        with QPainter(self) as painter:
            if picture is None or self.size() != QSize(picture.view.width, picture.view.height):
                painter.fillRect(self.rect(), theme.plot)
            if picture is None:
                draw_message(painter, self.rect().toRectF(), self.notice, theme.muted)
                return
            painter.drawImage(0, 0, picture.image)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self._shot is not None and self._shot.focus is None:
                references = self._shot.scene.sites.references
                labels.paint_references(painter, picture.view, theme, references)
            if self._camera.body is Body.HEAD:
                self._paint_head_marks(painter, picture)
            elif self._shot is not None and self._shot.scene.anatomy.modelled:
                self._marks.paint(painter, picture.body_view, picture.slide, theme, False)
            if self._dipole is not None and self._dipole.credible:
                paint_dipole(painter, picture.view, theme, self._dipole)
            if self._buttons.paths_wanted:
                self._paths.paint(painter, picture.view, theme, self._buttons.paths.y())
            if self._dipole is not None:
                labels.paint_readout(painter, theme, self._dipole, self._buttons.view_area)
            body = self._camera.body
            buttons = self._buttons.view_area
            labels.paint_orientation(painter, picture.view, theme, body, buttons)
            if self._shot is not None and self._shot.focus is not None:
                labels.paint_scale_bar(painter, picture.view, theme)
                self._field_painted |= self._frame is not None
            if picture.values is not None:
                close_up = self._shot is not None and self._shot.focus is not None
                organ_image.paint_bar(painter, picture.view, theme, picture.values, close_up)
                self._field_painted |= self._frame is not None
            if picture.frame is not None:
                labels.paint_colour_bar(painter, picture.view, theme, picture.frame.limit)
                self._field_painted = True
        self.frames_painted += self._unpainted
        self._unpainted = False

    def _paint_head_marks(self, painter: QPainter, picture: Picture) -> None:
        theme = self._theme
        switch = self._buttons.sources
        with_image = self._shot is not None and self._shot.see_through
        self._marks.paint(painter, picture.body_view, picture.slide, theme, with_image)
        foot = self.height() if switch.isHidden() else switch.y()
        paint_coils(painter, picture.view, theme, *self._coils, foot)
        if with_image:
            self._marks.paint_bar(painter, picture.view, theme)
            self._field_painted |= self._frame is not None

    def _render(self) -> None:
        # A dock behind another's tab is moved off the window, not hidden.
        if self._scene is None or self._no_opengl or self.visibleRegion().isEmpty():
            return
        # Drafts keep turning and resizing fluent; the smooth picture follows once they end.
        last = self._shot
        resized = last is not None and self.size() != QSize(last.width, last.height)
        held = last is not None and last.draft and self._grip is not None
        draft = self._moving or resized or held
        size = (self.width(), self.height(), self.devicePixelRatioF())
        focus = self._focus(self._scene)
        see_through = self._buttons.sources_wanted
        shot = Shot(self._scene, self._camera, self._theme, *size, draft, focus, see_through)
        eased = self._ease(self._scene.anatomy)
        if not (eased or self._changed or shot != self._shot):
            return
        self._shot = shot
        self._changed = False
        self._moving = False
        frame = self._frame
        if frame is not None and frame.field.shape != self._scene.surface.inside.shape:
            frame = None  # A late frame of the previous sensors.
        turn = self._pose.turn if self._camera.body is Body.HEAD else UPRIGHT
        try:
            self._layers = self._layers or Layers()
            values = self._fitting_values() if see_through else None
            self._picture = self._layers.compose(shot, frame, self._shift, turn, values)
            self._unpainted = True
        except Exception:
            # Drivers and their loaders fail in many ways, and none may disturb a recording.
            _log.warning("The 3D view cannot be drawn with OpenGL", exc_info=True)
            self._no_opengl = True
            self._picture = None
            self.release()
            self._update_controls()
        self.update()

    def _focus(self, scene: Scene) -> Focus | None:
        if not self._camera.close_up:
            return None
        heart = scene.anatomy.centre + scene.anatomy.shift_to(self._heart_position)
        ventricles = scene.anatomy.imaged
        if ventricles is not None and (self._buttons.sources_wanted or self._paths.focus is None):
            return Focus.on(ventricles.vertices)
        return self._paths.focus or Focus.on(heart[None])

    def _fitting_values(self) -> SurfaceValues | None:
        """None while the values are of another body than the one shown."""
        organ = None if self._scene is None else self._scene.anatomy.imaged
        if organ is None or self._values is None or len(self._values.values) != len(organ.vertices):
            return None
        return self._values

    def _ease(self, anatomy: Anatomy) -> bool:
        """Moves the body a step towards its place; False if it is there already."""
        if anatomy.body is Body.HEAD:
            # The head keeps up with its coils, so it is not eased.
            before = self._shift
            self._shift = self._pose.shift(anatomy.centre)
            return self._pose.advance() or not np.array_equal(before, self._shift)
        goal = anatomy.shift_to(self._heart_position)
        if anatomy.modelled:
            self._shift = goal
        left = np.abs(goal - self._shift).max()
        self._shift = goal if left < _SETTLED else self._shift + _EASING * (goal - self._shift)
        return bool(left > 0)

    def _forget_data(self) -> None:
        self._frame = None
        self._dipole = None
        self._picture = None
        self._shot = None
        self._shift = np.zeros(3)
        self._field_painted = False

    def _update_controls(self) -> None:
        usable = self._scene is not None and not self._no_opengl
        self.setCursor(Qt.CursorShape.OpenHandCursor if usable else Qt.CursorShape.ArrowCursor)
        body = self._camera.body if usable else None
        image = self._marks.image if body is Body.HEAD else self._fitting_values()
        self._buttons.offer(body, self._view, bool(self._paths), image is not None)
        if self._scene is not None and self._scene.anatomy.organ is None and not self._paths:
            self._buttons.hide_heart_view()
