"""Where the bundled program starts. It stands in for Python wherever Isofield starts itself."""

import io
import multiprocessing
import os
import runpy
import sys
from contextlib import redirect_stderr
from pathlib import Path


def main() -> int:
    # A Windows program without a terminal has no streams, and progress bars would fail on None.
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
    multiprocessing.freeze_support()
    match sys.argv[1:]:
        case ["-P", "-m", module, *arguments] if module.startswith("isofield."):
            sys.argv[1:] = arguments
            runpy.run_module(module, run_name="__main__")
            return 0
    from isofield.app import cli

    if Path(sys.argv[0]).stem.lower() != "isofieldw":
        return cli.main()
    # Started from a menu or an icon, a console that cannot open would otherwise say nothing.
    with redirect_stderr(io.StringIO()) as messages:
        status = cli.main()
    if status and (lines := messages.getvalue().splitlines()):
        show_failure(lines[-1].removeprefix("isofield: "))
    return status


def show_failure(text: str) -> None:
    from isofield.app.qt import start_qt

    print(text, file=sys.stderr)
    start_qt()
    from PySide6.QtCore import Qt
    from PySide6.QtWidgets import QMessageBox

    box = QMessageBox(QMessageBox.Icon.Critical, "Isofield", text)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.exec()


if __name__ == "__main__":
    sys.exit(main())
