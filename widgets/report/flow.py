"""Text and figures as blocks that flow down pages. Lengths are in 1/96 inch."""

import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen, QTextLayout, QTextOption

from ..drawing import sized
from ..theme import load_theme

PAGE_WIDTH = 794
PAGE_HEIGHT = 1123
MARGIN = 52
WIDTH = PAGE_WIDTH - 2 * MARGIN
THEME = load_theme("light")
HAIRLINE = 0.55
_LEADING = 1.36
# A page may be reduced to this, to keep the signature on it or to save a last page.
LEAST_SCALE = 0.9
# A last page that is less full than this looks empty.
_LEAST_FILL = 0.3


@dataclass(frozen=True, eq=False)
class LayoutBlock:
    """`paint` draws from (0, 0). A `sticky` block stays on the page of the next one.

    `text` is what it says, if it is one of words. `lead_in` goes before it at the top of a page.
    """

    height: float
    paint: Callable[[QPainter], object] = lambda painter: None
    text: str = ""
    sticky: bool = False
    lead_in: "LayoutBlock | None" = None
    is_to_scale: bool = False


def paper_font(pixels: int, bold: bool = False) -> QFont:
    """Unhinted, so that lines break alike in the preview, the PDF and the print."""
    font = sized(QFont(), pixels, bold)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return font


def _laid_out(text: str, font: QFont, width: float, right: bool = False) -> QTextLayout:
    layout = QTextLayout(text, font)
    side = Qt.AlignmentFlag.AlignRight if right else Qt.AlignmentFlag.AlignLeft
    option = QTextOption(side | Qt.AlignmentFlag.AlignAbsolute)
    option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
    option.setUseDesignMetrics(True)
    layout.setTextOption(option)
    layout.setCacheEnabled(True)
    layout.beginLayout()
    while (line := layout.createLine()).isValid():
        line.setLineWidth(width)
    layout.endLayout()
    return layout


def lines(
    text: str,
    width: float = WIDTH,
    pixels: int = 11,
    bold: bool = False,
    colour: QColor = THEME.text,
    right: bool = False,
) -> list[LayoutBlock]:
    """Plain text, wrapped; a block for each line, so that a page can end anywhere in it."""
    blocks = []
    for paragraph in text.expandtabs(4).splitlines():
        layout = _laid_out(paragraph, paper_font(pixels, bold), width, right)
        units = paragraph.encode("utf-16-le", "replace")
        for index in range(layout.lineCount()):
            line = layout.lineAt(index)
            said = units[2 * line.textStart() : 2 * (line.textStart() + line.textLength())]

            def paint(painter: QPainter, layout: QTextLayout = layout, index: int = index) -> None:
                painter.setPen(colour)
                layout.lineAt(index).draw(painter, QPointF())

            height = max(pixels * _LEADING, line.height())
            blocks.append(LayoutBlock(height, paint, said.decode("utf-16-le", "replace")))
    return blocks


def unprintable(text: str) -> str:
    """The characters of `text` that no font of this computer has, once each."""
    letters = (
        c for c in dict.fromkeys(text) if not c.isascii() and unicodedata.category(c)[0] not in "CZ"
    )
    font = paper_font(11)
    missing = ""
    for letter in letters:
        layout = _laid_out(letter, font, WIDTH)
        if any(0 in run.glyphIndexes() for run in layout.glyphRuns()):
            missing += letter
    return missing


def stack(blocks: Iterable[LayoutBlock]) -> LayoutBlock:
    """Blocks below each other, as one that no page break divides."""
    parts = list(blocks)

    def paint(painter: QPainter) -> None:
        top = 0.0
        for part in parts:
            paint_at(painter, part, 0, top)
            top += part.height

    return LayoutBlock(sum(part.height for part in parts), paint, "\n".join(p.text for p in parts))


def beside(*placed: tuple[float, LayoutBlock]) -> LayoutBlock:
    """Blocks side by side, each at its x."""

    def paint(painter: QPainter) -> None:
        for left, part in placed:
            paint_at(painter, part, left, 0)

    height = max(part.height for _, part in placed)
    return LayoutBlock(height, paint, " ".join(part.text for _, part in placed))


