"""`isofield verify`"""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from ...analysis.errors import InputError
from ...storage.hdf5.verify import Verification, verify
from ...storage.recording import SCAN_SUFFIX
from .common import print_json, progress_bar, tell


def run(arguments: Namespace) -> int:
    status = 0
    for path in _recordings(arguments.files):
        try:
            verdict = verify_with_progress(path)
        except InputError as error:
            tell(str(error))
            status = 2
            continue
        status = max(status, int(not verdict.intact))
        if arguments.json:
            damaged = [{"start_s": a, "duration_s": b - a} for a, b in verdict.damaged]
            facts = {"intact": verdict.intact, "finished": verdict.finished, "damaged": damaged}
            print_json({"file": str(path), **facts, "problems": verdict.problems})
        elif verdict.intact:
            interrupted = "" if verdict.finished else " The recording was interrupted."
            print(f"{path}: all {verdict.n_samples} samples are intact.{interrupted}")
        else:
            rest = " Any other samples are intact and can be read." if verdict.n_samples else ""
            print(f"{path}: DAMAGED. {' '.join(verdict.problems)}{rest}")
    return status


def _recordings(paths: list[Path]) -> Iterator[Path]:
    for path in paths:
        positions = sorted(path.glob("[!.]*.h5")) if path.suffix == SCAN_SUFFIX else []
        yield from positions or [path]


def verify_with_progress(path: Path) -> Verification:
    with progress_bar("Checking") as progress:
        return verify(path, progress)
