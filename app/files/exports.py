"""The File → Export menu."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...storage.measure_tables import write_table
from ...widgets.banner import Level
from ...widgets.controls import action
from ..jobs import LongJobs
from ..model.console import ConsoleModel
from ..model.export import Export, Writer
from .recording_export import RecordingExport

_FILE_TYPES = {".png": "Pictures", ".gif": "Animations", ".csv": "Tables"}
_TOPIC = "export"


class Exports(QObject):
    """The Export menu, and the jobs that write its files.

    `actions` holds the menu's entries by their names: the shared ones, then the kind's.
    """

    def __init__(self, model: ConsoleModel, pictures: list[Export], parent: QWidget) -> None:
        super().__init__(parent)
        self._model = model
        self._parent = parent
        self._jobs = LongJobs(model.pool, model.messages)
        self._recording_export = RecordingExport(model, parent)
        measures = Export(
            "measures", "Mea&sures…", ".csv", self._has_result, self._prepare_measures
        )
        self._shared = [*pictures, measures]
        self._entries: list[Export] = []
        self.actions: dict[str, QAction] = {}
        self.menu = QMenu("&Export", parent)
        self.recording = action(parent, "The &recording…", self._recording_export.ask)
        self.menu.addAction(self.recording)
        self.menu.addSeparator()
        self.menu.aboutToShow.connect(self._offer)
        model.exports.changed.connect(self._list)
        self._list([])

    def close(self) -> None:
        self._jobs.close()
        self._recording_export.close()

    def _list(self, of_the_kind: list[Export]) -> None:
        for item in self.actions.values():
            self.menu.removeAction(item)
            item.deleteLater()
        self._entries = [*self._shared, *of_the_kind]
        self.actions = {
            entry.name: action(self._parent, entry.title, partial(self._export, entry))
            for entry in self._entries
        }
        self.menu.addActions(list(self.actions.values()))

    def _offer(self) -> None:
        self.recording.setEnabled(self._recording_export.is_possible)
        for entry in self._entries:
            self.actions[entry.name].setEnabled(entry.is_possible())

    def _has_result(self) -> bool:
        return self._model.exam.final_result is not None

    def _prepare_measures(self) -> Writer:
        file = self._model.file
        result = self._model.exam.final_result
        assert result is not None
        identity = {
            "file": file.path.name,
            "patient_number": file.patient.number if file.patient else "",
            "label": result.info.card.label if result.info.card else "",
        }

        def write(path: Path, progress: Progress) -> None:
            write_table(path, [result.table_row(identity | result.keys(progress))], overwrite=True)

        return write

    def _export(self, entry: Export) -> None:
        messages = self._model.messages
        if not entry.is_possible():
            return
        try:
            write = entry.prepare()
            check = self._model.file.guard()
            path = self._ask_where(entry)
        except InputError as error:
            self._refused(error)
            return
        if path is None:
            return

        def work(progress: Progress) -> None:
            check()
            write(path, progress)

        def done(_: None) -> None:
            messages.say(_TOPIC, Level.NOTE, f"Exported to {path}.")

        messages.withdraw(_TOPIC)
        self._jobs.run(f"export {entry.name}", "Exporting", work, done, self._refused)

    def _ask_where(self, entry: Export) -> Path | None:
        file = self._model.file
        suffix = entry.suffix
        stem = (
            file.path.with_suffix("") if file.is_open else self._model.settings.recordings / "live"
        )
        file_type = f"{_FILE_TYPES.get(suffix, 'Files')} (*{suffix})"
        chosen, _ = QFileDialog.getSaveFileName(
            self._parent, "Export", f"{stem}-{entry.name}{suffix}", file_type
        )
        if not chosen:
            return None
        path = Path(chosen if chosen.lower().endswith(suffix) else chosen + suffix)
        # The dialog has asked about replacing the name as typed, and about no other.
        if (path != Path(chosen) and path.exists()) or path.resolve() == file.path.resolve():
            raise InputError(f"{path} exists already. Choose another name.")
        return path

    def _refused(self, error: InputError) -> None:
        self._model.warn(_TOPIC, f"Nothing was exported. {error}")
