"""The report's pages, painted alike into a PDF, onto a printer and for the preview."""

from contextlib import suppress

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QSize, Qt
from PySide6.QtGui import QColor, QImage, QPagedPaintDevice, QPageSize, QPainter, QPdfWriter

from ...analysis.cardiac.sheets import integral_sheet, mapped, peak_tiles
from ...analysis.cardiac.values import Exam
from ...analysis.errors import InputError
from ...analysis.sensors.array import Kind
from ..sheets.beat_plot import shown_rows
from . import words
from .figures import beat_figure, map_row, measure_table
from .flow import (
    MARGIN,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    THEME,
    WIDTH,
    Block,
    beside,
    entry,
    framed,
    heading,
    lines,
    paginate,
    paint_at,
    rule,
    stack,
    unprintable,
)

_TOP, _FOOT = 40, PAGE_HEIGHT - 58
_INDENT = 76
_LONGEST_HEADER_LINES = 2
_TALLEST_CARD = 300


def report_pages(exam: Exam) -> list[Block]:
    """One or two pages; more only where the text, such as a long comment, needs them.

    Paint them in the thread that made them, since Qt's fonts belong to it.
    """
    header, body = _header(exam), _body(exam)
    if missing := unprintable("".join(block.text for block in body)):
        codes = " ".join(f"U+{ord(letter):04X}" for letter in missing[:24])
        notice = (
            "This computer has no font for some characters, which appear as boxes: "
            f"{codes}{' and more' * (len(missing) > 24)}. Install a font for their script."
        )
        body.insert(0, framed(stack(lines(notice, WIDTH - 20, 10)), THEME.warning))
    room = _FOOT - _TOP - header.height - 4
    pages = paginate(body, room)
    finished = []
    for number, blocks in enumerate(pages, 1):
        content = stack(blocks)
        footer = _footer(f"Page {number} of {len(pages)}")
        page = stack([Block(_TOP), header, content, Block(room + 4 - content.height), footer])
        finished.append(beside((MARGIN, page)))
    return finished


def paint_report(exam: Exam, device: QPagedPaintDevice) -> None:
    """Every page, scaled to what the device can print."""
    pages, painter = report_pages(exam), QPainter()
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


def report_pdf(exam: Exam) -> bytes:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setTitle(words.title(exam))
    writer.setCreator("Isofield")
    paint_report(exam, writer)
    return bytes(buffer.data().data())


def page_images(exam: Exam, width: int) -> list[QImage]:
    images, scale = [], width / PAGE_WIDTH
    for page in report_pages(exam):
        image = QImage(QSize(width, round(scale * PAGE_HEIGHT)), QImage.Format.Format_RGB32)
        image.fill(QColor(Qt.GlobalColor.white))
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(scale, scale)
            page.paint(painter)
        images.append(image)
    return images


def _header(exam: Exam) -> Block:
    title = stack(lines(words.title(exam), 330, 18, bold=True))
    who = lines(words.who(exam), WIDTH - 330, 11, bold=True, right=True)
    if len(who) > _LONGEST_HEADER_LINES:
        who[_LONGEST_HEADER_LINES:] = lines("…", WIDTH - 330, right=True)
    when = lines(words.exam_line(exam), WIDTH - 330, 10, colour=THEME.muted, right=True)
    parts = [
        beside((0, title), (330, stack([*who, *when]))),
        Block(3),
        rule(colour=THEME.text, height=2),
    ]
    if exam.info.simulated:
        notice = lines(words.SIMULATED_WORDS, WIDTH - 20, 13, bold=True, colour=THEME.warning)
        parts.append(framed(stack(notice), THEME.warning))
    return stack(parts)


def _footer(page: str) -> Block:
    disclaimer = stack(lines(words.DISCLAIMER, WIDTH - 100, 10, colour=THEME.muted))
    number = stack(lines(page, 100, 10, right=True))
    return stack([rule(), beside((0, disclaimer), (WIDTH - 100, number))])


