"""The marked spikes with their dipoles, and the clusters that these form."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QHBoxLayout,
    QHeaderView,
    QSpinBox,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ....analysis.exams.meg.spikes import LINK_M, SNAP_S, Cluster, Spike
from ...controls import action, plain_label, plain_tooltip, tool_row
from ...figure_table import FigureTable
from ...theme import Theme
from .fit_words import FRAME_WORDS, LIMIT_WORDS, cluster_table, place_words, spike_cells

_TITLES = ("Time (s)", "g (%)", "Q (nAm)", "Limits (± mm)", "Cluster")
_LIMITS_COLUMN = 3
_MOST_CLUSTERS = 4


class SpikePanel(QWidget):
    """Spikes are named by their times in seconds. `stepped` gives −1 or 1."""

    mark_wanted = Signal()
    removed = Signal(list)
    opened = Signal(float)
    stepped = Signal(int)
    threshold_changed = Signal()

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self._times: list[float] = []
        self._can_mark = False
        self.message = plain_label(role="muted")
        self.note = plain_label(role="muted")
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.clusters = FigureTable("Clusters", theme)
        self.clusters.setToolTip(
            f"Dipoles within {1e3 * LINK_M:.0f} mm of another form a cluster. {FRAME_WORDS}"
        )
        self.table = self._make_table()
        self.snap = QCheckBox("Snap to the peak")
        self.snap.setChecked(True)
        self.snap.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.snap.setToolTip(f"Mark the strongest field within {1e3 * SNAP_S:.0f} ms of the cursor")
        self.threshold = QSpinBox(suffix=" %", maximum=99, singleStep=5)
        self.threshold.setKeyboardTracking(False)
        self.threshold.setAccessibleName("Least goodness of fit")
        self.threshold.valueChanged.connect(lambda: self.threshold_changed.emit())

        content = QWidget()
        options = QHBoxLayout()
        options.addWidget(self.snap, 1)
        options.addWidget(plain_label("Accept g from"))
        options.addWidget(self.threshold)
        body = QVBoxLayout(content)
        body.setContentsMargins(8, 2, 8, 6)
        body.addLayout(options)
        for part, stretch in (
            (self.message, 1),
            (self.table, 1),
            (self.clusters, 0),
            (self.note, 0),
        ):
            body.addWidget(part, stretch)
        for label in (self.message, self.note):
            label.setWordWrap(True)
        self.mark = action(
            self, "Mark spike", self.mark_wanted.emit, "K", tip="Mark a spike at the cursor"
        )
        self.previous = action(self, "Previous", lambda: self.stepped.emit(-1))
        self.next = action(self, "Next", lambda: self.stepped.emit(1))
        self.remove = action(self, "Remove", self._remove, tip="Remove the selected marks")
        tool_row(self, content).addActions([self.mark, self.previous, self.next, self.remove])

    def _make_table(self) -> QTableWidget:
        table = QTableWidget(0, len(_TITLES))
        table.setShowGrid(False)
        table.setAccessibleName("Spikes")
        table.setHorizontalHeaderLabels(_TITLES)
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        # Space and the arrow keys belong to playback, unless the list was reached with Tab.
        table.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(24)
        header = table.horizontalHeader()
        header.setToolTip(f"g is the goodness of fit and Q the moment. {LIMIT_WORDS}")
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(_LIMITS_COLUMN, QHeaderView.ResizeMode.Stretch)
        for signal in (table.cellClicked, table.cellActivated):
            signal.connect(lambda row, _: self.opened.emit(self._times[row]))
        table.itemSelectionChanged.connect(self._enable)
        return table

    def sizeHint(self) -> QSize:
        return QSize(430, 540)

    def showEvent(self, event: QShowEvent) -> None:
        self._enable()

    def hideEvent(self, event: QHideEvent) -> None:
        self.mark.setEnabled(False)

    def set_theme(self, theme: Theme) -> None:
        self.clusters.set_theme(theme)

    @property
    def least_gof(self) -> float:
        return self.threshold.value() / 100

    def show_message(self, text: str, can_mark: bool) -> None:
        self.show_spikes({}, (), "")
        self._can_mark = can_mark
        self.message.setText(text)
        self._enable()

    def show_spikes(
        self, spikes: Mapping[float, Spike | None], clusters: Sequence[Cluster], note: str
    ) -> None:
        """In order of time. None is a mark that is still to be fitted."""
        if list(spikes) != self._times:
            self.table.clearSelection()
        self._times = list(spikes)
        self._can_mark = True
        self.table.setRowCount(len(spikes))
        for row, (time_s, spike) in enumerate(spikes.items()):
            cells: tuple[str, ...] = (f"{time_s:.3f}", "…", "", "", "")
            tip = "Not fitted yet"
            if spike is not None:
                cells = spike_cells(spike, clusters, self.least_gof)
                tip = spike.refusal
                if spike.fit is not None:
                    tip = f"At ({place_words(spike.fit.dipoles[0].position)}) mm"
            for column, text in enumerate(cells):
                item = QTableWidgetItem(text)
                item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                item.setToolTip(plain_tooltip(tip))
                self.table.setItem(row, column, item)
        self.clusters.show_rows(cluster_table(clusters[:_MOST_CLUSTERS]) if clusters else ())
        if len(clusters) > _MOST_CLUSTERS:
            note = f"The report lists all {len(clusters)} clusters. {note}"
        self.note.setText(note)
        self.table.setVisible(bool(spikes))
        self.message.setVisible(not spikes)
        self._enable()

    def select(self, time_s: float) -> None:
        if time_s in self._times:
            self.table.selectRow(self._times.index(time_s))

    def selected(self) -> list[float]:
        return [self._times[index.row()] for index in self.table.selectionModel().selectedRows()]

    def _remove(self) -> None:
        self.removed.emit(self.selected())

    def _enable(self) -> None:
        self.mark.setEnabled(self._can_mark and self.isVisible())
        self.remove.setEnabled(self.table.selectionModel().hasSelection())
        for step in (self.previous, self.next):
            step.setEnabled(bool(self._times))
