"""A source image on three slices, with its peaks and the waveform at the crosshair."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QMenu,
    QSpinBox,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ....analysis.inverse.imaging import ImagingResult, Waveform
from ....analysis.wording import number
from ...controls import (
    ElidedLabel,
    NoteLabel,
    action,
    choice,
    menu_button,
    plain_tooltip,
    set_role,
    tool_row,
)
from ...drawing import RIGHT
from ...plots.chart import Chart, ChartView, Line
from ...theme import Theme
from .imaging_settings import ImagingSettings
from .slices import SlicesView


def peak_table(finding: ImagingResult) -> tuple[tuple[str, ...], ...]:
    """With its head row. Places are in the head frame."""
    peaks = enumerate(zip(finding.image.peaks, finding.scores, strict=True), 1)
    rows = (
        (str(index), *(number(1e3 * x, ".0f") for x in place), number(float(f"{score:.3g}")))
        for index, (place, score) in peaks
    )
    return (("Peak", "x, mm", "y, mm", "z, mm", finding.score_name), *rows)


class ImagingPanel(QWidget):
    """`time_picked` gives seconds, in the recording if `is_continuous` and else in the average."""

    compute_wanted = Signal()
    peak_picked = Signal(int)
    time_picked = Signal(float)
    visibility_changed = Signal()

    def __init__(self, theme: Theme, slices: SlicesView, mri_menu: QMenu) -> None:
        super().__init__()
        self.slices = slices
        self.settings = ImagingSettings()
        self.compute = action(self, "Compute", self.compute_wanted.emit, tip="Compute the image")
        self.threshold = QSpinBox(prefix="≥ ", suffix=" %", minimum=0, maximum=95, singleStep=5)
        self.threshold.setValue(50)
        self.threshold.setFixedWidth(self.fontMetrics().horizontalAdvance("≥ 95 %") + 40)
        self.threshold.setAccessibleName("Threshold")
        self.threshold.setToolTip("Show what exceeds this share of the image's largest value")
        self.caption = ElidedLabel("strong")
        self.notes = NoteLabel("muted")
        self.span = choice("Waveform", (("Trial average", False), ("Continuous", True)))
        self.chart = ChartView(theme)
        self.chart.picked.connect(lambda x: self.time_picked.emit(x / self._per_second))
        self.peaks = _peak_list()
        self.peaks.itemClicked.connect(self._pick)
        self.peaks.itemActivated.connect(self._pick)

        content = QWidget()
        heading = QHBoxLayout()
        results = QHBoxLayout()
        column = QVBoxLayout(content)
        words = QVBoxLayout()
        words.addWidget(self.caption)
        words.addWidget(self.notes)
        heading.setContentsMargins(8, 3, 5, 3)
        heading.addLayout(words, 1)
        heading.addWidget(self.span)
        results.addWidget(self.peaks, 6)
        results.addWidget(self.chart, 7)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.settings)
        column.addWidget(slices, 5)
        column.addLayout(heading)
        column.addLayout(results, 4)
        self.chart.setMinimumHeight(80)
        tools = tool_row(self, content)
        tools.addWidget(self.settings.method)
        tools.addWidget(self.settings.step)
        tools.addAction(self.compute)
        tools.addWidget(self.threshold)
        tools.addWidget(menu_button("MRI", mri_menu))
        self.set_theme(theme)

    @property
    def is_continuous(self) -> bool:
        return not self.span.isHidden() and bool(self.span.currentData())

    @property
    def share(self) -> float:
        return self.threshold.value() / 100

    @property
    def _per_second(self) -> float:
        return 1.0 if self.is_continuous else 1e3

    def set_theme(self, theme: Theme) -> None:
        self.slices.set_theme(theme)
        self.chart.set_theme(theme)
        self.peaks.setStyleSheet(f"QTreeWidget {{ background: {theme.plot.name()}; }}")

    def offer_spans(self, continuous: bool, average: bool) -> None:
        self.span.setVisible(continuous)
        self.span.setEnabled(average)
        if continuous and not average:
            self.span.setCurrentIndex(self.span.findData(True))

    def show_finding(self, finding: ImagingResult) -> None:
        self.slices.show_image(finding.image, self.share)
        self._say(finding.subject, finding.warning, finding.notes)
        head, *rows = peak_table(finding)
        self.peaks.clear()
        self.peaks.setHeaderLabels(["", "x", "y", "z, mm", head[-1]])
        self.peaks.addTopLevelItems([_right_aligned(QTreeWidgetItem(row)) for row in rows])
        _right_aligned(self.peaks.headerItem())
        self.peaks.show()
        self.threshold.setEnabled(True)

    def show_nothing(self, caption: str, message: str) -> None:
        self.slices.show_image(None, self.share)
        self._say(caption, "", "")
        self.peaks.clear()
        self.peaks.hide()
        self.threshold.setEnabled(False)
        self.chart.show_chart(None, message)

    def show_waveform(self, waveform: Waveform) -> None:
        line = Line(self._per_second * waveform.times, 1e9 * waveform.moments, waveform.name)
        title = "Time, s" if self.is_continuous else "Time from the stimulus, ms"
        self.chart.show_chart(Chart(title, "nAm", (line,)))
        along = ", ".join(number(part, ".2f") for part in waveform.direction)
        self.chart.setToolTip(plain_tooltip(f"{waveform.name}. Positive along ({along})."))

    def set_cursor(self, time_s: float) -> None:
        self.chart.set_cursor(self._per_second * time_s)

    def showEvent(self, event: QShowEvent) -> None:
        self.visibility_changed.emit()

    def hideEvent(self, event: QHideEvent) -> None:
        self.visibility_changed.emit()

    def _say(self, caption: str, warning: str, notes: str) -> None:
        set_role(self.notes, "warning" if warning else "muted")
        for label, text in ((self.caption, caption), (self.notes, f"{warning} {notes}".strip())):
            label.setText(text)
            label.setToolTip(plain_tooltip(text) if text else "")

    def _pick(self, item: QTreeWidgetItem) -> None:
        self.peak_picked.emit(self.peaks.indexOfTopLevelItem(item))


def _peak_list() -> QTreeWidget:
    peaks = QTreeWidget()
    peaks.setAccessibleName("Peaks")
    peaks.setToolTip("Click a peak to move the crosshair there")
    peaks.setRootIsDecorated(False)
    peaks.setFrameShape(QFrame.Shape.NoFrame)
    peaks.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    peaks.setMinimumHeight(60)
    peaks.header().setMinimumSectionSize(20)
    peaks.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    return peaks


def _right_aligned(item: QTreeWidgetItem) -> QTreeWidgetItem:
    for column in range(item.columnCount()):
        item.setTextAlignment(column, RIGHT)
    return item