def _facts(facts: words.Facts, width: float = WIDTH, pixels: int = 11) -> list[Block]:
    return [
        line
        for name, value in facts
        for line in entry(name, value, width, _INDENT, pixels, bold=name in ("Name", "Verdict"))
    ]


def _body(exam: Exam) -> list[Block]:
    blocks, usable = [], exam.quality.usable
    if not usable:
        verdict = lines("NOT USABLE · repeat the exam", WIDTH - 20, 13, True, THEME.alarm)
        reasons = lines("\n".join(exam.quality.reasons), WIDTH - 20)
        blocks.append(framed(stack([*verdict, *reasons]), THEME.alarm))
    blocks += _cards(exam)
    blocks += [Block(5), *_facts([("Instrument", words.instrument_words(exam))])]
    judged = ("Verdict", "Usable" if usable else "Not usable, for the reasons above")
    blocks += [heading("Quality of the data"), *_facts([judged, *words.quality_facts(exam)])]
    figures, with_maps = _figures(exam)
    blocks += figures
    if exam.beat is not None and exam.measures.table:
        title = "Measures" if usable else "Measures (from data that are not usable)"
        blocks += [heading(title), *measure_table(exam.measures.table)]
    methods = words.method_facts(exam, with_maps)
    blocks += [heading("Filters and conventions"), *_facts(methods, pixels=10)]
    edits = "\n".join(exam.edited) or "None: the analysis is automatic throughout."
    blocks += [heading("Edits by the operator"), *lines(edits, pixels=10)]
    return [*blocks, heading("Operator's comment"), *lines(exam.comment.rstrip() or "None.")]


def _cards(exam: Exam) -> list[Block]:
    """Patient and exam side by side; below each other if they are too long to stay on a page."""
    cards = (("Patient", words.patient_facts(exam)), ("Exam", words.exam_facts(exam)))
    width = (WIDTH - 28) / 2
    left, right = (stack([heading(name, width), *_facts(facts, width)]) for name, facts in cards)
    if max(left.height, right.height) < _TALLEST_CARD:
        return [beside((0, left), (WIDTH - width, right))]
    return [block for name, facts in cards for block in (heading(name), *_facts(facts))]


def _figures(exam: Exam) -> tuple[list[Block], bool]:
    """The beat and its maps, and whether there are maps."""
    if (beat := exam.beat) is None:
        return [heading("Averaged beat"), *lines("None, and so no maps and no measures.")], False
    try:
        surface, tiles, no_map = mapped(exam)[1].surface, peak_tiles(exam), ""
    except InputError as error:
        surface, tiles, no_map = None, (), str(error)
    with suppress(InputError):
        tiles += integral_sheet(exam).tiles
    shown = [
        words.count(len(rows), name)
        for kind, name in ((Kind.FIELD, "field channel"), (Kind.ECG, "ECG lead"))
        if len(rows := shown_rows(beat, kind))
    ]
    caption = (
        f"{words.count(beat.n_beats, 'beat')} averaged; {' and '.join(shown)}. "
        "Dashed lines: the waves' bounds. Dotted lines: the QRS and T peaks."
    )
    figure = [
        beat_figure(exam, beat, surface),
        Block(3),
        *lines(caption, pixels=9, colour=THEME.muted),
    ]
    blocks = [heading("Averaged beat"), stack(figure)]
    if tiles:
        caption = (
            "From the front, head up. Red and solid: field leaving the chest; blue and dashed: "
            "entering. Each map has its own scale."
        )
        row = [map_row(tiles), Block(3), *lines(caption, pixels=9, colour=THEME.muted)]
        blocks += [heading("Field maps"), stack(row)]
    elif len(exam.info.array.picks(Kind.FIELD)):
        blocks += [heading("Field maps"), *lines(no_map or "No wave is marked, so none is mapped.")]
    return blocks, bool(tiles)
