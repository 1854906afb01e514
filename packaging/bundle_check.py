"""Uses a built folder as a computer without Python would: no PATH, and a new home folder."""

import json
import os
import re
import shutil
import struct
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import wfdb
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

# What a desktop session gives to any program.
_KEPT = (
    "DISPLAY",
    "XAUTHORITY",
    "WAYLAND_DISPLAY",
    "XDG_RUNTIME_DIR",
    "LANG",
    "SYSTEMROOT",
    "TEMP",
)
_PATIENCE_S = 600
_COMMANDS = (
    "--version",
    "--profile mcg36 --screenshot mcg36.png",
    "--profile meg306 --screenshot meg306.png",
    "record heart.h5 --seconds 12",
    "record head.h5 --seconds 2 --profile meg306",
    "verify heart.h5 head.h5",
    "analyze heart.h5 --report heart.pdf",
    "analyze heart.h5 head.h5 --report reports",
    "map heart.h5 --time 1 --out map.png",
    "export head.h5 head_raw.fif",
    "export heart.h5 heart.edf",
    "export heart.h5 heart.csv",
    "export head.h5 bids --bids --subject 01 --task rest",
    "export heart.h5 anonymous.h5 --deidentify",
    "info head_raw.fif heart.edf heart.csv ecg.hea stream.xdf",
    "info card.tdms beat.mat --unit pT --sfreq 1000",
    "head_raw.fif --screenshot vendor.png",
    "-P -m isofield.bundle_probe .",
    "doctor --json",
)
_WRITTEN = ("heart.pdf", "reports/heart.pdf", "reports/head.pdf", "map.png", "vendor.png")


def check_bundle(bundle: Path, folder: Path) -> int:
    """Leaves the screenshots and reports in `folder`, to be looked at."""
    shutil.rmtree(folder, ignore_errors=True)
    for name in ("home", "reports"):
        (folder / name).mkdir(parents=True)
    _write_foreign_files(folder)
    problems = [problem for words in _COMMANDS if (problem := _try(bundle, folder, words))]
    problems += [f"{name} was not written." for name in _WRITTEN if not (folder / name).exists()]
    # The window survives these, so its exit status does not tell.
    for log in (folder / "home").rglob("isofield*.log"):
        if re.search(" ERROR |3D view cannot", log.read_text(encoding="utf-8")):
            problems.append(f"{log} holds errors.")
    size = sum(file.lstat().st_size for file in bundle.rglob("*") if not file.is_dir())
    print(f"{bundle}: {size / 1e6:.0f} MB. Screenshots and reports are in {folder}.")
    print("\n".join(problems) or "All checks passed.")
    return int(bool(problems))


def _write_foreign_files(folder: Path) -> None:
    """One for each library that reads a format which Isofield does not write."""
    wave = np.sin(np.arange(1000) / 20)
    wfdb.wrsamp("ecg", 250, ["mV"], ["II"], wave[:, None], fmt=["16"], write_dir=str(folder))
    savemat(folder / "beat.mat", {"field": np.outer(wave, np.arange(1, 37))})
    with TdmsWriter(folder / "card.tdms") as writer:
        writer.write_segment([ChannelObject("MCG", "A1", wave)])
    header = (
        b"<info><name>ECG</name><channel_count>1</channel_count><nominal_srate>250</nominal_srate>"
        b"<channel_format>double64</channel_format></info>"
    )
    rows = b"".join(struct.pack("<Bdd", 8, row / 250, value) for row, value in enumerate(wave))
    chunks = struct.pack("<HI", 2, 1) + header, struct.pack("<HIBI", 3, 1, 4, len(wave)) + rows
    content = b"".join(struct.pack("<BI", 4, len(chunk)) + chunk for chunk in chunks)
    (folder / "stream.xdf").write_bytes(b"XDF:" + content)


def _try(bundle: Path, folder: Path, words: str) -> str:
    """What went wrong, if anything."""
    home = str(folder / "home")
    environment = {name: os.environ[name] for name in _KEPT if name in os.environ}
    environment |= {"PATH": home, "HOME": home, "USERPROFILE": home}
    environment |= {f"WIN_PD_OVERRIDE_{name}": home for name in ("LOCAL_APPDATA", "PERSONAL")}
    started = time.monotonic()
    try:
        done = subprocess.run(
            [bundle / ("isofield.exe" if sys.platform == "win32" else "isofield"), *words.split()],
            cwd=folder,
            env=environment,
            capture_output=True,
            encoding="utf-8",
            timeout=_PATIENCE_S,
        )
    except subprocess.TimeoutExpired:
        return f"isofield {words} did not end."
    problem = ""
    if done.returncode:
        problem = f"isofield {words}: exit status {done.returncode}\n{done.stderr}"
    elif words.startswith("doctor"):
        problem = _doctors_complaints(done.stdout)
    took = time.monotonic() - started
    print(f"{'FAILED' if problem else 'ok':7}{took:5.1f} s  isofield {words}", flush=True)
    return problem


def _doctors_complaints(output: str) -> str:
    """NI's driver is installed apart from Isofield, so its absence is no fault of the bundle."""
    return "\n".join(
        f"doctor, {check['name']}: {check['detail']}"
        for check in json.loads(output)["checks"]
        if check["status"] != "ok" and check["name"] != "nidaq"
    )
