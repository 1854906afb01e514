"""The Body model panel's pages for a head."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QPushButton

from ....analysis.sensors.operator import Channels
from ...body_model.parts import Page
from ...controls import choice

NO_FILE = "Choose…"


class HeadPage(Page):
    """With the choice of channels, which holds for all fits and images."""

    def __init__(self, explanation: str, button: str) -> None:
        super().__init__(explanation, button)
        self.form = QFormLayout()
        self.channels = choice("The channels of all fits and images", ())
        self.form.addRow("Fit and image from", self.channels)
        self.controls.addLayout(self.form)

    def show_channels(self, offered: Sequence[Channels], chosen: Channels) -> None:
        self.channels.clear()
        for each in dict.fromkeys([*offered, chosen]):
            self.channels.addItem(each.caption, each.value)
        self.channels.setCurrentIndex(self.channels.findData(chosen.value))
        self.channels.setEnabled(self.channels.count() > 1)


class HeadSurfacesPage(HeadPage):
    def __init__(self) -> None:
        super().__init__(
            "A -bem.fif, or FreeSurfer's inner_skull.surf. EEG also needs the outer skull and "
            "the scalp. The surfaces are stored with the exam's edits.",
            "Use these surfaces",
        )
        self.surfaces = QPushButton(NO_FILE)
        self.surfaces.setAccessibleName("The file of the surfaces")
        self.placing = choice(
            "How the surfaces are aligned to the head",
            (("A -trans.fif file", False), ("This exam's MRI alignment", True)),
        )
        self.transform = QPushButton(NO_FILE)
        self.transform.setAccessibleName("The file of the transform")
        self.form.insertRow(0, "Surfaces", self.surfaces)
        self.form.insertRow(1, "Aligned by", self.placing)
        self.form.insertRow(2, "Transform", self.transform)
        self.placing.currentIndexChanged.connect(
            lambda: self.transform.setEnabled(not self.uses_mri)
        )

    @property
    def uses_mri(self) -> bool:
        return bool(self.placing.currentData())


def show_file_name(button: QPushButton, name: str) -> None:
    shown = button.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, 210)
    button.setText(shown.replace("&", "&&"))
