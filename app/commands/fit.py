"""`isofield fit`"""

from argparse import Namespace
from typing import Any

import numpy as np
from tqdm import tqdm

from ...analysis.arrays import Floats
from ...analysis.errors import InputError
from ...analysis.maps.mapper import Mappers
from ...analysis.sensors.array import SensorArray
from ...storage.opening import open_recording
from .common import Samples, file_options, print_json

_CHUNK = 5000


def run(arguments: Namespace) -> None:
    until = arguments.time if arguments.until is None else arguments.until
    if until < arguments.time:
        raise InputError("--until must not be earlier than --time.")
    dipoles = []
    with open_recording(arguments.file, file_options(arguments)) as recording:
        samples = Samples(recording, arguments, until)
        fits, first, stop = _Fits(samples.array), samples.first, samples.stop
        with tqdm(total=stop - first, unit=" fits", delay=1, leave=False) as progress:
            for start in range(first, stop, _CHUNK):
                chunk = samples.read(start, min(start + _CHUNK, stop))
                for sample, values in enumerate(chunk.T, start):
                    dipoles.append({"time_s": recording.info.time_of(sample), **fits.fit(values)})
                    progress.update()
    if not fits.had_samples:
        raise InputError("There are no samples at this time: it lies in a gap or in damage.")
    if fits.left_out:
        samples.notes.append(
            f"Left out wherever they have no value: {', '.join(sorted(fits.left_out))}."
        )
    samples.tell_notes(max(dipole["gof"] or 0 for dipole in dipoles))
    if arguments.json:
        print_json({"file": str(arguments.file), "dipoles": dipoles})
    else:
        _print_table(dipoles)


class _Fits:
    def __init__(self, array: SensorArray) -> None:
        self._array, self._mappers = array, Mappers(array)
        # An array that allows no fit at all is bad input, not a row of nulls.
        _ = self._mappers.get(array.bads).fitter
        self.left_out: set[str] = set()
        self.had_samples = False

    def fit(self, values: Floats) -> dict[str, Any]:
        reason = "There is no field at this time."
        try:
            mapper = self._mappers.get(self._array.bads, values)
            self.had_samples = True
            self.left_out |= mapper.array.bads - self._array.bads
            if (dipole := mapper.fitter.fit(values)) is not None:
                position, moment = dipole.position.tolist(), dipole.moment.tolist()
                return {"position_m": position, "moment_am": moment, "gof": dipole.gof}
        except InputError as error:
            reason = str(error)
        return {"position_m": None, "moment_am": None, "gof": None, "reason": reason}


def _print_table(dipoles: list[dict[str, Any]]) -> None:
    titles = ("time [s]", "x [mm]", "y [mm]", "z [mm]", "Q [nAm]", "fit [%]")
    print("".join(f"{title:>10}" for title in titles))
    for dipole in dipoles:
        if dipole["gof"] is None:
            print(f"{dipole['time_s']:10.4f}  {dipole['reason']}")
            continue
        strength = 1e9 * np.linalg.norm(dipole["moment_am"])
        figures = (*(1e3 * value for value in dipole["position_m"]), strength, 100 * dipole["gof"])
        print(f"{dipole['time_s']:10.4f}" + "".join(f"{figure:10.1f}" for figure in figures))
