"""The potential map with its scale, and the choice of the electrodes' positions."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from ...analysis.units import format_si
from ..controls import action, choice, menu_button, tool_row
from ..theme import Theme
from .canvas import PotentialCanvas

_LIMITS_V = [step * 10.0**power for power in (-6, -5, -4) for step in (1, 2, 5)]


class PotentialPanel(QWidget):
    file_wanted = Signal()
    layout_wanted = Signal()
    own_wanted = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.canvas = PotentialCanvas(theme)
        limits = [(f"±{format_si(limit, 'V')}", limit) for limit in _LIMITS_V]
        self.scale = choice("The range of the colours", [("Auto scale", None), *limits])
        self.from_file = action(self, "From a file…", self.file_wanted.emit)
        self.standard = action(self, "Standard 10-20 layout (assumed)", self.layout_wanted.emit)
        self.own = action(self, "As the recording has them", self.own_wanted.emit)
        menu = QMenu(self)
        menu.addActions([self.from_file, self.standard, self.own])
        self.positions = menu_button("Electrode positions", menu)
        tools = tool_row(self, self.canvas)
        tools.addWidget(self.scale)
        tools.addWidget(self.positions)

    def set_theme(self, theme: Theme) -> None:
        self.canvas.theme = theme
        self.canvas.invalidate()

    def offer_positions(self, can_choose: bool, is_chosen: bool) -> None:
        self.positions.setEnabled(can_choose)
        self.positions.setToolTip(
            "Where the electrodes lie, for maps and fits"
            if can_choose
            else "Positions are chosen in Review, for a recording of a head with EEG"
        )
        self.own.setEnabled(is_chosen)

    def ask_for_file(self, folder: Path, patterns: tuple[str, ...]) -> Path | None:
        kinds = f"Electrode positions ({' '.join(patterns)});;All files (*)"
        name, _ = QFileDialog.getOpenFileName(self, "Electrode positions", str(folder), kinds)
        return Path(name) if name else None
