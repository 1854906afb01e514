"""The field map with its controls."""

from enum import StrEnum

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QMenu, QWidget

from ...analysis.maps.frame import DipoleOverlay, MapFrame, Method
from ...analysis.maps.picture import MapStyle
from ...analysis.maps.surface import MapSurface
from ...analysis.sensors.array import Body, SensorArray
from ...analysis.units import format_si
from ..controls import choice, menu_button, switch, tool_row
from ..drawing import draw_message
from ..theme import Theme
from .painter import MapPainter

_LIMITS_T = [step * 10.0**power for power in range(-14, -8) for step in (1, 2, 5)]
_METHOD_NAMES = {Method.AKIMA: "Akima", Method.MODEL: "Model"}
_CLICK_PX = 8


class Hold(StrEnum):
    STREAM = "Follow"
    R_PEAK = "R peak"
    T_PEAK = "T peak"


class MapCanvas(QWidget):
    """`painted` gives the time of each new map when it reaches the screen."""

    painted = Signal(float)
    resized = Signal()
    bad_toggled = Signal(str)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(330, 230)
        self.theme = theme
        self.scene: tuple[MapSurface, SensorArray] | None = None
        self.show_sensors = True
        self.frame: MapFrame | None = None
        self.dipole: DipoleOverlay | None = None
        self.message = ""
        self.has_data = False
        self.caption = ""
        self._painter: MapPainter | None = None
        self._unpainted = False

    @property
    def map_painter(self) -> MapPainter | None:
        if self._painter is None and self.scene is not None:
            surface, array = self.scene
            self._painter = MapPainter(
                surface,
                array,
                self.size(),
                self.devicePixelRatioF(),
                self.theme,
                self.font(),
                self.show_sensors,
            )
        return self._painter

    def invalidate(self) -> None:
        self._painter = None
        self.update()

    def show_frame(self, frame: MapFrame, dipole: DipoleOverlay | None, caption: str) -> None:
        self.frame, self.dipole, self.caption = frame, dipole, caption
        self.message, self._unpainted = "", True
        self.update()

    def show_message(self, text: str, final: bool = True) -> None:
        """`final` is False for a message that only bridges a wait."""
        if text != self.message:
            self.frame, self.dipole, self.message, self.has_data = None, None, text, final
            self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.invalidate()
        self.resized.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self.frame is None or (map_painter := self.map_painter) is None:
                painter.fillRect(self.rect(), self.theme.panel)
                draw_message(painter, QRectF(self.rect()), self.message, self.theme.muted)
                return
            map_painter.paint(painter, self.frame, self.dipole, self.caption)
        self.has_data = True
        if self._unpainted:
            self._unpainted = False
            self.painted.emit(self.frame.time_s)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """A click on a sensor marks it, unless several channels share the place."""
        if (
            self.scene is None
            or self._painter is None
            or event.button() != Qt.MouseButton.LeftButton
        ):
            return
        surface, array = self.scene
        offsets = self._painter.scenery.to_screen(surface.sensor_xy) - event.position().toTuple()
        near = array.placed[np.linalg.norm(offsets, axis=1) < _CLICK_PX]
        if len(near) == 1:
            self.bad_toggled.emit(array.names[near[0]])


class MapPanel(QWidget):
    """`changed` asks for the map to be made again, in another style or size."""

    changed = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.canvas = MapCanvas(theme)
        self._has_beats = False
        self.method_box = choice("How the map is made", [(_METHOD_NAMES[m], m) for m in Method])
        self.hold_box = choice(
            "Follow the stream, or hold each beat's peak", ((h, h) for h in Hold)
        )
        scales = [("Auto scale", None), *((f"±{format_si(t, 'T')}", t) for t in _LIMITS_T)]
        self.scale_box = choice("Colour scale", scales)
        self.overlays = QMenu("&Overlays", self)
        self.contours, self.poles, self.arrows, self.dipole = (
            switch(self.overlays, text, self.changed.emit)
            for text in ("Contours", "Poles", "Current arrows", "Dipole")
        )
        self.sensors = switch(self.overlays, "Sensors", self._toggle_sensors)

        tools = tool_row(self, self.canvas)
        for box in (self.method_box, self.hold_box, self.scale_box):
            tools.addWidget(box)
            box.currentIndexChanged.connect(lambda: self.changed.emit())
        tools.addWidget(menu_button("Overlays", self.overlays))
        self.canvas.resized.connect(self.changed)

    @property
    def has_data(self) -> bool:
        return self.canvas.has_data

    @property
    def hold(self) -> Hold:
        return Hold(self.hold_box.currentData())

    @property
    def map_style(self) -> MapStyle:
        switches = (item.isChecked() for item in (self.contours, self.poles, self.arrows))
        return MapStyle(
            Method(self.method_box.currentData()), self.scale_box.currentData(), *switches
        )

    @property
    def pixel_size(self) -> tuple[int, int] | None:
        painter = self.canvas.map_painter
        return painter.scenery.pixel_size if painter else None

    def set_theme(self, theme: Theme) -> None:
        self.canvas.theme = theme
        self.canvas.invalidate()

    def offer(self, methods: tuple[Method, ...], body: Body | None) -> None:
        """Enable the choices that a new source allows; no methods means that it has no map."""
        if methods:
            self.method_box.setCurrentIndex(self.method_box.findData(methods[0]))
        if body is not Body.CHEST:
            self.hold_box.setCurrentIndex(0)
        self.method_box.setEnabled(len(methods) > 1)
        self._has_beats = bool(methods) and body is Body.CHEST
        self.scale_box.setEnabled(bool(methods))

    def show_paused(self, paused: bool) -> None:
        """While paused, the cursor chooses the instant."""
        self.hold_box.setEnabled(self._has_beats and not paused)

    def choose_hold(self, index: int) -> None:
        if self.hold_box.isEnabled():
            self.hold_box.setCurrentIndex(index)

    def set_scene(self, scene: tuple[MapSurface, SensorArray] | None) -> None:
        self.canvas.scene = scene
        self.canvas.invalidate()

    def _toggle_sensors(self) -> None:
        self.canvas.show_sensors = self.sensors.isChecked()
        self.canvas.invalidate()
