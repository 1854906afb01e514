from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

from isofield.analysis.conductors.usual import conductor_for
from isofield.analysis.errors import InputError
from isofield.analysis.maps.frame import Component, Method
from isofield.analysis.sensors.pickup import Pickup
from isofield.app.arguments import parse
from isofield.app.commands import map as map_command
from isofield.app.model.console import ConsoleModel
from isofield.app.settings import Settings
from isofield.app.shell.panels import Panels
from isofield.app.views.fields import FieldViews
from isofield.app.views.mapper_supply import MapperSupply
from isofield.widgets.fieldmap.words import title_of
from isofield.widgets.theme import load_theme
from support import grid_array, moment_at, simulate_file

ARRAY, PLACE = grid_array(), np.array([0.01, 0, -0.08])
LEAD = conductor_for(ARRAY).lead_field(Pickup.of_coils(ARRAY.placed_coils))(PLACE[None])
VALUES = LEAD[:, 0] @ moment_at(45)
LESS_MEAN = np.eye(36) - 1 / 36


@pytest.fixture
def model(qapp):
    model = ConsoleModel(Settings())
    yield model
    model.pool.close()


@pytest.fixture
def shown(model, until):
    panels = Panels(load_theme("dark"))
    panels.body = Mock()
    views = FieldViews(model, panels.map, panels.body, panels.positioning)
    views._build_anatomy = lambda _: views._built(Mock())
    views.set_source(ARRAY)
    views.show_instant(VALUES, 1.0, flowing=False)
    until(lambda: panels.map.canvas.frame)
    return views, panels


def test_the_map_runs_on_while_its_cleaning_changes(shown, until):
    views, panels = shown
    canvas = panels.map.canvas
    canvas.show_message = Mock()
    views.set_array(replace(ARRAY, compensation=LESS_MEAN))
    views.show_instant(LESS_MEAN @ VALUES, 2.0, flowing=False)
    until(lambda: canvas.frame.time_s == 2 and canvas.dipole.dipole.gof > 0.999999)
    assert canvas.dipole.dipole.position == pytest.approx(PLACE, abs=1e-4)
    canvas.show_message.assert_not_called()


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0)])
def test_cleaning_sphere_and_bad_channels_compose(order, model, until):
    pool = model.pool
    ready, origin = [], np.array([0, 0.01, 0.05])
    supply = MapperSupply(pool, ready.append, pytest.fail)
    supply.start(ARRAY, has_map=True)
    changes = (
        lambda: supply.set_array(replace(supply.array, compensation=LESS_MEAN)),
        lambda: supply.set_sphere(origin),
        lambda: supply.set_bads(frozenset(["S3"])),
    )
    for index in order:
        changes[index]()
    until(lambda: not pool.busy("prepare") and not pool.busy("sphere"))
    array = ready[-1].array
    assert array.compensation is LESS_MEAN and array.origin is origin and array.bads == {"S3"}
    assert supply.mappers.get(array.bads) is ready[-1]


def test_the_panel_maps_each_component_and_says_where_it_comes_from(shown, until):
    views, panels = shown
    panel, canvas = panels.map, panels.map.canvas
    assert "components" not in vars(views._mapper)
    actions = {Component(a.data()): a for a in panel.components.actions() if a.isVisible()}
    assert list(actions) == ["normal", "x", "y", "z", "magnitude", "gradient"]

    def choose(component):
        actions[component].trigger()
        until(lambda: canvas.frame.component is component)
        canvas.grab()
        return title_of(canvas.frame, ARRAY.body)[1]

    panel.vectors.trigger()
    assert choose(Component.X) == "Bx, model" and not panel.method_box.isEnabled()
    assert canvas.frame.vectors is not None and canvas.frame.arrows is None
    assert panels.body.show_frame.call_args[0][0] is canvas.frame
    assert choose(Component.GRADIENT) == "Planar gradient, measured"
    assert panels.body.show_frame.call_args[0][0].component is Component.NORMAL
    panel.method_box.setCurrentIndex(1)
    panel.scale_box.setCurrentText("5 pT/cm")
    until(
        lambda: canvas.frame.method is Method.MODEL and abs(canvas.frame.limit / 5e-10 - 1) < 1e-9
    )
    assert choose(Component.NORMAL) == "Normal component, Akima"


def test_the_command_writes_the_chosen_component(tmp_path, qapp):
    file = simulate_file(tmp_path / "heart.h5", 1, "mcg62")

    def run(component, suffix=".npz"):
        out = tmp_path / f"{component}{suffix}"
        arguments = parse(["map", str(file), "--time=0.5", "--method=model", f"--out={out}"])
        arguments.component = component
        map_command.run(arguments)
        return out

    def load(component, key):
        with np.load(run(component)) as stored:
            return stored[key], stored["x_m"], stored["y_m"]

    (bz, x, y), gradient = load("z", "field_t"), load("gradient", "gradient_t_per_m")[0]
    expected = np.hypot(*np.gradient(bz, y, x))
    assert gradient[10:30, 10:30] / expected[10:30, 10:30] == pytest.approx(1, abs=0.01)
    assert run("magnitude", ".png").stat().st_size > 10_000
    with pytest.raises(InputError, match="Choose from x, y, z"):
        run("phi")
