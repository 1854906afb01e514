"""Nothing of one kind of exam stays behind when the window turns to another."""

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QDockWidget
from shiboken6 import isValid

from isofield.app.model.step import Step
from isofield.storage.recording import OpenOptions
from isofield.widgets.exams.cardiac.running_average import RunningAveragePanel
from support import simulate_file

PROFILES = {"meg": "meg306", "spine": "spine61", "cardiac": "mcg36"}
# Each kind follows each of the other two.
TOUR = ("meg", "spine", "cardiac", "meg", "cardiac", "spine", "meg")
REVIEW_DOCKS = {
    "meg": {"epochs", "dipoles", "spikes", "imaging", "rhythms", "track"},
    "spine": {"epochs", "conduction"},
    "cardiac": {"beats", "measures", "sheets"},
}
LIVE_DOCKS = {"meg": {"head", "averages"}, "spine": {"averages"}, "cardiac": set()}
OWN_DOCKS = set().union(*REVIEW_DOCKS.values(), *LIVE_DOCKS.values())
OWN_JOBS = {
    "meg": ("dipole maps", "dipole count", "dipole sections", "spike fits", "head track"),
    "spine": (),
    "cardiac": ("running average",),
}


@pytest.fixture
def check(qapp):
    """Asserts that the window has just these docks of kinds, and no trace of the other kinds."""
    earlier = []

    def run(console, kind, docks):
        model = console.model
        layouts = console.window.layouts
        qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        assert set(layouts.docks) & OWN_DOCKS == docks
        assert set(console.window.findChildren(QDockWidget)) == set(layouts.docks.values())
        # A timer is its controller's child, and goes with it.
        assert not [controller for controller in earlier if isValid(controller)]
        earlier[:] = [console.kind_panels[dock] for dock in docks]
        for other in set(PROFILES) - {kind}:
            assert not [job for job in OWN_JOBS[other] if model.pool.busy(job)]

        overlays = model.overlays
        assert overlays.held_map.value is None and not overlays.notes.value[1]
        assert not any(overlays.dipoles.value.values())
        if kind != "meg":
            assert overlays.head_pose.value.move is None and overlays.head_shape.value is None
            assert overlays.sphere_centre.value is None
        if kind != "cardiac":
            assert overlays.heart_position.value is None
            assert all(path is None for path in overlays.paths.value)
        assert not [topic for topic in console.window.banner.messages if "digitisation" in topic]

    return run


def test_files_of_each_kind_in_turn(launch, until, check, tmp_path):
    seconds = {"meg": 3, "spine": 2, "cardiac": 8}
    profiles = PROFILES | {"meg": "sef39"}
    paths = {k: simulate_file(tmp_path / f"{k}.h5", seconds[k], profiles[k]) for k in PROFILES}
    console = launch(paths[TOUR[0]], ready=False)
    model = console.model
    for kind in TOUR:
        console.workflow.open_exam(paths[kind])
        until(lambda kind=kind: model.file.wants_average and model.file.path == paths[kind])
        until(lambda: model.exam.final_result)
        assert model.kind.name == kind
        if kind == "meg":
            # Those of the last visit were saved.
            console.kind_panels["spikes"].edit(spikes_s=())
        check(console, kind, REVIEW_DOCKS[kind])
        assert bool(model.exports.value) == (kind == "cardiac")
        if kind == "meg":
            console.kind_panels["spikes"].edit(spikes_s=(1.0, 2.0))
            console.kind_panels["track"].import_digitisation([tmp_path / "missing.pos"])
            until(lambda: "missing.pos" in model.messages.text("digitisation in review"))
            assert model.overlays.notes.value == ("Spike", (1.0, 2.0))


def test_instruments_of_each_kind_in_turn(launch, until, check, tmp_path):
    console = launch(profile=PROFILES[TOUR[0]], ready=False)
    model = console.model
    for kind in TOUR:
        model.connect_source("simulator", OpenOptions(profile=PROFILES[kind]))
        until(lambda: model.acquisition.stream)
        assert model.kind.name == kind
        check(console, kind, LIVE_DOCKS[kind])
        owners = [amend.__self__ for amend in model.acquisition.amendments]
        owners.remove(model.conductor)
        docks = {getattr(owner, "dock", None) for owner in owners}
        assert docks - {None} == LIVE_DOCKS[kind]
        assert len(owners) == len(docks)
        previews = console.window.findChildren(RunningAveragePanel)
        assert len(previews) == (kind == "cardiac")
        if kind == "meg":
            console.kind_panels["head"].import_digitisation([tmp_path / "missing.pos"])
            until(lambda: "missing.pos" in model.messages.text("digitisation"))
            until(lambda: model.overlays.head_pose.value.move is not None)


def test_a_file_of_another_kind_between_two_looks_at_the_helmet(launch, until, tmp_path):
    console = launch(profile="meg306", ready=False)
    model = console.model
    layouts = console.window.layouts
    head_pose = model.overlays.head_pose
    until(lambda: head_pose.value.move is not None)
    console.workflow.open_exam(simulate_file(tmp_path / "chest.h5", 8))
    until(lambda: model.exam.final_result)
    assert head_pose.value.move is None and model.overlays.sphere_centre.value is None
    assert not [dock for dock in LIVE_DOCKS["meg"] if layouts.docks[dock].isVisible()]

    console.workflow.go_to(Step.POSITION)
    until(lambda: head_pose.value.move is not None)
    assert layouts.docks["head"].isVisible() and model.overlays.heart_position.value is None
    assert not [dock for dock in REVIEW_DOCKS["cardiac"] if layouts.docks[dock].isVisible()]
