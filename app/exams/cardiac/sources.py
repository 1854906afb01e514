"""Places the open cardiac exam's sources in the chosen body model, for its panel and in 3D."""

from dataclasses import replace
from functools import partial

from ....analysis.bodies.surface_values import SurfaceValues
from ....analysis.conductors.choice import ConductorChoice, Usual
from ....analysis.errors import InputError
from ....analysis.exams.cardiac.sources.density import TITLE, UNIT
from ....analysis.exams.cardiac.sources.found import HeartSources
from ....analysis.exams.cardiac.sources.words import model_words
from ....analysis.progress import Progress
from ....analysis.wording import milliseconds
from ....widgets.exams.cardiac.sources.panel import SourcesPanel
from ....widgets.exams.cardiac.sources.ventricles import VentricleView, marks_of, views_of
from ...kinds.controller import ReviewController
from ...model.console import ConsoleModel
from ...model.value import Value
from .result import CardiacResult
from .source_finder import SourceFinder

_JOB = "heart's sources"
_ORIGIN = "Origin"


class SourcesController(ReviewController[CardiacResult]):
    """`sources` are those of the result in the chosen model, and None until they are found."""

    dock = "sources"
    title = "Sources"

    def __init__(self, model: ConsoleModel, shown: Value[CardiacResult | None]) -> None:
        super().__init__(model)
        self._shown = shown
        self.sources: HeartSources | None = None
        self._asked: tuple[SourceFinder, ConductorChoice] | None = None
        self.panel: SourcesPanel = SourcesPanel(model.theme)
        self.panel.in_3d.toggled.connect(self._show_instant)
        self.follow(shown.changed, self._update)
        self.follow(model.conductor.changed, self._update)
        self.follow(model.cursor.view_changed, self._update)
        self.follow(model.cursor.moved, self._show_instant)
        self.follow(model.overlays.body_model.changed, self._lend_ventricles)

    @property
    def result(self) -> CardiacResult | None:
        """That of the shape of beat in view."""
        return self._shown.value

    def close(self) -> None:
        self.model.exam.jobs.cancel(_JOB)
        super().close()

    def _update(self) -> None:
        result = self.result
        choice = self.model.conductor.choice
        if result is None:
            exam = self.model.exam
            self._forget("", "Placing the sources…" if exam.result else exam.why_no_result)
        elif self._asked != (result.finder, choice):
            reason = result.finder.why_not(choice) or self._why_wait()
            self._forget(model_words(choice), reason or "Placing the sources…")
            if not reason:
                self._asked = result.finder, choice
                work = partial(_found, result.finder, choice)
                self.model.exam.jobs.run(
                    _JOB, "Placing the sources", work, self._take, self._refused
                )
        self._show_overlays()

    def _why_wait(self) -> str:
        # Asking for the conductor prepares it, which a look at the samples need not pay for.
        if not self.model.cursor.shows_average:
            return "Choose Averaged beat to place the sources."
        return self.model.conductor.why_not

    def _forget(self, model: str, message: str) -> None:
        self.model.exam.jobs.cancel(_JOB)
        self._asked = None
        self.sources = None
        self.panel.show_message(model, message)

    def _refused(self, error: InputError) -> None:
        self._forget(model_words(self.model.conductor.choice), f"No source is placed. {error}")

    def _take(self, found: tuple[HeartSources, list[VentricleView]]) -> None:
        self.sources, views = found
        self.panel.show_sources(model_words(self.model.conductor.choice), self.sources, views)
        self._lend_ventricles()
        self._show_overlays()

    def _lend_ventricles(self) -> None:
        """The 3D view shows the borrowed ones, on which the image lies."""
        shown = self.model.overlays.body_model
        ventricles = self.sources.torso.ventricles if self.sources else None
        if ventricles is not None and shown.value is not None and shown.value.organ is None:
            shown.set(replace(shown.value, organ=ventricles))

    def _show_origins(self) -> None:
        overlays = self.model.overlays
        origins = self.sources.origins if self.sources else ()
        wanted = {f"{_ORIGIN} {each.shape}": [each.dipole] for each in origins if each.dipole}
        gone = [g for g, shown in overlays.dipoles.value.items() if shown and g.startswith(_ORIGIN)]
        for group in dict.fromkeys([*gone, *wanted]):
            overlays.show_dipoles(group, wanted.get(group, ()))

    def _show_overlays(self) -> None:
        overlays = self.model.overlays
        sources = self.sources
        self._show_origins()
        if self.result is None or not self.model.cursor.shows_average:
            overlays.paths.reset()
        else:
            measures = self.result.exam.measures
            # A half-space's paths never stand in for those of a torso that is not ready.
            found = measures if isinstance(self.model.conductor.choice, Usual) else sources
            currents = (found.qrs_path, found.t_path) if found else (None, None)
            overlays.paths.set((*currents, measures.magnetic_path))
        self._show_instant()

    def _show_instant(self) -> None:
        cursor = self.model.cursor
        image = None
        caption = "Choose Averaged beat to see the current density."
        if self.sources is not None and cursor.shows_average:
            values = self.sources.density(cursor.time_s)
            caption = f"{TITLE} at {milliseconds(cursor.time_s)}"
            if isinstance(values, str):
                caption = f"No image at {milliseconds(cursor.time_s)}. {values}"
            else:
                image = SurfaceValues(values, TITLE, UNIT)
        self.panel.canvas.show_image(image, caption)
        if image is not None and self.panel.in_3d.isChecked():
            self.model.overlays.surface_values.set(image)
        else:
            self.model.overlays.surface_values.reset()


def _found(
    finder: SourceFinder, choice: ConductorChoice, progress: Progress
) -> tuple[HeartSources, list[VentricleView]]:
    sources = finder.find(choice, progress)
    ventricles = sources.torso.ventricles
    return sources, views_of(ventricles, marks_of(sources)) if ventricles else []
