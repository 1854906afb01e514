"""File → Export → The recording."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QWidget

from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.wording import count
from ...storage.recording import OpenOptions
from ...storage.scan_folder import ScanRecording
from ...widgets.banner import Level
from ...widgets.export_dialog import BIDS, ExportDialog
from ..jobs import LongJobs
from ..kinds.registry import all_kinds
from ..model.console import ConsoleModel

_JOB = "export recording"


class RecordingExport:
    """The job opens the file for itself, so the operator may leave Review meanwhile."""

    def __init__(self, model: ConsoleModel, window: QWidget) -> None:
        self._window = window
        self._file = model.file
        self._messages = model.messages
        self._jobs = LongJobs(model.pool, model.messages)

    @property
    def is_possible(self) -> bool:
        return self._file.raw is not None and not self._jobs.busy(_JOB)

    def ask(self) -> None:
        from ...storage.exporters.bids import why_no_bids

        file = self._file
        if file.raw is None or not self.is_possible:
            return
        file.flushing.emit()  # A comment that is still being typed belongs to the copy.
        is_scan = isinstance(file.raw, ScanRecording)
        dialog = ExportDialog(self._window, is_scan, not why_no_bids(file.raw))
        dialog.accepted.connect(partial(self._start, dialog, file.path, file.options))
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()

    def close(self) -> None:
        self._jobs.close()

    def _start(self, dialog: ExportDialog, source: Path, options: OpenOptions) -> None:
        from ...storage.exporters.export import BidsLabels, ExportTarget, export

        suffix = dialog.format.currentData()
        deidentify = dialog.deidentify.isChecked()
        if suffix == BIDS:
            labels = BidsLabels(
                dialog.subject.text(), dialog.task.text(), dialog.session.text() or None
            )
            chosen = QFileDialog.getExistingDirectory(
                self._window, "The data set's folder", str(source.parent)
            )
            target = ExportTarget(Path(chosen), deidentify, labels)
        else:
            # The original's name may be the patient's, or the date.
            stem = "de-identified" if deidentify else f"{source.stem}-copy"
            suggested = source.with_name(stem + suffix)
            kinds = f"Recordings (*{suffix})"
            chosen, _ = QFileDialog.getSaveFileName(self._window, "Export", str(suggested), kinds)
            path = Path(chosen if chosen.lower().endswith(suffix) else chosen + suffix)
            # The dialog has asked about replacing a file of the name as typed, and about no other.
            target = ExportTarget(
                path, deidentify, overwrite=path == Path(chosen) and path.is_file()
            )
        if not chosen:
            return

        def work(progress: Progress) -> list[str]:
            return export(source, options, target, progress, all_kinds())

        def done(notes: list[str]) -> None:
            say = partial(self._messages.say, _JOB, Level.NOTE)
            line = f"Exported to {target.path}."
            if notes:
                details = "Details", partial(say, "\n".join([line, *notes]))
                say(f"{line} Details has {count(len(notes), 'note')} on the copy.", details)
            else:
                say(line)

        def refused(error: InputError) -> None:
            cause = str(error).replace(", or replace it with --force", "")
            self._messages.say(_JOB, Level.WARNING, f"Nothing was exported. {cause}")

        self._jobs.run(_JOB, "Exporting the recording", work, done, refused)
