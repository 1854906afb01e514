"""`isofield bench`"""

import tempfile
import time
from argparse import Namespace
from pathlib import Path

from ...analysis.errors import InputError
from ..bench.child import Figures, measure_apart
from ..qt import require_screen
from .common import print_json, tell

# Where the tests, run from a checkout, also look for it.
_USUAL_CTF = Path("../shared/data/meg/somMDYO-18av.ds")
_ON_DISK = {
    "meg500": "endurance",
    "kills": "kills",
    "cycles": "cycles",
    "large_file": "large_file",
    "exam": "exam",
}
_UNITS = {"_bytes": (1e6, "MB"), "_fps": (1, "fps"), "_s": (1e-3, "ms"), "_m": (1e-3, "mm")}


def run(arguments: Namespace) -> int:
    require_screen()
    if arguments.ctf is not None and not arguments.ctf.is_dir():
        raise InputError(f"There is no CTF folder {arguments.ctf}.")
    results = {}
    failed = False
    for name in arguments.only:
        tell(f"Measuring {name}…")
        if name == "mne" and not (arguments.ctf or _USUAL_CTF).is_dir():
            results[name] = {"reason": "Name the CTF average somMDYO-18av.ds with --ctf."}
        else:
            results[name] = _measure(name, arguments)
            failed |= "reason" in results[name]
        if not arguments.json:
            _print(name, results[name])
    if arguments.json:
        print_json(results)
    return int(failed)


def _measure(name: str, arguments: Namespace) -> Figures:
    if name == "mne":
        return measure_apart("versus_mne", ctf=str(arguments.ctf or _USUAL_CTF))
    if name in ("head", "head_fit", "sam", "torso"):
        return measure_apart(name)
    if name == "cleaning":
        return measure_apart(name, seconds=arguments.seconds)
    if name in _ON_DISK:
        with tempfile.TemporaryDirectory(prefix="isofield-bench-") as folder:
            return measure_apart(_ON_DISK[name], folder=folder)
    return measure_apart("live", profile=name, seconds=arguments.seconds, launched_at=time.time())


def _print(name: str, figures: Figures) -> None:
    print(name)
    for key, value in figures.items():
        suffix = next((suffix for suffix in _UNITS if key.endswith(suffix)), "")
        size, unit = _UNITS.get(suffix, (1, ""))
        if isinstance(value, float) or (suffix and value is not None):
            value = f"{value / size:.1f} {unit}"
        if value != {}:
            print(f"  {key.removesuffix(suffix).replace('_', ' '):24} {value}", flush=True)
