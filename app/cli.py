"""The `isofield` command."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from ..analysis.errors import InputError
from .arguments import parse
from .interrupts import stopping_on_signals
from .logs import LogFile, keeping_log, log_unexpected, watching_for_crashes

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    # Our matrices are small, and BLAS threads that spin would starve acquisition.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Windows redirects output in a code page that lacks some of our symbols.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
    with keeping_log() as log_file:
        return _run(sys.argv[1:] if argv is None else list(argv), log_file)


def _run(argv: list[str], log_file: LogFile) -> int:
    try:
        arguments = parse(argv)
        is_console = arguments.command == "console"
        # Other commands leave nothing in the log's folder unless something goes wrong.
        with watching_for_crashes(log_file) if is_console else stopping_on_signals():
            # Only the chosen command is imported: most need neither Qt nor MNE-Python.
            command = import_module(f".commands.{arguments.command}", __package__)
            status = int(command.run(arguments) or 0)
        # A command that lost one of its threads has not succeeded.
        return status or int(log_file.has_unexpected and not is_console)
    except InputError as error:
        print(f"isofield: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough; keep Python's last flush from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        log_unexpected(error)
        return 1
