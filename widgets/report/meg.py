"""The body of the MEG report."""

from dataclasses import dataclass, replace
from datetime import datetime

from ...analysis.sensors.stream import StreamInfo
from .flow import Block, heading, stack
from .parts import closing, fact_lines, opening
from .section import Section
from .section_blocks import section_blocks
from .words import Facts

MEG_TITLE = "MEG report"
SPINE_TITLE = "Spine report"
_CONVENTIONS: Facts = [
    (
        "Places",
        "In the head frame: x runs to the right ear, y to the nasion and z up, from between the "
        "ears. Sources are modelled in a conducting sphere, in which radial currents are silent.",
    ),
    ("Maps", "Seen from above, nose up. Field leaving the head is positive and red."),
]

_SPINE_CONVENTIONS: Facts = [
    (
        "Places",
        "From the array's centre: y runs towards the head and z out of the body, which is "
        "modelled as a conducting half-space. 0° is along x, and −90° towards the head.",
    ),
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
    conventions = _SPINE_CONVENTIONS if content.info.array.is_flat else _CONVENTIONS
    # Sticky, so that the closing line never has a page to itself.
    blocks += [
        heading("Conventions"),
        replace(stack(fact_lines(conventions, pixels=10)), sticky=True),
    ]
    return [*blocks, *closing(content.edited, content.comment)]
