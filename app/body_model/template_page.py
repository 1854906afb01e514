"""Takes the template torso's sizes from the operator."""

from ...analysis.bodies.template_torso import ADULT, CHILD, DEFAULT_GAP_M, check_gap, check_size
from ...analysis.bodies.torso_accuracy import ChestModel, trust_sentence
from ...analysis.conductors.choice import ConductorChoice, TemplateTorso
from ...analysis.errors import InputError
from ...widgets.body_model.chest_pages import SizesPage
from ..kinds.body_model_page import BodyModelPage
from ..model.console import ConsoleModel

# Beyond the edge of any scan.
_FURTHEST_HEART_M = 0.25


class TemplatePage(BodyModelPage):
    title = "Template torso"

    def __init__(self, model: ConsoleModel) -> None:
        super().__init__(model)
        panel = SizesPage()
        self.panel: SizesPage = panel
        conductor = model.conductor
        panel.show_size(*ADULT, is_measured=False)
        panel.gap.show_metres(DEFAULT_GAP_M)
        panel.form.setRowVisible(panel.follow, conductor.can_follow_heart)
        panel.follow.setChecked(conductor.can_follow_heart and conductor.follows_heart)
        panel.follow.toggled.connect(self._follow)
        panel.adult.clicked.connect(lambda: panel.show_size(*ADULT, is_measured=False))
        panel.child.clicked.connect(lambda: panel.show_size(*CHILD, is_measured=False))
        panel.use.clicked.connect(self._use)
        self.follow(conductor.heart_moved, self._show_heart)

    def made(self, choice: ConductorChoice) -> bool:
        return isinstance(choice, TemplateTorso)

    def show_choice(self, choice: ConductorChoice) -> None:
        assert isinstance(choice, TemplateTorso)
        self.panel.show_size(choice.width_m, choice.depth_m, not choice.assumed)
        self.panel.gap.show_metres(choice.gap_m)
        self.panel.heart.show_metres(choice.heart_xy_m)
        self.panel.show_note("")
        self._show_heart()

    def trust(self, choice: ConductorChoice) -> str:
        assert isinstance(choice, TemplateTorso)
        model = ChestModel.ASSUMED_TEMPLATE if choice.assumed else ChestModel.MEASURED_TEMPLATE
        return trust_sentence(model)

    def _show_heart(self) -> None:
        if (place := self.model.conductor.followed_xy_m) is not None:
            self.panel.heart.show_metres(place)

    def _follow(self, follows: bool) -> None:
        """A torso that stops following stays where it is."""
        conductor = self.model.conductor
        place = conductor.followed_xy_m
        if place is not None and not follows:
            conductor.choose(conductor.choice.model_copy(update={"heart_xy_m": place}))
        conductor.follow_heart(follows)

    def _use(self) -> None:
        panel = self.panel
        try:
            check_size(panel.chest_width.metres, panel.chest_depth.metres)
            check_gap(panel.gap.metres)
            _check_heart_offset(panel.heart.metres)
        except InputError as error:
            panel.show_note(str(error), is_problem=True)
            return
        choice = TemplateTorso(
            width_m=panel.chest_width.metres,
            depth_m=panel.chest_depth.metres,
            gap_m=panel.gap.metres,
            # A followed place is stored only while the guidance still sees the heart.
            heart_xy_m=(0.0, 0.0) if panel.follow.isChecked() else panel.heart.metres,
            assumed=not panel.measured.isChecked(),
        )
        self.model.conductor.choose(choice)
        panel.show_note("")


def _check_heart_offset(offset_m: tuple[float, float]) -> None:
    if (furthest := max(map(abs, offset_m))) > _FURTHEST_HEART_M:
        raise InputError(
            f"The heart's offset must be at most {1e3 * _FURTHEST_HEART_M:g} mm either way, "
            f"not {1e3 * furthest:g} mm."
        )
