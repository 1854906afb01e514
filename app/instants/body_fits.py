"""Fits the samples of `fit --conductor` in a body's surfaces."""

from functools import lru_cache
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.conductors.boundary_elements import BoundaryElements
from ...analysis.conductors.choice import ConductorChoice, OwnSurfaces
from ...analysis.conductors.interface import Conductor
from ...analysis.errors import InputError
from ...analysis.inverse.dipole import Dipole
from ...analysis.inverse.eeg_scale import eeg_words, with_fitted_eeg_scale
from ...analysis.inverse.fit import DipoleFitter
from ...analysis.maps.frame import CREDIBLE_GOF
from ...analysis.maps.surface import why_no_map
from ...analysis.progress import Progress
from ...analysis.sensors.array import Body
from ...analysis.sensors.flat_electrodes import without_dead_electrodes
from ...analysis.sensors.operator import Channels, SpatialOperator
from ...analysis.signal.band import Band
from ...storage.conductors.chosen import conductor_of
from ...storage.importers.noise import read_noise
from .samples import PreparedSamples

# Samples on either side, so that a flat electrode shows even when one instant is fitted.
_AROUND = 100
_MOST_JUDGED = 5000


class SurfaceFits:
    """Adds to the samples' notes what there is to say about the model and the electrodes."""

    def __init__(
        self,
        samples: PreparedSamples,
        choice: ConductorChoice,
        channels: str,
        progress: Progress,
        noise_file: Path | None,
    ) -> None:
        self._channels = Channels(channels)
        self._array = samples.array
        self.left_out: set[str] = set()
        self.had_samples = False
        if self._channels.has_meg and (reason := why_no_map(self._array)):
            raise InputError(reason)
        if self._channels.has_eeg and not samples.asked.keep_failed:
            self._leave_out_flat_electrodes(samples)
        self._noise = None
        if noise_file is not None:
            band = Band(None, samples.asked.low_pass_hz, samples.asked.notch_hz)
            self._noise = read_noise(noise_file, self._array, band)
            samples.notes.append(f"The noise is from {self._noise.origin}.")
        operator = SpatialOperator(self._array, self._noise, self._channels)
        self._rows = operator.rows
        if operator.left_out:
            samples.notes.append(f"Left out for lack of a noise: {', '.join(operator.left_out)}.")

        info = samples.info
        if isinstance(choice, OwnSurfaces):
            samples.notes += choice.notes
        conductor: Conductor | None
        if self._array.body is Body.HEAD:
            from ...storage.conductors.head import head_conductor

            conductor, match = head_conductor(
                choice,
                self._channels,
                self._array,
                info.digitisation,
                samples.is_head_placed,
                progress,
            )
            samples.notes += match.warnings
        else:
            conductor = conductor_of(choice, info, progress)
        self._conductor = cast(BoundaryElements, conductor)

        self.eeg_scale = 1.0
        if self._channels is Channels.BOTH:
            values = samples.read(samples.first, min(samples.stop, samples.first + _MOST_JUDGED))
            operator = with_fitted_eeg_scale(self._conductor, operator, values)
            self.eeg_scale = operator.eeg_scale
        if words := eeg_words(self._array, operator):
            samples.notes.append(words)
        self._fitter = lru_cache(maxsize=4)(self._make_fitter)
        # An array that allows no fit at all is bad input, not a row of nulls.
        self._fitter(frozenset())

    def fit(self, values: Floats) -> dict[str, Any]:
        reason = "There is no field at this time."
        missing = self._rows[~np.isfinite(values[self._rows])]
        names = frozenset(self._array.names[row] for row in missing)
        try:
            if len(missing) == len(self._rows):
                raise InputError("There are no samples at this time.")
            self.had_samples = True
            dipole = self._fitter(names).fit(values)
            self.left_out |= names
            if dipole is not None:
                return {
                    "position_m": dipole.position.tolist(),
                    "moment_am": dipole.moment.tolist(),
                    "gof": dipole.gof,
                    "cautions": self._cautions(dipole),
                }
        except InputError as error:
            reason = str(error)
        return {"position_m": None, "moment_am": None, "gof": None, "reason": reason}

    def _cautions(self, dipole: Dipole) -> list[str]:
        cautions = list(self._conductor.cautions(dipole.position))
        if dipole.gof < CREDIBLE_GOF:
            # Two sources, such as both auditory cortices, look like a strong and deep one.
            cautions.append(
                f"One dipole explains only {100 * dipole.gof:.0f} % of the data, "
                "so it may lie far from any real source."
            )
        return cautions

    def _make_fitter(self, missing: frozenset[str]) -> DipoleFitter:
        array = self._array.with_bads(self._array.bads | missing)
        operator = SpatialOperator(array, self._noise, self._channels)
        return DipoleFitter(self._conductor, operator.with_eeg_scale(self.eeg_scale))

    def _leave_out_flat_electrodes(self, samples: PreparedSamples) -> None:
        stop = min(samples.stop + _AROUND, samples.first + _MOST_JUDGED, samples.file_stop)
        values = samples.read(max(samples.first - _AROUND, 0), stop)
        self._array, flat = without_dead_electrodes(self._array, values)
        if flat:
            samples.notes.append(f"Left out as flat: {', '.join(flat)}. --keep-failed uses them.")
