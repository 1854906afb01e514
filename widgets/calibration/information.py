"""An array's total information, over maps of where it is sensitive."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QHBoxLayout, QVBoxLayout, QWidget

from ...analysis.arrays import Floats, Raw
from ...analysis.calibration.information import (
    APART_DEG,
    BAND_HZ,
    DETECTABLE_SNR,
    ArrayInformation,
    Slice,
)
from ...analysis.wording import count, number
from ..controls import plain_label, wrapped_label
from ..drawing import LEFT, draw_message, draw_ramp, label_at
from ..plots.chart import Chart, ChartView, Raster
from ..theme import Theme

# From good to poor, with falling lightness, so that it reads without colour too.
_RAMP = np.array([(250, 232, 90), (95, 200, 100), (35, 145, 140), (60, 85, 140), (70, 25, 95)])
_BAR_TICKS = 5


def _coloured(shares: Floats) -> Raw:
    """RGBA bytes along a new last axis. NaN is clear."""
    stops = np.linspace(0, 1, len(_RAMP))
    known = np.nan_to_num(shares)
    parts = [*(np.interp(known, stops, ramp) for ramp in _RAMP.T), 255 * np.isfinite(shares)]
    return np.stack(parts, axis=-1).astype(np.uint8)


class SliceMaps(QWidget):
    """One quantity in `unit` on every slice, with one logarithmic colour bar."""

    def __init__(self, theme: Theme, title: str, unit: str) -> None:
        super().__init__()
        self._theme = theme
        self._title = title
        self._unit = unit
        self._log_limits: Floats | None = None
        self.maps: Sequence[tuple[Slice, Floats]] = ()
        self.setAccessibleName(title)
        self.setMinimumSize(720, 200)
        row = self.fontMetrics().height()
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(0, round(1.6 * row), 5 * row, 0)

    def show_maps(self, maps: Sequence[tuple[Slice, Floats]]) -> None:
        self.maps = maps
        for old in self.findChildren(ChartView):
            old.deleteLater()
        self.update()
        logs = [np.log10(values) for _, values in maps]
        if not np.isfinite(logs).any():
            self._log_limits = None
            return
        self._log_limits = np.nanpercentile(logs, (0, 98)) + np.array([0, 1e-6])
        low, high = self._log_limits
        for (cut, values), log in zip(maps, logs, strict=True):
            chart = Chart(
                f"{cut.x_name} across, {cut.y_name} up, mm",
                cut.title,
                (),
                (1e3 * cut.xs[0], 1e3 * cut.xs[-1]),
                (1e3 * cut.ys[0], 1e3 * cut.ys[-1]),
                raster=Raster(values, _coloured((log - low) / (high - low)), self._unit),
            )
            view = ChartView(self._theme)
            view.show_chart(chart)
            self._row.addWidget(view)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = self._theme
        row = self.fontMetrics().height()
        whole = QRectF(self.rect())
        with QPainter(self) as painter:
            painter.fillRect(whole, theme.plot)
            painter.setPen(theme.text)
            label_at(painter, 0.5 * row, 0.9 * row, self._title, LEFT)
            if self._log_limits is None:
                draw_message(painter, whole, "No values" if self.maps else "", theme.muted)
                return
            low, high = self._log_limits
            bar = QRectF(whole.right() - 4.6 * row, 2 * row, 0.7 * row, whole.height() - 4 * row)
            draw_ramp(painter, bar, _coloured(np.linspace(0, 1, 128))[:, :3], theme.border)
            painter.setPen(theme.muted)
            for share in np.linspace(0, 1, _BAR_TICKS):
                value = number(float(f"{10 ** (low + share * (high - low)):.2g}"))
                text = f"≥ {value}" if share == 1 else value
                label_at(painter, bar.right() + 5, bar.bottom() - share * bar.height(), text, LEFT)


class InformationDialog(QDialog):
    def __init__(self, parent: QWidget, theme: Theme) -> None:
        super().__init__(parent)
        self.setWindowTitle("What the array can see")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(960, 640)
        self.figure = plain_label("Computing…", "figure")
        self.details = wrapped_label(role="muted")
        self.weakest = SliceMaps(
            theme,
            f"Smallest detectable dipole, nAm: {DETECTABLE_SNR:g} times the noise in one sample",
            "nAm",
        )
        self.resolution = SliceMaps(
            theme,
            f"Resolution, mm: to the nearest place whose fields are {APART_DEG:g}° away",
            "mm",
        )
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        for part in (self.figure, self.details, self.weakest, self.resolution, buttons):
            layout.addWidget(part, int(isinstance(part, SliceMaps)))

    def show_information(self, found: ArrayInformation, subject: str, noise: str) -> None:
        self.figure.setText(f"Total information: {found.bits:.0f} bits a sample")
        self.details.setText(
            f"{subject}: {count(found.channels, 'good channel')}, and "
            f"{count(found.patterns, 'independent pattern')} after cleaning. "
            f"Sources: {found.sources}. Noise: {noise}, white, in a band of {BAND_HZ:g} Hz. "
            "Detection is for a dipole in its best-seen direction."
        )
        self.weakest.show_maps([(cut, 1e9 * cut.weakest) for cut in found.slices])
        self.resolution.show_maps([(cut, 1e3 * cut.resolution) for cut in found.slices])

    def show_problem(self, problem: object) -> None:
        self.figure.setText("No figure")
        self.details.setText(str(problem))
