"""The report's figures and its table of measures."""

from dataclasses import replace
from itertools import combinations_with_replacement, pairwise

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QPainter, QPen

from ....analysis.beats.values import AveragedBeat, Marks
from ....analysis.exams.cardiac.limits import Limits
from ....analysis.exams.cardiac.values import CardiacExam
from ....analysis.maps.surface import MapSurface
from ....analysis.maps.tiles import Tile
from ....analysis.measures import EDITED_MARK, Measure
from ....analysis.sensors.array import Kind
from ....analysis.units import format_si, round_up_125
from ....analysis.wording import milliseconds
from ...drawing import LEFT, RIGHT, draw_trace, label_at
from ...plots.chart import paint_charts
from ...plots.tiles import ABOVE_PX, BELOW_PX, TilePainter, shape_of
from ...report.flow import (
    HAIRLINE,
    THEME,
    WIDTH,
    LayoutBlock,
    beside,
    lines,
    paper_font,
    rule,
    stack,
)
from .sheets.beat_plot import beat_chart, shown_rows, with_marks

_GRID_PX = 264
_GUTTER_PX = 20
_COLUMN_PX = (WIDTH - 2 * _GUTTER_PX) / 3
_VALUE_PX = 78
_BEFORE_P_S = 0.06
_AFTER_T_S = 0.12
_HEADLINES = ("heart_rate_bpm", "pq_s", "qrs_s", "qt_s", "qtc_bazett_s", "qtc_fridericia_s")


def headlines(exam: CardiacExam) -> LayoutBlock:
    """The rate and the intervals, where a cardiologist looks for them first."""
    found = [measure for measure in exam.measures.table if measure.key in _HEADLINES]
    width = WIDTH / len(_HEADLINES)
    cells = [(0.0, LayoutBlock(0))]
    for place, measure in enumerate(found):
        name = lines(measure.title, width, 10, colour=THEME.muted)
        value = lines(_starred(measure), width, 14, True)
        automatic = lines(measure.edit_words, width, 9, colour=THEME.warning)
        cells.append((place * width, stack([*name, *value, *automatic, LayoutBlock(4)])))
    return beside(*cells)


def _starred(measure: Measure) -> str:
    return f"{measure.text}{EDITED_MARK}" if measure.automatic else measure.text


def _cropped(beat: AveragedBeat, marks: Marks) -> AveragedBeat:
    """Without the long quiet around the waves, which would only make them narrow."""
    first = 0 if marks.p_onset is None else beat.index(marks.p_onset - _BEFORE_P_S)
    stop = None if marks.t_end is None else beat.index(marks.t_end + _AFTER_T_S) + 1
    return replace(beat, start_s=beat.times[first], values=beat.values[:, first:stop])


def beat_figure(
    exam: CardiacExam, beat: AveragedBeat, surface: MapSurface | None, height: float
) -> LayoutBlock:
    """The butterfly over the ECG; beside them, the channels where they lie, if that is known."""
    beat = _cropped(beat, exam.marks)
    found = [chart for kind in (Kind.FIELD, Kind.ECG) if (chart := beat_chart(beat, kind)).lines]
    charts = [with_marks(chart, exam.marks, named=chart is found[0]) for chart in found]
    area = QRectF(0, 0, WIDTH - (_GRID_PX + 4 if surface else 0), height)

    def paint(painter: QPainter) -> None:
        painter.setFont(paper_font(10))
        if charts:
            paint_charts(painter, area, charts, (0.7, 0.3)[: len(charts)], THEME)
        if surface is not None:
            _grid(painter, beat, surface, QRectF(WIDTH - _GRID_PX, 16, _GRID_PX, height - 34))

    return LayoutBlock(height, paint)


