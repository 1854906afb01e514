"""How stored formats spell the body and the kind of exam.

Format 1 of profiles, recordings and FIF extras writes a spine exam over the back as the body
"chest" with the `target` "spine". Every release reads that spelling.
"""

from typing import Any

from .array import Body

_SPINE = "spine"


def stored_body(body: Body | None, exam: str) -> tuple[Body | None, str]:
    """The `body` and the `target` to store. The kind of exam is stored beside them as `exam`."""
    if exam == _SPINE and body in (Body.BACK, None):
        return (Body.CHEST if body else None), _SPINE
    return body, ""


def restored_body(body: Body | None, target: str, exam: str) -> tuple[Body | None, str]:
    """The body and the kind of exam, from what was stored."""
    if target != _SPINE:
        return body, exam
    return (Body.BACK if body is Body.CHEST else body), exam or _SPINE


def target_problem(content: dict[str, Any]) -> str:
    """What is wrong with a profile's `target`, if it has one."""
    if content.get("target") not in (None, _SPINE):
        return f"Input should be '{_SPINE}'"
    if content.get("target") and content.get("body") == Body.HEAD:
        return 'an array for the spine is flat, so its body is "chest"'
    return ""


def without_target(content: dict[str, Any]) -> dict[str, Any]:
    """A profile's keys, with its `target` turned into `body` and `exam`."""
    keys = dict(content)
    if keys.pop("target", None):
        keys.setdefault("exam", _SPINE)
        if keys.get("body") == Body.CHEST:
            keys["body"] = Body.BACK.value
    return keys
