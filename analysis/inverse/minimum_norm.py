"""The depth-weighted minimum-norm estimate, plain or standardised as in sLORETA."""

import numpy as np

from ..arrays import Floats
from ..averages.values import Average
from ..progress import Progress, part_of, unwatched
from ..wording import number
from .directions import gram, standardising
from .image import SourceImage
from .imaging import ImagingMethod, ImagingResult, Waveform
from .leads import NAM, LeadFields, mapped, samples_of, set_up_words

# The customary values, which are also MNE-Python's defaults.
_SNR = 3.0
_DEPTH_EXPONENT = 0.8
_DEPTH_LIMIT = 100.0


class MinimumNorm:
    """J = RLᵀ(LRLᵀ + I)⁻¹b for whitened L and b. It serves every average of an exam."""

    def __init__(self, leads: LeadFields, normalised: bool, progress: Progress = unwatched) -> None:
        self.leads = leads
        self.normalised = normalised
        fields = leads.fields
        rows = leads.fields.shape[-1]
        grams = [gram(fields[nodes]) for nodes in leads.batches(part_of(progress, 0, 0.2))]
        gain = np.linalg.eigvalsh(np.concatenate(grams))[:, -1]
        prior = np.minimum(gain.max() / gain, _DEPTH_LIMIT) ** _DEPTH_EXPONENT
        model = np.zeros((rows, rows))
        for nodes in leads.batches(part_of(progress, 0.2, 0.6)):
            weighted = (fields[nodes] * np.sqrt(prior[nodes, None, None])).reshape(-1, rows)
            model += weighted.T @ weighted
        scale = _SNR**2 * leads.operator.rank / np.trace(model)
        self._prior = scale * prior
        powers, axes = np.linalg.eigh(scale * model + np.eye(rows))
        self._inverse = (axes / powers) @ axes.T
        self._standardise = None
        if normalised:
            batches = leads.batches(part_of(progress, 0.6, 1))
            root = axes / np.sqrt(powers)
            spread = np.concatenate([gram(mapped(fields[nodes], root)) for nodes in batches])
            self._standardise = standardising(spread)

    def image(self, average: Average, time_s: float) -> ImagingResult:
        """Quick enough to follow the cursor."""
        index = average.index(time_s)
        grid = self.leads.grid
        sample = samples_of(self.leads, average)[:, index, None]
        matches = mapped(self.leads.fields, self._inverse @ sample)
        if self._standardise is None:
            unit = "nAm"
            kind = "Current at each node"
            values = self._prior * np.linalg.norm(matches, axis=(1, 2))
        else:
            unit = "score"
            kind = "Noise-normalised (sLORETA)"
            values = np.linalg.norm(self._standardise @ matches, axis=(1, 2))
            values *= np.sqrt(max(average.n_averaged, 1))
        peaks = grid.peaks(values)
        at = f"{number(1e3 * average.times[index], '.1f')} ms"
        return ImagingResult(
            SourceImage(
                ImagingMethod.MINIMUM_NORM.value,
                unit,
                grid.points,
                values,
                grid.step,
                grid.points[peaks],
            ),
            values[peaks],
            unit,
            f"{average.name} at {at}",
            f"{kind}, depth weighting {_DEPTH_EXPONENT:g}, assumed SNR {_SNR:g}. "
            + set_up_words(self.leads),
            "Without measured noise, the size of the scores means nothing."
            if self.normalised and self.leads.noise is None
            else "",
        )

    def waveform(self, point: Floats, average: Average) -> Waveform:
        """The nearest node's share of the current, along its strongest direction."""
        grid = self.leads.grid
        grid.require_inside(point)
        node = grid.nearest(point)
        # Made anew, as its directions are: rounding may turn those of equally strong fields.
        fields = self.leads.at(grid.points[[node]])[0]
        kernel = self._prior[node] * fields @ self._inverse
        moments = NAM * kernel @ samples_of(self.leads, average)
        mixture = np.linalg.eigh(moments @ moments.T)[1][:, -1]
        direction, sign = self.leads.direction(grid.points[node], mixture)
        return Waveform("Current at this node", average.times, sign * mixture @ moments, direction)
