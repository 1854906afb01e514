"""Keeps the positioning target, and the heart in the 3D view, supplied from the analysis pool."""

from collections.abc import Callable
from dataclasses import replace

from ...analysis.beats.guidance import Guidance, Status
from ...analysis.beats.listen import BeatSearch, listen
from ...analysis.errors import InputError
from ...analysis.maps.suspects.values import Suspicion
from ...analysis.signal.display import Stretch
from ...widgets.fieldmap.panel import MapPanel
from ...widgets.positioning import PositioningPanel
from ..model.console import ConsoleModel
from .map_memory import Strongest, strongest_of
from .mapper_supply import MapperSupply


class BeatWatch:
    def __init__(
        self,
        model: ConsoleModel,
        field_map: MapPanel,
        positioning: PositioningPanel,
        supply: MapperSupply,
    ) -> None:
        self._pool = model.pool
        self._model = model
        self._map = field_map
        self._positioning = positioning
        self._supply = supply
        self._last: BeatSearch | None = None

    def look(
        self,
        recent: Callable[[], Stretch],
        sfreq: float,
        live: bool,
        then: Callable[[BeatSearch, Strongest], object],
    ) -> None:
        """`then` gets the beats, and the largest value in their R peak's map."""
        bads = self._supply.array.bads
        mappers = self._supply.mappers
        before = self._positioning.guidance
        method = self._map.map_style.method
        last = self._last if live else None

        def work() -> tuple[BeatSearch, Strongest]:
            stretch = recent()
            search = listen(mappers, bads, stretch, sfreq, before, live, last)
            if search.beats is None:
                return search, Strongest()
            mapper = mappers.get(bads, stretch.values[:, -1])
            return search, strongest_of(mapper, search.beats.mean_r[:, None], method)

        def done(found: tuple[BeatSearch, Strongest]) -> None:
            self._last = found[0]
            guidance = _with_suspects(found[0].guidance, self._model.view.suspicion)
            self._positioning.show_guidance(guidance)
            self._follow_heart(guidance)
            then(*found)

        self._pool.submit("beats", work, done, self.withdraw)

    def withdraw(self, error: InputError) -> None:
        guidance = Guidance(Status.UNKNOWN, "No guidance", str(error))
        self._positioning.show_guidance(guidance)
        self._follow_heart(guidance)

    def _follow_heart(self, guidance: Guidance) -> None:
        """In a file the patient lies still, so the heart stays put."""
        if self._model.file.is_open:
            return
        self._model.conductor.see_heart(guidance.offset)
        if guidance.source is not None:
            self._model.overlays.heart_position.set(guidance.source)


def _with_suspects(guidance: Guidance, suspicion: Suspicion) -> Guidance:
    if suspicion.is_hopeless:
        detail = "Too many channels disagree with their neighbours. Check the wiring."
        rate = guidance.heart_rate_bpm
        return Guidance(Status.NOT_DIPOLAR, "No guidance", detail, heart_rate_bpm=rate)
    if suspicion.suspects and not guidance.detail:
        return replace(guidance, detail=f"Without {suspicion.listed(2)}.")
    return guidance
