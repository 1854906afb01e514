"""What the writers of plain formats share: reading piece by piece, and naming channels."""

from collections.abc import Iterator, Sequence

from ...analysis.progress import Progress
from ...analysis.wording import listed
from ..importers.labels import name_key


def spans(stop: int, size: int, progress: Progress) -> Iterator[tuple[int, int]]:
    for start in range(0, stop, size):
        progress(start / stop)
        yield start, min(start + size, stop)


def distinct(names: Sequence[str], longest: int | None = None) -> list[str]:
    """Cut to `longest`. Names that would then be alike, whatever their case, end in ~2, ~3…"""
    cut = [name[:longest].strip() or "channel" for name in names]
    wanted = set(map(name_key, cut))
    given: dict[str, str] = {}
    for name in cut:
        label = name
        number = 1
        while name_key(label) in given or (number > 1 and name_key(label) in wanted):
            number += 1
            label = f"{name[: longest and longest - len(str(number)) - 1]}~{number}"
        given[name_key(label)] = label
    return list(given.values())


def renaming_notes(names: Sequence[str], labels: Sequence[str], why: str) -> list[str]:
    pairs = [
        f"{name} is {label}" for name, label in zip(names, labels, strict=True) if name != label
    ]
    return [f"{why}, so {listed(pairs)}."] if pairs else []
