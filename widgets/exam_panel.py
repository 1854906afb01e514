"""The Record step's panel: protocol, markers, the verdict, and a kind's own preview."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QGridLayout, QProgressBar, QToolButton, QWidget

from ..analysis.averages.events import OPERATOR_NOTES
from .controls import action, choice, set_role, wrapped_label
from .stage_guide import StageGuide
from .theme import Theme

PROTOCOLS_S = (None, 30.0, 60.0, 90.0, 120.0, 300.0, 600.0)
_STAGED = Qt.ItemDataRole.UserRole + 1


class ExamPanel(QWidget):
    marker_set = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.protocol = choice(
            "How long to record", ((_length_in_words(s), s) for s in PROTOCOLS_S)
        )
        self.progress = QProgressBar(maximum=1000, textVisible=False)
        self.progress.setFixedHeight(8)
        self.marker_text = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.marker_text.addItems(OPERATOR_NOTES[1:])
        self.marker_text.setAccessibleName("Marker text")
        self.marker_text.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.mark = action(self, "Mark", self._mark, "M", tip="Set a marker in the recording")
        self.addAction(self.mark)
        if (editor := self.marker_text.lineEdit()) is not None:
            editor.setPlaceholderText("Marker text")
            editor.returnPressed.connect(self.mark.trigger)
        mark_button = QToolButton()
        mark_button.setDefaultAction(self.mark)
        self.guide = StageGuide()
        self.guide.hide()
        self.verdict = wrapped_label()
        self.verdict.setMargin(5)

        grid = QGridLayout(self)
        grid.setContentsMargins(8, 6, 8, 6)
        grid.setVerticalSpacing(4)
        for column, widget in enumerate((self.protocol, self.marker_text, mark_button)):
            grid.addWidget(widget, 0, column)
        grid.addWidget(self.progress, 1, 0, 1, 3)
        grid.addWidget(self.guide, 2, 0, 1, 3)
        grid.addWidget(self.verdict, 3, 0, 1, 3)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(4, 1)
        self._grid = grid
        self.preview: QWidget | None = None
        self.clear_marker()
        self.show_verdict("", "")
        self.show_recording(None)

    def set_theme(self, theme: Theme) -> None:
        if self.preview is not None and hasattr(self.preview, "set_theme"):
            self.preview.set_theme(theme)

    def show_preview(self, preview: QWidget | None) -> None:
        """Under the controls, in place of the last one, which is deleted."""
        if self.preview is not None:
            self.preview.hide()
            self.preview.deleteLater()
        self.preview = preview
        if preview is not None:
            self._grid.addWidget(preview, 4, 0, 1, 3)

    def offer_protocol(self, seconds: float | None) -> None:
        """Chooses that length, and adds it to the list if it is not among the usual ones."""
        if seconds is not None and self.protocol.findData(seconds) < 0:
            self.protocol.addItem(_length_in_words(seconds), seconds)
        self.protocol.setCurrentIndex(max(self.protocol.findData(seconds), 0))

    def offer_stages(self, title: str) -> None:
        """Adds the protocol of stages to the list, or with no `title` takes it away."""
        if (row := self.protocol.findData(True, _STAGED)) >= 0:
            self.protocol.removeItem(row)
        if title:
            self.protocol.addItem(title, None)
            self.protocol.setItemData(self.protocol.count() - 1, True, _STAGED)

    @property
    def is_staged(self) -> bool:
        return bool(self.protocol.currentData(_STAGED))

    def clear_marker(self) -> None:
        self.marker_text.setCurrentIndex(-1)
        self.marker_text.clearEditText()

    def show_recording(self, share: float | None) -> None:
        """How much of the protocol is done; None while not recording."""
        self.progress.setValue(round(1000 * (share or 0)))
        self.mark.setEnabled(share is not None)
        self.protocol.setEnabled(share is None)

    def show_verdict(self, text: str, role: str) -> None:
        self.verdict.setText(text)
        self.verdict.setVisible(bool(text))
        set_role(self.verdict, role)

    def _mark(self) -> None:
        self.marker_set.emit(self.marker_text.currentText().strip() or OPERATOR_NOTES[0])
        self.marker_text.clearFocus()


def _length_in_words(seconds: float | None) -> str:
    if seconds is None:
        return "Until stopped"
    return f"For {seconds:g} s" if seconds < 120 else f"For {seconds / 60:g} min"
