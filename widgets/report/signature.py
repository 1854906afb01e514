"""The physician's conclusion, and the lines to date and sign."""

from dataclasses import replace

from ...analysis.clock import date_words
from ...analysis.conclusion import ShownConclusion
from .flow import THEME, WIDTH, LayoutBlock, beside, heading, lines, rule, stack

_TITLE = "Physician's conclusion"
_BY_HAND_PX = 30
_NAME_PX = 290
_DATE_PX = 120
_GAP_PX = 20
_LONGEST_NAME_LINES = 3


def conclusion_blocks(conclusion: ShownConclusion) -> list[LayoutBlock]:
    """The signature never stands on a page without the text's last line."""
    text = conclusion.text.strip()
    title = _TITLE
    if text and conclusion.written:
        title += f", written {date_words(conclusion.written)}"
    blocks = lines(conclusion.warning, bold=True, colour=THEME.warning)
    blocks += lines(text) or [LayoutBlock(_BY_HAND_PX)]
    name = lines(conclusion.physician, _NAME_PX)
    if len(name) > _LONGEST_NAME_LINES:
        blocks += lines(f"Physician: {conclusion.physician}")
        name = lines("As named above", _NAME_PX)
    blocks[-1] = replace(blocks[-1], sticky=True)
    again = heading(f"{_TITLE} (continued)")
    return [heading(title), *(replace(b, lead_in=again) for b in blocks), _to_sign(stack(name))]


def _to_sign(name: LayoutBlock) -> LayoutBlock:
    height = max(name.height + 6, 28)

    def field(caption: str, width: float, filled: LayoutBlock) -> LayoutBlock:
        below = lines(caption, width, 9, colour=THEME.muted)
        return stack(
            [LayoutBlock(height - filled.height), filled, rule(width, THEME.text, 3), *below]
        )

    date_left = _NAME_PX + _GAP_PX
    signature_left = date_left + _DATE_PX + _GAP_PX
    return beside(
        (0, field("Physician", _NAME_PX, name)),
        (date_left, field("Date", _DATE_PX, LayoutBlock(0))),
        (signature_left, field("Signature", WIDTH - signature_left, LayoutBlock(0))),
    )
