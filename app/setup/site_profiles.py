"""Where a site's new profile is saved."""

import re
from contextlib import suppress
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ...analysis.sensors.profile import profiles_folder

FILTER = "Profiles (*.toml)"


def file_for(name: str) -> Path:
    return profiles_folder() / (re.sub(r"[^\w-]+", "-", name) + ".toml")


def ask_where(parent: QWidget, suggested: Path) -> Path | None:
    """The caller sees to a file that exists, since only now does the name have its suffix."""
    with suppress(OSError):  # Another folder can still be chosen.
        profiles_folder().mkdir(parents=True, exist_ok=True)
    unasked = QFileDialog.Option.DontConfirmOverwrite
    chosen, _ = QFileDialog.getSaveFileName(
        parent, "Save the site profile", str(suggested), FILTER, options=unasked
    )
    if not chosen:
        return None
    return Path(chosen if chosen.lower().endswith(".toml") else f"{chosen}.toml")
