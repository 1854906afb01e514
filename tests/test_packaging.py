import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from PySide6.QtGui import QImage

import system_packages
from support import CHECKOUT, ISOFIELD

PACKAGES = ("app", "widgets", "devices", "storage", "analysis", "resources")


def test_a_wheel_holds_every_file_and_runs_without_opengl_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in PACKAGES:
        shutil.copytree(
            CHECKOUT / name, source / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    expected = {
        f"isofield/{p.relative_to(source).as_posix()}" for p in source.rglob("*") if p.is_file()
    }
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(CHECKOUT / name, source)
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.run([sys.executable, "-P", "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == expected
        wheel.extractall(site)

    options = {"cwd": tmp_path, "check": True, "capture_output": True, "text": True}
    options["env"] = {**os.environ, "PYTHONPATH": str(site), "QT_XCB_GL_INTEGRATION": "none"}
    where = subprocess.run(
        [sys.executable, "-c", "import isofield.resources as r; print(r.FOLDER)"], **options
    )
    assert where.stdout.startswith(str(site))
    subprocess.run([*ISOFIELD, "--screenshot", "window.png"], **options)
    assert QImage(str(tmp_path / "window.png")).size().toTuple() == (1600, 900)


@pytest.mark.skipif(not shutil.which("apt-get"), reason="The expected command is Debian's")
def test_without_the_right_to_install_the_launcher_prints_the_command(monkeypatch):
    monkeypatch.setitem(system_packages.LIBRARIES, "libabsent.so.9", ("libabsent9", "absent"))
    monkeypatch.setattr(system_packages, "_privilege", lambda: None)
    with pytest.raises(SystemExit, match=r"sudo apt-get install -y .* libabsent9\b"):
        system_packages.ensure(xvfb=False)
