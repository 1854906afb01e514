"""The `isofield` command."""

import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from ..analysis.errors import InputError
from .arguments import parse

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    # Our matrices are small, and BLAS threads that spin would starve acquisition.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    logging.basicConfig(format="isofield: %(message)s")
    try:
        arguments = parse(sys.argv[1:] if argv is None else list(argv))
        # Only the chosen command is imported: most need neither Qt nor MNE-Python.
        command = import_module(f".commands.{arguments.command}", __package__)
        return int(command.run(arguments) or 0)
    except InputError as error:
        print(f"isofield: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough; keep Python's last flush from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
