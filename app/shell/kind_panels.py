"""Gives the window the controllers, docks and layouts of the kinds of exam in use."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject

from ...analysis.sensors.array import SensorArray
from ...analysis.sensors.operator import MIN_GOOD_CHANNELS, is_eeg_alone
from ...widgets.report.section import Section
from ..kinds.controller import Controller
from ..kinds.kind import ExamKind
from ..kinds.layout import Layout, dock_names, with_tabs
from ..kinds.ui import ExamUi, ui_of
from ..model.console import ConsoleModel
from ..model.step import Step
from .layouts import Layouts
from .panels import Panels

log = logging.getLogger(__name__)


@dataclass
class _InUse:
    """`topic` is that of the message which says that the kind's own panels failed."""

    topic: str
    make: Callable[[ExamUi], list[Controller]]
    kind: ExamKind[Any] | None = None
    ui: ExamUi = field(default_factory=lambda: ui_of(None))
    controllers: list[Controller] = field(default_factory=list)


class KindPanels(QObject):
    """The instrument's controllers outlast a look at a file, and the review's a new recording.

    Another package's code may fail in any way. Its kind then gets the standard panels.
    """

    def __init__(self, model: ConsoleModel, layouts: Layouts, panels: Panels) -> None:
        super().__init__(model)
        self._model = model
        self._layouts = layouts
        self._panels = panels
        self._live = _InUse("live panels", lambda ui: ui.live_controllers(model))
        self._review = _InUse("review panels", lambda ui: ui.review_controllers(model))
        model.link.connecting.connect(lambda: self._suit(self._live, model.link.kind))
        model.exam.kind_changed.connect(lambda: self._suit(self._review, model.exam.kind))
        model.panel_wanted.connect(layouts.bring_up)
        for signal in (model.step.changed, model.link.connected, model.cursor.view_changed):
            signal.connect(self._lay_out)

    def __getitem__(self, dock: str) -> Any:
        """The controller whose panel is in that dock."""
        controllers = (*self._live.controllers, *self._review.controllers)
        return {controller.dock: controller for controller in controllers}[dock]

    def close(self) -> None:
        for controller in (*self._live.controllers, *self._review.controllers):
            _close(controller)

    def _suit(self, used: _InUse, kind: ExamKind[Any] | None) -> None:
        if kind is used.kind:
            return
        used.kind = kind
        self._model.messages.withdraw(used.topic)
        try:
            self._use(used, ui_of(kind))
        except Exception as error:
            self._fall_back(used, error)

    def _use(self, used: _InUse, ui: ExamUi) -> None:
        self._layouts.leave()
        while used.controllers:
            self._remove(used.controllers.pop(0))
        used.ui = ui
        for controller in used.make(ui) if used.kind else []:
            self._add(controller)
            used.controllers.append(controller)
        if used is self._review:
            sources = [partial(self._sections, each) for each in used.controllers]
            self._model.exam.section_sources = [*sources]
            self._model.exports.set([item for each in used.controllers for item in each.exports()])

    def _fall_back(self, used: _InUse, error: Exception) -> None:
        if used.kind is None:
            raise error
        name = used.kind.name
        log.warning("The panels of the exam %s failed", name, exc_info=error)
        text = f"The panels of the exam {name} failed: {error!r}. The standard ones are shown."
        self._model.warn(used.topic, text)
        # Under another name, so that the operator's layouts of the real panels are kept.
        self._use(used, ExamUi(f"{name} standard"))

    def _add(self, controller: Controller) -> None:
        if controller.dock == "exam":
            self._panels.exam.show_preview(controller.panel)
        elif controller.dock in self._layouts.docks:
            raise ValueError(f"the dock {controller.dock} is taken")
        elif controller.dock:
            self._layouts.add_dock(controller.dock, controller.title, controller.panel)

    def _remove(self, controller: Controller) -> None:
        _close(controller)
        controller.deleteLater()
        if controller.dock == "exam":
            self._panels.exam.show_preview(None)
        elif controller.dock:
            self._layouts.remove_dock(controller.dock)

    def _sections(self, controller: Controller) -> list[Section]:
        """The report itself says what it lacks, since it outlives any message."""
        try:
            return controller.sections()
        except Exception:
            log.exception("A panel's part of the report failed")
            title = controller.title or "Findings"
            return [Section(title, "This part is missing, because its panel failed.")]

    def _lay_out(self) -> None:
        model = self._model
        step = model.step.value
        if step in (Step.PATIENT, Step.REPORT):
            self._layouts.show_alone(step)
        elif step is Step.REVIEW and model.file.is_open:
            averaged = model.cursor.shows_average or model.cursor.expects_average
            layout = self._layout(self._review, lambda ui: ui.review_layout(averaged))
            self._layouts.show(step, self._with_eeg(layout), simulated=False)
        elif step.shows_instrument and not model.file.is_open:
            layout = self._layout(
                self._live, lambda ui: ui.scan_layout() if model.link.plan else ui.live_layout(step)
            )
            self._layouts.show(
                step, self._with_eeg(layout), simulated=model.link.name == "simulator"
            )
        positioning = self._layouts.docks["positioning"].toggleViewAction()
        positioning.setVisible(model.hints.follows_heartbeats)

    def _with_eeg(self, layout: Layout) -> Layout:
        """A head's EEG gets its map as a tab beside the field map."""
        source = self._model.source
        array = source.info.array if source else SensorArray(())
        names = dock_names(layout.docks)
        has_eeg = len(array.eeg_names) >= MIN_GOOD_CHANNELS and not array.is_flat
        if not has_eeg or "map" not in names or "potentials" in names:
            return layout
        tabs, ending = (
            ("potentials", "EEG alone") if is_eeg_alone(array) else ("map potentials", "with EEG")
        )
        docks = with_tabs(layout.docks, "map", tabs)
        return replace(layout, name=f"{layout.name} {ending}", docks=docks)

    def _layout(self, used: _InUse, choose: Callable[[ExamUi], Layout]) -> Layout:
        try:
            layout = choose(used.ui)
            for name in dock_names(layout.docks):
                if name not in self._layouts.docks:
                    raise ValueError(f"no controller has the dock {name}")
            return layout
        except Exception as error:
            self._fall_back(used, error)
            return choose(used.ui)


def _close(controller: Controller) -> None:
    """One that fails must not keep the others, or the console, from closing."""
    try:
        controller.close()
    except Exception:
        log.exception("A panel failed to close")
        Controller.close(controller)
