"""The dockable panels, as one set."""

from PySide6.QtWidgets import QWidget

from ...analysis.arrays import Floats
from ...widgets.body3d.panel import BodyPanel
from ...widgets.exam_panel import ExamPanel
from ...widgets.exams.cardiac.beats_panel import BeatsPanel
from ...widgets.exams.cardiac.measures.panel import MeasuresPanel
from ...widgets.exams.cardiac.sheets.panel import SheetsPanel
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

_IN_A_HELMET = "For a helmet that is connected."
_IN_REVIEW = "For a MEG exam under review."
_SLOTS = {
    "head": ("Head position", _IN_A_HELMET),
    "averages": ("Live averages", _IN_A_HELMET),
    "cleaning": ("Interference", ""),
    "noise": ("Noise", ""),
    "epochs": ("Events", _IN_REVIEW),
    "track": ("Movement", _IN_REVIEW),
    "dipoles": ("Dipoles", _IN_REVIEW),
    "spikes": ("Spikes", _IN_REVIEW),
    "imaging": ("Imaging", _IN_REVIEW),
    "rhythms": ("Rhythms", _IN_REVIEW),
    "conduction": ("Conduction", "For a spine exam under review."),
}


class Panels:
    def __init__(self, theme: Theme) -> None:
        self.theme = theme
        self.slots = {name: Slot(notice) for name, (_, notice) in _SLOTS.items()}
        self.traces = TracesPanel(theme)
        self.map = MapPanel(theme)
        self.body = BodyPanel(theme)
        self.positioning = PositioningPanel(theme)
        self.bed = BedPanel()
        self.health = HealthPanel(theme)
        self.patients = PatientPanel(theme)
        self.exam = ExamPanel(theme)
        self.scan = ScanPanel(theme)
        self.beats = BeatsPanel(theme)
        self.measures = MeasuresPanel(theme)
        self.sheets = SheetsPanel(theme)
        self.report = ReportPanel(theme)
        self._drawn = (self.traces, self.map, self.body, self.positioning)

    @property
    def titled(self) -> dict[str, tuple[str, QWidget]]:
        """By the names under which saved layouts know them."""
        return {
            "traces": ("Traces", self.traces),
            "map": ("Field map", self.map),
            "body": ("3D view", self.body),
            "positioning": ("Positioning", self.positioning),
            "health": ("Health", self.health),
            "exam": ("Exam", self.exam),
            "scan": ("Scan", self.scan),
            "beats": ("Beats", self.beats),
            "measures": ("Measures", self.measures),
            "sheets": ("Map sheets", self.sheets),
            **{name: (_SLOTS[name][0], slot) for name, slot in self.slots.items()},
            "patients": ("Patients", self.patients),
            "report": ("Report", self.report),
            "bed": ("Simulator bed", self.bed),
        }

    @property
    def all_have_data(self) -> bool:
        return all(panel.has_data for panel in self._drawn if not panel.visibleRegion().isEmpty())

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        for _, panel in self.titled.values():
            if hasattr(panel, "set_theme"):
                panel.set_theme(theme)

    def set_sensor_xy(self, xy: Floats) -> None:
        self.traces.set_sensor_xy(xy)
        self.health.set_sensor_xy(xy)
