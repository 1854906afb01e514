"""`isofield export`"""

from argparse import Namespace

from ...analysis.errors import InputError
from ...storage.exporters.export import BidsLabels, ExportTarget, export
from ..kinds.registry import all_kinds
from .common import file_options, print_json, progress_bar, tell


def run(arguments: Namespace) -> int:
    target = ExportTarget(arguments.out, arguments.deidentify, _labels(arguments), arguments.force)
    with progress_bar("Exporting") as progress:
        notes = export(arguments.file, file_options(arguments), target, progress, all_kinds())
    for note in notes:
        tell(note)
    if arguments.json:
        print_json({"file": str(arguments.out), "notes": notes})
    else:
        print(arguments.out)
    return 0


def _labels(arguments: Namespace) -> BidsLabels | None:
    if arguments.bids:
        if not (arguments.subject and arguments.task):
            raise InputError("--bids needs --subject and --task.")
        return BidsLabels(arguments.subject, arguments.task, arguments.session)
    for flag in ("subject", "task", "session"):
        if getattr(arguments, flag) is not None:
            raise InputError(f"--{flag} is for --bids.")
    return None
