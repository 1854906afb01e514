"""The report's pages, painted alike into a PDF, onto a printer and for the preview."""

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QSize, Qt
from PySide6.QtGui import QColor, QImage, QPagedPaintDevice, QPageSize, QPainter, QPdfWriter

from ...analysis.cards import void_reasons
from ...analysis.errors import InputError
from . import words
from .content import Report
from .flow import (
    MARGIN,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    THEME,
    WIDTH,
    LayoutBlock,
    beside,
    framed,
    lines,
    paginate,
    paint_at,
    reduced,
    rule,
    stack,
    unprintable,
)
from .letterhead import letterhead
from .parts import body

_TOP = 40
_FOOT = PAGE_HEIGHT - 58
_LONGEST_HEADER_LINES = 2
_TALLEST_LETTERHEAD = 120
_FINE_PX = 1300


def report_pages(report: Report) -> list[LayoutBlock]:
    """Paint them in the thread that made them, since Qt's fonts belong to it."""
    header = _header(report)
    room = _FOOT - _TOP - header.height - 4
    before = letterhead(report.clinic)
    top = LayoutBlock(0)
    if stack(before).height < _TALLEST_LETTERHEAD:
        # It stands above the title, and this keeps its height free in the first page's body.
        top = stack(before)
        before = [LayoutBlock(top.height)]
    blocks = [*before, *body(report, room, stack(before).height)]
    if missing := unprintable("".join(block.text for block in (top, *blocks))):
        codes = " ".join(f"U+{ord(letter):04X}" for letter in missing[:24])
        more = " and more" if len(missing) > 24 else ""
        notice = (
            "This computer has no font for some characters, which appear as boxes: "
            f"{codes}{more}. Install a font for their script."
        )
        box = framed(stack(lines(notice, WIDTH - 20, 10)), THEME.warning)
        before.append(box)
        blocks = [*before, *body(report, room, stack(before).height)]
    pages = paginate(blocks, room)
    finished = []
    for number, on_page in enumerate(pages, 1):
        if number == 1 and top.height:
            content = stack([top, header, reduced(stack(on_page[1:]), room - top.height)])
        else:
            content = stack([header, reduced(stack(on_page), room)])
        footer = _footer(f"Page {number} of {len(pages)}")
        page = stack(
            [LayoutBlock(_TOP), content, LayoutBlock(_FOOT - _TOP - content.height), footer]
        )
        finished.append(beside((MARGIN, page)))
    return finished


def paint_report(report: Report, device: QPagedPaintDevice) -> None:
    """Every page, scaled to what the device can print."""
    pages = report_pages(report)
    painter = QPainter()
    if not painter.begin(device):
        raise InputError("The printer did not accept the report.")
    try:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        scale = min(device.width() / PAGE_WIDTH, device.height() / PAGE_HEIGHT)
        painter.scale(scale, scale)
        for page in pages:
            if page is not pages[0] and not device.newPage():
                raise InputError("The printer stopped before the report's last page.")
            paint_at(painter, page, 0, 0)
    finally:
        painter.end()


def report_pdf(report: Report) -> bytes:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setTitle(report.title)
    writer.setCreator("Isofield")
    paint_report(report, writer)
    return bytes(buffer.data().data())


def page_images(report: Report, width: int) -> list[QImage]:
    """Small ones are drawn larger and reduced, or their hairlines would fade."""
    images = []
    drawn = max(width, _FINE_PX)
    scale = drawn / PAGE_WIDTH
    for page in report_pages(report):
        image = QImage(QSize(drawn, round(scale * PAGE_HEIGHT)), QImage.Format.Format_RGB32)
        image.fill(QColor(Qt.GlobalColor.white))
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(scale, scale)
            page.paint(painter)
        images.append(image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation))
    return images


def _header(report: Report) -> LayoutBlock:
    title = stack(lines(report.title, 330, 18, bold=True))
    who = lines(words.who(report), WIDTH - 330, 11, bold=True, right=True)
    if len(who) > _LONGEST_HEADER_LINES:
        who[_LONGEST_HEADER_LINES:] = lines("…", WIDTH - 330, right=True)
    when = lines(words.exam_line(report), WIDTH - 330, 10, colour=THEME.muted, right=True)
    parts = [
        beside((0, title), (330, stack([*who, *when]))),
        LayoutBlock(3),
        rule(colour=THEME.text, height=2),
    ]
    notices = list(void_reasons(report.info.card))
    if report.info.simulated:
        notices.append(words.SIMULATED_WORDS)
    for text in notices:
        notice = lines(text, WIDTH - 20, 13, bold=True, colour=THEME.warning)
        parts.append(framed(stack(notice), THEME.warning))
    return stack(parts)


def _footer(page: str) -> LayoutBlock:
    disclaimer = stack(lines(words.DISCLAIMER, WIDTH - 100, 10, colour=THEME.muted))
    number = stack(lines(page, 100, 10, right=True))
    return stack([rule(), beside((0, disclaimer), (WIDTH - 100, number))])
