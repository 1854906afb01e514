"""The body of the cardiac report."""

from contextlib import suppress

from ....analysis.errors import InputError
from ....analysis.exams.cardiac.limits import Limits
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
from ....analysis.maps.tiles import Tile
from ....analysis.sensors.array import Kind
from ....analysis.wording import count
from ...report.content import Facts
from ...report.flow import THEME, LayoutBlock, heading, lines, stack
from . import report_words as words
from .report_figures import beat_figure, headlines, map_row, measure_table
from .sheets.beat_plot import shown_rows

# The least and the most height of the beat's figure, and of a map.
_BEAT_PX = (170, 300)
_MAP_PX = (112, 180)


def first_page(exam: CardiacExam, room: float) -> list[LayoutBlock]:
    """The beat and the maps. Both give way, so that they fit into the height `room`."""
    tiles, no_maps = _tiles(exam)
    if not tiles or exam.mapper is None:
        maps = [heading("Field maps"), *lines(no_maps)] if no_maps else []
        return [*_beat(exam, None, room - stack(maps).height), *maps]
    caption = _caption(
        f"{VIEW_WORDS} {POLARITY_WORDS} Each map has its own scale. "
        f"{gradiometer_words(exam.mapper)}"
    )
    title = heading("Field maps")
    surface = exam.mapper.surface
    room -= title.height + caption.height
    spare = room - stack(_beat(exam, surface, 0)).height - map_row(tiles, 0).height
    row = map_row(tiles, min(max(spare - 1, _MAP_PX[0]), _MAP_PX[1]))
    return [*_beat(exam, surface, room - row.height), title, stack([row, caption])]


def measure_blocks(exam: CardiacExam, limits: Limits) -> list[LayoutBlock]:
    if exam.beat is None or not exam.measures.table:
        return []
    title = "Measures" if exam.quality.usable else "Measures (from data that are not usable)"
    return [heading(title), *measure_table(exam.measures.table, limits)]


def conventions(exam: CardiacExam, with_torso: bool) -> Facts:
    """`with_torso`, the report has the sources in one."""
    with_maps = exam.mapper is not None and bool(_tiles(exam)[0])
    methods = words.method_facts(exam, with_maps)
    return [*methods, words.dipole_fact(with_torso)] if with_maps else methods


def _caption(text: str) -> LayoutBlock:
    return stack([LayoutBlock(3), *lines(text, pixels=9, colour=THEME.muted)])


def _tiles(exam: CardiacExam) -> tuple[tuple[Tile, ...], str]:
    """The maps, or why there are none although there is a field."""
    if exam.beat is None or not len(exam.info.array.picks(Kind.FIELD)):
        return (), ""
    try:
        mapped(exam)
        tiles = peak_tiles(exam)
    except InputError as error:
        return (), str(error)
    with suppress(InputError):
        tiles += integral_sheet(exam).tiles
    return tiles, "" if tiles else "No wave is marked, so none is mapped."


def _beat(exam: CardiacExam, surface: MapSurface | None, room: float) -> list[LayoutBlock]:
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
    height = min(max(spare, lowest), highest if surface else 210)
    return [title, stack([numbers, beat_figure(exam, beat, surface, height), caption])]
