"""The Body model panel, and the dipole on the map in the body that it chooses."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from PySide6.QtWidgets import QFileDialog

from isofield.analysis.bodies.placing import FileAxes
from isofield.analysis.bodies.template_torso import ADULT, CHILD, template_torso, under_array
from isofield.analysis.conductors.choice import OwnSurfaces, TemplateTorso, Usual
from isofield.analysis.sensors.operator import SpatialOperator
from isofield.app.exams.cardiac.kind import Cardiac
from isofield.app.model.overlays import HeldMap
from isofield.app.model.step import Step
from isofield.widgets.body3d.labels import dipole_readout


def page_of(console, title):
    console.body_model.open.trigger()
    panel = console.body_model.panel
    panel.way.setCurrentText(title)
    page = console.body_model.pages[panel.way.currentIndex()]
    assert page.title == title and page.panel.isVisible()
    return page.panel


def shown_dipole(console):
    return console.window.panels.map.canvas.dipole


def model_on_map(console):
    return getattr(shown_dipole(console), "model", None)


def shown_heart(console):
    body = console.model.overlays.body_model.value
    return np.full(3, np.nan) if body is None else body.organ.vertices.mean(axis=0)


def hold(console, until, values, caption):
    console.model.overlays.held_map.set(HeldMap(values, 0.0, caption))
    until(lambda: console.window.panels.map.canvas.caption == caption)
    return shown_dipole(console)


def field_of(console, conductor, place):
    array = console.model.view.array
    lead = conductor.lead_field(SpatialOperator(array).pickup)(np.array([place]))
    values = np.zeros(len(array))
    values[array.placed] = lead[:, 0] @ (2e-6, -1e-6, 0)
    return values


def record_and_review(console, until):
    model = console.model
    model.record_wanted.emit()
    until(lambda: model.acquisition.recorder and model.acquisition.recorder.seconds > 1)
    model.acquisition.finish_recording()
    model.step_wanted.emit(Step.REVIEW)
    until(lambda: model.file.raw is not None)


def save_ellipsoid(path, radii_mm, centre_mm, turn=lambda points: points, is_open=False):
    ball = trimesh.creation.icosphere(2)
    faces = ball.faces[1:] if is_open else ball.faces
    trimesh.Trimesh(turn(ball.vertices * radii_mm + centre_mm), faces).export(path)
    return str(path)


def test_the_torso_follows_the_bed_and_review_keeps_sizes_and_place(launch, until):
    console = launch(profile="mcg36")
    model = console.model
    until(lambda: model_on_map(console) == "assumed torso")
    page = page_of(console, "Template torso")
    assert "assumed to be 330 mm wide" in console.body_model.panel.in_use.text()

    page.chest_width.setValue(33)
    page.use.click()
    assert "must be 90 to 550 mm" in page.note.text() and model.conductor.is_default
    page.child.click()
    assert (page.chest_width.metres, page.chest_depth.metres) == CHILD
    assert not page.measured.isChecked()
    page.chest_width.setValue(320)
    page.chest_depth.setValue(230)
    page.use.click()
    until(lambda: model_on_map(console) == "template torso")
    thorax = model.overlays.body_model.value.compartments[0].surface
    assert np.ptp(thorax.vertices, axis=0)[[0, 2]] == pytest.approx([0.32, 0.23])

    until(lambda: model.conductor.followed_xy_m)
    goal = np.add(model.conductor.followed_xy_m, (0.04, 0))
    simulator = model.link.simulator
    simulator.move_bed(simulator.bed + np.array([0.04, 0, 0]))
    until(lambda: np.linalg.norm(shown_heart(console)[:2] - goal) < 0.012)
    until(lambda: console.window.panels.positioning.guidance.offset is not None)
    seen = console.window.panels.positioning.guidance.offset
    record_and_review(console, until)

    choice = model.conductor.choice
    assert (choice.width_m, choice.depth_m, choice.assumed) == (0.32, 0.23, False)
    assert choice.heart_xy_m == pytest.approx(seen, abs=1e-4)
    until(lambda: np.linalg.norm(shown_heart(console)[:2] - seen) < 2e-4)
    assert model.overlays.heart_position.value is None
    page = page_of(console, "Template torso")
    assert page.chest_width.value() == 320 and not page.follow.isVisible()


def test_sizes_given_while_recording_reach_review(launch, until):
    console = launch(profile="mcg36")
    model = console.model
    model.record_wanted.emit()
    page = page_of(console, "Template torso")
    page.gap.setValue(32)
    page.use.click()
    until(lambda: model.acquisition.recorder.seconds > 1)
    model.acquisition.finish_recording()
    model.step_wanted.emit(Step.REVIEW)
    until(lambda: model.file.raw is not None)
    assert (model.file.raw.info.card.conductor.gap_m, model.conductor.choice.gap_m) == (
        0.015,
        0.032,
    )


def test_the_maps_dipole_is_the_torsos_and_none_is_shown_at_its_edge(launch, until):
    console = launch(profile="mcg36")
    model = console.model
    page_of(console, "Template torso").follow.setChecked(False)
    until(lambda: model.conductor.ready)
    torso = model.conductor.ready
    heart = torso.model.organ.vertices.mean(axis=0)
    until(lambda: np.allclose(shown_heart(console), heart))
    values = field_of(console, torso, heart)
    shown = hold(console, until, values, "inside")
    assert shown.credible and np.linalg.norm(shown.dipole.position - heart) < 1e-3
    assert shown.caption == "assumed torso"
    shown = hold(console, until, field_of(console, torso, heart - (0, 0.1, 0)), "belly")
    assert shown.credible and shown.caption == "assumed torso, outside its heart"
    assert "nAm" not in " ".join(dipole_readout(shown))

    half_space = console.viewer.fields.body_fits.ready.mapper.conductor
    skin_z = torso.model.compartments[0].surface.vertices[:, 2].max()
    above = field_of(console, half_space, (heart[0], heart[1], skin_z - 1e-3))
    shown = hold(console, until, above, "on the skin")
    assert shown.at_bound and not shown.credible

    page_of(console, "Half-space").use.click()
    hold(console, until, values, "flat")
    until(lambda: model_on_map(console) == "half-space")
    assert model.conductor.choice == Usual() and model.overlays.body_model.value is None
    assert np.linalg.norm(shown_dipole(console).dipole.position - heart) > 3e-3
    console.body_model.panel.default.click()
    assert isinstance(model.conductor.choice, TemplateTorso)


def test_own_surfaces_are_refused_by_name_or_placed_and_reach_review(
    launch, until, tmp_path, monkeypatch
):
    def as_scanned(points):
        """DICOM's x, y and z point left, back and to the head, from anywhere."""
        return points[:, [0, 2, 1]] * (1, -1, 1) + (40, -300, 900)

    files = [
        save_ellipsoid(tmp_path / "skin.stl", (170, 220, 120), (0, 0, 0), as_scanned),
        save_ellipsoid(tmp_path / "lung.ply", (40, 80, 50), (-80, 0, 0), as_scanned, is_open=True),
        save_ellipsoid(tmp_path / "ventricles.obj", (40, 40, 35), (30, 10, 40), as_scanned),
    ]
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (files, ""))
    console = launch(profile="mcg36")
    model = console.model
    page = page_of(console, "The patient's own surfaces")
    page.add.click()
    assert [row.role.currentText() for row in page.rows] == ["Thorax", "Lung", "Ventricles"]

    def refused(words):
        page.use.click()
        until(lambda: "unchanged" in page.note.text())
        assert words in page.note.text() and model.conductor.is_default

    refused("Choose the files' unit")
    page.unit.setCurrentText("Millimetres")
    refused("at most 150 mm away")
    page.place.setCurrentIndex(1)
    page.axes.setCurrentText(FileAxes.RAS)
    refused("Check the axes")
    page.axes.setCurrentText(FileAxes.LPS)
    refused("lung.ply")
    page.rows[1].remove.click()
    page.heart.show_metres((0.01, 0))
    page.use.click()
    until(lambda: model_on_map(console) == "own surfaces")
    lowest = min(coil.points[:, 2].min() for coil in model.view.array.placed_coils)
    assert shown_heart(console) == pytest.approx([0.01, 0, lowest - 0.015 - 0.08], abs=1e-3)
    skin = model.overlays.body_model.value.compartments[0].surface.vertices
    assert skin.mean(axis=0)[:2] == pytest.approx([-0.02, -0.01], abs=1e-3)

    chosen = model.conductor.choice
    record_and_review(console, until)
    assert isinstance(chosen, OwnSurfaces) and model.conductor.choice == chosen


