"""PyInstaller's recipe. bundle.py runs it in a folder that holds the `isofield` package."""

import sys
from importlib.util import find_spec
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, copy_metadata

HERE, SOURCE = Path(SPECPATH), Path.cwd()
# What the libraries import if it happens to be installed, and Isofield never uses.
UNUSED = [
    *("IPython", "OpenGL", "PyQt5", "PyQt6", "_pytest", "aiohttp", "freetype", "grpc"),
    *("hypothesis", "imageio", "joblib", "mypy", "networkx", "numba"),
    *("pygments", "pyqtgraph.examples", "pyqtgraph.opengl", "pytest", "rich", "setuptools", "skimage"),
    *("sklearn", "tkinter", "vispy.scene", "vispy.visuals", "PIL.AvifImagePlugin"),
    *("PySide6.QtNetwork", "PySide6.QtTest", "mne.commands", "mne.gui", "readline"),
]
# Graphics drivers need the system's own, which may be newer than the builder's.
SYSTEM_LIBRARIES = ("libstdc++.so", "libgcc_s.so", "libgbm.so", "libdrm.so")
# Qt's GTK theme with the libraries it brings, and its screens that are not desktops.
UNUSED_PARTS = (
    *("qgtk3", "libatk", "libcairo", "libgdk", "libgtk", "libpango", "libpixman"),
    *("eglfs", "EglF", "qlinuxfb", "qvnc", "qtuiotouch"),
)


def modules_in(folder):
    """Named without importing them. Commands and MNE-Python's parts are imported by name."""
    parts = (file.relative_to(folder.parent).with_suffix("").parts for file in folder.rglob("*.py"))
    names = (".".join(p).removesuffix(".__init__") for p in parts if "tests" not in p)
    return sorted(n for n in names if not n.endswith("conftest") and not is_unused(n))


def is_unused(module):
    return any(f"{module}.".startswith(f"{name}.") for name in UNUSED)


def needed(entries):
    def is_needed(name):
        name = Path(name).name
        return not name.startswith(SYSTEM_LIBRARIES) and not any(p in name for p in UNUSED_PARTS)

    # The window is in English only.
    return [e for e in entries if is_needed(e[0]) and "translations" not in Path(e[0]).parts]


scipy_parts = ("fft", "interpolate", "io", "linalg", "ndimage", "optimize", "signal", "spatial")
found = Analysis(
    [str(HERE / "bundle_main.py")],
    pathex=[str(SOURCE)],
    hiddenimports=[
        *modules_in(SOURCE / "isofield"),
        *modules_in(Path(find_spec("mne").origin).parent),
        *(f"scipy.{name}" for name in (*scipy_parts, "stats")),
        *("mne_bids", "nidaqmx", "nptdms", "pylsl", "pyxdf", "wfdb.processing"),
        "anyascii._data",
        # pyqtgraph imports these by name.
        *("PySide6.QtOpenGL", "PySide6.QtOpenGLWidgets"),
        *("fsspec.implementations.local", "PySide6.QtSvg", "vispy.gloo.gl.gl2"),
    ],
    datas=[
        (str(SOURCE / "isofield" / "resources"), "isofield/resources"),
        # Its lazy loader reads the .pyi files.
        *collect_data_files("mne", excludes=["report/js_and_css", "icons", "**/tests"]),
        *collect_data_files("mne", includes=["**/*.pyi"]),
        *collect_data_files("mne_bids"),
        *collect_data_files("anyascii"),
        *collect_data_files("pyqtgraph", includes=["icons/*.*"]),
        *collect_data_files("vispy", includes=["glsl/**/*"]),
        # Versions are read from it, and it holds the licences.
        *copy_metadata("isofield", recursive=True),
    ],
    excludes=UNUSED,
    hooksconfig={"matplotlib": {"backends": ["Agg"]}},
)
archive = PYZ(found.pure)
# A Windows program either has a terminal or has none, so there are two, like python and pythonw.
terminals = {"isofield": True, **({"isofieldw": False} if sys.platform == "win32" else {})}
programs = [
    EXE(
        archive,
        found.scripts,
        [("X utf8", None, "OPTION")],
        name=name,
        console=terminal,
        exclude_binaries=True,
        upx=False,
        icon=str(SOURCE / "icons" / "isofield.ico") if sys.platform == "win32" else None,
    )
    for name, terminal in terminals.items()
]
COLLECT(*programs, needed(found.binaries), needed(found.datas), name="isofield", upx=False)
