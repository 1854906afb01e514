"""The noise panel: spectra, the daily empty-room check and its history."""

from PySide6.QtWidgets import QTabWidget, QVBoxLayout, QWidget

from ..controls import ElidedLabel, set_role
from ..theme import Theme
from .check import CheckPage, listing
from .spectra import SpectraPage


class NoisePanel(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setMinimumWidth(380)
        self.spectra = SpectraPage(theme)
        self.check = CheckPage()
        self.history = listing("When", "Result", "Details")
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.tabBar().setDrawBase(False)
        self.tabs.addTab(self.spectra, "Spectrum")
        self.tabs.addTab(self.check, "Empty-room check")
        self.tabs.addTab(self.history, "History")
        self.last_check = ElidedLabel("muted")
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 4)
        column.setSpacing(2)
        column.addWidget(self.tabs, 1)
        column.addWidget(self.last_check)

    def set_theme(self, theme: Theme) -> None:
        self.spectra.chart.set_theme(theme)

    def show_last_check(self, text: str, worrying: bool = False) -> None:
        self.last_check.setText(f"  ⚠ {text}" if worrying else f"  {text}")
        self.last_check.setVisible(bool(text))
        set_role(self.last_check, "warning" if worrying else "muted")
