"""The traces, the map and the 3D view with their playback, for the instrument and a file alike."""

from collections.abc import Sequence
from functools import partial

from ...analysis.inverse.dipole import Dipole
from ...widgets.body3d.panel import BodyPanel
from ...widgets.controls import action
from ...widgets.fieldmap.panel import MapPanel
from ...widgets.positioning import PositioningPanel
from ...widgets.traces.panel import TracesPanel
from ...widgets.transport import Transport
from ..model.console import ConsoleModel
from ..model.overlays import Overlays
from ..review.views import ReviewViews
from .display import Display
from .fields import FieldViews
from .filter_control import FilterControl
from .time_control import TimeControl


class Viewer:
    """Builds the shared views' controllers.

    `view_actions` and the two menus are for the menu bar.
    """

    def __init__(
        self,
        model: ConsoleModel,
        traces: TracesPanel,
        field_map: MapPanel,
        body: BodyPanel,
        positioning: PositioningPanel,
        transport: Transport,
    ) -> None:
        self.fields = FieldViews(model, field_map, body, positioning)
        self.filters = FilterControl(model, traces)
        self.display = Display(model, traces, self.fields)
        self.review = ReviewViews(model, self.display, traces, field_map, transport)
        self.time = TimeControl(model, self.display, self.review, traces, transport)
        self.filter_menu = traces.filter_menu
        self.view_actions = [transport.other_view, field_map.overlays.menuAction()]
        holds = {"F": "Map &follows the stream", "R": "Hold the R peak", "T": "Hold the T peak"}
        for place, (key, text) in enumerate(holds.items()):
            choose = partial(field_map.choose_hold, place)
            self.view_actions.append(action(transport.window(), text, choose, key))
        model.view.ticked.connect(lambda: field_map.show_paused(model.view.is_still))
        _follow_overlays(model.overlays, body)

    def close(self) -> None:
        self.display.close()


def _follow_overlays(overlays: Overlays, body: BodyPanel) -> None:
    def show_dipoles(groups: dict[str, Sequence[Dipole]]) -> None:
        for group, dipoles in groups.items():
            body.show_dipoles(group, dipoles)

    overlays.heart_position.changed.connect(body.set_heart_position)
    overlays.paths.changed.connect(lambda paths: body.show_paths(*paths))
    overlays.head_pose.changed.connect(
        lambda pose: body.show_head_pose(pose.move, pose.coils, pose.target)
    )
    overlays.head_shape.changed.connect(body.show_head_shape)
    overlays.scalp.changed.connect(body.show_scalp)
    overlays.image.changed.connect(lambda image: body.show_image(*image))
    overlays.dipoles.changed.connect(show_dipoles)
