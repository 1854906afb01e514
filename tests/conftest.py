"""A private screen and private settings for every test, and a check for leaked threads."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# By default liblsl broadcasts on the local network.
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_loopback.cfg"))

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_configure(config):
    if sys.platform != "linux":
        return
    if not shutil.which("Xvfb"):
        raise pytest.UsageError("The tests need Xvfb. Run: python3 packaging/launch.py test")
    command = [
        "Xvfb",
        "-displayfd",
        "1",
        "-screen",
        "0",
        "1920x1080x24",
        "-nolisten",
        "tcp",
        "-noreset",
    ]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    os.environ["DISPLAY"] = f":{server.stdout.readline().strip()}"
    os.environ["QT_QPA_PLATFORM"] = "xcb"
    # Qt aborts if its screen goes first, so a watcher ends the server after this process.
    watcher = f"cat >/dev/null; kill {server.pid}"
    config.screen = (
        server,
        subprocess.Popen(
            ["sh", "-c", watcher],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ),
    )


@pytest.fixture(autouse=True, scope="session")
def shared_cache(tmp_path_factory):
    """One cache for the run and all its workers, so that each body is solved once."""
    base = tmp_path_factory.getbasetemp()
    run = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ISOFIELD_CACHE", str(run / "cache"))
        yield


@pytest.fixture(autouse=True)
def private_folders(tmp_path_factory, monkeypatch):
    home = tmp_path_factory.mktemp("home")
    for name in ("CONFIG_HOME", "DATA_HOME", "STATE_HOME", "DOCUMENTS_DIR"):
        monkeypatch.setenv(f"XDG_{name}", str(home / name.lower()))
    for name in ("LOCAL_APPDATA", "PERSONAL"):
        monkeypatch.setenv(f"WIN_PD_OVERRIDE_{name}", str(home / name.lower()))


@pytest.fixture(autouse=True)
def no_leaked_threads():
    before = set(threading.enumerate())
    yield
    leaked = [
        t.name
        for t in set(threading.enumerate()) - before
        if not t.daemon or t.name == "device-manager"
    ]
    assert not leaked


@pytest.fixture
def half_space_heart(monkeypatch):
    """Gives every chest simulator of this process the patient whose truth is a closed form."""
    from half_space_heart import HalfSpaceHeart

    from isofield.analysis.conductors.choice import Usual

    # The window then fits in that half-space too, and not in the template torso.
    default = "isofield.app.exams.cardiac.kind.Cardiac.default_conductor"
    monkeypatch.setattr(default, lambda kind, info, started: Usual())
    monkeypatch.setattr("isofield.devices.simulator.subjects.cardiac.SUBJECT", HalfSpaceHeart)
