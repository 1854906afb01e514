"""Kills a recording at random instants, and sees what is left."""

import random
import subprocess
import sys
import time
from pathlib import Path

from ...analysis.errors import InputError
from ...storage import unfinished
from ...storage.hdf5.reader import Hdf5Recording
from . import counted
from .child import Figures

_LATEST_S = 2.0


def measure(folder: str, count: int = 100, seed: int = 0) -> Figures:
    """Every tenth kill is aimed at the moment in which the file is created."""
    chance = random.Random(seed)
    path = Path(folder, "killed.h5")
    files = 0
    unreadable = 0
    wrong = 0
    losses = [0.0]
    for number in range(count):
        acquired_s = _record_and_kill(
            path, chance.uniform(0, _LATEST_S if number % 10 < 9 else 0.05)
        )
        saved_s = 0.0
        if path.exists():
            files += 1
            try:
                with Hdf5Recording(path) as recording:
                    proven = counted.proven_samples(recording)
                    wrong += recording.stop - proven
                    saved_s = proven / recording.info.sfreq
            except InputError:
                unreadable += 1
            for entry in unfinished.interrupted():
                if entry.recording == path.absolute():
                    entry.forget()
            path.unlink()
        losses.append(acquired_s - saved_s)
    return {
        "n_kills": count,
        "n_files": files,
        "n_unreadable": unreadable,
        "n_wrong_samples": wrong,
        "worst_loss_s": max(losses),
    }


def _record_and_kill(path: Path, after_s: float) -> float:
    """Returns how long the source had been running."""
    command = [sys.executable, "-P", "-m", counted.__name__, str(path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        if not process.stdout.readline():
            raise RuntimeError("the recording process did not start")
        time.sleep(after_s)
        process.kill()
        killed_at = time.perf_counter()
        started_at = process.stdout.readline()
    return max(killed_at - float(started_at), 0.0) if started_at else 0.0
