"""Gives the whole application a theme's look."""

from string import Template

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from .. import resources
from .drawing import sized
from .theme import Theme

_Role = QPalette.ColorRole


def apply_theme(application: QApplication, theme: Theme) -> None:
    colours = {key: value.name() for key, value in vars(theme).items() if isinstance(value, QColor)}
    colours["icons"] = (resources.FOLDER / "icons").as_posix()
    sheet = Template((resources.FOLDER / "theme.qss").read_text(encoding="utf-8")).substitute(
        colours
    )
    if sheet == application.styleSheet():
        return
    palette = QPalette(theme.raised, theme.window)
    for roles, colour in (
        ((_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText), theme.text),
        ((_Role.Base, _Role.ToolTipBase), theme.raised),
        ((_Role.AlternateBase,), theme.panel),
        ((_Role.Highlight, _Role.Accent, _Role.Link), theme.accent),
        ((_Role.HighlightedText,), theme.on_accent),
        ((_Role.PlaceholderText,), theme.muted),
    ):
        for role in roles:
            palette.setColor(role, colour)
    for role in (_Role.WindowText, _Role.Text, _Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, theme.muted)
    application.setStyle("Fusion")
    application.setFont(sized(application.font(), 12))
    application.setPalette(palette)
    application.setStyleSheet(sheet)
