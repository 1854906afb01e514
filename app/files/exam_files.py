"""Writes an exam's report and pictures. Qt must have started; any thread will do."""

from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice
from PySide6.QtGui import QImage, QImageWriter

from ...analysis.errors import InputError
from ...storage.files import new_file
from ...widgets.report.content import Report
from ...widgets.report.document import report_pdf


def write_report(report: Report, path: Path, overwrite: bool) -> None:
    # Qt does not report a full disk, so its files are made in memory.
    with new_file(path, overwrite) as draft:
        draft.write_bytes(report_pdf(report))


def write_picture(image: QImage, path: Path, overwrite: bool) -> None:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QImageWriter(buffer, b"png")
    if not writer.write(image):
        raise InputError(f"The picture cannot be made: {writer.errorString().lower()}.")
    with new_file(path, overwrite) as draft:
        draft.write_bytes(buffer.data().data())
