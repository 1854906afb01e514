"""Builds the console: the model, the window, and a controller for each shared panel."""

from PySide6.QtWidgets import QMessageBox

from ...storage.edit_file import wait_for_edits
from ..body_model.controller import DOCK as BODY_MODEL_DOCK
from ..body_model.controller import BodyModelController
from ..cleaning.switch import CleaningSwitch
from ..files.exports import Exports
from ..files.opener import FileOpener
from ..files.pictures import picture_export
from ..live.old_marks import OldMarks
from ..live.protocol import ProtocolController
from ..live.recordings import Recordings
from ..live.scan import ScanController
from ..live.simulator import SimulatorController
from ..live.supervisor import Supervisor
from ..model.console import ConsoleModel
from ..model.export import Export
from ..patients.controller import PatientController
from ..review.report import ReportController
from ..settings import Settings
from ..views.viewer import Viewer
from .instrument_menu import InstrumentMenu
from .kind_panels import KindPanels
from .menus import Menus
from .panels import Panels
from .record_switch import RecordSwitch
from .status import HeaderController
from .tool_panels import ToolPanels
from .window import MainWindow
from .workflow import Workflow


class Console:
    """Each part connects itself to the model. None of them knows the console."""

    def __init__(self, settings: Settings) -> None:
        model = ConsoleModel(settings)
        window = MainWindow(settings, model.messages)
        panels = window.panels
        self.model = model
        self.window = window
        self._closed = False

        self.viewer = Viewer(
            model, panels.traces, panels.map, panels.body, panels.positioning, window.transport
        )
        self.body_model = BodyModelController(model, window)
        window.layouts.add_dock(BODY_MODEL_DOCK, "Body model", self.body_model.panel)
        self.kind_panels = KindPanels(model, window.layouts, panels)
        self.patients = PatientController(model, panels.patients)
        self.protocol = ProtocolController(model, panels.exam)
        self.scan = ScanController(model, panels.scan)
        self.simulator = SimulatorController(model, panels.bed, window)
        self.supervisor = Supervisor(model, panels.health, window.faults)
        self.report = ReportController(model, panels.report)
        self.cleaning = CleaningSwitch(model, window)
        self.tool_panels = ToolPanels(model, panels, self.cleaning)
        self.recordings = Recordings(model, window)
        self.opener = FileOpener(model, window)
        self.exports = Exports(model, _picture_exports(panels), window)
        self._old_marks = OldMarks(model)
        self._header = HeaderController(model, window.header)

        self.workflow = Workflow(model, self.patients, self.opener)
        self.record_switch = RecordSwitch(model, self.patients, self.protocol, self.scan)
        self.menus = Menus(model, window)
        self._add_to_menus()
        window.header.insertAction(window.header.simulated, self.body_model.open)
        window.header.insertAction(window.header.simulated, self.cleaning.badge)
        window.files_dropped.connect(self.opener.open_dropped)
        window.may_close = self._may_close
        self.recordings.offer_interrupted()

    def shut_down(self) -> None:
        """Ends every thread. A running recording is finished first."""
        if self._closed:
            return
        self._closed = True
        self.window.remember()
        self.model.link.leave()
        self.model.file.close()
        for part in (
            self.kind_panels,
            self.tool_panels,
            self.body_model,
            self.viewer,
            self.cleaning,
            self.supervisor,
            self.protocol,
            self.recordings,
            self.exports,
            self.patients,
            self.model.pool,
        ):
            part.close()
        wait_for_edits()
        self.window.panels.body.release()

    def _add_to_menus(self) -> None:
        menus = self.menus
        filters = self.viewer.filter_menu
        filters.addSeparator()
        filters.addActions([self.cleaning.switch, self.cleaning.choose_how])
        menus.add_file_menu(
            self.opener.action, self.recordings.verify, self.exports.menu, self.report.clinic.action
        )
        menus.add_edit_menu()
        menus.add_instrument_menu(InstrumentMenu(self.model, self.simulator.menus, self.window))
        menus.add_view_menu(self.viewer.view_actions)
        self.window.menuBar().addMenu(self.viewer.time.menu)
        self.window.menuBar().addMenu(filters)
        menus.add_help_menu()

    def _may_close(self) -> bool:
        """If so, the console has been shut down."""
        buttons = QMessageBox.StandardButton
        if question := self._what_closing_would_lose():
            answer = QMessageBox.question(
                self.window, "Isofield", question, defaultButton=buttons.No
            )
            if answer != buttons.Yes:
                return False
        if self.model.acquisition.recorder is not None:
            self.model.acquisition.finish_recording()
            if self.model.acquisition.unsaved:
                return False
        self.shut_down()
        return True

    def _what_closing_would_lose(self) -> str:
        if self.model.acquisition.recorder is not None:
            return "A recording is running. Stop it, save it and close Isofield?"
        if self.model.acquisition.unsaved:
            return "Part of a recording is only in memory. Close Isofield and lose it?"
        if self.window.panels.patients.has_unsaved_card:
            return "A patient's card is not saved. Close Isofield and lose the changes?"
        if not wait_for_edits():
            return "The last edits could not be saved. Close Isofield and lose them?"
        return ""


def _picture_exports(panels: Panels) -> list[Export]:
    return [
        picture_export("traces", "Traces", panels.traces.canvas),
        picture_export("map", "Field map", panels.map.canvas),
        picture_export("body", "3D view", panels.body),
    ]