def paint_at(painter: QPainter, block: LayoutBlock, left: float, top: float) -> None:
    painter.save()
    painter.translate(left, top)
    block.paint(painter)
    painter.restore()


def rule(width: float = WIDTH, colour: QColor = THEME.border, height: float = 5) -> LayoutBlock:
    def paint(painter: QPainter) -> None:
        painter.setPen(QPen(colour, HAIRLINE * 1.3))
        painter.drawLine(QLineF(0, 1, width, 1))

    return LayoutBlock(height, paint)


def heading(text: str, width: float = WIDTH) -> LayoutBlock:
    words = lines(text, width, 12, bold=True, colour=THEME.accent)
    return replace(stack([LayoutBlock(11), *words, rule(width)]), sticky=True)


def entry(
    name: str,
    value: str,
    width: float = WIDTH,
    indent: float = 92,
    pixels: int = 11,
    bold: bool = False,
) -> list[LayoutBlock]:
    """A name, and beside it a value of any length."""
    first, *others = lines(value or "–", width - indent, pixels, bold)
    label = stack(lines(name, indent, pixels, colour=THEME.muted))
    return [beside((0, label), (indent, first)), *(beside((indent, line)) for line in others)]


def framed(content: LayoutBlock, colour: QColor) -> LayoutBlock:
    """`content` must be 20 narrower than the page's text."""
    height = content.height + 10

    def paint(painter: QPainter) -> None:
        painter.setPen(QPen(colour, 1.5))
        painter.setBrush(QColor.fromHslF(colour.hslHueF(), 0.8, 0.96))
        painter.drawRect(QRectF(0, 6, WIDTH, height))
        paint_at(painter, content, 10, 12)

    return LayoutBlock(height + 6, paint, content.text)


def paginate(blocks: list[LayoutBlock], room: float) -> list[list[LayoutBlock]]:
    pages: list[list[LayoutBlock]] = [[]]
    used = 0.0
    held: list[LayoutBlock] = []
    for block in blocks:
        held.append(block)
        if block.sticky and block is not blocks[-1]:
            continue
        height = sum(part.height for part in held)
        if used + height > room and pages[-1]:
            pages.append([])
            used = 0.0
            if (lead_in := held[0].lead_in) is not None:
                held = [lead_in, *held]
                height = height + lead_in.height
        pages[-1] += held
        used = used + height
        held = []
    return _without_empty_end(pages, blocks, room)


def reduced(block: LayoutBlock, room: float) -> LayoutBlock:
    """As it is, or made smaller until it is no taller than `room`."""
    if block.height <= room:
        return block
    scale = room / block.height

    def paint(painter: QPainter) -> None:
        painter.translate(WIDTH * (1 - scale) / 2, 0)
        painter.scale(scale, scale)
        block.paint(painter)

    return LayoutBlock(room, paint, block.text)


def _without_empty_end(
    pages: list[list[LayoutBlock]], blocks: list[LayoutBlock], room: float
) -> list[list[LayoutBlock]]:
    """A short last page joins the one before, which is then `reduced`, or takes its last part."""
    if len(pages) < 2 or stack(pages[-1]).height > _LEAST_FILL * room:
        return pages
    *earlier, before, last = pages
    rest = last if last[0] in blocks else last[1:]  # Without a lead-in.
    may_shrink = not any(block.is_to_scale for block in (*before, *rest))
    if may_shrink and stack([*before, *rest]).height * LEAST_SCALE <= room:
        return [*earlier, [*before, *rest]]
    # The first page keeps all that it has.
    for place in range(len(before) - 1, 0, -1) if earlier else ():
        block = before[place]
        is_heading = block.sticky and block.lead_in is None and not before[place - 1].sticky
        moved = [*before[place:], *rest]
        if is_heading and stack(moved).height <= min(room, stack(before[:place]).height * 1.5):
            return [*earlier, before[:place], moved]
    return pages
