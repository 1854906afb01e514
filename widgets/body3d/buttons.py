"""The buttons on the 3D picture: the views at its top right, the switches at its foot."""

from PySide6.QtCore import QObject, QRectF, Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QVBoxLayout, QWidget

from ...analysis.sensors.array import Body
from .camera import VIEWS, views_of

_HANDLING = "Drag the picture to turn it; scroll to zoom."


class Buttons(QObject):
    view_chosen = Signal(str)

    def __init__(self, panel: QWidget) -> None:
        super().__init__(panel)
        self._views = {}
        self._row = QHBoxLayout()
        self._row.setSpacing(2)
        for view in VIEWS:
            look = "Look closely at the heart" if view == "heart" else f"Look from the {view}"
            button = _button(panel, view, f"{look}. {_HANDLING}")
            button.clicked.connect(self._choose_view)
            self._row.addWidget(button)
            self._views[view] = button
        self.paths = _button(
            panel, "paths", "Show the dipoles' paths, each from ring to arrowhead."
        )
        self.paths.setChecked(True)
        self.sources = _button(panel, "sources", "Show the source image in place of the field.")
        self.sources.setChecked(True)
        self._row.insertStretch(0)
        column = QVBoxLayout(panel)
        column.setContentsMargins(6, 6, 6, 6)
        column.addLayout(self._row)
        column.addStretch()
        column.addWidget(self.paths, alignment=Qt.AlignmentFlag.AlignLeft)
        column.addWidget(self.sources, alignment=Qt.AlignmentFlag.AlignLeft)

    @property
    def paths_wanted(self) -> bool:
        return self.paths.isChecked() and not self.paths.isHidden()

    @property
    def sources_wanted(self) -> bool:
        return self.sources.isChecked() and not self.sources.isHidden()

    @property
    def view_area(self) -> QRectF:
        return QRectF(self._views["front"].geometry().topLeft(), self._row.geometry().bottomRight())

    def offer(
        self, body: Body | None, chosen: str | None, has_paths: bool, has_image: bool
    ) -> None:
        """Shows the buttons that suit the body; None hides them all."""
        for view, button in self._views.items():
            button.setChecked(view == chosen)
            button.setVisible(body is not None and view in views_of(body))
        self.paths.setVisible(has_paths and body is not None and body.facts.heart_is_signal)
        self.sources.setVisible(has_image and body is not None)
        if body is not None:
            self._views["front"].setText(body.facts.facing.capitalize())
            self._views["front"].setToolTip(f"Look from the {body.facts.facing}. {_HANDLING}")

    def hide_heart_view(self) -> None:
        self._views["heart"].hide()

    def _choose_view(self) -> None:
        self.view_chosen.emit(self.sender().objectName())


def _button(panel: QWidget, name: str, tip: str) -> QToolButton:
    button = QToolButton(panel)
    button.setText(name.capitalize())
    button.setToolTip(tip)
    button.setCheckable(True)
    button.setObjectName(name)
    button.setCursor(Qt.CursorShape.ArrowCursor)
    return button
