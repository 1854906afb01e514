"""Keeps the positioning target, and the heart in the 3D view, supplied from the analysis pool."""

from collections.abc import Callable

from ...analysis.beats.guidance import Guidance, Status
from ...analysis.beats.listen import BeatSearch, listen
from ...analysis.errors import InputError
from ...analysis.signal.display import Stretch
from ..pool import AnalysisPool
from ..shell.panels import Panels
from .map_memory import Strongest, strongest_of
from .mapper_supply import MapperSupply


class BeatWatch:
    def __init__(self, panels: Panels, pool: AnalysisPool, supply: MapperSupply) -> None:
        self._panels = panels
        self._pool = pool
        self._supply = supply

    def look(
        self,
        recent: Callable[[], Stretch],
        sfreq: float,
        live: bool,
        then: Callable[[BeatSearch, Strongest], object],
    ) -> None:
        """`then` gets the beats, and the largest value in their R peak's map."""
        panels = self._panels
        bads = self._supply.array.bads
        mappers = self._supply.mappers
        before = panels.positioning.guidance
        method = panels.map.map_style.method

        def work() -> tuple[BeatSearch, Strongest]:
            stretch = recent()
            heard = listen(mappers, bads, stretch, sfreq, before, live)
            if heard.beats is None:
                return heard, Strongest()
            mapper = mappers.get(bads, stretch.values[:, -1])
            return heard, strongest_of(mapper, heard.beats.mean_r[:, None], method)

        def done(found: tuple[BeatSearch, Strongest]) -> None:
            guidance = found[0].guidance
            panels.positioning.show_guidance(guidance)
            if guidance.source is not None:
                panels.body.set_heart_position(guidance.source)
            then(*found)

        self._pool.submit("beats", work, done, self.withdraw)

    def withdraw(self, error: InputError) -> None:
        self._panels.positioning.show_guidance(Guidance(Status.UNKNOWN, "No guidance", str(error)))
