"""The choice of how much time one page of traces shows."""

from PySide6.QtWidgets import QComboBox, QListView

from ...analysis.units import format_si
from ..controls import choice

_TIME_BASES_S = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0)
_WHOLE = "Whole"


def time_base_box() -> QComboBox:
    box = choice("Time base", ((format_si(s, "s"), s) for s in _TIME_BASES_S))
    box.setCurrentIndex(_TIME_BASES_S.index(5.0))
    return box


def limit_time_base(box: QComboBox, length_s: float) -> None:
    """Time bases longer than the data are offered as one. The choice stands for the next data."""
    view = box.view()
    assert isinstance(view, QListView)
    for row, seconds in enumerate(_TIME_BASES_S):
        box.setItemText(row, _WHOLE if seconds > length_s else format_si(seconds, "s"))
        view.setRowHidden(row, row > 0 and _TIME_BASES_S[row - 1] > length_s)


def step_time_base(box: QComboBox, steps: int) -> None:
    last = box.count() - 1 if (whole := box.findText(_WHOLE)) < 0 else whole
    if steps < 0 or box.currentIndex() < last:
        box.setCurrentIndex(min(max(min(box.currentIndex(), last) + steps, 0), last))
