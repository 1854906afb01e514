"""Keeps solved bodies on disk, so that each is solved once. A failing cache only costs time.

A file is named by a digest of the geometry and conductivities, and holds numbers alone.
"""

import hashlib
import logging
import os
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import platformdirs

from ...analysis.conductors.boundary_elements import BoundaryElements
from ...analysis.conductors.checks import checked, tidied
from ...analysis.conductors.clearance import Clearance
from ...analysis.conductors.solution import Solution, solve
from ...analysis.conductors.surfaces import BodyModel
from ...analysis.errors import InputError
from ...analysis.progress import Progress, unwatched
from ..files import make_private_folder, new_file

# Raise it whenever the checks or the numbers of a solution change.
FORMAT_VERSION = 1
MOST_BYTES = 1_000_000_000
_log = logging.getLogger(__name__)
# Two jobs that want one body take turns, and the second finds it in the cache.
_SOLVING = [threading.Lock() for _ in range(64)]


def cache_folder() -> Path:
    usual = platformdirs.user_cache_path("isofield", appauthor=False)
    return Path(os.environ.get("ISOFIELD_CACHE") or usual) / "conductors"


def prepared(model: BodyModel, progress: Progress = unwatched) -> BoundaryElements:
    """The conductor of a body. `progress` may raise to cancel. Bad surfaces are an `InputError`."""
    progress(0.0)
    model = tidied(model)
    key = _digest(model)
    path = cache_folder() / f"{key}.npz"
    turn = _SOLVING[int(key, 16) % len(_SOLVING)]
    while not turn.acquire(timeout=0.1):
        progress(0.0)
    try:
        solution = _read(path, key)
        if solution is None:
            solution = solve(checked(model), progress)
            _keep(solution, path, key)
    finally:
        turn.release()
    progress(1.0)
    return BoundaryElements(model, solution)


def _digest(model: BodyModel) -> str:
    digest = hashlib.sha256()
    conductivities = [float(c.conductivity_s_per_m) for c in model.compartments]
    digest.update(repr((FORMAT_VERSION, conductivities)).encode())
    for surface in (*(c.surface for c in model.compartments), model.source_bound, model.organ):
        digest.update(repr(surface and (surface.vertices.shape, surface.faces.shape)).encode())
        if surface is not None:
            digest.update(surface.vertices.astype("<f8").tobytes())
            digest.update(surface.faces.astype("<i8").tobytes())
    return digest.hexdigest()


def _read(path: Path, key: str) -> Solution | None:
    try:
        # The archive's checksums reveal damage.
        with path.open("rb") as file, np.load(file) as stored:
            if stored["format_version"] != FORMAT_VERSION or stored["key"] != key:
                return None
            clearance = Clearance(stored["corner"], float(stored["step"]), stored["clearance"])
            solution = Solution(stored["potentials"], clearance)
    except FileNotFoundError:
        return None
    except Exception as error:  # A damaged archive fails in many ways.
        _log.warning("A cached conductor is unreadable (%s).", type(error).__name__)
        return None
    with suppress(OSError):
        os.utime(path)
    return solution


def _keep(solution: Solution, path: Path, key: str) -> None:
    try:
        make_private_folder(path.parent)
        _make_room(path.parent, solution.potentials.nbytes + solution.clearance.values.nbytes)
        with new_file(path, overwrite=True) as draft, draft.open("wb") as file:
            np.savez(
                file,
                format_version=FORMAT_VERSION,
                key=key,
                potentials=solution.potentials,
                corner=solution.clearance.corner,
                step=solution.clearance.step,
                clearance=solution.clearance.values,
            )
    except (OSError, InputError) as error:
        _log.warning("A solved conductor could not be cached (%s).", type(error).__name__)


def _make_room(folder: Path, needed: int) -> None:
    """Removes the files that were used longest ago, drafts left by a crash among them."""
    files = []
    for path in folder.iterdir():
        with suppress(OSError):
            files.append((path.stat(), path))
    for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
        needed += status.st_size
        if needed > MOST_BYTES:
            with suppress(OSError):
                path.unlink()
