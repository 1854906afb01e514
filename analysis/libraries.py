"""SciPy's heavier parts, imported on first use because they take about a second."""

import threading
from importlib import import_module
from types import ModuleType
from typing import Any

# Two threads that import SciPy's interdependent packages at once can meet half-made modules.
_LOCK = threading.Lock()


def scipy_part(name: str) -> ModuleType:
    """For example `scipy_part("signal")`, which brings most of the others with it."""
    with _LOCK:
        return import_module(f"scipy.{name}")


def load_mne() -> Any:
    scipy_part("signal")  # Under its lock, before MNE-Python imports it unguarded.
    import mne

    return mne
