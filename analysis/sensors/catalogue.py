"""A list of the profiles that can be named: the shipped ones and the site's own."""

import tomllib
from pathlib import Path

from .profile import named_profiles, shipped_profiles

GROUPS = ("chest", "scan", "spine", "head", "site")


def profile_groups() -> dict[str, list[str]]:
    """Names by group, without the empty groups. No geometry is built, so a menu can ask."""
    groups: dict[str, list[str]] = {group: [] for group in GROUPS}
    shipped = shipped_profiles()
    for name, path in named_profiles().items():
        groups[_group_of(path) if name in shipped else "site"].append(name)
    return {group: names for group, names in groups.items() if names}


def _group_of(path: Path) -> str:
    content = tomllib.loads(path.read_text(encoding="utf-8"))
    return str(content.get("exam") or ("scan" if "scan" in content else content["body"]))
