"""File dialogs that start where the last one ended."""

import os
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ...storage.opening import FILE_PATTERNS
from ...storage.recording import exam_of
from ..model.console import ConsoleModel


def choose_file(model: ConsoleModel, parent: QWidget, title: str, filters: str) -> Path | None:
    # The recordings folder is made only for the first exam.
    folders = model.last_folder, model.settings.recordings, model.settings.recordings.parent
    start = next((f for f in folders if f and os.path.isdir(f)), Path.home())  # noqa: PTH112 - Never raises.
    name, _ = QFileDialog.getOpenFileName(parent, title, str(start), filters)
    if not name:
        return None
    model.last_folder = Path(name).parent
    return Path(name)


def choose_recording(model: ConsoleModel, parent: QWidget, title: str) -> Path | None:
    every = " ".join(pattern for patterns in FILE_PATTERNS.values() for pattern in patterns)
    kinds = [f"{name.split(' (')[0]} ({' '.join(p)})" for name, p in FILE_PATTERNS.items()]
    filters = ";;".join([f"All supported ({every})", *kinds, "All files (*)"])
    path = choose_file(model, parent, title, filters)
    # A file dialog cannot choose a folder, so any position stands for its scan.
    return exam_of(path) if path else None
