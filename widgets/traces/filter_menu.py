"""The choice of display filters."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QWidget

from ...analysis.signal.filters import HIGH_PASS_HZ, Filters
from ..controls import check_value, checked_value, radio_group, switch

_LOW_PASS_HZ = (20.0, 40.0, 70.0, 100.0, 200.0)


def describe(filters: Filters, sfreq: float) -> str:
    """What really applies: nothing at or above the Nyquist frequency does."""
    low_pass_hz, notch_hz = (
        hz if hz and hz < sfreq / 2 else None for hz in (filters.low_pass_hz, filters.notch_hz)
    )
    filters = Filters(filters.high_pass, low_pass_hz, notch_hz)
    low = f"{HIGH_PASS_HZ:g}" if filters.high_pass else "DC"
    band = f"{low}–{filters.low_pass_hz:g} Hz" if filters.low_pass_hz else f"{low} Hz and up"
    band = band if filters.high_pass or filters.low_pass_hz else "Full band"
    return f"{band}, notch {filters.notch_hz:g}" if filters.notch_hz else f"{band}, no notch"


class FilterMenu(QMenu):
    changed = Signal(object)

    def __init__(self, parent: QWidget) -> None:
        super().__init__("Fi&lters", parent)
        self.sfreq = float("inf")
        self.high_pass = switch(self, f"High-pass {HIGH_PASS_HZ:g} Hz", self._announce)
        self.addSeparator()
        corners = [("No low-pass", None), *((f"Low-pass {hz:g} Hz", hz) for hz in _LOW_PASS_HZ)]
        self.low_pass = radio_group(self, corners, self._announce)
        self.addSeparator()
        mains = [
            ("No notch", None),
            *((f"Notch {hz:g} Hz and harmonics", hz) for hz in (50.0, 60.0)),
        ]
        self.notch = radio_group(self, mains, self._announce)
        self.addSeparator()
        self.projections = switch(self, "Apply the file's projections", self._announce)
        self.show_filters(Filters())

    @property
    def filters(self) -> Filters:
        return Filters(
            self.high_pass.isChecked(), checked_value(self.low_pass), checked_value(self.notch)
        )

    def offer(self, applies: bool) -> None:
        """An average has filters of its own."""
        for part in (self.high_pass, self.low_pass, self.notch):
            part.setEnabled(applies)

    def show_filters(self, filters: Filters) -> None:
        self.high_pass.setChecked(filters.high_pass)
        check_value(self.low_pass, filters.low_pass_hz)
        check_value(self.notch, filters.notch_hz)

    def _announce(self) -> None:
        self.changed.emit(self.filters)
