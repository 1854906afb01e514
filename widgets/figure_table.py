"""A few rows of figures under a quiet head."""

from html import escape

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QSizePolicy

from .theme import Theme

Table = tuple[tuple[str, ...], ...]


class FigureTable(QLabel):
    """Rich text rather than an item view: it is as high as its rows, and can be copied."""

    def __init__(self, name: str, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.rows: Table = ()
        self.setAccessibleName(name)
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.show_rows(self.rows)

    def show_rows(self, rows: Table) -> None:
        self.rows = rows
        lines = []
        for index, row in enumerate(rows):
            colour = (self._theme.text if index else self._theme.muted).name()
            # The padding keeps two figures from reading as one in a narrow panel.
            cell = f'<td style="color: {colour}; white-space: pre; padding-right: 5px">'
            lines.append(f"<tr>{''.join(f'{cell}{escape(text)}</td>' for text in row)}</tr>")
        self.setText(f'<table width="100%" cellspacing="1">{"".join(lines)}</table>')
        self.setVisible(bool(rows))
