"""In an edits file each conductor is written once, and the states of the history point to it.

A patient's surfaces would otherwise be repeated for every step that can be undone.
"""

from typing import Any

Content = dict[str, Any]


def with_conductors_apart(history: Content) -> Content:
    """Changes `history`. It gets no list of `conductors` if no state has one."""
    conductors: list[Content] = []
    for state in _states(history):
        choice = state.pop("conductor")
        if choice is not None:
            if choice not in conductors:
                conductors.append(choice)
            state["conductor"] = conductors.index(choice)
    return {**history, "conductors": conductors} if conductors else history


def with_conductors_within(stored: Content) -> Content:
    """Changes `stored`. A ValueError says that it is damaged."""
    try:
        conductors = dict(enumerate(stored.pop("conductors", [])))
        for state in _states(stored):
            if state.get("conductor") is not None:
                state["conductor"] = conductors[state["conductor"]]
    except (AttributeError, KeyError, TypeError) as error:
        raise ValueError("a state points to no conductor") from error
    return stored


def _states(history: Content) -> list[Content]:
    return [history.get("edits", {}), *history.get("undo", []), *history.get("redo", [])]
