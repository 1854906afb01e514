"""Loads pylsl on first use, and keeps liblsl's log off the terminal."""

import os
import re
import threading
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

from ...analysis.errors import InputError

# Where liblsl looks for its settings, in its order, after LSLAPICFG.
_PLACES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
_QUIET = "\n[log]\nlevel = -3\n"
_LOCK = threading.Lock()


def pylsl() -> ModuleType:
    with _LOCK:
        return _load()


@cache
def _load() -> ModuleType:
    try:
        module = import_module("pylsl")
    except (ImportError, OSError, RuntimeError) as error:
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        raise InputError(
            f"The Lab Streaming Layer library cannot be loaded: {cause}. Reinstall pylsl."
        ) from error
    if (settings := quiet_settings()) is not None:
        with suppress(NotImplementedError):
            module.set_config_content(settings)
    return module


def quiet_settings() -> str | None:
    """The settings that liblsl would read, with its log turned off. None leaves them to liblsl.

    Settings given as text replace the site's file, so they must repeat all of it.
    """
    try:
        if named := os.environ.get("LSLAPICFG"):
            text = Path(named).read_text(encoding="utf-8")
        else:
            files = (Path(place).expanduser() for place in _PLACES)
            text = next((file.read_text(encoding="utf-8") for file in files if file.exists()), "")
    except (OSError, UnicodeDecodeError, RuntimeError):
        return None
    return None if re.search(r"^\s*\[log\]", text, re.MULTILINE) else text + _QUIET
