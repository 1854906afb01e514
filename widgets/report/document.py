"""The report's pages, painted alike into a PDF, onto a printer and for the preview."""

from contextlib import suppress

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QSize, Qt
from PySide6.QtGui import QColor, QImage, QPagedPaintDevice, QPageSize, QPainter, QPdfWriter

from ...analysis.cardiac.sheets import (
    POLARITY_WORDS,
    VIEW_WORDS,
    gradiometer_words,
    integral_sheet,
    mapped,
    peak_tiles,
)
from ...analysis.cardiac.values import Exam
from ...analysis.errors import InputError
from ...analysis.maps.surface import MapSurface
from ...analysis.sensors.array import Kind
from ..sheets.beat_plot import shown_rows
from . import words
from .figures import beat_figure, headlines, map_row, measure_table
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
_BEAT_PX = (190, 310)
_FINE_PX = 1300


def report_pages(exam: Exam) -> list[Block]:
    """One or two pages; more only where the text, such as a long comment, needs them.

    Paint them in the thread that made them, since Qt's fonts belong to it.
    """
    header = _header(exam)
    room = _FOOT - _TOP - header.height - 4
    body = _body(exam, room)
    if missing := unprintable("".join(block.text for block in body)):
        codes = " ".join(f"U+{ord(letter):04X}" for letter in missing[:24])
        notice = (
            "This computer has no font for some characters, which appear as boxes: "
            f"{codes}{' and more' * (len(missing) > 24)}. Install a font for their script."
        )
        box = framed(stack(lines(notice, WIDTH - 20, 10)), THEME.warning)
        body = [box, *_body(exam, room - box.height)]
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
    """Small ones are drawn larger and reduced, or their hairlines would fade."""
    images, drawn = [], max(width, _FINE_PX)
    scale = drawn / PAGE_WIDTH
    for page in report_pages(exam):
        image = QImage(QSize(drawn, round(scale * PAGE_HEIGHT)), QImage.Format.Format_RGB32)
        image.fill(QColor(Qt.GlobalColor.white))
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(scale, scale)
            page.paint(painter)
        images.append(image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation))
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


def _body(exam: Exam, room: float) -> list[Block]:
    blocks, usable = [], exam.quality.usable
    if not usable:
        verdict = lines("NOT USABLE · repeat the exam", WIDTH - 20, 13, True, THEME.alarm)
        reasons = lines("\n".join(exam.quality.reasons), WIDTH - 20)
        blocks.append(framed(stack([*verdict, *reasons]), THEME.alarm))
    blocks += _cards(exam)
    blocks += [Block(5), *_facts([("Instrument", words.instrument_words(exam))])]
    judged = ("Verdict", "Usable" if usable else "Not usable, for the reasons above")
    blocks += [heading("Quality of the data"), *_facts([judged, *words.quality_facts(exam)])]
    maps, surface = _maps(exam)
    blocks += [*_beat(exam, surface, room - stack(blocks + maps).height), *maps]
    if exam.beat is not None and exam.measures.table:
        title = "Measures" if usable else "Measures (from data that are not usable)"
        blocks += [heading(title), *measure_table(exam.measures.table)]
    methods = words.method_facts(exam, with_maps=surface is not None)
    blocks += [heading("Filters and conventions"), *_facts(methods, pixels=10)]
    if not exam.edited and not exam.comment.strip():
        return [*blocks, *_facts([("Operator", "No edits and no comment.")], pixels=10)]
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


def _caption(text: str) -> Block:
    return stack([Block(3), *lines(text, pixels=9, colour=THEME.muted)])


def _maps(exam: Exam) -> tuple[list[Block], MapSurface | None]:
    """The maps or why there are none, and their surface if there are."""
    if exam.beat is None or not len(exam.info.array.picks(Kind.FIELD)):
        return [], None
    try:
        mapper, tiles = mapped(exam)[1], peak_tiles(exam)
    except InputError as error:
        return [heading("Field maps"), *lines(str(error))], None
    with suppress(InputError):
        tiles += integral_sheet(exam).tiles
    if not tiles:
        return [heading("Field maps"), *lines("No wave is marked, so none is mapped.")], None
    caption = (
        f"{VIEW_WORDS} {POLARITY_WORDS} Each map has its own scale. {gradiometer_words(mapper)}"
    )
    return [heading("Field maps"), stack([map_row(tiles), _caption(caption)])], mapper.surface


def _beat(exam: Exam, surface: MapSurface | None, room: float) -> list[Block]:
    """The figure gives way, so that the maps stay on the first page."""
    if (beat := exam.beat) is None:
        return [heading("Averaged beat"), *lines("None, and so no maps and no measures.")]
    shown = [
        words.count(len(rows), name)
        + (f" ({', '.join(beat.array.names[row] for row in rows)})" if len(rows) in (2, 3) else "")
        for kind, name in ((Kind.FIELD, "field channel"), (Kind.ECG, "ECG lead"))
        if len(rows := shown_rows(beat, kind))
    ]
    caption = _caption(
        f"{words.count(beat.n_beats, 'beat')} averaged; {' and '.join(shown)}. "
        "Dashed lines: the waves' bounds. Dotted lines: the QRS and T peaks."
    )
    title, numbers = heading("Averaged beat"), headlines(exam)
    spare = room - title.height - numbers.height - caption.height - 1
    lowest, highest = _BEAT_PX
    height = min(max(spare, lowest), highest) if surface else lowest + 20
    return [title, stack([numbers, beat_figure(exam, beat, surface, height), caption])]
