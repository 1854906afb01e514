"""The field map with its controls."""

from enum import StrEnum

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QMenu, QWidget

from ...analysis.maps.frame import Component, DipoleOverlay, MapFrame, Method, components_along_axes
from ...analysis.maps.picture import MapStyle
from ...analysis.maps.surface import MapSurface
from ...analysis.sensors.array import Body, SensorArray
from ...analysis.units import format_si
from ..controls import (
    check_value,
    checked_value,
    choice,
    menu_button,
    radio_group,
    switch,
    tool_row,
)
from ..theme import Theme
from .canvas import MapCanvas
from .words import NAMES

_LIMITS_T = [step * 10.0**power for power in range(-14, -8) for step in (1, 2, 5)]
_METHOD_NAMES = {Method.AKIMA: "Akima", Method.MODEL: "Model", Method.MEASURED: "Measured"}


class Hold(StrEnum):
    STREAM = "Follow"
    R_PEAK = "R peak"
    T_PEAK = "T peak"


class MapPanel(QWidget):
    """`changed` asks for the map to be made again, in another style or size."""

    changed = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.canvas = MapCanvas(theme)
        self._has_beats = False
        self.method_box = choice("How the map is made", ())
        self.hold_box = choice(
            "Follow the stream, or hold each beat's peak", ((h, h) for h in Hold)
        )
        self.scale_box = choice(
            "Colour scale", [("Auto scale", None)] + [("", t) for t in _LIMITS_T]
        )
        self._methods: tuple[Method, ...] = ()
        self._shown = QMenu("What is mapped", self)
        self.components = radio_group(
            self._shown, ((NAMES[c][0], c) for c in Component), self._chosen
        )
        self.component_button = menu_button("", self._shown)
        self.component_button.setToolTip(self._shown.title())
        self.overlays = QMenu("&Overlays", self)
        self.contours, self.poles, self.arrows, self.dipole = (
            switch(self.overlays, text, self.changed.emit)
            for text in ("Contours", "Poles", "Current arrows", "Dipole")
        )
        self.vectors = switch(self.overlays, "Field vectors", self._toggle_vectors, checked=False)
        self.sensors = switch(self.overlays, "Sensors", self._toggle_sensors)

        tools = tool_row(self, self.canvas)
        tools.addWidget(self.component_button)
        for box in (self.method_box, self.hold_box, self.scale_box):
            tools.addWidget(box)
            box.currentIndexChanged.connect(lambda: self.changed.emit())
        tools.addWidget(menu_button("Overlays", self.overlays))
        self.canvas.resized.connect(self.changed)
        self.offer((), None)

    @property
    def has_data(self) -> bool:
        return self.canvas.has_data

    @property
    def hold(self) -> Hold:
        return Hold(self.hold_box.currentData())

    @property
    def component(self) -> Component:
        return Component(checked_value(self.components) or Component.NORMAL)

    @property
    def map_style(self) -> MapStyle:
        contours, poles, arrows = (a.isChecked() for a in (self.contours, self.poles, self.arrows))
        method = Method(self.method_box.currentData())
        limit = self._limit(self.scale_box.currentData())
        return MapStyle(
            method, limit, contours, poles, arrows, self.component, self.vectors.isChecked()
        )

    @property
    def pixel_size(self) -> tuple[int, int] | None:
        painter = self.canvas.map_painter
        return painter.background.pixel_size if painter else None

    def set_theme(self, theme: Theme) -> None:
        self.canvas.theme = theme
        self.canvas.invalidate()

    def offer(self, methods: tuple[Method, ...], body: Body | None, beats: bool = False) -> None:
        """Enable the choices that a new source allows; no methods means that it has no map.

        With `beats`, the map can be held at their peaks.
        """
        self._methods = methods
        offered = {Component.NORMAL, Component.MAGNITUDE, Component.GRADIENT}
        offered.update(components_along_axes(body) if body else ())
        for item in self.components.actions():
            item.setVisible(item.data() in offered)
        check_value(self.components, Component.NORMAL)
        self.component_button.setEnabled(bool(methods))
        self._follow_component()
        self.method_box.setCurrentIndex(0)
        if not beats:
            self.hold_box.setCurrentIndex(0)
        self._has_beats = bool(methods) and beats
        self.scale_box.setEnabled(bool(methods))

    def show_frame(self, frame: MapFrame, dipole: DipoleOverlay | None, caption: str) -> None:
        """Only a frame tells whether the sensors measure its component."""
        self.canvas.show_frame(frame, dipole, caption)
        if frame.normal is not None and frame.component is self.component:
            self._offer_methods(frame.methods)

    def show_paused(self, paused: bool) -> None:
        """While paused, the cursor chooses the instant."""
        self.hold_box.setEnabled(self._has_beats and not paused)

    def choose_hold(self, index: int) -> None:
        if self.hold_box.isEnabled():
            self.hold_box.setCurrentIndex(index)

    def set_scene(self, scene: tuple[MapSurface, SensorArray] | None) -> None:
        self.canvas.scene = scene
        self.canvas.invalidate()

    def _chosen(self) -> None:
        self._follow_component()
        self.changed.emit()

    def _follow_component(self) -> None:
        component = self.component
        self.component_button.setText(NAMES[component][1])
        if component is Component.NORMAL:
            self._offer_methods(self._methods or (Method.MODEL,))
        else:
            self._offer_methods((Method.MEASURED, Method.MODEL))
        for index, tesla in enumerate(_LIMITS_T, 1):
            limit = format_si(self._limit(tesla) or 0, component.unit)
            self.scale_box.setItemText(index, limit if component.one_sided else f"±{limit}")

    def _offer_methods(self, methods: tuple[Method, ...]) -> None:
        box = self.method_box
        if tuple(box.itemData(index) for index in range(box.count())) != methods:
            with QSignalBlocker(box):
                box.clear()
                for method in methods:
                    box.addItem(_METHOD_NAMES[method], method)
            box.setEnabled(len(methods) > 1)

    def _limit(self, tesla: float | None) -> float | None:
        """A gradient's scales are the same numbers per centimetre."""
        return tesla and tesla * (100 if self.component is Component.GRADIENT else 1)

    def _toggle_vectors(self) -> None:
        """Both kinds of arrow together are crowded, so that has to be asked for."""
        self.arrows.setChecked(not self.vectors.isChecked())
        self.changed.emit()

    def _toggle_sensors(self) -> None:
        self.canvas.show_sensors = self.sensors.isChecked()
        self.canvas.invalidate()
