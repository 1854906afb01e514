"""The Body model panel's pages that belong to no one kind of exam."""

from typing import Any

from ...analysis.bodies import head_accuracy
from ...analysis.bodies.torso_accuracy import ChestModel, trust_sentence
from ...analysis.conductors.choice import ConductorChoice, OwnSurfaces, TemplateTorso, Usual
from ...analysis.sensors.array import Body
from ...analysis.sensors.operator import Channels
from ...widgets.body_model.parts import Page
from ..kinds.body_model_page import BodyModelPage
from ..kinds.kind import ExamKind
from ..model.console import ConsoleModel
from .file_pages import OwnSurfacesPage, PointCloudPage
from .template_page import TemplatePage

_HALF_SPACE = "A flat body without sides. It needs no sizes, and the maps are always drawn in it."
_SPHERE = "A sphere in place of the head. It needs no surfaces, and cannot serve EEG."


def shared_pages(model: ConsoleModel, kind: ExamKind[Any]) -> list[BodyModelPage]:
    pages: list[BodyModelPage] = []
    if TemplateTorso in kind.conductors:
        pages.append(TemplatePage(model))
    if OwnSurfaces in kind.conductors and kind.body is Body.CHEST:
        pages += [OwnSurfacesPage(model), PointCloudPage(model)]
    if Usual in kind.conductors:
        pages.append(UsualPage(model, kind.body))
    return pages


class UsualPage(BodyModelPage):
    """The half-space or the sphere."""

    def __init__(self, model: ConsoleModel, body: Body) -> None:
        super().__init__(model)
        self._body = body
        self.title = "Half-space" if body.facts.flat else "Sphere"
        explanation = _HALF_SPACE if body.facts.flat else _SPHERE
        self.panel: Page = Page(explanation, f"Use the {self.title.lower()}")
        self.panel.use.clicked.connect(lambda: model.conductor.choose(Usual()))

    def made(self, choice: ConductorChoice) -> bool:
        return isinstance(choice, Usual)

    def trust(self, choice: ConductorChoice) -> str:
        if self._body is Body.HEAD:
            return head_accuracy.trust_sentence(choice, Channels.MEG)
        return trust_sentence(ChestModel.HALF_SPACE) if self._body is Body.CHEST else ""
