"""The one question that comes before each correction."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QDialog, QHBoxLayout, QLineEdit, QVBoxLayout, QWidget

from ...analysis.cards import Patient
from .parts import TextTable, button, line

_WIDTH = 620


class Question(QDialog):
    """Enter and Escape both cancel, so that nothing is changed by a key pressed twice.

    A `final` action cannot be undone, and its button has the alarm colour.
    """

    def __init__(
        self, parent: QWidget, title: str, text: str, button_text: str, final: bool = False
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(_WIDTH)
        heading = line("heading")
        heading.setText(title)
        self.text = line(wrap=True)
        self.text.setText(text)
        self.confirm = button(button_text, self.accept, "alarm" if final else "primary")
        self.cancel = button("Cancel", self.reject)
        buttons = QHBoxLayout()
        buttons.addStretch(1)
        buttons.addWidget(self.confirm)
        buttons.addWidget(self.cancel)
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(18, 14, 18, 14)
        self.column.setSpacing(10)
        self.column.addWidget(heading)
        self.column.addWidget(self.text)
        self.column.addLayout(buttons)
        self.cancel.setDefault(True)
        self.cancel.setFocus()

    def sizeHint(self) -> QSize:
        """Qt would take the height that the text needs in a far narrower window."""
        return QSize(_WIDTH, self.column.totalHeightForWidth(_WIDTH))


class LabelQuestion(Question):
    """Here Enter confirms: a label is as easily changed back. `what` may name another line."""

    def __init__(self, parent: QWidget, text: str, label: str, what: str = "label") -> None:
        super().__init__(parent, f"Change the {what}", text, f"Change the {what}")
        self.label = QLineEdit(label)
        self.label.setAccessibleName(what.capitalize())
        self.column.insertWidget(2, self.label)
        self.confirm.setDefault(True)
        self.label.selectAll()
        self.label.setFocus()


class PatientQuestion(Question):
    """Has a patient chosen, and puts the question that `wording` gives for them."""

    search_wanted = Signal(str)

    def __init__(
        self,
        parent: QWidget,
        title: str,
        button_text: str,
        wording: Callable[[Patient], str],
        final: bool = False,
    ) -> None:
        super().__init__(parent, title, "", button_text, final)
        self.rows: list[Patient] = []
        self._wording = wording
        self.search = QLineEdit()
        self.search.setPlaceholderText("Search by name, number or birth date (YYYY-MM-DD)")
        self.search.setAccessibleName("Search patients")
        self.table = TextTable("Patients", ("Name", "Born", "Number"), wide=0)
        self.table.setMinimumHeight(200)
        self.text.setMinimumHeight(6 * self.fontMetrics().lineSpacing())
        self.column.insertWidget(1, self.search)
        self.column.insertWidget(2, self.table, 1)
        self.search.textChanged.connect(self.search_wanted)
        self.table.itemSelectionChanged.connect(self._word)
        self.search.setFocus()
        self._word()

    @property
    def chosen(self) -> Patient | None:
        return None if self.table.row is None else self.rows[self.table.row]

    def show_patients(self, patients: Sequence[Patient]) -> None:
        self.rows = list(patients)
        cells = [(p.name, str(p.born or "–"), p.number) for p in patients]
        self.table.fill(cells, "No other patient matches.")
        self._word()

    def _word(self) -> None:
        chosen = self.chosen
        self.confirm.setEnabled(chosen is not None)
        self.text.setText(self._wording(chosen) if chosen else "Select a patient.")
