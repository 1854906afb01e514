"""Reads edits files of version 1, in which the three kinds of exam shared one record."""

from typing import Any

from ..analysis.edits import ExamEdits

# Each field with the value that it had until the operator changed it.
_BEATS: dict[str, Any] = {
    "template_like_s": None,
    "dropped_s": [],
    "kept_s": [],
    "marks_s": {},
    "marks_from_s": 0,
}
_TRIALS: dict[str, Any] = {"plan": None, "dropped_s": [], "kept_s": []}
_HEAD = {
    "spikes_s": [],
    "least_spike_gof": 0.7,
    "correct_movement": False,
    "digitisation": None,
    "noise_file": None,
    "fits": [],
    "mri_file": None,
    "mri_sha256": None,
    "mri_fiducials_m": {},
    "head_to_mri": None,
}
_CONDUCTION: dict[str, Any] = {"conduction_s": {}}


def upgraded(content: dict[str, Any]) -> dict[str, Any]:
    """The content of a file, as version 2 has it. A ValueError says that it is damaged."""
    undo = content.get("undo", [])
    redo = content.get("redo", [])
    if not (isinstance(undo, list) and isinstance(redo, list)):
        raise ValueError("the history is not a list")
    return {
        "comment": content.get("comment", ""),
        "edits": _state(content.get("edits", {})),
        "undo": [_state(state) for state in undo],
        "redo": [_state(state) for state in redo],
    }


def _state(old: object) -> dict[str, Any]:
    if not isinstance(old, dict) or not isinstance(evoked := old.get("meg", {}), dict):
        raise ValueError("the edits are not a record")
    # `meg` served the spine too, and only the recording tells which it was. Both get the trials.
    kinds = {
        "cardiac": _changed(old, _BEATS),
        "meg": _changed(evoked, _TRIALS | _HEAD),
        "spine": _changed(evoked, _TRIALS | _CONDUCTION),
    }
    state = {name: value for name, value in old.items() if name in ExamEdits.model_fields}
    state["kinds"] = {name: {"version": 1, **fields} for name, fields in kinds.items() if fields}
    return state


def _changed(old: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return {name: old[name] for name in defaults if name in old and old[name] != defaults[name]}
