"""Gives the window the controllers, docks and layouts of the kinds of exam in use."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject

from ..kinds.controller import Controller
from ..kinds.kind import ExamKind
from ..kinds.ui import ExamUi, ui_of
from ..model.console import ConsoleModel
from ..model.step import Step
from .layouts import Layouts
from .panels import Panels


@dataclass
class _InUse:
    kind: ExamKind[Any] | None = None
    controllers: list[Controller] = field(default_factory=list)


class KindPanels(QObject):
    """The instrument's controllers outlast a look at a file, and the review's a new recording."""

    def __init__(self, model: ConsoleModel, layouts: Layouts, panels: Panels) -> None:
        super().__init__(model)
        self._model = model
        self._layouts = layouts
        self._panels = panels
        self._live = _InUse()
        self._review = _InUse()
        model.link.connecting.connect(self._suit_instrument)
        model.exam.kind_changed.connect(self._suit_file)
        model.panel_wanted.connect(layouts.bring_up)
        for signal in (model.step.changed, model.link.connected, model.cursor.view_changed):
            signal.connect(self._lay_out)

    def __getitem__(self, dock: str) -> Any:
        """The controller whose panel is in that dock."""
        controllers = (*self._live.controllers, *self._review.controllers)
        return {controller.dock: controller for controller in controllers}[dock]

    def close(self) -> None:
        for controller in (*self._live.controllers, *self._review.controllers):
            controller.close()

    def _suit_instrument(self) -> None:
        self._replace(
            self._live, self._model.link.kind, lambda ui: ui.live_controllers(self._model)
        )

    def _suit_file(self) -> None:
        model = self._model
        if self._replace(self._review, model.exam.kind, lambda ui: ui.review_controllers(model)):
            controllers = self._review.controllers
            model.exam.section_sources = [controller.sections for controller in controllers]
            model.exports.set([entry for each in controllers for entry in each.exports()])

    def _replace(
        self, used: _InUse, kind: ExamKind[Any] | None, make: Callable[[ExamUi], list[Controller]]
    ) -> bool:
        if kind is used.kind:
            return False
        self._layouts.leave()
        for controller in used.controllers:
            controller.close()
            controller.deleteLater()
            if controller.dock == "exam":
                self._panels.exam.show_preview(None)
            elif controller.dock:
                self._layouts.remove_dock(controller.dock)
        used.kind = kind
        used.controllers = make(ui_of(kind)) if kind else []
        for controller in used.controllers:
            if controller.dock == "exam":
                self._panels.exam.show_preview(controller.panel)
            elif controller.dock:
                self._layouts.add_dock(controller.dock, controller.title, controller.panel)
        return True

    def _lay_out(self) -> None:
        model = self._model
        step = model.step.value
        ui = ui_of(model.kind)
        if step in (Step.PATIENT, Step.REPORT):
            self._layouts.show_alone(step)
        elif step is Step.REVIEW and model.file.is_open:
            averaged = model.cursor.shows_average or model.cursor.expects_average
            self._layouts.show(step, ui.review_layout(averaged), simulated=False)
        elif step.shows_instrument and not model.file.is_open:
            layout = ui.scan_layout() if model.link.plan else ui.live_layout(step)
            self._layouts.show(step, layout, simulated=model.link.name == "simulator")
        positioning = self._layouts.docks["positioning"].toggleViewAction()
        positioning.setVisible(model.hints.follows_heartbeats)