def _grid(painter: QPainter, beat: AveragedBeat, surface: MapSurface, box: QRectF) -> None:
    array = beat.array
    shown = shown_rows(beat, Kind.FIELD)
    xy = array.positions[:, :2]
    scale = np.array([box.width(), box.height()]) / (np.ptp(xy, axis=0) + surface.pitch)
    width, height = scale * surface.pitch
    middles = (xy - (xy.min(axis=0) + xy.max(axis=0)) / 2) * scale * (
        1,
        -1,
    ) + box.center().toTuple()
    # Channels that share a site are stacked within its cell, in their own order.
    sites = np.unique(xy.round(4), axis=0, return_inverse=True)[1].ravel()
    same = sites[:, None] == sites
    height /= same.sum(axis=1).max()
    middles[:, 1] += (np.tril(same).sum(axis=1) - (same.sum(axis=1) + 1) / 2) * height
    peak = float(np.nanmax(np.abs(beat.values[shown]))) or 1e-15
    gain = 0.62 * height / peak
    along = np.linspace(-0.45, 0.45, beat.values.shape[1]) * width
    named = width > 30 and len(np.unique(xy.round(4), axis=0)) == len(xy)
    painter.setPen(QPen(THEME.border, HAIRLINE))
    painter.drawRect(box)
    painter.setFont(paper_font(7))
    for row, (x, y) in zip(array.placed, middles.tolist(), strict=True):
        painter.setPen(THEME.muted)
        if named and len(array.names[row]) < 7:
            label_at(painter, x + 0.45 * width, y - 0.36 * height, array.names[row], RIGHT)
        if row in shown:
            painter.setPen(QPen(THEME.trace, HAIRLINE))
            draw_trace(painter, x + along, y - gain * beat.values[row])
        elif array.names[row] in array.bads:
            label_at(painter, x, y, "left out" if named else "×")
    painter.setPen(THEME.text)
    painter.setFont(paper_font(10, bold=True))
    label_at(painter, box.left(), box.top() - 7, "R", LEFT)
    label_at(painter, box.right(), box.top() - 7, "L", RIGHT)
    painter.setFont(paper_font(10))
    label_at(painter, box.center().x(), box.top() - 7, "Head")
    size = round_up_125(5 / gain)
    y = box.bottom() + 10
    painter.setPen(QPen(THEME.muted, 2 * HAIRLINE))
    painter.drawLine(
        QLineF(box.left() + 2, y - gain * size / 2, box.left() + 2, y + gain * size / 2)
    )
    label_at(painter, box.left() + 8, y, format_si(size, array.channels[shown[0]].unit), LEFT)
    span = f"each {milliseconds(beat.times[0])} to {milliseconds(beat.times[-1])}"
    label_at(painter, box.right(), y, span, RIGHT)


def map_row(tiles: tuple[Tile, ...], tallest: float) -> LayoutBlock:
    width = WIDTH / len(tiles)
    height = min((width - 18) * shape_of(tiles[0]), tallest) + ABOVE_PX + BELOW_PX

    def paint(painter: QPainter) -> None:
        maps = TilePainter(painter, THEME, paper_font(10), HAIRLINE)
        for place, tile in enumerate(tiles):
            maps.labelled(tile, QRectF(place * width, 2, width, height), text_px=10)

    return LayoutBlock(height + 2, paint, " ".join(f"{tile.title} {tile.detail}" for tile in tiles))


def measure_table(table: tuple[Measure, ...], limits: Limits) -> list[LayoutBlock]:
    """Groups in three columns. What was not measured points to a numbered reason below them."""
    limits = limits.only({measure.key for measure in table if measure.value is not None})
    groups: dict[str, list[Measure]] = {}
    for measure in table:
        groups.setdefault(measure.group, []).append(measure)
    reasons: list[str] = []
    absent: dict[str, list[str]] = {}
    parts = []
    for name, measures in groups.items():
        if all(measure.value is None and not measure.automatic for measure in measures):
            why = " ".join(dict.fromkeys(measure.reason for measure in measures))
            absent.setdefault(why, []).append(name)
        else:
            rows = [
                _measure_row(measure, limits.words(measure.key), reasons) for measure in measures
            ]
            parts.append(
                stack(
                    [LayoutBlock(3), *lines(name, _COLUMN_PX, 10, bold=True), *rows, LayoutBlock(4)]
                )
            )
    notes = [f"[{place}] {reason}" for place, reason in enumerate(reasons, 1)]
    notes += [f"Not measured: {'; '.join(names)}. {why}" for why, names in absent.items()]
    notes += limits.notes()
    blocks = lines("\n".join(notes), pixels=9, colour=THEME.muted)
    if not parts:
        return blocks
    cuts = combinations_with_replacement(range(len(parts), 0, -1), 2)
    ways = ([parts[a:b] for a, b in pairwise((0, *cut[::-1], len(parts)))] for cut in cuts)
    columns = min(ways, key=lambda way: max(sum(part.height for part in c) for c in way))
    placed = ((i * (_COLUMN_PX + _GUTTER_PX), stack(column)) for i, column in enumerate(columns))
    return [beside(*placed), *blocks]


def _measure_row(measure: Measure, limit: str, reasons: list[str]) -> LayoutBlock:
    text = _starred(measure)
    if measure.value is None and measure.reason:
        if measure.reason not in reasons:
            reasons.append(measure.reason)
        text += f" [{reasons.index(measure.reason) + 1}]"
    name = stack(lines(measure.title, _COLUMN_PX - _VALUE_PX, 10))
    value = stack(lines(text, _VALUE_PX, 10, right=True))
    automatic = lines(measure.edit_words, _COLUMN_PX, 9, colour=THEME.warning, right=True)
    row = beside((0, name), (_COLUMN_PX - _VALUE_PX, value))
    published = lines(limit, _COLUMN_PX, 9, colour=THEME.muted, right=True)
    return stack([row, *automatic, *published, rule(_COLUMN_PX, THEME.grid, 2.5)])
