"""RAP-MUSIC (Mosher and Leahy 1999): find a source in the signal subspace, remove it, rescan."""

import numpy as np

from ..arrays import Floats
from ..averages.values import Average
from ..errors import InputError
from ..progress import Progress, part_of, unwatched
from ..signal.band import Band
from .directions import best_mixture, gram
from .image import SourceImage
from .imaging import ImagingMethod, ImagingResult, Waveform, Window, window_words
from .leads import NAM, LeadFields, mapped, samples_of, set_up_words

MOST_SOURCES = 6
_GOOD_CORRELATION = 0.95
# Singular values of noise stay below this multiple of their median (Gavish and Donoho 2014).
_ABOVE_MEDIAN = 2.86
_WEAKEST_SHARE = 0.1


def suggested_count(strengths: Floats, independent: float) -> int:
    """How many singular values stand out. Filtered noise fills only the `independent` first."""
    noise = np.median(strengths[: max(round(independent), 2 * MOST_SOURCES)])
    strong = strengths > max(_ABOVE_MEDIAN * noise, _WEAKEST_SHARE * strengths[0])
    return int(np.clip(strong.sum(), 1, MOST_SOURCES))


class _Scan:
    """One recursion: the subspace and all lead fields, less the patterns `found` (rows, k)."""

    def __init__(self, leads: LeadFields, subspace: Floats, found: Floats) -> None:
        self._leads = leads
        self._removed = np.linalg.qr(found)[0]
        rest = subspace - self._removed @ (self._removed.T @ subspace)
        left = subspace.shape[1] - found.shape[1]
        self._signal = np.linalg.svd(rest, full_matrices=False)[0][:, :left]

    def match(self, fields: Floats) -> tuple[Floats, Floats]:
        """Squared subspace correlations, and the mixtures of the directions that give them."""
        whole = gram(fields)
        # At a source already found nothing is left, and rounding must not pass for a match.
        rest = (1 + 1e-5) * whole - gram(mapped(fields, self._removed))
        return best_mixture(gram(mapped(fields, self._signal)), rest)

    def score(self, places: Floats) -> Floats:
        return self.match(self._leads.at(places))[0]


class RapMusic:
    """`band` is the one that the average was filtered to."""

    def __init__(
        self,
        leads: LeadFields,
        average: Average,
        window: Window,
        count: int | None,
        band: Band,
        progress: Progress = unwatched,
    ) -> None:
        self.leads = leads
        self.average = average
        grid = leads.grid
        samples = samples_of(leads, average)
        first = average.index(window[0])
        last = average.index(window[1])
        if last - first < MOST_SOURCES:
            raise InputError(
                f"Too few samples of the average lie from {window_words(window)}: "
                f"{MOST_SOURCES + 1} are needed. "
                f"It runs from {window_words((average.start_s, average.times[-1]))}."
            )
        axes, strengths, _ = np.linalg.svd(samples[:, first : last + 1], full_matrices=False)
        if not strengths[0]:
            raise InputError(f"The average of {average.name} is flat.")
        share = min(2 * (band.high_hz or average.sfreq) / average.sfreq, 1)
        suggested = suggested_count(strengths[: leads.operator.rank], share * (last - first))
        total = count or suggested
        if total >= leads.operator.rank:
            raise InputError(f"{leads.operator.rank} channels cannot tell {total} sources apart.")

        best = np.zeros(len(grid.points))
        patterns = np.zeros((len(samples), 0))
        places = []
        correlations = []
        self._directions = []
        for index in range(total):
            scan = _Scan(leads, axes[:, :total], patterns)
            batches = leads.batches(part_of(progress, index / total, (index + 1) / total))
            matches = np.concatenate([scan.match(leads.fields[nodes])[0] for nodes in batches])
            best = np.maximum(best, matches)
            place = grid.refine(grid.points[np.argmax(matches)], scan.score)
            fields = leads.at(place[None])
            (match,), (mixture,) = scan.match(fields)
            direction, sign = leads.direction(place, mixture)
            patterns = np.column_stack([patterns, sign * mixture @ fields[0]])
            places.append(place)
            correlations.append(np.sqrt(min(match, 1)))
            self._directions.append(direction)

        moments = NAM * np.linalg.pinv(patterns) @ samples
        order = np.argsort(-np.abs(moments[:, first : last + 1]).max(axis=1))
        self._moments = moments[order]
        self._directions = [self._directions[i] for i in order]
        # Correlations are high nearly everywhere; this form of them has peaks that can be seen.
        values = 1 / np.sqrt(np.maximum(1 - best, 1e-4))
        title = ImagingMethod.RAP_MUSIC.value
        peaks = np.array(places)[order]
        self.finding = ImagingResult(
            SourceImage(title, "score", grid.points, values, grid.step, peaks),
            np.array(correlations)[order],
            "Correlation",
            f"{average.name}, {window_words((average.times[first], average.times[last]))}",
            f"Sources sought: {total}; the data suggest {suggested}. {set_up_words(leads)} "
            "The score is 1/√(1 − correlation²).",
            f"A correlation under {_GOOD_CORRELATION} is no single source: there may be fewer, "
            "or some may be synchronous."
            if min(correlations) < _GOOD_CORRELATION
            else "",
        )

    def waveform(self, point: Floats) -> Waveform:
        """Of the source nearest to the point, with all sources fitted together."""
        index = int(np.argmin(np.linalg.norm(self.finding.image.peaks - point, axis=1)))
        return Waveform(
            f"Source {index + 1}", self.average.times, self._moments[index], self._directions[index]
        )
