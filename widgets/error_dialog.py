"""Says that something failed unexpectedly. The window behind it stays usable."""

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from .controls import plain_label, set_role

_WIDTH = 520
_ADVICE = (
    "The last action may not have finished, and a panel may be out of date. "
    "If it happens again, restart Isofield between exams and send the log to whoever supports it."
)


class ErrorDialog(QDialog):
    log_wanted = Signal()

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setWindowTitle("Unexpected error")
        # The keys that mark and stop a recording must go on reaching the window.
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.setFixedWidth(_WIDTH)
        self._window = window
        self._count = 0
        self.heading = plain_label(role="patient")
        self.recording = plain_label()
        self.what = plain_label(role="muted")
        self.log_place = plain_label(role="muted")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(18, 16, 18, 14)
        layout.setSpacing(10)
        for label in (
            self.heading,
            self.recording,
            plain_label(_ADVICE),
            self.what,
            self.log_place,
        ):
            label.setWordWrap(True)
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            layout.addWidget(label)
        buttons = QDialogButtonBox()
        buttons.addButton("Close", QDialogButtonBox.ButtonRole.RejectRole).setDefault(True)
        folder = buttons.addButton("Open the log folder", QDialogButtonBox.ButtonRole.ActionRole)
        folder.setAutoDefault(False)
        folder.clicked.connect(self.log_wanted)
        buttons.rejected.connect(self.reject)
        layout.addWidget(buttons)

    def tell(self, what: str, log_place: str) -> None:
        self._count = 0
        self.count_another()
        self.what.setText(what)
        self.log_place.setText(log_place)
        self.resize(_WIDTH, self.heightForWidth(_WIDTH))
        # Low in the window, clear of the Stop button and the alarms.
        spare = self._window.size() - self.size()
        self.move(self._window.mapToGlobal(QPoint(spare.width() // 2, spare.height() * 3 // 4)))
        self.show()

    def count_another(self) -> None:
        self._count += 1
        times = f" ({self._count} times)" if self._count > 1 else ""
        self.heading.setText(f"Isofield met an unexpected error{times}")

    def show_recording(self, text: str, safe: bool) -> None:
        self.recording.setText(text)
        set_role(self.recording, "strong" if safe else "warning")
