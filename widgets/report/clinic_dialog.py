"""Asks for the clinic's name, address and logo."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QWidget,
)

from ...analysis.clinic import Clinic
from ..controls import plain_label, wrapped_label
from ..theme import Theme
from .letterhead import logo_of
from .panel import text_box_style

_LOGO_PX = (200, 50)


class ClinicDialog(QDialog):
    """`logo_wanted` gives a picture's path, and is answered by `show_logo` or `warn`."""

    logo_wanted = Signal(object)

    def __init__(self, parent: QWidget, clinic: Clinic, theme: Theme) -> None:
        super().__init__(parent)
        self.setWindowTitle("Clinic's header")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(560)
        self._logo_png = ""
        self.name = QLineEdit(clinic.name)
        self.address = QPlainTextEdit()
        self.address.setPlainText(clinic.address)
        self.address.setTabChangesFocus(True)
        self.address.setFixedHeight(84)
        self.address.setStyleSheet(text_box_style(theme))
        self.logo = plain_label(role="muted")
        self.logo.setFixedSize(*_LOGO_PX)
        self.choose = QPushButton("Choose…", autoDefault=False)
        self.remove = QPushButton("Remove", autoDefault=False)
        self.message = wrapped_label(role="warning")
        kinds = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(kinds.Save | kinds.Cancel)
        logo_row = QHBoxLayout()
        logo_row.addWidget(self.logo)
        logo_row.addStretch(1)
        logo_row.addWidget(self.choose)
        logo_row.addWidget(self.remove)
        form = QFormLayout(self)
        form.setContentsMargins(18, 14, 18, 14)
        form.addRow(wrapped_label("Printed at the top of every report's first page.", "muted"))
        form.addRow("&Name", self.name)
        form.addRow("&Address", self.address)
        form.addRow("Logo", logo_row)
        form.addRow(self.message)
        form.addRow(self.buttons)
        self.choose.clicked.connect(self._ask_for_logo)
        self.remove.clicked.connect(lambda: self.show_logo(""))
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.show_logo(clinic.logo_png)

    @property
    def clinic(self) -> Clinic:
        return Clinic(
            name=self.name.text().strip(),
            address=self.address.toPlainText().strip(),
            logo_png=self._logo_png,
        )

    def show_logo(self, logo_png: str) -> None:
        self._logo_png = logo_png
        image = logo_of(self.clinic)
        if image.isNull():
            self.logo.setText("Damaged" if logo_png else "None")
        else:
            keep = Qt.AspectRatioMode.KeepAspectRatio
            small = image.scaled(*_LOGO_PX, keep, Qt.TransformationMode.SmoothTransformation)
            self.logo.setPixmap(QPixmap.fromImage(small))
        self.remove.setEnabled(bool(logo_png))
        self.warn("")

    def warn(self, text: str) -> None:
        self.message.setText(f"⚠ {text}" if text else "")
        self.message.setVisible(bool(text))
        self.buttons.button(QDialogButtonBox.StandardButton.Save).setEnabled(True)

    def _ask_for_logo(self) -> None:
        pictures = "Pictures (*.png *.jpg *.jpeg *.bmp *.gif *.svg);;All files (*)"
        name, _ = QFileDialog.getOpenFileName(self, "Choose the logo", "", pictures)
        if name:
            self.buttons.button(QDialogButtonBox.StandardButton.Save).setEnabled(False)
            self.logo_wanted.emit(Path(name))
