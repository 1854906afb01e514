"""What several commands share: their options, and printing."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from ...analysis.progress import Progress
from ...storage.recording import OpenOptions
from ..instants.samples import Preprocessing

if TYPE_CHECKING:
    from ..kinds.asked_conductor import AskedConductor


def file_options(arguments: Namespace) -> OpenOptions:
    if arguments.exam is not None:
        from ..kinds.registry import kind_named

        kind_named(arguments.exam)  # A misspelt kind is refused once, and before any long work.
    return OpenOptions(
        arguments.profile,
        arguments.sensors,
        arguments.sfreq,
        arguments.unit,
        arguments.condition,
        arguments.exam,
    )


def preparation(arguments: Namespace) -> Preprocessing:
    return Preprocessing(
        arguments.baseline and tuple(arguments.baseline),
        arguments.origin and tuple(arguments.origin),
        arguments.high_pass,
        arguments.low_pass,
        arguments.notch,
        arguments.keep_failed,
    )


def conductor_flags(arguments: Namespace) -> "AskedConductor | None":
    from ..kinds.asked_conductor import asked_conductor

    return asked_conductor(
        arguments.conductor,
        arguments.chest and tuple(arguments.chest),
        arguments.gap,
        arguments.trans,
        arguments.channels,
    )


def tell(text: str) -> None:
    print(f"isofield: {text}", file=sys.stderr)


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """Shown on a terminal, once the work has taken a second."""
    style = f"{title} {{bar}} {{percentage:.0f}} %"
    with tqdm(total=1, bar_format=style, delay=1, leave=False, disable=None) as bar:
        yield lambda share: bar.update(max(share - bar.n, 0))


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False), flush=True)
