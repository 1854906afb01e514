#!/usr/bin/env python3
"""Sets up what Isofield needs, then runs it or its tests. Uses only the standard library.

python3 packaging/launch.py [ARGUMENTS]      the same as `isofield [ARGUMENTS]`
python3 packaging/launch.py test [ARGUMENTS] the linters and all tests; or just pytest ARGUMENTS
python3 packaging/launch.py build [FOLDER]   builds and checks dist/isofield, which needs no Python
"""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import system_packages

CHECKOUT = Path(__file__).resolve().parents[1]
ENVIRONMENT = CHECKOUT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PACKAGES = ("app", "widgets", "devices", "storage", "analysis", "resources")
OLDEST_PYTHON = (3, 11)
BUILDER = "pyinstaller>=6.10"


def run(*command: object, **options: object) -> int:
    return subprocess.call([str(word) for word in command], **options)  # type: ignore[call-overload]


def prepare_environment(for_tests: bool) -> None:
    """Installs again only when pyproject.toml, or the checkout's place, has changed."""
    wanted = hashlib.sha256(
        (CHECKOUT / "pyproject.toml").read_bytes() + bytes(CHECKOUT)
    ).hexdigest()
    stamp = ENVIRONMENT / "isofield-installed"
    installed = stamp.read_text() if stamp.exists() and PYTHON.exists() else ""
    if installed == f"{wanted} dev" or (installed == wanted and not for_tests):
        return
    print("Installing Isofield's Python packages into .venv…", file=sys.stderr)
    if not installed and run(
        sys.executable, "-m", "venv", "--clear", ENVIRONMENT, stdout=sys.stderr
    ):
        sys.exit("The environment could not be created; the message above says why.")
    target = f"{CHECKOUT}[dev]" if for_tests else CHECKOUT
    if run(PYTHON, "-m", "pip", "install", "--quiet", "--editable", target, stdout=sys.stderr):
        sys.exit("The packages could not be installed; the message above says why.")
    # pip compiles what it copies, but not a checkout; the first start would be slow.
    run(PYTHON, "-m", "compileall", "-q", *(CHECKOUT / package for package in PACKAGES))
    stamp.write_text(f"{wanted} dev" if for_tests else wanted)


def check_types() -> int:
    """mypy finds the `isofield` namespace only through a folder of that name."""
    with tempfile.TemporaryDirectory() as folder:
        for package in PACKAGES:
            shutil.copytree(CHECKOUT / package, Path(folder, "isofield", package))
        settings = (
            "--config-file",
            CHECKOUT / "pyproject.toml",
            "--cache-dir",
            CHECKOUT / ".mypy_cache",
        )
        targets = (f"--package=isofield.{package}" for package in PACKAGES)
        return run(PYTHON, "-m", "mypy", *settings, *targets, cwd=folder)


def test(arguments: list[str]) -> int:
    os.chdir(CHECKOUT)
    if arguments:
        return run(PYTHON, "-m", "pytest", *arguments)
    statuses = {
        "ruff check": run(PYTHON, "-m", "ruff", "check"),
        "ruff format": run(PYTHON, "-m", "ruff", "format", "--check"),
        "mypy": check_types(),
        "import-linter": run(PYTHON.with_name("lint-imports")),
        "pytest": run(PYTHON, "-m", "pytest", "--numprocesses=2", "--dist=loadfile"),
    }
    failed = [name for name, status in statuses.items() if status]
    if failed:
        print(f"Failed: {', '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("Isofield needs Python 3.11 or newer.")
    testing = arguments[:1] == ["test"]
    building = arguments[:1] == ["build"]
    has_screen = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
    unattended = arguments[:1] == ["bench"] or any(a.startswith("--screenshot") for a in arguments)
    virtual_screen = (unattended or building) and not has_screen
    system_packages.ensure(xvfb=testing or virtual_screen, building=building)
    prepare_environment(testing)
    if testing:
        return test(arguments[1:])
    command = [str(PYTHON), "-P", "-m", "isofield.app", *arguments]
    if building:
        if run(PYTHON, "-m", "pip", "install", "--quiet", BUILDER, stdout=sys.stderr):
            sys.exit("PyInstaller could not be installed; the message above says why.")
        command = [str(PYTHON), str(CHECKOUT / "packaging" / "bundle.py"), *arguments[1:]]
    if virtual_screen:
        command = ["xvfb-run", "--auto-servernum", "-s", "-screen 0 1920x1080x24", *command]
    if os.name == "posix":
        os.execvp(command[0], command)  # So that signals reach Isofield itself.
    return run(*command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
