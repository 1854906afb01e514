"""The Report step: the pages as they will print, what is typed for them, and the ways out."""

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QImage, QPainter, QPaintEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ...analysis.wording import count
from ..controls import choice, plain_label, wrapped_label
from ..drawing import draw_message
from ..theme import Theme
from .flow import PAGE_HEIGHT, PAGE_WIDTH

_GAP_PX = 14
_SIDE_PX = 300
_SHAPE = PAGE_HEIGHT / PAGE_WIDTH
_WIDEST_PX = 1000


def text_box_style(theme: Theme) -> str:
    """The theme styles a text box as a log. This makes it a field of a form."""
    return (
        f"QPlainTextEdit {{ font-size: 13px; border: 1px solid {theme.border.name()} }}"
        f"QPlainTextEdit:focus {{ border-color: {theme.accent.name()} }}"
    )


class _Pages(QWidget):
    """Sheets of paper, `page_px` wide, in as many columns as fit."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.theme = theme
        self.message = ""
        self.page_px = 400
        self.images: list[QImage] = []

    def boxes(self) -> list[QRectF]:
        across = self.page_px + _GAP_PX
        height = round(self.page_px * _SHAPE)
        columns = max(min((self.width() - _GAP_PX) // across, len(self.images)), 1)
        left = (self.width() - columns * across + _GAP_PX) // 2
        places = (divmod(page, columns) for page in range(len(self.images)))
        return [
            QRectF(left + column * across, _GAP_PX + row * (height + _GAP_PX), self.page_px, height)
            for row, column in places
        ]

    def fit(self) -> None:
        self.setMinimumHeight(max((int(box.bottom()) + _GAP_PX for box in self.boxes()), default=0))
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.theme.window)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            draw_message(painter, QRectF(self.rect()), self.message, self.theme.muted)
            for image, box in zip(self.images, self.boxes(), strict=True):
                painter.fillRect(box.adjusted(-1, -1, 1, 1), self.theme.border)
                painter.drawImage(box, image)


class ReportPanel(QWidget):
    """Emits `preview_wanted` when the panel is shown, or when its pages' width changes."""

    preview_wanted = Signal()
    save_wanted = Signal()
    print_wanted = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.pages = _Pages(theme)
        self._scroll = QScrollArea()
        self._scroll.setWidget(self.pages)
        self._scroll.setWidgetResizable(True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self.zoom_box = choice("Size of the pages", [("Whole pages", False), ("Page width", True)])
        self.conclusion = QPlainTextEdit()
        self.conclusion.setAccessibleName("Physician's conclusion")
        self.conclusion.setPlaceholderText("Printed on page 1, and kept with this exam.")
        self.conclusion.setTabChangesFocus(True)
        self.conclusion_warning = wrapped_label(role="warning")
        self.confirm_button = QPushButton("The conclusion still holds")
        self.physician = QLineEdit()
        self.physician.setAccessibleName("Physician's name")
        self.physician.setPlaceholderText("Physician's name")
        self.clinic_button = QPushButton("Clinic's header…")
        self.comment = QPlainTextEdit()
        self.comment.setAccessibleName("Operator's comment")
        self.comment.setPlaceholderText("Printed at the end of the report, and kept with the exam.")
        self.comment.setTabChangesFocus(True)
        self.length = wrapped_label(role="muted")
        self.save_button = QPushButton("Save PDF…")
        self.print_button = QPushButton("Print…")
        self._lay_out()
        self.zoom_box.currentIndexChanged.connect(self._fit)
        self.save_button.clicked.connect(self.save_wanted)
        self.print_button.clicked.connect(self.print_wanted)
        self.set_theme(theme)
        self.show_message("No exam is open.")
        self.warn_of_conclusion("")
        self.offer(False)

    @property
    def page_pixels(self) -> int:
        """The width at which a page is sharp on this screen."""
        return round(self.pages.page_px * self.devicePixelRatioF())

    def set_theme(self, theme: Theme) -> None:
        self.pages.theme = theme
        self.pages.update()
        for box in (self.conclusion, self.comment):
            box.setStyleSheet(text_box_style(theme))

    def warn_of_conclusion(self, text: str) -> None:
        self.conclusion_warning.setText(f"⚠ {text}" if text else "")
        self.conclusion_warning.setVisible(bool(text))
        self.confirm_button.setVisible(bool(text))

    def offer(self, has_exam: bool, busy: bool = False) -> None:
        for field in (self.conclusion, self.confirm_button, self.physician, self.comment):
            field.setEnabled(has_exam)
        for button in (self.save_button, self.print_button):
            button.setEnabled(has_exam and not busy)

    def show_pages(self, images: list[QImage]) -> None:
        self.pages.images = images
        self.pages.message = ""
        self.pages.fit()
        self.length.setText(count(len(images), "A4 page"))

    def show_message(self, text: str) -> None:
        self.pages.images = []
        self.pages.message = text
        self.pages.fit()
        self.length.clear()

    def showEvent(self, event: QShowEvent) -> None:
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        # Room for the scroll bar is always left, so that its coming and going changes nothing.
        bar = self._scroll.verticalScrollBar().sizeHint().width()
        room = self.width() - _SIDE_PX - bar - 2 * _GAP_PX
        whole = (self.height() - 2 * _GAP_PX - 1) / _SHAPE
        width = min(room, _WIDEST_PX if self.zoom_box.currentData() else whole)
        self.pages.page_px = max(int(width), 120)
        self.pages.fit()
        self.preview_wanted.emit()

    def _lay_out(self) -> None:
        side = QWidget()
        side.setFixedWidth(_SIDE_PX)
        column = QVBoxLayout(side)
        column.setContentsMargins(14, 12, 14, 14)
        column.setSpacing(8)
        column.addWidget(plain_label("Physician's conclusion", "strong"))
        column.addWidget(self.conclusion, 2)
        for widget in (self.conclusion_warning, self.confirm_button, self.physician):
            column.addWidget(widget)
        column.addSpacing(4)
        column.addWidget(plain_label("Operator's comment", "strong"))
        column.addWidget(self.comment, 1)
        column.addWidget(self.clinic_button)
        preview = QHBoxLayout()
        preview.addWidget(self.length, 1)
        preview.addWidget(self.zoom_box)
        column.addLayout(preview)
        buttons = QHBoxLayout()
        for button in (self.save_button, self.print_button):
            button.setMinimumHeight(34)
            buttons.addWidget(button)
        column.addLayout(buttons)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(0)
        row.addWidget(self._scroll, 1)
        row.addWidget(side)
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
