"""`isofield analyze`"""

import multiprocessing
import os
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ...analysis.errors import InputError
from ...analysis.exams.cardiac.values import CardiacExam
from ...analysis.progress import Progress, unwatched
from ...storage.files import refuse_to_overwrite
from ...storage.measure_tables import write_table
from ...storage.opening import open_for_replay
from ...storage.recording import OpenOptions
from ..exam_kinds import is_meg
from ..exams.cardiac.exams import exam_in, summary, table_row
from ..logs import log_unexpected
from ..qt import start_qt
from .common import file_options, print_json, progress_bar, tell

_MOST_WORKERS = 8


@dataclass(frozen=True)
class _Task:
    path: Path
    options: OpenOptions
    report: Path | None
    overwrite: bool


def run(arguments: Namespace) -> int:
    files = arguments.files
    options = file_options(arguments)
    reports = _report_paths(files, arguments.report)
    for path in filter(None, [*reports, arguments.table]):
        refuse_to_overwrite(path, arguments.force)
        if not path.parent.is_dir():
            raise InputError(f"There is no folder {path.parent}.")
    tasks = [_Task(f, options, r, arguments.force) for f, r in zip(files, reports, strict=True)]
    rows = []
    hidden = True if len(tasks) == 1 else None
    for found, text in tqdm(
        _results(tasks), total=len(tasks), unit=" files", disable=hidden, leave=False
    ):
        rows.append(table_row(found))
        if "error" in found:
            tell(found["error"] if len(files) == 1 else f"{found['file']}: {found['error']}")
        if arguments.json and not ("error" in found and len(files) == 1):
            print_json(found)
        elif not arguments.json and text:
            print(text, flush=True)
    if arguments.table is not None:
        write_table(arguments.table, sorted(rows, key=lambda row: "error" in row), arguments.force)
    return 2 if any("error" in row for row in rows) else 0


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


def _results(tasks: list[_Task]) -> Iterator[tuple[dict[str, Any], str]]:
    if len(tasks) == 1:
        with progress_bar("Analysing") as progress:
            result = _analyse(tasks[0], progress)
        yield result
        return
    workers = min(len(tasks), os.cpu_count() or 1, _MOST_WORKERS)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    try:
        for task, future in [(task, pool.submit(_analyse, task)) for task in tasks]:
            try:
                yield future.result()
            except Exception as error:
                log_unexpected(error)
                yield _failure(task, f"The analysis failed unexpectedly: {error!r}.")
    finally:
        pool.shutdown(cancel_futures=True)


def _analyse(task: _Task, progress: Progress = unwatched) -> tuple[dict[str, Any], str]:
    try:
        with open_for_replay(task.path, task.options) as recording:
            exam = None if is_meg(recording.info) else exam_in(recording, task.path)
        if exam is None:
            from .analyze_meg import analyse_meg

            return analyse_meg(task.path, task.options, task.report, task.overwrite, progress)
        if task.report is not None:
            start_qt(needs_screen=False)
            from ..files.exam_files import write_report

            write_report(exam, task.report, task.overwrite)
    except InputError as error:
        return _failure(task, str(error))
    return {"file": str(task.path), **summary(exam)}, _in_words(task.path, exam)


def _failure(task: _Task, problem: str) -> tuple[dict[str, Any], str]:
    return {"file": str(task.path), "usable": None, "error": problem}, ""


def _in_words(path: Path, exam: CardiacExam) -> str:
    quality = exam.quality
    verdict = "usable" if quality.usable else "NOT USABLE"
    lines = [f"{path}: {verdict}; {exam.count_words}{'; SIMULATED DATA' * exam.info.simulated}"]
    lines += [f"  {text}" for text in (*quality.reasons, *quality.remarks)]
    lines += [f"  The operator {text}." for text in exam.edited]
    group = ""
    for measure in (measure for measure in exam.measures.table if measure.value is not None):
        if measure.group != group:
            lines.append(f"  {(group := measure.group)}")
        lines.append(f"    {measure.title:38} {measure.text}")
    return "\n".join(lines)
