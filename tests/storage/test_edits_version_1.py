import json
from pathlib import Path

import pytest
from analysed import edits_of

from isofield.analysis.edits import EditKey, ExamEdits
from isofield.analysis.errors import InputError
from isofield.analysis.kind_edits import KindEdits
from isofield.app.kinds.registry import all_kinds, kind_named
from isofield.storage.edit_file import edit_path, read_edits, write_edits

RELEASED = sorted((Path(__file__).parents[1] / "released").glob("*.edits.json"))


def stored(folder, content):
    edit_path(folder / "a.h5").write_text(json.dumps(content))
    return read_edits(folder / "a.h5")


def holds_all_of(now, was):
    """Fields may have been added since, at any depth."""
    if not isinstance(was, dict):
        return now == was
    return all(name in now and holds_all_of(now[name], was[name]) for name in was)


@pytest.mark.parametrize("file", RELEASED, ids=lambda file: file.name)
def test_every_field_of_every_state_survives_and_can_be_saved(file, tmp_path):
    old = json.loads(file.read_text())
    history = stored(tmp_path, old)
    assert history.comment == old["comment"]
    states = [history.edits, *history.undo, *history.redo]
    for state, was in zip(states, [old["edits"], *old["undo"], *old["redo"]], strict=True):
        own = {kind.name: state.own(kind).model_dump(mode="json") for kind in all_kinds()}
        now = state.model_dump(mode="json") | own["cardiac"]
        assert {name: now[name] for name in was if name not in ("meg", "cleaning")} == {
            name: was[name] for name in was if name not in ("meg", "cleaning")
        }
        assert (was.get("cleaning") or {}).items() <= (now["cleaning"] or {}).items()
        assert holds_all_of(own["meg"] | own["spine"], was.get("meg", {}))
    write_edits(tmp_path / "a.h5", history)
    assert json.loads(edit_path(tmp_path / "a.h5").read_text())["format_version"] == 2
    assert read_edits(tmp_path / "a.h5") == history


def test_the_spine_gets_its_trials_and_an_unedited_state_stays_unedited(tmp_path):
    blank = {"dropped_s": [], "marks_from_s": 0.0, "meg": {"least_spike_gof": 0.7, "plan": None}}
    chosen = {"meg": {"dropped_s": [0.5], "conduction_s": {"1": [0.01, 0.02]}}}
    history = stored(tmp_path, {"format_version": 1, "edits": blank, "redo": [chosen]})
    assert history.edits == ExamEdits()
    spine = history.redo[0].own(kind_named("spine"))
    assert (spine.dropped_s, spine.conduction_s) == ((0.5,), {"1": (0.01, 0.02)})
    assert history.redo[0].own(kind_named("cardiac")).dropped_s == ()


@pytest.mark.parametrize("damage", [{"edits": []}, {"undo": 3}, {"edits": {"meg": None}}])
def test_a_damaged_file_is_refused(tmp_path, damage):
    with pytest.raises(InputError, match="cannot be read"):
        stored(tmp_path, {"format_version": 1, **damage})


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"version": 2}, "newer"),
        ({"version": 1, "dropped_s": "x"}, "cannot be read"),
        ({"dropped_s": [1.0]}, "cannot be read"),
    ],
)
def test_a_kind_refuses_edits_that_it_cannot_trust(entry, words):
    with pytest.raises(InputError, match=words):
        ExamEdits(kinds={"cardiac": entry}).own(kind_named("cardiac"))


def test_other_kinds_are_kept_and_defaults_leave_no_entry():
    cardiac = kind_named("cardiac")
    foreign = ExamEdits(kinds={"toy": {"version": 7, "gain": 2}})
    edited = foreign.with_own(cardiac, cardiac.Edits(dropped_s=(1.0,)))
    assert edited.kinds == foreign.kinds | edits_of("cardiac", dropped_s=(1.0,)).kinds
    assert edited.with_own(cardiac, cardiac.Edits()) == foreign


def test_a_kind_upgrades_its_earlier_version():
    class Second(KindEdits):
        version = 2
        delay_s: float = 0.0

        @classmethod
        def upgraded(cls, stored, version):
            return {"delay_s": stored["delay_ms"] / 1e3}

    edits = ExamEdits(kinds={"toy": {"version": 1, "delay_ms": 20}})
    assert edits.own(EditKey("toy", Second)).delay_s == 0.02
