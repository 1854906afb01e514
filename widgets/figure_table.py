"""A few rows of figures under a quiet head."""

from html import escape

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLabel, QSizePolicy

from .theme import Theme

Table = tuple[tuple[str, ...], ...]


class FigureTable(QLabel):
    """Rich text rather than an item view: it is as high as its rows, and can be copied."""

    # The index of a row below the head, whose link was followed.
    followed = Signal(int)

    def __init__(self, name: str, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.rows: Table = ()
        self._link = ""
        self.setAccessibleName(name)
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        self.linkActivated.connect(self._follow)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.show_rows(self.rows, self._link)

    def _follow(self, target: str) -> None:
        self.followed.emit(int(target))

    def show_rows(self, rows: Table, link: str = "") -> None:
        """With a `link`, each row's first cell has a link of that text."""
        self.rows = rows
        self._link = link
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus if link else Qt.FocusPolicy.ClickFocus)
        lines = []
        for index, row in enumerate(rows):
            colour = (self._theme.text if index else self._theme.muted).name()
            # The padding keeps two figures from reading as one in a narrow panel.
            cell = f'<td style="color: {colour}; white-space: pre; padding-right: 5px">'
            texts = [escape(text) for text in row]
            if link and index:
                style = f"color: {self._theme.accent.name()}"
                texts[0] += f' <a href="{index - 1}" style="{style}">{escape(link)}</a>'
            lines.append(f"<tr>{''.join(f'{cell}{text}</td>' for text in texts)}</tr>")
        self.setText(f'<table width="100%" cellspacing="1">{"".join(lines)}</table>')
        self.setVisible(bool(rows))
