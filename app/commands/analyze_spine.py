"""`isofield analyze` for one spine exam."""

from pathlib import Path
from typing import Any

from ...analysis.averages.values import MegExam
from ..exams.meg.summary import spine_summary, yield_words
from ..exams.spine.findings import conductions, finding_words
from ..qt import start_qt


def analyse_spine_exam(
    exam: MegExam, path: Path, report: Path | None, overwrite: bool
) -> tuple[dict[str, Any], str]:
    """The JSON keys, and the same in words."""
    found = conductions(exam)
    if report is not None:
        start_qt(needs_screen=False)
        from ..averages.views import average_sections
        from ..exams.meg.report import MegReport
        from ..exams.spine.views import conduction_section
        from ..files.exam_files import write_report

        sections = [*(conduction_section(*each) for each in found), *average_sections(exam)]
        write_report(MegReport(exam, sections), report, overwrite)
    keys = {"file": str(path), **spine_summary(exam, found)}
    verdict = "NOT USABLE" if exam.problems else "usable"
    lines = [
        f"{path}: {verdict}; spine, {yield_words(exam)}{'; SIMULATED DATA' * exam.info.simulated}",
        *exam.problems,
        *exam.remarks,
        *(f"The operator {deed}." for deed in keys["edited"]),
        *(finding_words(*each) for each in found),
    ]
    return keys, "\n  ".join(lines)
