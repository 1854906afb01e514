"""Lays out the body of a report."""

from dataclasses import replace

from ...analysis.scans import UNFINISHED_SCAN
from . import words
from .content import Facts, Report
from .flow import (
    LEAST_SCALE,
    THEME,
    WIDTH,
    LayoutBlock,
    beside,
    entry,
    framed,
    heading,
    lines,
    reduced,
    stack,
)
from .section_blocks import section_blocks
from .signature import conclusion_blocks

_INDENT = 76
_TALLEST_CARD = 300


def fact_lines(facts: Facts, width: float = WIDTH, pixels: int = 11) -> list[LayoutBlock]:
    return [
        line
        for name, value in facts
        for line in entry(name, value, width, _INDENT, pixels, bold=name in ("Name", "Verdict"))
    ]


def body(report: Report, room: float, used: float = 0) -> list[LayoutBlock]:
    """`room` is the height of a page's body, of which the first page has `used` some already."""
    blocks = _opening(report)
    conclusion = conclusion_blocks(report.conclusion)
    if report.layout is not None:
        blocks += report.layout(room - used - stack([*blocks, *conclusion]).height)
    blocks += conclusion
    if stack(blocks).height * LEAST_SCALE <= room - used:
        blocks = [reduced(stack(blocks), room - used - 0.01)]
    if report.details is not None:
        blocks += report.details()
    closing = [*words.instrument_facts(report), *report.conventions]
    title = "Instrument and conventions" if report.conventions else "Acquisition"
    if report.acquisition:
        acquisition = [*words.instrument_facts(report), *report.acquisition]
        blocks += [heading("Acquisition and analysis"), *fact_lines(acquisition)]
        closing = report.conventions
        title = "Conventions"
    for section in report.sections:
        blocks += section_blocks(section, room)
    if closing:
        # Sticky, so that the last line never has a page to itself.
        blocks += [heading(title), replace(stack(fact_lines(closing, pixels=10)), sticky=True)]
    return [*blocks, *_closing(report.comment)]


def _opening(exam: Report) -> list[LayoutBlock]:
    """Why to repeat, if so; then the patient, the exam, why it was made, and the verdict."""
    blocks = []
    problems = exam.problems
    if problems:
        unfinished = all(problem.startswith(UNFINISHED_SCAN) for problem in problems)
        advice = "continue the scan" if unfinished else "repeat the exam"
        verdict = lines(f"NOT USABLE · {advice}", WIDTH - 20, 13, True, THEME.alarm)
        reasons = lines("\n".join(problems), WIDTH - 20)
        blocks.append(framed(stack([*verdict, *reasons]), THEME.alarm))
    blocks += _cards(exam)
    blocks += [
        LayoutBlock(4),
        *fact_lines(words.clinical_facts(exam)),
    ]
    facts = [words.verdict_fact(exam), *exam.quality, *words.edit_facts(exam)]
    return [*blocks, heading("Quality of the data"), *fact_lines(facts)]


def _closing(comment: str) -> list[LayoutBlock]:
    if not comment.strip():
        return fact_lines([("Operator", "No comment.")], pixels=10)
    return [heading("Operator's comment"), *lines(comment.rstrip())]


def _cards(exam: Report) -> list[LayoutBlock]:
    """Patient and exam side by side; below each other if they are too long to stay on a page."""
    cards = (("Patient", words.patient_facts(exam)), ("Exam", words.exam_facts(exam)))
    width = (WIDTH - 28) / 2
    left, right = (
        stack([heading(name, width), *fact_lines(facts, width)]) for name, facts in cards
    )
    if max(left.height, right.height) < _TALLEST_CARD:
        return [beside((0, left), (WIDTH - width, right))]
    return [block for name, facts in cards for block in (heading(name), *fact_lines(facts))]
