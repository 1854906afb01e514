"""The main window's frame: header, messages, docks and playback bar."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QByteArray, QSize, Qt, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QApplication, QLayout, QMainWindow, QMenu, QSizePolicy, QToolBar

from ... import resources
from ...widgets.banner import Banner
from ...widgets.controls import plain_label
from ...widgets.header import Header
from ...widgets.style import apply_theme
from ...widgets.theme import load_theme
from ...widgets.transport import Transport
from ..model.messages import Message, Messages
from ..model.step import Step
from ..settings import Settings
from .layouts import Layouts
from .panels import Panels

DISCLAIMER = "Isofield is not a certified medical device and gives no diagnosis."
_USUAL_SIZE = QSize(1600, 900)
_SMALLEST_SIZE = QSize(900, 500)


class MainWindow(QMainWindow):
    """`may_close` is set by the owner, and asked before the window closes."""

    files_dropped = Signal(list)

    def __init__(self, settings: Settings, messages: Messages) -> None:
        super().__init__()
        self.may_close: Callable[[], bool] = lambda: True
        self._settings = settings
        # While layouts change, the old and the new docks' minimum sizes briefly add up, and Qt
        # would widen the window past the screen for good.
        if (layout := self.layout()) is not None:
            layout.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        self.setMinimumSize(_SMALLEST_SIZE)
        self.setAcceptDrops(True)
        self.setWindowTitle("Isofield")
        self.setWindowIcon(QIcon(str(resources.FOLDER / "icons" / "isofield.svg")))
        self.panels = Panels(load_theme(settings.theme))
        self.set_theme(settings.theme)

        self.header = Header(list(Step))
        self.addToolBar(self.header)
        self.addToolBarBreak()
        self.banner = Banner()
        self.banner.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self._message_bar = QToolBar("Messages", movable=False)
        self._message_bar.setObjectName("messages")
        self._message_bar.addWidget(self.banner)
        self.addToolBar(self._message_bar)
        self.banner.occupied.connect(self._message_bar.setVisible)
        self.banner.dismissed.connect(messages.withdraw)
        messages.said.connect(self._say)
        messages.withdrawn.connect(self.banner.withdraw)
        self.transport = Transport()
        self.addToolBar(Qt.ToolBarArea.BottomToolBarArea, self.transport)
        self.status = plain_label(role="muted")
        self.statusBar().addWidget(self.status, 1)
        self.faults = plain_label(role="warning")
        for label in (self.status, self.faults):
            label.setMinimumWidth(1)
        self.statusBar().addWidget(self.faults, 1)
        self.statusBar().addPermanentWidget(plain_label(DISCLAIMER, "muted"))
        self.layouts = Layouts(self, self.panels, settings.layouts)
        self.layouts.shown.connect(self._show_bars)

        if not self.restoreGeometry(QByteArray.fromBase64(settings.geometry.encode())):
            self.resize(_USUAL_SIZE.boundedTo(self.screen().availableSize()))

    def _say(self, message: Message) -> None:
        self.banner.say(
            message.topic, message.level, message.text, *message.choices, lasting=message.lasting
        )

    def _show_bars(self, step: Step) -> None:
        """A restored layout also restores whether these bars were shown then."""
        self._message_bar.setVisible(bool(self.banner.messages))
        self.transport.setVisible(step is Step.REVIEW)

    def set_theme(self, name: str) -> None:
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        apply_theme(application, load_theme(name))
        self.panels.set_theme(load_theme(name))
        self._settings.theme = "light" if name == "light" else "dark"

    def remember(self) -> None:
        self.layouts.remember()
        self._settings.geometry = self.saveGeometry().toBase64().toStdString()

    def createPopupMenu(self) -> QMenu:
        """Qt's own menu would let the header, with the recording's state, be hidden."""
        menu = QMenu(self)
        menu.addActions([dock.toggleViewAction() for dock in self.layouts.docks.values()])
        return menu

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        self._take_files(event)

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := self._take_files(event):
            self.files_dropped.emit(paths)

    def _take_files(self, event: QDropEvent) -> list[Path]:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        # After a move, the file manager would delete the original.
        event.setDropAction(Qt.DropAction.CopyAction)
        event.setAccepted(bool(paths))
        return paths

    def closeEvent(self, event: QCloseEvent) -> None:
        event.setAccepted(self.may_close())
