"""Builds the folder that runs without Python, then checks it. Run by `launch.py build`."""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

from bundle_check import check_bundle
from icons import write_icons
from launch import CHECKOUT, PACKAGES

HERE = Path(__file__).resolve().parent


def gather_source(folder: Path) -> None:
    """PyInstaller cannot follow an editable install, so the package is laid out as in a wheel."""
    shutil.rmtree(folder, ignore_errors=True)
    package = folder / "isofield"
    caches = shutil.ignore_patterns("__pycache__")
    for name in PACKAGES:
        shutil.copytree(CHECKOUT / name, package / name, ignore=caches)
    (package / "__init__.py").touch()
    shutil.copy(HERE / "bundle_probe.py", package)
    write_icons(folder / "icons")


def build(work: Path, bundle: Path) -> None:
    gather_source(source := work / "source")
    places = "--workpath", work, "--distpath", bundle.parent
    command = [sys.executable, "-m", "PyInstaller", "--noconfirm", *places, HERE / "isofield.spec"]
    if subprocess.call(command, cwd=source, env={**os.environ, "QT_API": "pyside6"}):
        sys.exit("The build failed; the messages above say why.")
    shutil.copytree(source / "icons", bundle / "icons")
    if sys.platform == "linux":
        (bundle / "isofieldw").symlink_to("isofield")
        for name in ("isofield.desktop", "install-desktop-entry.sh"):
            shutil.copy(HERE / name, bundle)


def main() -> int:
    parser = argparse.ArgumentParser(prog="launch.py build", description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, default=CHECKOUT, help="where build/ and dist/ are made"
    )
    folder = parser.parse_args().folder.resolve()
    work = folder / "build" / "bundle"
    bundle = folder / "dist" / "isofield"
    build(work, bundle)
    return check_bundle(bundle, work / "check")


if __name__ == "__main__":
    sys.exit(main())
