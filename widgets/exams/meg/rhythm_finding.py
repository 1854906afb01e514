"""The result of a rhythm analysis, as the panel and the report show it."""

from dataclasses import dataclass, replace

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from ....analysis.rhythms.maps import LevelMap
from ...plots.chart import Chart, paint_chart
from ...plots.level_map import paint_level_map
from ...report.section import Section
from ...theme import Theme

_MAP_SHARE = 0.32


@dataclass(frozen=True, eq=False)
class RhythmResult:
    """`lines` say what was found and `method` how. `channels` are ringed on the map."""

    title: str
    lines: tuple[str, ...]
    method: str
    chart: Chart
    level_map: LevelMap | None = None
    channels: tuple[str, ...] = ()

    def section(self) -> Section:
        return Section(self.title, " ".join([*self.lines, self.method]), paint=self._paint)

    def _paint(self, painter: QPainter, area: QRectF, theme: Theme) -> None:
        width = _MAP_SHARE * area.width() if self.level_map else 0
        paint_chart(painter, area.adjusted(0, 0, -width, 0), self.chart, theme)
        if self.level_map:
            beside = area.adjusted(area.width() - width, 0, 0, 0)
            paint_level_map(painter, beside, self.level_map, on_paper(theme), self.channels)


def on_paper(theme: Theme) -> Theme:
    """A map's surround has the panel's colour, which would print as a grey box."""
    return replace(theme, panel=theme.plot)
