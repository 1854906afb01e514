"""Runs a measurement in a process of its own, so that its launch and memory are its alone."""

import json
import subprocess
import sys
from importlib import import_module
from typing import Any

Figures = dict[str, Any]


def measure_apart(module: str, **arguments: object) -> Figures:
    """Call `measure(**arguments)` of a module in this package; a failure becomes a `reason`."""
    command = [sys.executable, "-P", "-m", __name__, module, json.dumps(arguments)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        last_words = done.stderr.strip().splitlines() or [f"exit status {done.returncode}"]
        return {"reason": f"The measurement failed: {last_words[-1]}"}
    return json.loads(done.stdout.splitlines()[-1])


if __name__ == "__main__":
    measurement = import_module(f".{sys.argv[1]}", __package__)
    print(json.dumps(measurement.measure(**json.loads(sys.argv[2]))))
