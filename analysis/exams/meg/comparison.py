"""One dipole as MEG, EEG and both find it, with what each can resolve there."""

from dataclasses import dataclass, replace

import numpy as np

from ...averages.noise import noise_of_average
from ...errors import InputError
from ...inverse.resolving import Resolving, resolving_power
from ...progress import Progress, part_of, unwatched
from ...sensors.operator import Channels
from .fits import AverageFitter, Fit
from .values import MegExam


@dataclass(frozen=True, eq=False)
class ChannelsFit:
    """Dipole number `index` of `fit`, from these `channels`; or else the `refusal`."""

    channels: Channels
    fit: Fit | None
    index: int = 0
    resolving: Resolving | None = None
    refusal: str = ""


@dataclass(frozen=True, eq=False)
class ChannelComparison:
    """Of dipole number `index` of `fit`. Resolving powers are for that dipole's place."""

    fit: Fit
    index: int
    rows: tuple[ChannelsFit, ...]


def compare_channels(
    exam: MegExam, fitter: AverageFitter, fit: Fit, index: int, progress: Progress = unwatched
) -> ChannelComparison:
    """Repeats one of `fitter`'s fits. Of several dipoles, the one nearest the asked one counts."""
    average = fitter.average
    place = fit.dipoles[index].position
    count = len(fit.dipoles)
    times = fit.times[[fit.peak, fit.peak] if count == 1 else [0, -1]].tolist()
    conductor = exam.head.conductor(average.array)
    noise = noise_of_average(exam, average)
    powers = resolving_power(average.array, conductor, noise, place, part_of(progress, 0, 0.4))
    rows = []
    for done, channels in enumerate(Channels):
        share = part_of(progress, 0.4 + 0.2 * done, 0.6 + 0.2 * done)
        other = replace(exam, head=replace(exam.head, channels=channels))
        try:
            if channels.has_eeg and exam.head.why_no_eeg:
                raise InputError(exam.head.why_no_eeg)
            found = AverageFitter(other, average).fit(times[0], times[1], count, share)
        except InputError as error:
            rows.append(ChannelsFit(channels, None, refusal=str(error)))
            continue
        nearest = int(np.argmin([np.linalg.norm(d.position - place) for d in found.dipoles]))
        rows.append(ChannelsFit(channels, found, nearest, powers.get(channels)))
    return ChannelComparison(fit, index, tuple(rows))
