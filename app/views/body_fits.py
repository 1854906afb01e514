"""Keeps a dipole fitter ready in the chosen body, wherever the patient lies."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

from ...analysis.arrays import Floats
from ...analysis.bodies.hull import NEAR_HEART_M, Hull
from ...analysis.conductors.choice import ConductorChoice, OwnSurfaces, TemplateTorso
from ...analysis.errors import InputError
from ...analysis.inverse.fit import DipoleFitter
from ...analysis.maps.mapper import Mapper
from ...analysis.sensors.array import Body
from ..model.console import ConsoleModel

if TYPE_CHECKING:
    from ...analysis.conductors.boundary_elements import BoundaryElements

_JOB = "body fit"
# A fit that ends this near to where sources may not lie was stopped there.
_AT_BOUND_M = 1e-3


@dataclass(frozen=True, eq=False)
class BodyFit:
    """The `fitter` serves the channels of this `mapper` only. `caption` names the model."""

    conductor: "BoundaryElements"
    mapper: Mapper
    fitter: DipoleFitter
    caption: str
    heart: Hull | None = None

    def is_off_heart(self, position: Floats) -> bool:
        return self.heart is not None and bool(self.heart.outside_m(position) > NEAR_HEART_M)

    def is_at_bound(self, position: Floats) -> bool:
        return bool(self.conductor.region.clearance(position[None])[0] < _AT_BOUND_M)


class BodyFits:
    """`ready` is None in a half-space or a sphere, and until the chosen body has its fitter.

    `changed` is called when it is another. The body goes to `overlays.body_model`.
    """

    def __init__(self, model: ConsoleModel, changed: Callable[[], object]) -> None:
        self._model = model
        self._changed = changed
        self.ready: BodyFit | None = None
        self._mapper: Mapper | None = None
        self._solved: BoundaryElements | None = None
        model.conductor.changed.connect(self._follow_choice)
        model.conductor.heart_moved.connect(self._prepare)
        # It is set once the head has settled in a new place.
        model.overlays.sphere_centre.changed.connect(self._prepare)

    def stop(self) -> None:
        """Until `serve` is called for the next source."""
        self._mapper = None
        self._solved = None
        self._drop()

    def serve(self, mapper: Mapper) -> None:
        """The mapper of the map on the screen. Nothing is prepared before the first call."""
        if mapper is not self._mapper:
            self._mapper = mapper
            if self._solved is None:
                self._follow_choice()
            else:
                self._prepare()

    def _drop(self) -> None:
        self._model.pool.cancel(_JOB)
        self._model.messages.withdraw(_JOB)
        self._model.overlays.body_model.reset()
        self.ready = None

    def _follow_choice(self) -> None:
        if self._mapper is None:
            return
        model = self._model
        # One position of a scan has too few sensors for a fit, and the body moves between them.
        is_scanning = not model.file.is_open and model.link.plan is not None
        has_body = not is_scanning and model.conductor.body is not None
        solved = cast("BoundaryElements", model.conductor.ready) if has_body else None
        if solved is not self._solved:
            self._solved = solved
            self._drop()
            self._prepare()
            self._changed()

    def _prepare(self) -> None:
        solved = self._solved
        mapper = self._mapper
        if solved is None or mapper is None:
            return
        model = self._model
        caption = _caption(model.conductor.choice)
        head_move = model.overlays.head_pose.value.move
        move = model.conductor.heart_move if head_move is None else head_move

        def work() -> BodyFit:
            conductor = solved if move is None else solved.moved(move)
            organ = conductor.model.organ
            heart = Hull(organ) if organ and mapper.array.body is Body.CHEST else None
            fitter = DipoleFitter(conductor, mapper.operator)
            return BodyFit(conductor, mapper, fitter, caption, heart)

        def done(fit: BodyFit) -> None:
            self.ready = fit
            model.messages.withdraw(_JOB)
            # The 3D view moves a head by itself.
            self._show(fit.conductor if head_move is None else solved)
            self._changed()

        def refused(error: InputError) -> None:
            self.ready = None
            name = mapper.conductor.name
            model.warn(_JOB, f"The map's dipole is fitted in {name}, not in the body. {error}")
            self._show(solved)
            self._changed()

        model.pool.submit(_JOB, work, done, refused)

    def _show(self, conductor: "BoundaryElements") -> None:
        shown = self._model.overlays.body_model
        if shown.value is not conductor.model:
            shown.set(conductor.model)


def usual_caption(mapper: Mapper) -> str:
    return "half-space" if mapper.array.is_flat else "sphere"


def _caption(choice: ConductorChoice) -> str:
    if isinstance(choice, TemplateTorso):
        return "assumed torso" if choice.assumed else "template torso"
    if isinstance(choice, OwnSurfaces):
        return "own surfaces" if choice.misfit_m is None else "fitted template"
    return "template head"
