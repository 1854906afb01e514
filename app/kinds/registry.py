"""Finds the kinds of exam: the packages of `app/exams`, and other packages' entry points."""

import logging
import pkgutil
import traceback
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from ...analysis.edits import ExamEdits
from ...analysis.errors import InputError
from ...analysis.sensors.array import Body
from ...analysis.sensors.stream import StreamInfo
from .. import exams
from .kind import ExamKind

log = logging.getLogger(__name__)

GROUP = "isofield.exams"


class NoKindError(InputError):
    """The data may be sound, but no installed kind of exam can judge them."""


@dataclass(frozen=True)
class _Plugins:
    """The kinds of exam that other packages install.

    `problems` say, by the entry point's name, why a plug-in is not among the `kinds`.
    """

    kinds: tuple[ExamKind[Any], ...]
    problems: dict[str, str]


def all_kinds() -> list[ExamKind[Any]]:
    """Isofield's own, then those of the plug-ins that work."""
    return [*_built_in(), *_plugins().kinds]


def plugin_problems() -> list[str]:
    """A sentence for each plug-in that cannot be used."""
    return list(_plugins().problems.values())


def plugin_behind(error: BaseException) -> str:
    """The name of the loaded plug-in through whose package the error passed, or nothing."""
    if not _plugins.cache_info().currsize:
        return ""
    frames = traceback.walk_tb(error.__traceback__)
    packages = {frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in frames}
    for kind in _plugins().kinds:
        if type(kind).__module__.partition(".")[0] in packages:
            return kind.name
    return ""


def kind_named(name: str) -> ExamKind[Any]:
    """An InputError lists the kinds, or says what is wrong with that plug-in."""
    # Plug-ins are loaded only when none of our own will do, so they cannot slow or stop those.
    is_ours = any(kind.name == name for kind in _built_in())
    for kind in _built_in() if is_ours else _plugins().kinds:
        if kind.name == name:
            return kind
    unknown = f"There is no kind of exam called {name!r}. The kinds are {_names()}."
    raise NoKindError(_plugins().problems.get(name, unknown))


def kind_of(info: StreamInfo, chosen: str | None = None) -> ExamKind[Any] | None:
    """The `chosen` kind, else the one that the source states, else the one that recognises it.

    An InputError says that the chosen or stated kind is not installed.
    """
    if name := chosen or info.exam:
        return kind_named(name)
    found = [kind for kind in _built_in() if kind.recognises(info)]
    if not found:
        found = [kind for kind in _plugins().kinds if _recognises(kind, info)]
    return found[0] if len(found) == 1 else None


def required_kind(info: StreamInfo, chosen: str | None = None) -> ExamKind[Any]:
    """As `kind_of`, but an InputError says that there is none, or that it does not suit."""
    kind = kind_of(info, chosen)
    if kind is None:
        raise NoKindError(
            "These data do not say what kind of exam they are, and their channels do not tell. "
            f"Name the kind with --exam (one of {_names()})."
        )
    if reason := kind.why_unsuited(info):
        raise InputError(f"These data do not suit a {kind.name} exam. {reason}")
    return kind


def check_edits(edits: ExamEdits) -> None:
    """An InputError says that the edits of an installed kind are damaged or newer."""
    ours = {kind.name for kind in _built_in()}
    for kind in _built_in() if ours.issuperset(edits.kinds) else all_kinds():
        edits.own(kind)


def _names() -> str:
    return ", ".join(kind.name for kind in all_kinds())


def _recognises(plugin: ExamKind[Any], info: StreamInfo) -> bool:
    try:
        return plugin.recognises(info)
    except Exception as error:
        log.warning("The exam plug-in %s failed to judge a source: %r", plugin.name, error)
        return False


@cache
def _built_in() -> tuple[ExamKind[Any], ...]:
    names = sorted(module.name for module in pkgutil.iter_modules(exams.__path__) if module.ispkg)
    return tuple(import_module(f"{exams.__name__}.{name}.kind").KIND for name in names)


@cache
def _plugins() -> _Plugins:
    entries = {(entry.name, entry.value): entry for entry in entry_points(group=GROUP)}
    names = [kind.name for kind in _built_in()] + [name for name, _ in entries]
    kinds = []
    problems = {}
    for (name, value), entry in sorted(entries.items()):
        try:
            if names.count(name) > 1:
                raise InputError("another kind has the same name")
            kinds.append(_load(entry))
        except (Exception, SystemExit) as error:
            reason = str(error) if isinstance(error, InputError) else repr(error)
            problems[name] = f"The exam plug-in {name} ({value}) cannot be used: {reason}."
            log.warning("The exam plug-in %s cannot be used", name)
    return _Plugins(tuple(kinds), problems)


def _load(entry: EntryPoint) -> ExamKind[Any]:
    kind = entry.load()
    if not isinstance(kind, ExamKind):
        raise InputError("it is not an instance of ExamKind")
    if getattr(kind, "name", None) != entry.name:
        raise InputError("its `name` is not that of its entry point")
    if not getattr(kind, "title", "") or not isinstance(getattr(kind, "body", None), Body):
        raise InputError("it lacks a `title` or a `body`")
    kind.Edits()  # Raises unless every field has a default.
    return kind
