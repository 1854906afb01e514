"""`isofield fit`"""

from argparse import Namespace
from typing import Any

import numpy as np
from tqdm import tqdm

from ...analysis.errors import InputError
from ...storage.opening import open_recording
from ..cleaning.opening import as_stored
from ..instants.dipoles import (
    NOISE_NEEDS_SURFACES,
    choice_to_fit,
    fit_each,
    fit_in_conductor,
    last_time,
)
from ..instants.samples import PreparedSamples
from .common import conductor_flags, file_options, preparation, print_json, progress_bar, tell


def run(arguments: Namespace) -> None:
    until = last_time(arguments.time, arguments.until)
    asked = conductor_flags(arguments)
    if asked is None and arguments.noise is not None:
        raise InputError(NOISE_NEEDS_SURFACES)
    with open_recording(arguments.file, file_options(arguments)) as raw:
        recording = as_stored(raw, arguments.file)
        samples = PreparedSamples(recording, arguments.time, until, preparation(arguments))
        count = samples.stop - samples.first
        with tqdm(total=count, unit=" fits", delay=1, leave=False, disable=None) as progress:
            if asked is None:
                keys: dict[str, Any] = {"dipoles": fit_each(samples, progress.update)}
            else:
                choice = choice_to_fit(asked, samples, arguments.file)
                with progress_bar("Preparing the body model") as preparing:
                    keys = fit_in_conductor(
                        samples, choice, asked.channels, preparing, progress.update, arguments.noise
                    )
    dipoles = keys["dipoles"]
    for note in samples.notes:
        tell(note)
    if samples.stimulus_s:
        for dipole in dipoles:
            dipole["latency_s"] = dipole["time_s"] - samples.stimulus_s
    if arguments.json:
        print_json({"file": str(arguments.file), **keys})
    else:
        _print_table(dipoles)


def _print_table(dipoles: list[dict[str, Any]]) -> None:
    titles = ("time [s]", "x [mm]", "y [mm]", "z [mm]", "Q [nAm]", "fit [%]")
    print("".join(f"{title:>10}" for title in titles))
    for dipole in dipoles:
        if dipole["gof"] is None:
            print(f"{dipole['time_s']:10.4f}  {dipole['reason']}")
            continue
        strength = 1e9 * np.linalg.norm(dipole["moment_am"])
        figures = (*(1e3 * value for value in dipole["position_m"]), strength, 100 * dipole["gof"])
        row = f"{dipole['time_s']:10.4f}" + "".join(f"{figure:10.1f}" for figure in figures)
        print("  ".join([row, *dipole.get("cautions", ())]))
