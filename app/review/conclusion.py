"""Keeps what the physician types with the open exam, and with no other."""

from PySide6.QtCore import QObject, QSignalBlocker, QTimer, Signal

from ...analysis.conclusion import Concluded, Conclusion, ShownConclusion
from ...widgets.report.panel import ReportPanel
from ..model.open_file import OpenFile

TYPING_PAUSE_MS = 600


class ConclusionController(QObject):
    """`changed` comes when another conclusion has been stored."""

    changed = Signal()

    def __init__(self, file: OpenFile, panel: ReportPanel) -> None:
        super().__init__(panel)
        self._file = file
        self._panel = panel
        self._pause = QTimer(self, singleShot=True, interval=TYPING_PAUSE_MS)
        self._pause.timeout.connect(self._store)
        # The exam as it stood at the last keystroke, since an edit may come before the pause ends.
        self._typed_for: Concluded | None = None
        panel.conclusion.textChanged.connect(self._typed)
        panel.physician.textChanged.connect(self._typed)
        panel.confirm_button.clicked.connect(self._confirm)
        file.flushing.connect(self.flush)
        file.opened.connect(self._load)
        file.closed.connect(self._load)
        file.log.changed.connect(self._warn)
        file.card_changed.connect(self._warn)

    @property
    def shown(self) -> ShownConclusion:
        if (exam := self._exam) is None:
            return ShownConclusion()
        return ShownConclusion.of(self._file.log.history.conclusion, exam)

    def flush(self) -> None:
        if self._pause.isActive():
            self._store()

    @property
    def _exam(self) -> Concluded | None:
        raw = self._file.raw
        return None if raw is None else Concluded(raw.info.card, raw.started, self._file.log.edits)

    def _load(self) -> None:
        self._pause.stop()
        shown = self.shown
        with QSignalBlocker(self._panel.conclusion), QSignalBlocker(self._panel.physician):
            self._panel.conclusion.setPlainText(shown.text)
            self._panel.physician.setText(shown.physician)
        self._warn()

    def _typed(self) -> None:
        self._typed_for = self._exam
        self._pause.start()

    def _confirm(self) -> None:
        self._typed_for = self._exam
        self._store(renew=True)

    def _store(self, renew: bool = False) -> None:
        self._pause.stop()
        if (exam := self._typed_for) is None:
            return
        text = self._panel.conclusion.toPlainText()
        physician = self._panel.physician.text().strip()
        stored = self._file.log.history.conclusion
        if not text.strip() and not physician:
            conclusion = None
        elif stored and stored.belongs_to(exam) and stored.text == text and not renew:
            # Another name does not make the text any newer.
            conclusion = stored.model_copy(update={"physician": physician})
        else:
            conclusion = Conclusion.about(exam, text, physician)
        self._file.log.set_conclusion(conclusion)
        self._warn()
        self.changed.emit()

    def _warn(self) -> None:
        self._panel.warn_of_conclusion(self.shown.warning)
