"""Noise spectra before and after cleaning, over a table of the bands."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QVBoxLayout, QWidget

from ...analysis.arrays import Floats
from ...analysis.noise.spectra import NoiseSpectra
from ...analysis.wording import number
from ..controls import ElidedLabel, choice, plain_label, tool_row
from ..plots.chart import Chart, ChartView, Line
from ..theme import Theme

_ROWS = ("Band, Hz", "Before", "After", "Removed")
_MOST_BANDS = 6


class SpectraPage(QWidget):
    """The data of `channels` are rows. `cells` are the table's labels, row by row."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.chart = ChartView(theme)
        self.channels = choice("The channels whose noise is shown", ())
        self.caption = ElidedLabel("muted")
        self._table = QWidget()
        content = QWidget()
        grid = QGridLayout(self._table)
        grid.setContentsMargins(8, 4, 8, 6)
        grid.setVerticalSpacing(2)
        roles = ("muted", "", "", "strong")
        self.cells = [[plain_label("", role) for _ in range(_MOST_BANDS)] for role in roles]
        self._titles = [plain_label(title, "muted") for title in _ROWS]
        self._unit = plain_label("", "muted")
        grid.addWidget(self._unit, len(_ROWS), 0, 1, _MOST_BANDS + 1)
        for row, cells in enumerate(self.cells):
            grid.addWidget(self._titles[row], row, 0)
            for column, cell in enumerate(cells, 1):
                cell.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                grid.addWidget(cell, row, column)
                grid.setColumnStretch(column, 1)
        layout = QVBoxLayout(content)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.chart, 1)
        layout.addWidget(self.caption)
        layout.addWidget(self._table)
        tool_row(self, content).addWidget(self.channels)

    def offer(self, selections: list[tuple[str, tuple[int, ...]]]) -> None:
        chosen = self.channels.currentText()
        self.channels.clear()
        for title, rows in selections:
            self.channels.addItem(title, rows)
        self.channels.setCurrentIndex(max(self.channels.findText(chosen), 0))
        self.channels.setEnabled(bool(selections))

    def show_message(self, text: str) -> None:
        self.chart.show_chart(None, text)
        self.caption.clear()
        self._table.hide()

    def show_spectra(self, spectra: NoiseSpectra, when: str) -> None:
        before = spectra.before
        after = spectra.after
        sides = [(before, "Before cleaning", 1), (after, "After", 0)]
        if after is None:
            sides = [(before, "No cleaning", 0)]
        shown = [(side.curves, name, look) for side, name, look in sides if side is not None]
        lines = [Line(spectra.hz, c[::2], faint=True) for c, _, _ in shown if spectra.count > 1]
        lines += [Line(spectra.hz, curves[1], name, look) for curves, name, look in shown]
        limits = _decades(np.array([curves for curves, _, _ in shown]))
        self.chart.show_chart(
            Chart("Frequency (Hz)", spectra.unit, tuple(lines), None, limits, True, True)
        )
        spread = f"Median, 10–90 % of {spectra.count} channels, " if spectra.count > 1 else ""
        self.caption.setText(f"  {spread}{when}")
        self._unit.setText(f"Rms density in {spectra.unit}")
        self._titles[1].setText("Before" if after else "Noise")
        removed = () if spectra.removed_db is None else spectra.removed_db
        table = (
            [band.removesuffix(" Hz") for band in spectra.bands],
            [_density(value) for value in before.in_bands],
            [_density(value) for value in after.in_bands] if after else [],
            [f"{number(db, '.0f')} dB" if np.isfinite(db) else "all" for db in removed],
        )
        for title, cells, texts in zip(self._titles, self.cells, table, strict=True):
            title.setVisible(bool(texts))
            for column, cell in enumerate(cells):
                cell.setText(texts[column] if column < len(texts) else "")
                cell.setVisible(column < len(texts))
        self._table.show()


def _density(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 10 else f"{value:.1f}"


def _decades(values: Floats) -> tuple[float, float]:
    """Half decades, so that the axis keeps still from one second to the next."""
    halves = 2 * np.log10(values[values > 0])
    return 10 ** (np.floor(halves.min()) / 2), 10 ** (np.ceil(halves.max()) / 2)
