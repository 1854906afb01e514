"""Lists independent components, for the operator to tick those to remove."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFrame,
    QHBoxLayout,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ...analysis.cleaning.ica_hints import Hint
from ...analysis.cleaning.ica_views import ComponentView
from ..controls import plain_label, set_role, wrapped_label
from ..plots.chart import Chart, ChartView, Line
from ..plots.level_map import LevelMapView
from ..theme import Theme

_ROW_PX = 164
_HINTS = {
    Hint.HEART: "Follows the heartbeat",
    Hint.BLINKS: "Follows blinks",
    Hint.MAINS: "Mains hum",
}


class ComponentRow(QWidget):
    def __init__(self, number: int, view: ComponentView, chest: bool, theme: Theme) -> None:
        super().__init__()
        component = view.component
        self.is_signal = chest and component.hint is Hint.HEART
        self.tick = QCheckBox(f"Remove component {number}")
        share = f"{100 * component.share:.1f}" if component.share >= 0.001 else "Under 0.1"
        hint = "" if component.settled else "Not clearly separated"
        hint = _HINTS[component.hint] if component.hint else hint
        if self.is_signal:
            hint = "⚠ The heart's field: keep it"
        role = "warning" if self.is_signal else "strong" if component.hint else "muted"
        self.hint = wrapped_label(hint, role)

        words = QWidget()
        words.setFixedWidth(200)
        column = QVBoxLayout(words)
        for part in (self.tick, plain_label(f"{share} % of the variance", "muted"), self.hint):
            column.addWidget(part)
        column.addStretch()
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(words)
        if view.level_map is not None:
            picture = LevelMapView(theme)
            picture.setToolTip("The component's normal field, at its rms size")
            picture.setFixedWidth(205 if chest else 230)
            picture.show_map(view.level_map)
            row.addWidget(picture)
        chart = ChartView(theme)
        line = Line(view.times_s, view.wave)
        chart.show_chart(Chart("Time (s)", f"At {view.channel} ({view.unit})", (line,)))
        row.addWidget(chart, 1)
        self.setFixedHeight(_ROW_PX)


class ComponentsDialog(QDialog):
    """`most` is how many may go before too few channels are left; `basis` says what was used."""

    def __init__(
        self,
        parent: QWidget | None,
        views: Sequence[ComponentView],
        chest: bool,
        most: int,
        basis: str,
        theme: Theme,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Independent components")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(1120, 640)
        self._most = most
        self.rows = [ComponentRow(n, view, chest, theme) for n, view in enumerate(views, 1)]

        listed = QWidget()
        column = QVBoxLayout(listed)
        column.setContentsMargins(0, 0, 6, 0)
        for row in self.rows:
            column.addWidget(row)
            row.tick.toggled.connect(self._show_choice)
        column.addStretch()
        scroll = QScrollArea()
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidgetResizable(True)
        scroll.setWidget(listed)

        self.summary = wrapped_label("", "")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.remove = buttons.addButton("Remove", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        foot = QHBoxLayout()
        foot.addWidget(self.summary, 1)
        foot.addWidget(buttons)
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label("Tick the components that are interference.", "strong"))
        layout.addWidget(wrapped_label(f"{basis} The raw samples stay as they are.", "muted"))
        layout.addWidget(scroll, 1)
        layout.addLayout(foot)
        self._show_choice()

    @property
    def ticked(self) -> list[int]:
        return [index for index, row in enumerate(self.rows) if row.tick.isChecked()]

    def _show_choice(self) -> None:
        count = len(self.ticked)
        text = f"{count} of {len(self.rows)} ticked"
        role = "muted"
        if count > self._most:
            text = f"⚠ Tick at most {self._most}: maps and fits need the rest."
            role = "warning"
        elif any(self.rows[index].is_signal for index in self.ticked):
            text = "⚠ This removes part of the heart's field, and alters its maps."
            role = "warning"
        self.summary.setText(text)
        set_role(self.summary, role)
        self.remove.setEnabled(0 < count <= self._most)
