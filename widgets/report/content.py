"""All that a report says, whatever the kind of exam."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

from ...analysis.clinic import Clinic
from ...analysis.conclusion import ShownConclusion
from ...analysis.sensors.stream import StreamInfo
from .flow import LayoutBlock
from .section import Section

# Pairs of a name and its words.
Facts = list[tuple[str, str]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Report:
    """The parts from `problems` on are printed in this order. Empty ones are left out.

    The patient comes from `info.card`. The duration of an exam that `is_brief` is not rounded to
    seconds. `problems` make it unusable. `layout` makes a kind's own blocks, given the height
    that is left for them on the first page, and `details` those after the conclusion; both run on
    any thread. `edited` is what the operator did. With `has_marks`, the values that this changed
    are marked, and `automatic_problems` are those of the analysis without it.
    """

    title: str
    info: StreamInfo
    started: datetime | None
    duration_s: float
    is_brief: bool = False
    has_marks: bool = False
    automatic_problems: tuple[str, ...] | None = None
    clinic: Clinic = field(default_factory=Clinic)
    problems: tuple[str, ...] = ()
    quality: Facts = field(default_factory=list)
    layout: Callable[[float], list[LayoutBlock]] | None = None
    conclusion: ShownConclusion = field(default_factory=ShownConclusion)
    details: Callable[[], list[LayoutBlock]] | None = None
    acquisition: Facts = field(default_factory=list)
    sections: tuple[Section, ...] = ()
    conventions: Facts = field(default_factory=list)
    edited: tuple[str, ...] = ()
    comment: str = ""
