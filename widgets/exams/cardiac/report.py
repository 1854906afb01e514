"""The body of the cardiac report."""

from contextlib import suppress

from ....analysis.errors import InputError
from ....analysis.exams.cardiac.sheets import (
    POLARITY_WORDS,
    VIEW_WORDS,
    gradiometer_words,
    integral_sheet,
    mapped,
    peak_tiles,
)
from ....analysis.exams.cardiac.values import CardiacExam
from ....analysis.maps.surface import MapSurface
from ....analysis.sensors.array import Kind
from ....analysis.wording import count
from ...report.flow import THEME, LayoutBlock, heading, lines, stack
from ...report.parts import fact_lines
from . import report_words as words
from .report_figures import beat_figure, headlines, map_row, measure_table
from .sheets.beat_plot import shown_rows

_BEAT_PX = (190, 310)


def cardiac_body(exam: CardiacExam, room: float, with_torso: bool = False) -> list[LayoutBlock]:
    """`room` is the height that is left on the first page. `with_torso`, its sources follow."""
    maps, surface = _maps(exam)
    blocks = [*_beat(exam, surface, room - stack(maps).height), *maps]
    if exam.beat is not None and exam.measures.table:
        title = "Measures" if exam.quality.usable else "Measures (from data that are not usable)"
        blocks += [heading(title), *measure_table(exam.measures.table)]
    methods = words.method_facts(exam, with_maps=surface is not None)
    if surface is not None:
        methods.append(words.dipole_fact(with_torso))
    return [*blocks, heading("Filters and conventions"), *fact_lines(methods, pixels=10)]


def _caption(text: str) -> LayoutBlock:
    return stack([LayoutBlock(3), *lines(text, pixels=9, colour=THEME.muted)])


def _maps(exam: CardiacExam) -> tuple[list[LayoutBlock], MapSurface | None]:
    """The maps or why there are none, and their surface if there are."""
    if exam.beat is None or not len(exam.info.array.picks(Kind.FIELD)):
        return [], None
    try:
        mapper = mapped(exam)[1]
        tiles = peak_tiles(exam)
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


def _beat(exam: CardiacExam, surface: MapSurface | None, room: float) -> list[LayoutBlock]:
    """The figure gives way, so that the maps stay on the first page."""
    if (beat := exam.beat) is None:
        return [heading("Averaged beat"), *lines("None, and so no maps and no measures.")]
    shown = [
        count(len(rows), name)
        + (f" ({', '.join(beat.array.names[row] for row in rows)})" if len(rows) in (2, 3) else "")
        for kind, name in ((Kind.FIELD, "field channel"), (Kind.ECG, "ECG lead"))
        if len(rows := shown_rows(beat, kind))
    ]
    averaged = f"{count(beat.n_beats, 'beat')} averaged"
    caption = _caption(
        f"{'Averaged elsewhere' if exam.averaged_elsewhere else averaged}; {' and '.join(shown)}. "
        "Dashed lines: the waves' bounds. Dotted lines: the QRS and T peaks."
    )
    title = heading("Averaged beat")
    numbers = headlines(exam)
    spare = room - title.height - numbers.height - caption.height - 1
    lowest, highest = _BEAT_PX
    height = min(max(spare, lowest), highest) if surface else lowest + 20
    return [title, stack([numbers, beat_figure(exam, beat, surface, height), caption])]
