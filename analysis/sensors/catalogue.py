"""A list of the profiles that can be named: the shipped ones and the site's own."""

import tomllib

from ... import resources
from ..bodies.facts import FACTS
from .profile import named_profiles, shipped_profiles

_OTHER_TITLES = {"scan": "Heart, scanned", "site": "This site"}


def profile_groups() -> dict[str, list[str]]:
    """Names by the exam that they state, else by "scan" or their body. The "site" comes last.

    No geometry is built, so a menu can ask.
    """
    shipped = shipped_profiles()
    groups: dict[str, list[str]] = {}
    for _, group, name in sorted((*_place_of(name), name) for name in shipped):
        groups.setdefault(group, []).append(name)
    if site := [name for name in named_profiles() if name not in shipped]:
        groups["site"] = site
    return groups


def group_title(group: str) -> str:
    return FACTS[group].title if group in FACTS else _OTHER_TITLES.get(group, group.capitalize())


def _place_of(name: str) -> tuple[int, str]:
    """A shipped profile's rank, which is that of its body, and its group."""
    path = resources.FOLDER / "profiles" / f"{name}.toml"
    content = tomllib.loads(path.read_text(encoding="utf-8"))
    group = content.get("exam") or ("scan" if "scan" in content else content["body"])
    return list(FACTS).index(content["body"]), group
