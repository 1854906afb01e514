"""The command line's grammar."""

import argparse
import math
import re
from difflib import get_close_matches
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from ..analysis.errors import InputError

_QUICK_BENCHMARKS = ("mcg36", "meg306", "mne")
_LONG_BENCHMARKS = (
    *("meg500", "kills", "cycles", "large_file", "exam"),
    *("head", "head_fit", "sam", "cleaning", "torso"),
)
_BENCHMARKS = (*_QUICK_BENCHMARKS, *_LONG_BENCHMARKS)
_SOURCES = (
    "simulator (the default), simulator:unshielded, simulator:empty, simulator:CONDITION (such as "
    "lbbb, af or ectopic=apex), replay:FILE, nidaq, lsl:NAME or fieldtrip:HOST:PORT"
)
_COMPONENTS = ("normal", "x", "y", "z", "radial", "theta", "phi", "magnitude", "gradient")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviated flag would stop working as soon as another began the same way.
        super().__init__(allow_abbrev=False, **options)
        # Before Python 3.14, argparse takes -1e-3 for a flag.
        self._negative_number_matcher = re.compile(r"^-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


def parse(argv: list[str]) -> argparse.Namespace:
    """The first word is a command if it names one; otherwise all is for the console."""
    commands = _Parser(prog="isofield").add_subparsers(dest="command")
    summaries = []
    for name, summary, add_arguments in _COMMANDS:
        parser = commands.add_parser(name, description=summary)
        parser.set_defaults(command=name)
        add_arguments(parser)
        parser.add_argument("--json", action="store_true", help="print one JSON object per line")
        summaries.append(f"  {name:8} {summary}")
    if argv and argv[0] in commands.choices:
        return commands.choices[argv[0]].parse_args(argv[1:])

    console = _Parser(
        prog="isofield",
        description="Open the console for magnetocardiography and magnetoencephalography.",
        epilog="\n".join(["commands (isofield COMMAND --help):", *summaries]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    console.set_defaults(command="console")
    console.add_argument("file", nargs="?", type=Path, help="a recording to review")
    console.add_argument("--source", help=_SOURCES)
    console.add_argument("--screenshot", type=Path, metavar="PNG", help="save the window and exit")
    console.add_argument("--version", action="version", version=f"Isofield {version('isofield')}")
    _add_force(console)
    _add_file_facts(console, with_exam=True)
    if (
        argv
        and not argv[0].startswith("-")
        and not Path(argv[0]).exists()
        and (meant := get_close_matches(argv[0], list(commands.choices), 1, 0.7))
    ):
        raise InputError(f"There is no command or file {argv[0]!r}. Did you mean {meant[0]}?")
    return console.parse_args(argv)


def _finite(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")


def _positive(text: str) -> float:
    if (value := _finite(text)) <= 0:
        raise argparse.ArgumentTypeError(f"{text} is not above zero")
    return value


def _add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace an existing output file")


def _add_file_facts(parser: argparse.ArgumentParser, with_exam: bool = False) -> None:
    facts = parser.add_argument_group("what a file does not say")
    facts.add_argument("--profile", metavar="NAME|FILE", help="the instrument")
    facts.add_argument("--sensors", type=Path, metavar="FILE", help="a table's sensor positions")
    facts.add_argument("--sfreq", type=_positive, metavar="HZ", help="the sampling rate")
    facts.add_argument("--unit", help="the unit of columns that name none, such as pT")
    facts.add_argument(
        "--condition", metavar="NAME|N", help="one of several averages, variables or groups"
    )
    parser.set_defaults(exam=None)
    if with_exam:
        facts.add_argument("--exam", metavar="KIND", help="the kind of exam; see isofield exams")


def _add_instant(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path)
    parser.add_argument("--time", type=_finite, required=True, help="seconds on the file's axis")
    parser.add_argument(
        "--baseline",
        type=_finite,
        nargs=2,
        metavar=("A", "B"),
        help="subtract the mean over A to B",
    )
    parser.add_argument(
        "--origin",
        type=_finite,
        nargs=3,
        metavar=("X", "Y", "Z"),
        help="the head's centre, in metres",
    )
    filters = parser.add_argument_group("filters (none unless asked for)")
    filters.add_argument("--high-pass", action="store_true", help="0.05 Hz")
    filters.add_argument("--low-pass", type=_positive, metavar="HZ")
    filters.add_argument("--notch", type=int, choices=(50, 60), help="mains and its harmonics")
    parser.add_argument("--keep-failed", action="store_true", help="use channels that look faulty")
    _add_file_facts(parser)


def _add_conductor(parser: argparse.ArgumentParser) -> None:
    body = parser.add_argument_group("the body model (a half-space or a sphere unless asked for)")
    body.add_argument(
        "--conductor",
        metavar="MODEL|FILE",
        help="torso or head for a template, saved for the exam's own choice, a .toml list of "
        "surfaces, or a head's -bem.fif or FreeSurfer surfaces",
    )
    body.add_argument(
        "--chest", type=_positive, nargs=2, metavar=("WIDTH", "DEPTH"), help="for torso, in metres"
    )
    body.add_argument(
        "--gap", type=_finite, metavar="D", help="from the torso up to the sensors, in metres"
    )
    body.add_argument("--trans", type=Path, metavar="FILE", help="the head surfaces' -trans.fif")
    body.add_argument(
        "--channels", type=str.lower, choices=("meg", "eeg", "both"), help="in a head; default: meg"
    )


def _record(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", type=Path, metavar="OUT.h5")
    parser.add_argument("--seconds", type=_positive, required=True)
    parser.add_argument("--source", default="simulator", help=_SOURCES)
    _add_force(parser)
    _add_file_facts(parser)


def _files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    _add_file_facts(parser)


def _exam_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    _add_file_facts(parser, with_exam=True)


def _map(parser: argparse.ArgumentParser) -> None:
    _add_instant(parser)
    parser.add_argument("--method", choices=("akima", "model"), help="default: akima on a grid")
    parser.add_argument("--component", choices=_COMPONENTS, default="normal")
    parser.add_argument("--out", type=Path, metavar="X.png|X.npz")
    _add_force(parser)


def _fit(parser: argparse.ArgumentParser) -> None:
    _add_instant(parser)
    parser.add_argument("--until", type=_finite, metavar="TIME", help="fit every sample up to here")
    _add_conductor(parser)
    parser.add_argument(
        "--noise",
        type=Path,
        metavar="FILE",
        help="with surfaces: a -cov.fif or an empty room; default: equal noise",
    )


def _headpos(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path)
    parser.add_argument(
        "--freqs", type=_positive, nargs="+", metavar="HZ", help="default: those the file names"
    )
    _add_file_facts(parser)


def _analyze(parser: argparse.ArgumentParser) -> None:
    _exam_files(parser)
    parser.add_argument(
        "--report", type=Path, metavar="OUT.pdf|FOLDER", help="write the PDF report"
    )
    parser.add_argument("--table", type=Path, metavar="OUT.csv", help="write one row for each file")
    parser.add_argument(
        "--limits", type=Path, metavar="FILE.toml", help="the published limits for the report"
    )
    _add_conductor(parser)
    _add_force(parser)


def _clean(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="IN")
    parser.add_argument("out", type=Path, metavar="OUT.h5")
    parser.add_argument(
        "--method",
        choices=("adaptive", "fixed", "gradiometer", "ssp", "sss"),
        required=True,
        help="adaptive and fixed are reference regressions",
    )
    parser.add_argument(
        "--order",
        type=int,
        choices=(0, 1, 2, 3),
        help="of the gradiometer (default: the highest); 0 takes a vendor's compensation out",
    )
    parser.add_argument(
        "--empty-room", type=Path, metavar="FILE", help="where ssp and fixed learn the interference"
    )
    parser.add_argument("--count", type=int, metavar="N", help="patterns for ssp (default: 3)")
    _add_force(parser)
    _add_file_facts(parser)


def _export(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="IN")
    parser.add_argument(
        "out", type=Path, metavar="OUT", help=".fif, .edf, .csv or .h5; .scan for a scan's copy"
    )
    parser.add_argument(
        "--deidentify", action="store_true", help="leave out the patient, dates and typed text"
    )
    _add_force(parser)
    bids = parser.add_argument_group("BIDS (labels are letters and digits)")
    bids.add_argument("--bids", action="store_true", help="OUT is the folder of a data set")
    for label in ("subject", "task", "session"):
        bids.add_argument(f"--{label}", metavar="LABEL")
    _add_file_facts(parser)


def _doctor(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--profile", metavar="NAME|FILE", help="default: the last one used")


def _bench(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--all",
        dest="only",
        action="store_const",
        const=_BENCHMARKS,
        default=_QUICK_BENCHMARKS,
        help="also the long ones, which take a quarter of an hour and 3 GB of temporary space",
    )
    parser.add_argument(
        "--only",
        nargs="+",
        choices=_BENCHMARKS,
        default=_QUICK_BENCHMARKS,
        metavar="NAME",
        help=", ".join(_BENCHMARKS),
    )
    parser.add_argument(
        "--seconds", type=_positive, default=10.0, help="length of each measurement"
    )
    parser.add_argument(
        "--ctf", type=Path, metavar="DS", help="the CTF file to time beside MNE-Python"
    )


_COMMANDS = (
    ("record", "Record from a source in real time.", _record),
    ("info", "Describe files.", _files),
    ("map", "Make one field map and measure it.", _map),
    ("fit", "Fit a current dipole to each sample.", _fit),
    ("beats", "Find the heartbeats.", _exam_files),
    ("analyze", "Analyse exams of any kind.", _analyze),
    ("headpos", "Locate the head coils in the device frame.", _headpos),
    ("clean", "Write a copy of a recording with the interference removed.", _clean),
    ("export", "Write a recording as FIF, EDF+, CSV or BIDS, or de-identify it.", _export),
    ("profiles", "List the instruments.", lambda _: None),
    ("exams", "List the kinds of exam.", lambda _: None),
    ("verify", "Check recordings against their checksums.", _files),
    ("doctor", "Check drivers, OpenGL, disk and settings.", _doctor),
    ("bench", "Measure speed and memory with the real window.", _bench),
)
