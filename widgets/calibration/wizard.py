"""The calibration wizard's pages."""

from enum import IntEnum

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QHBoxLayout,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QRadioButton,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from ..controls import plain_label, wrapped_label
from ..theme import Theme
from .results import Results
from .rig_form import RigForm
from .words import set_up_steps


class WizardPage(IntEnum):
    METHOD = 0
    SET_UP = 1
    MEASURING = 2
    RESULTS = 3
    SAVED = 4


# Each page's title, and the words on the buttons that lead back and on.
_PAGES = {
    WizardPage.METHOD: ("Choose the method", "", "Next"),
    WizardPage.SET_UP: ("Set up", "Back", "Measure"),
    WizardPage.MEASURING: ("Measuring", "Stop", ""),
    WizardPage.RESULTS: ("Check the corrections", "Back", "Save as a new profile"),
    WizardPage.SAVED: ("Saved", "", "Use the new profile"),
}


class CalibrationWizard(QDialog):
    def __init__(self, parent: QWidget, theme: Theme) -> None:
        super().__init__(parent)
        self.setWindowTitle("Calibrate the sensors")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(1060, 580)
        self._title = plain_label(role="figure")
        self.instrument = plain_label(role="muted")
        self.simulated = plain_label("SIMULATED", "badge")
        self.simulated.hide()
        self.problem = wrapped_label(role="warning")
        self.saved = wrapped_label()
        self.sphere = QRadioButton("Positions, directions and gains, from the 31-coil sphere")
        self.one_coil = QRadioButton("Gains only, from one coil with a known field")
        self.sphere.setChecked(True)
        self.form = RigForm()
        self.steps = wrapped_label()
        self.hint = wrapped_label(role="muted")
        self.form.changed.connect(lambda: self.steps.setText(set_up_steps(self.form.rig)))
        self.progress = QProgressBar(textVisible=False)
        self.results = Results(theme)
        self.name = QLineEdit(placeholderText="The new profile's name", maxLength=60)
        self.name.setAccessibleName("The new profile's name")
        self.name.setMinimumWidth(260)
        self.leave = QPushButton("Close")
        self.back = QPushButton()
        self.forward = QPushButton()
        self.from_file = QPushButton("From a recording…")
        self.leave.clicked.connect(self.reject)
        self.forward.setDefault(True)

        set_up = QWidget()
        columns = QHBoxLayout(set_up)
        columns.setContentsMargins(0, 0, 0, 0)
        columns.setSpacing(32)
        columns.addWidget(_column(plain_label("What to do", "strong"), self.steps), 1)
        columns.addWidget(_column(plain_label("The source", "strong"), self.form, self.hint), 1)
        self._pages = QStackedWidget()
        for page in (
            _column(
                self.sphere,
                wrapped_label("For a new or rebuilt array, and after a warm-up.\n", "muted"),
                self.one_coil,
                wrapped_label("A quick check. It trusts the positions in the profile.\n", "muted"),
                wrapped_label(
                    "Isofield does not drive the coils: you need a driver with a known current. "
                    "The result is saved as a new profile, and the present one is kept."
                ),
            ),
            set_up,
            _column(wrapped_label("Keep everything still, and the door shut."), self.progress),
            self.results,
            _column(self.saved),
        ):
            self._pages.addWidget(page)
        head = QHBoxLayout()
        foot = QHBoxLayout()
        layout = QVBoxLayout(self)
        head.addWidget(self._title, 1)
        head.addWidget(self.instrument)
        head.addWidget(self.simulated)
        foot.addWidget(self.leave)
        foot.addStretch()
        for control in (self.back, self.from_file, self.name, self.forward):
            foot.addWidget(control)
        layout.setContentsMargins(18, 14, 18, 14)
        layout.setSpacing(12)
        layout.addLayout(head)
        layout.addWidget(self._pages, 1)
        layout.addWidget(self.problem)
        layout.addLayout(foot)
        self.show_page(WizardPage.METHOD)

    @property
    def page(self) -> WizardPage:
        return WizardPage(self._pages.currentIndex())

    def show_page(self, page: WizardPage, problem: str = "") -> None:
        title, back, forward = _PAGES[page]
        self._pages.setCurrentIndex(page)
        self._title.setText(f"{page + 1} of {len(WizardPage)}  ·  {title}")
        for button, text in ((self.back, back), (self.forward, forward)):
            button.setText(text)
            button.setVisible(bool(text))
        self.from_file.setVisible(page is WizardPage.SET_UP)
        self.name.setVisible(page is WizardPage.RESULTS)
        self.problem.setText(problem and f"⚠ {problem}")
        self.problem.setVisible(bool(problem))


def _column(*widgets: QWidget) -> QWidget:
    column = QWidget()
    layout = QVBoxLayout(column)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(10)
    for widget in widgets:
        layout.addWidget(widget)
    layout.addStretch()
    return column
