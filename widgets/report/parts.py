"""What the bodies of the cardiac and the MEG report have in common."""

from ...analysis.scans import UNFINISHED_SCAN
from . import words
from .flow import THEME, WIDTH, Block, beside, entry, framed, heading, lines, stack

_INDENT = 76
_TALLEST_CARD = 300


def fact_lines(facts: words.Facts, width: float = WIDTH, pixels: int = 11) -> list[Block]:
    return [
        line
        for name, value in facts
        for line in entry(name, value, width, _INDENT, pixels, bold=name in ("Name", "Verdict"))
    ]


def opening(exam: words.Recorded, problems: tuple[str, ...], quality: words.Facts) -> list[Block]:
    """Why to repeat, if so; then the patient, the exam, the instrument and the verdict."""
    blocks = []
    if problems:
        unfinished = all(problem.startswith(UNFINISHED_SCAN) for problem in problems)
        advice = "continue the scan" if unfinished else "repeat the exam"
        verdict = lines(f"NOT USABLE · {advice}", WIDTH - 20, 13, True, THEME.alarm)
        reasons = lines("\n".join(problems), WIDTH - 20)
        blocks.append(framed(stack([*verdict, *reasons]), THEME.alarm))
    blocks += _cards(exam)
    blocks += [Block(5), *fact_lines(words.instrument_facts(exam))]
    judged = ("Verdict", "Not usable, for the reasons above" if problems else "Usable")
    return [*blocks, heading("Quality of the data"), *fact_lines([judged, *quality])]


def closing(edited: tuple[str, ...], comment: str) -> list[Block]:
    if not edited and not comment.strip():
        return fact_lines([("Operator", "No edits and no comment.")], pixels=10)
    edits = "\n".join(edited) or "None: the analysis is automatic throughout."
    blocks = [heading("Edits by the operator"), *lines(edits, pixels=10)]
    return [*blocks, heading("Operator's comment"), *lines(comment.rstrip() or "None.")]


def _cards(exam: words.Recorded) -> list[Block]:
    """Patient and exam side by side; below each other if they are too long to stay on a page."""
    cards = (("Patient", words.patient_facts(exam)), ("Exam", words.exam_facts(exam)))
    width = (WIDTH - 28) / 2
    left, right = (
        stack([heading(name, width), *fact_lines(facts, width)]) for name, facts in cards
    )
    if max(left.height, right.height) < _TALLEST_CARD:
        return [beside((0, left), (WIDTH - width, right))]
    return [block for name, facts in cards for block in (heading(name), *fact_lines(facts))]
