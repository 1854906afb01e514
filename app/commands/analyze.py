"""`isofield analyze`"""

import multiprocessing
import os
import signal
import threading
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ...analysis.clinic import Clinic
from ...analysis.errors import InputError
from ...analysis.progress import Progress, part_of, unwatched
from ...storage.files import refuse_to_overwrite
from ...storage.measure_tables import write_table
from ...storage.recording import OpenOptions
from ..interrupts import stopping_on_signals
from ..kinds.analysing import Analysed, analyse_file
from ..kinds.asked_conductor import AskedConductor
from ..logs import log_unexpected
from ..qt import start_qt
from .common import conductor_flags, file_options, print_json, progress_bar, tell
from .limits import check_limits

_MOST_WORKERS = 8


@dataclass(frozen=True)
class _Task:
    path: Path
    options: OpenOptions
    report: Path | None
    overwrite: bool
    conductor: AskedConductor | None
    clinic: Clinic
    limits: Path | None


@dataclass(frozen=True)
class _Outcome:
    """One file's result for `--json`, for `--table`, and in words."""

    keys: dict[str, Any]
    row: dict[str, object]
    text: str


def run(arguments: Namespace) -> int:
    files = arguments.files
    options = file_options(arguments)
    reports = _report_paths(files, arguments.report)
    for path in filter(None, [*reports, arguments.table]):
        refuse_to_overwrite(path, arguments.force)
        if not path.parent.is_dir():
            raise InputError(f"There is no folder {path.parent}.")
    asked = conductor_flags(arguments)
    check_limits(arguments.limits, arguments.report is not None)
    clinic = Clinic() if arguments.report is None else _clinic()
    tasks = [
        _Task(f, options, r, arguments.force, asked, clinic, arguments.limits)
        for f, r in zip(files, reports, strict=True)
    ]
    rows = []
    hidden = True if len(tasks) == 1 else None
    for outcome in tqdm(
        _results(tasks), total=len(tasks), unit=" files", disable=hidden, leave=False
    ):
        found = outcome.keys
        rows.append(outcome.row)
        if "error" in found:
            tell(found["error"] if len(files) == 1 else f"{found['file']}: {found['error']}")
        if arguments.json and not ("error" in found and len(files) == 1):
            print_json(found)
        elif not arguments.json and outcome.text:
            print(outcome.text, flush=True)
    if arguments.table is not None:
        write_table(arguments.table, sorted(rows, key=lambda row: "error" in row), arguments.force)
    return 2 if any("error" in row for row in rows) else 0


def _clinic() -> Clinic:
    from ..settings import SettingsFile

    stored = SettingsFile()
    if stored.problem:
        tell(stored.problem)
    return stored.settings.clinic


def _report_paths(files: list[Path], report: Path | None) -> list[Path | None]:
    if report is None:
        return [None] * len(files)
    if report.is_dir():
        paths: list[Path | None] = [report / f"{path.absolute().stem}.pdf" for path in files]
        if len(set(paths)) < len(paths):
            raise InputError("Two of the files have the same name, and so would their reports.")
        return paths
    if len(files) > 1:
        raise InputError("With several files, --report must name a folder that exists.")
    if report.suffix.lower() != ".pdf":
        raise InputError("--report must end in .pdf, or name a folder that exists.")
    return [report]


def _results(tasks: list[_Task]) -> Iterator[_Outcome]:
    if len(tasks) == 1:
        with progress_bar("Analysing") as progress:
            result = _analyse(tasks[0], progress)
        yield result
        return
    workers = min(len(tasks), os.cpu_count() or 1, _MOST_WORKERS)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        for task, future in [(task, pool.submit(_analyse_in_worker, task)) for task in tasks]:
            try:
                yield future.result()
            except Exception as error:
                log_unexpected(error)
                yield _failure(task, f"The analysis failed unexpectedly: {error!r}.")
    except (KeyboardInterrupt, GeneratorExit):
        for worker in multiprocessing.active_children():
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """A worker is stopped by the command, and stops by itself if the command is killed."""

    def follow_parent() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os.kill(os.getpid(), signal.SIGTERM)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


def _analyse_in_worker(task: _Task) -> _Outcome:
    try:
        with stopping_on_signals():
            return _analyse(task)
    except KeyboardInterrupt:
        os._exit(1)  # Its draft is gone. The pool would give it the next file.


def _analyse(task: _Task, progress: Progress = unwatched) -> _Outcome:
    measuring = progress if task.report is None else part_of(progress, 0, 0.7)
    try:
        analysing = part_of(measuring, 0, 0.7)
        with analyse_file(task.path, task.options, analysing, task.conductor) as analysed:
            result = analysed.result
            keys = {"file": str(task.path), **analysed.keys(part_of(measuring, 0.7, 1))}
            if task.report is not None:
                _write_report(analysed, task.report, task, part_of(progress, 0.7, 1))
            text = "\n".join(result.describe(keys))
            return _Outcome(keys, result.table_row(keys), f"{task.path}: {text}")
    except InputError as error:
        return _failure(task, str(error))


def _write_report(analysed: Analysed, path: Path, task: _Task, progress: Progress) -> None:
    start_qt(needs_screen=False)
    from ..files.exam_files import write_report
    from ..kinds.reports import make_report

    result = replace(analysed.reported, limits_file=task.limits)
    report = make_report(analysed.kind, result, analysed.comment, None, progress)
    report = replace(report, clinic=task.clinic, conclusion=analysed.conclusion)
    write_report(report, path, task.overwrite)


def _failure(task: _Task, problem: str) -> _Outcome:
    keys: dict[str, Any] = {"file": str(task.path), "usable": None, "error": problem}
    return _Outcome(keys, keys, "")