def test_a_point_cloud_gives_its_misfit_and_gaps(launch, until, tmp_path, monkeypatch):
    console = launch(profile="mcg36")
    body = template_torso(0.9 * ADULT.width_m, 0.9 * ADULT.depth_m)
    body = body.moved(under_array(body, console.model.view.array, 0.03))
    skin = body.compartments[0].surface
    points = trimesh.sample.sample_surface(trimesh.Trimesh(skin.vertices, skin.faces), 6000, seed=0)
    path = tmp_path / "chest.xyz"
    np.savetxt(path, 1e3 * points[0])
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
    page = page_of(console, "Template fitted to a point cloud")
    page.browse.click()
    page.unit.setCurrentText("Millimetres")
    page.use.click()
    until(lambda: model_on_map(console) == "fitted template")
    assert console.model.conductor.choice.misfit_m < 0.003
    assert "misfit" in console.body_model.panel.in_use.text()
    least_gap = float(page.note.text().split("The skin is ")[1].split()[0])
    assert least_gap == pytest.approx(31, abs=3)


def test_a_field_that_is_no_current_gets_no_dipole_and_no_heart(launch, until, monkeypatch):
    monkeypatch.setattr(Cardiac, "display", replace(Cardiac.display, is_current=False))
    monkeypatch.setattr(Cardiac, "default_conductor", lambda kind, info, started: Usual())
    console = launch(profile="mcg36")
    panels = console.window.panels
    until(lambda: panels.body._scene)
    assert panels.map.canvas.frame is not None and shown_dipole(console) is None
    assert panels.body._scene.anatomy.organ is None and not panels.map.dipole.isEnabled()
