"""The settings of the chosen imaging method."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QAbstractSpinBox, QCheckBox, QSpinBox, QToolBar, QWidget

from ....analysis.inverse.imaging import STEPS_M, ImagingMethod, ImagingRequest, Window
from ....analysis.inverse.rap_music import MOST_SOURCES
from ....analysis.signal.band import Band
from ...controls import choice, plain_label, tool_row

_USUAL = ImagingRequest(ImagingMethod.MINIMUM_NORM)
_SAM = (ImagingMethod.PSEUDO_Z, ImagingMethod.PSEUDO_T)
_LONGEST_MS = 9999
_HIGHEST_HZ = 999


class ImagingSettings(QWidget):
    """`method` and `step` are for the panel to place."""

    def __init__(self) -> None:
        super().__init__()
        self._windows = QToolBar()
        self._options = tool_row(self, self._windows)
        self.method = choice("Method", ((method.value, method.value) for method in ImagingMethod))
        self.step = choice("Grid step", ((f"{1e3 * step:g} mm", step) for step in STEPS_M))
        self._shown_for: dict[QAction, tuple[ImagingMethod, ...]] = {}

        self.normalised = QCheckBox("Noise-normalised")
        self.normalised.setToolTip("Places deep sources better, but gives a score and no current")
        self._add(self._options, self.normalised, ImagingMethod.MINIMUM_NORM)
        counts = ((str(count), count) for count in range(1, MOST_SOURCES + 1))
        self.count = choice("Number of sources", (("As suggested", None), *counts))
        self._add(self._options, plain_label("Sources", "muted"), ImagingMethod.RAP_MUSIC)
        self._add(self._options, self.count, ImagingMethod.RAP_MUSIC)
        band = (_USUAL.band.low_hz or 0, _USUAL.band.high_hz or 0)
        self.band = self._range(self._options, "Band", "Hz", band, (1, _HIGHEST_HZ), *_SAM)
        self.active = self._window(
            "Active", _USUAL.active, ImagingMethod.RAP_MUSIC, ImagingMethod.PSEUDO_T
        )
        self.control = self._window("Control", _USUAL.control, ImagingMethod.PSEUDO_T)
        self.method.currentIndexChanged.connect(self._show_relevant)
        self._show_relevant()

    def request(self) -> ImagingRequest:
        active, control = (
            (first.value() / 1e3, last.value() / 1e3) for first, last in (self.active, self.control)
        )
        return ImagingRequest(
            ImagingMethod(self.method.currentData()),
            self.step.currentData(),
            self.normalised.isChecked(),
            self.count.currentData(),
            Band(self.band[0].value(), self.band[1].value()),
            active,
            control,
        )

    def _add(self, row: QToolBar, widget: QWidget, *methods: ImagingMethod) -> None:
        self._shown_for[row.addWidget(widget)] = methods

    def _window(self, name: str, window: Window, *methods: ImagingMethod) -> list[QSpinBox]:
        values = (1e3 * window[0], 1e3 * window[1])
        return self._range(self._windows, name, "ms", values, (-_LONGEST_MS, _LONGEST_MS), *methods)

    def _range(
        self,
        row: QToolBar,
        name: str,
        unit: str,
        values: Window,
        limits: tuple[int, int],
        *methods: ImagingMethod,
    ) -> list[QSpinBox]:
        self._add(row, plain_label(f"{name}, {unit}", "muted"), *methods)
        boxes = []
        for end, value in zip(("from", "to"), values, strict=True):
            box = QSpinBox()
            box.setRange(*limits)
            box.setValue(round(value))
            box.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
            box.setFixedWidth(self.fontMetrics().horizontalAdvance(str(limits[1])) + 22)
            box.setAccessibleName(f"{name} {end}, {unit}")
            box.setToolTip(box.accessibleName())
            self._add(row, box, *methods)
            boxes.append(box)
        return boxes

    def _show_relevant(self) -> None:
        for item, methods in self._shown_for.items():
            item.setVisible(self.method.currentData() in methods)
        self._windows.setVisible(any(item.isVisible() for item in self._windows.actions()))
