"""Finds the system libraries that Qt lacks on Linux, and installs them where it may."""

from __future__ import annotations

import ctypes
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

# Each library's package for apt and for dnf.
LIBRARIES = {
    "libGL.so.1": ("libgl1", "mesa-libGL"),
    "libEGL.so.1": ("libegl1", "mesa-libEGL"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-util.so.1": ("libxcb-util1", "xcb-util"),
    **{
        f"libxcb-{part}.so.{n}": (f"libxcb-{part}{n}", "libxcb")
        for part, n in (("randr", 0), ("shape", 0), ("sync", 1), ("xfixes", 0), ("xkb", 1))
    },
}
PROGRAMS = {"Xvfb": ("xvfb", "xorg-x11-server-Xvfb"), "xauth": ("xauth", "xorg-x11-xauth")}


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def missing(xvfb: bool, building: bool = False) -> list[tuple[str, str]]:
    packages = [names for library, names in LIBRARIES.items() if not _loads(library)]
    if not any(Path("/usr/share/fonts").glob("**/*.[ot]t[fc]")):
        packages.append(("fonts-dejavu-core", "dejavu-sans-fonts"))
    if importlib.util.find_spec("ensurepip") is None:
        packages.append((f"python3.{sys.version_info.minor}-venv", "python3"))
    if building and not shutil.which("objdump"):
        packages.append(("binutils", "binutils"))
    if building and sysconfig.get_config_var("Py_ENABLE_SHARED") != 1:
        # Debian's Python keeps the library that PyInstaller needs in a package of its own.
        library = f"libpython3.{sys.version_info.minor}"
        if not _loads(f"{library}.so.1.0"):
            packages.append((library, "python3-libs"))
    if xvfb:
        packages += [names for program, names in PROGRAMS.items() if not shutil.which(program)]
        drivers = ("lib*/dri/*swrast_dri.so", "lib/*/dri/*swrast_dri.so")
        if not any(any(Path("/usr").glob(pattern)) for pattern in drivers):
            packages.append(("libgl1-mesa-dri", "mesa-dri-drivers"))
    return packages


def install_commands(packages: list[tuple[str, str]]) -> list[list[str]]:
    if shutil.which("apt-get"):
        install = ["apt-get", "install", "-y", "--no-install-recommends"]
        return [["apt-get", "update"], [*install, *sorted({names[0] for names in packages})]]
    if shutil.which("dnf"):
        return [["dnf", "install", "-y", *sorted({names[1] for names in packages})]]
    return []


def _privilege() -> list[str] | None:
    """What to put before a command to run it as root without a password, if that can be done."""
    if os.geteuid() == 0:
        return []
    sudo = ["sudo", "--non-interactive"]
    if shutil.which("sudo") and not subprocess.call([*sudo, "true"], stderr=subprocess.DEVNULL):
        return sudo
    return None


def ensure(xvfb: bool, building: bool = False) -> None:
    packages = missing(xvfb, building) if sys.platform == "linux" else []
    if not packages:
        return
    commands = install_commands(packages)
    privilege = _privilege()
    if not commands:
        names = ", ".join(names[0] for names in packages)
        sys.exit(
            f"Install your system's equivalents of these Debian packages, then try again: {names}"
        )
    if privilege is not None:
        print("Installing system libraries…", file=sys.stderr)
        quiet = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
        # One unreachable package source fails the update, and need not stop the installation.
        statuses = [
            subprocess.call([*privilege, *c], env=quiet, stdout=sys.stderr) for c in commands
        ]
        if statuses[-1] == 0:
            return
    script = " && ".join(shlex.join(["sudo", *command]) for command in commands)
    sys.exit(f"System packages are missing. Run this, then try again:\n\n    {script}\n")
