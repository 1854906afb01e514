"""The body of the MEG report."""

from dataclasses import dataclass
from datetime import datetime

from ...analysis.sensors.stream import StreamInfo
from .flow import Block, heading, stack
from .parts import closing, fact_lines, opening
from .section import Section
from .section_blocks import section_blocks
from .words import Facts

MEG_TITLE = "MEG report"
_CONVENTIONS: Facts = [
    (
        "Places",
        "In the head frame: x runs to the right ear, y to the nasion and z up, from between the "
        "ears. Sources are modelled in a conducting sphere, in which radial currents are silent.",
    ),
    ("Maps", "Seen from above, nose up. Field leaving the head is positive and red."),
]


@dataclass(frozen=True, eq=False)
class MegContent:
    """A MEG exam in words. `problems` make it unusable; `edited` is what the operator did."""

    info: StreamInfo
    started: datetime | None
    duration_s: float
    problems: tuple[str, ...]
    quality: Facts
    acquisition: Facts
    sections: tuple[Section, ...]
    edited: tuple[str, ...]
    comment: str


def meg_body(content: MegContent, room: float) -> list[Block]:
    blocks = opening(content, content.problems, content.quality)
    blocks += [heading("Acquisition and analysis"), *fact_lines(content.acquisition)]
    for section in content.sections:
        blocks += section_blocks(section, room)
    blocks += [heading("Conventions"), stack(fact_lines(_CONVENTIONS, pixels=10))]
    return [*blocks, *closing(content.edited, content.comment)]
