"""`isofield headpos`"""

from argparse import Namespace
from dataclasses import replace
from statistics import mode
from typing import Any

import numpy as np
from tqdm import tqdm

from ...analysis.errors import InputError
from ...analysis.head.lines import CLOSEST_HZ, frequency_problem
from ...analysis.head.rigid import FEWEST_COILS
from ...analysis.head.tracker import HeadTracker
from ...analysis.head.values import CoilFit
from ...analysis.signal.display import Stretch
from ...analysis.signal.health import ChannelCheck
from ...storage.opening import open_recording
from ...storage.recording import Recording
from ...storage.spans import read_good, span_remarks, with_saved_spans
from .common import file_options, print_json, tell

_PIECE_S = 1.0


def run(arguments: Namespace) -> None:
    with open_recording(arguments.file, file_options(arguments)) as raw:
        recording = with_saved_spans(raw, arguments.file)
        coils, notes = _locate(recording, _asked(recording, arguments.freqs))
    for note in [*recording.notes, *span_remarks(recording), *notes]:
        tell(note)
    if arguments.json:
        print_json({"file": str(arguments.file), "coils": [_as_json(coil) for coil in coils]})
    else:
        _print_table(coils)


def _asked(recording: Recording, freqs: list[float] | None) -> list[float]:
    info = recording.info
    if not info.array.placed.size:
        raise InputError("The file does not say where its sensors are, so no coil can be located.")
    if freqs and (problem := frequency_problem(freqs, info.sfreq)):
        raise InputError(f"--freqs: {problem}.")
    if not (freqs or info.head_coils_hz):
        raise InputError(
            "The file names no head coils that were on while it was recorded. "
            "Give their frequencies with --freqs."
        )
    return freqs or list(info.head_coils_hz)


def _locate(recording: Recording, freqs: list[float]) -> tuple[list[CoilFit], list[str]]:
    """In the first second that shows enough coils for a pose, or else the one that shows most."""
    info = recording.info
    # Coils that were not asked for are still in the samples, and must not leak into the others.
    others = [hz for hz in info.head_coils_hz if np.abs(np.array(freqs) - hz).min() >= CLOSEST_HZ]
    info = replace(info, head_coils_hz=(*freqs, *others))
    tracker = HeadTracker(info, info.sfreq)
    check = ChannelCheck(info, live=False)
    if recording.stop < tracker.window:
        raise InputError(
            f"The file is too short: these frequencies need {tracker.window / info.sfreq:.3g} s."
        )
    size = round(_PIECE_S * info.sfreq)
    most = -1
    for start in tqdm(range(0, recording.stop - tracker.window + 1, size), delay=1, leave=False):
        values = read_good(recording, start, min(start + size, recording.stop))
        faults = check.faults(values[:, np.isfinite(values).any(axis=0)])
        tracker.bads = info.array.bads.union(faults)
        tracker.restart()
        fixes = tracker.add(Stretch(start, values))
        coils = [_typical([fix.coils[i] for fix in fixes]) for i in range(len(freqs))]
        if (located := sum(coil.position is not None for coil in coils)) > most:
            best = coils
            most = located
            notes = []
            if start:
                notes.append(f"The coils were located from {info.time_of(start):g} s, not before.")
            field = [info.array.names[row] for row in info.array.placed]
            if failed := [n for n in field if n in faults and n not in info.array.bads]:
                notes.append(f"Left out as failed: {', '.join(failed)}.")
        if located >= min(FEWEST_COILS, len(freqs)):
            break
    return best, notes


def _typical(fits: list[CoilFit]) -> CoilFit:
    """The median of one coil's fits, if at least half of them are good."""
    good = [fit for fit in fits if fit.position is not None]
    if 2 * len(good) < len(fits):
        problem = mode(fit.problem for fit in fits if fit.position is None)
        return next(fit for fit in fits if fit.problem == problem)
    position = np.median(np.array([fit.position for fit in good]), axis=0)
    return replace(good[0], position=position, gof=float(np.median([f.gof or 0 for f in good])))


def _as_json(coil: CoilFit) -> dict[str, Any]:
    position = None if coil.position is None else coil.position.tolist()
    result = {"freq_hz": coil.freq_hz, "position_m": position, "gof": coil.gof}
    return result | {"reason": coil.problem} if coil.problem else result


def _print_table(coils: list[CoilFit]) -> None:
    titles = ("coil [Hz]", "x [mm]", "y [mm]", "z [mm]", "fit [%]")
    print("".join(f"{title:>10}" for title in titles))
    for coil in coils:
        if coil.position is None or coil.gof is None:
            print(f"{coil.freq_hz:10g}  {coil.problem}")
        else:
            figures = (*(1e3 * coil.position), 100 * coil.gof)
            print(f"{coil.freq_hz:10g}" + "".join(f"{figure:10.1f}" for figure in figures))
