"""An array's total information, over maps of where it is sensitive."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from ...analysis.arrays import Floats
from ...analysis.calibration.information import (
    APART_DEG,
    BAND_HZ,
    DETECTABLE_SNR,
    ArrayInformation,
    Slice,
)
from ...analysis.wording import count, number
from ..controls import plain_label
from ..drawing import LEFT, RIGHT, draw_message, label_at, ticks
from ..theme import Theme

# From good to poor, with falling lightness, so that it reads without colour too.
_RAMP = np.array([(250, 232, 90), (95, 200, 100), (35, 145, 140), (60, 85, 140), (70, 25, 95)])
_BAR_TICKS = 5


def _coloured(shares: Floats) -> QImage:
    """The first row is the lowest. NaN is clear."""
    stops = np.linspace(0, 1, len(_RAMP))
    known = np.nan_to_num(shares)
    parts = [*(np.interp(known, stops, ramp) for ramp in _RAMP.T), 255 * np.isfinite(shares)]
    texels = np.ascontiguousarray(np.dstack(parts)[::-1], np.uint8)
    rows, columns = shares.shape
    return QImage(texels.data, columns, rows, QImage.Format.Format_RGBA8888).copy()


class SliceMaps(QWidget):
    """One quantity on every slice, with one logarithmic colour bar."""

    def __init__(self, theme: Theme, title: str) -> None:
        super().__init__()
        self._theme = theme
        self._title = title
        self.maps: Sequence[tuple[Slice, Floats]] = ()
        self.setAccessibleName(title)
        self.setMinimumSize(720, 200)

    def paintEvent(self, event: QPaintEvent) -> None:
        row = self.fontMetrics().height()
        whole = QRectF(self.rect())
        with QPainter(self) as painter:
            painter.fillRect(whole, self._theme.plot)
            painter.setPen(self._theme.text)
            label_at(painter, 0.5 * row, 0.9 * row, self._title, LEFT)
            logs = [np.log10(values) for _, values in self.maps]
            if not np.isfinite(logs).any():
                draw_message(painter, whole, "No values" * bool(logs), self._theme.muted)
                return
            low, high = np.nanpercentile(logs, (0, 98)) + np.array([0, 1e-6])
            width = (whole.width() - 5 * row) / len(logs)
            painter.setPen(self._theme.muted)
            for index, ((cut, _), values) in enumerate(zip(self.maps, logs, strict=True)):
                cell = QRectF(index * width, 1.6 * row, width, whole.height() - 1.6 * row)
                self._paint_slice(painter, cell, cut, (values - low) / (high - low))
            bar = QRectF(whole.right() - 4.6 * row, 2 * row, 0.7 * row, whole.height() - 4 * row)
            painter.drawImage(bar, _coloured(np.linspace(0, 1, 128)[:, None]))
            for share in np.linspace(0, 1, _BAR_TICKS):
                value = float(f"{10 ** (low + share * (high - low)):.2g}")
                text = "≥ " * bool(share == 1) + number(value)
                label_at(painter, bar.right() + 5, bar.bottom() - share * bar.height(), text, LEFT)

    def _paint_slice(self, painter: QPainter, cell: QRectF, cut: Slice, shares: Floats) -> None:
        row = self.fontMetrics().height()
        xs = 1e3 * cut.xs
        ys = 1e3 * cut.ys
        room = cell.adjusted(3.4 * row, 1.5 * row, -0.8 * row, -2.3 * row)
        scale = min(room.width() / np.ptp(xs), room.height() / np.ptp(ys))
        plot = QRectF(0, 0, scale * np.ptp(xs), scale * np.ptp(ys))
        plot.moveCenter(room.center())
        # The outermost nodes lie on the axes' ends, so half of each of their cells is cut off.
        nodes = QRectF(0.5, 0.5, len(xs) - 1, len(ys) - 1)
        painter.drawImage(plot, _coloured(shares), nodes)
        label_at(painter, plot.center().x(), cell.top() + 0.6 * row, cut.title)
        for tick in ticks(xs[0], xs[-1], plot.width() / (2.5 * row)):
            at = plot.left() + scale * (tick - xs[0])
            label_at(painter, at, plot.bottom() + 0.6 * row, number(tick))
        for tick in ticks(ys[0], ys[-1], plot.height() / (1.5 * row)):
            label_at(
                painter,
                plot.left() - 4,
                plot.bottom() - scale * (tick - ys[0]),
                number(tick),
                RIGHT,
            )
        axes = f"{cut.x_name} across, {cut.y_name} up, mm"
        label_at(painter, plot.center().x(), plot.bottom() + 1.6 * row, axes)


class InformationDialog(QDialog):
    def __init__(self, parent: QWidget, theme: Theme) -> None:
        super().__init__(parent)
        self.setWindowTitle("What the array can see")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(960, 640)
        self.figure = plain_label("Computing…", "figure")
        self.details = plain_label(role="muted")
        self.details.setWordWrap(True)
        self.weakest = SliceMaps(
            theme,
            f"Smallest detectable dipole, nAm: {DETECTABLE_SNR:g} times the noise in one sample",
        )
        self.resolution = SliceMaps(
            theme, f"Resolution, mm: to the nearest place whose fields are {APART_DEG:g}° away"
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
        self.weakest.maps = [(cut, 1e9 * cut.weakest) for cut in found.slices]
        self.resolution.maps = [(cut, 1e3 * cut.resolution) for cut in found.slices]
        self.update()

    def show_problem(self, problem: object) -> None:
        self.figure.setText("No figure")
        self.details.setText(str(problem))
