"""Controls that the Body model panel's pages share."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QPushButton, QVBoxLayout, QWidget

from ..controls import choice, set_role, wrapped_label


class LengthBox(QDoubleSpinBox):
    """Shows millimetres and holds metres. It takes wrong sizes too: a refusal names the limit."""

    def __init__(self, name: str, signed: bool = False) -> None:
        super().__init__(suffix=" mm", decimals=0, singleStep=5, maximum=9999)
        self.setMinimum(-9999 if signed else 0)
        self.setAccessibleName(name)
        self.setMinimumWidth(90)

    @property
    def metres(self) -> float:
        return self.value() / 1e3

    def show_metres(self, length_m: float) -> None:
        self.setValue(1e3 * length_m)


def unit_box() -> QComboBox:
    """Mesh files state no unit, so none is chosen until the operator does."""
    units = (("Millimetres", "mm"), ("Centimetres", "cm"), ("Metres", "m"))
    box = choice("The unit of length in the files", units)
    box.setPlaceholderText("Choose…")
    box.setCurrentIndex(-1)
    return box


class Page(QWidget):
    """An explanation, the subclass's `controls`, a `use` button, and a `note` on the outcome."""

    def __init__(self, explanation: str, button: str) -> None:
        super().__init__()
        self.controls = QVBoxLayout()
        self.use = QPushButton(button)
        self.note = wrapped_label()
        self.note.hide()
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(wrapped_label(explanation, "muted"))
        column.addLayout(self.controls)
        column.addWidget(self.use, 0, Qt.AlignmentFlag.AlignLeft)
        column.addWidget(self.note)

    def show_note(self, text: str, is_problem: bool = False) -> None:
        self.note.setText(text)
        self.note.setVisible(bool(text))
        set_role(self.note, "warning" if is_problem else "")
