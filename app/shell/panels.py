"""The dockable panels: those that every kind of exam shares, and the slots for the others."""

from typing import Any

from PySide6.QtWidgets import QWidget

from ...widgets.body3d.panel import BodyPanel
from ...widgets.exam_panel import ExamPanel
from ...widgets.fieldmap.panel import MapPanel
from ...widgets.health import HealthPanel
from ...widgets.patients.panel import PatientPanel
from ...widgets.positioning import PositioningPanel
from ...widgets.report.panel import ReportPanel
from ...widgets.scan_panel import ScanPanel
from ...widgets.simulator.bed import BedPanel
from ...widgets.slot import Slot
from ...widgets.theme import Theme
from ...widgets.traces.panel import TracesPanel


class Panels:
    """`titled` has each dock's title and content, by the name under which layouts know it."""

    def __init__(self, theme: Theme) -> None:
        self.traces = TracesPanel(theme)
        self.map = MapPanel(theme)
        self.body = BodyPanel(theme)
        self.positioning = PositioningPanel(theme)
        self.bed = BedPanel()
        self.health = HealthPanel(theme)
        self.patients = PatientPanel(theme)
        self.exam = ExamPanel()
        self.scan = ScanPanel(theme)
        self.report = ReportPanel(theme)
        self.slots = {"cleaning": Slot(), "noise": Slot(), "potentials": Slot()}
        self.titled: dict[str, tuple[str, QWidget]] = {
            "traces": ("Traces", self.traces),
            "map": ("Field map", self.map),
            "potentials": ("Potential map", self.slots["potentials"]),
            "body": ("3D view", self.body),
            "positioning": ("Positioning", self.positioning),
            "health": ("Health", self.health),
            "exam": ("Exam", self.exam),
            "scan": ("Scan", self.scan),
            "cleaning": ("Interference", self.slots["cleaning"]),
            "noise": ("Noise", self.slots["noise"]),
            "patients": ("Patients", self.patients),
            "report": ("Report", self.report),
            "bed": ("Simulator bed", self.bed),
        }

    def __getitem__(self, name: str) -> Any:
        """The panel in that slot."""
        return self.slots[name].panel

    @property
    def all_have_data(self) -> bool:
        drawn = (self.traces, self.map, self.body, self.positioning)
        return all(panel.has_data for panel in drawn if not panel.visibleRegion().isEmpty())

    def set_theme(self, theme: Theme) -> None:
        for _, panel in self.titled.values():
            if hasattr(panel, "set_theme"):
                panel.set_theme(theme)
