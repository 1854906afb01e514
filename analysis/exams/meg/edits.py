"""What the operator has chosen for a MEG exam. Stored, so fields may only be added."""

from typing import Annotated, Self

from pydantic import Field

from ...averages.edits import TrialEdits
from ...head.values import Digitisation
from ...kind_edits import Choices, Scrubber
from ...sensors.operator import Channels
from ...wording import count


class KeptFit(Choices):
    """A fit for the report: `count` dipoles over an interval of a condition's average."""

    condition: str
    start_s: float
    stop_s: float
    count: int = 1


class MegEdits(TrialEdits):
    """Spikes are named by their times. None means what the file or the default gives.

    `noise_file` is an empty-room recording or a covariance. `head_to_mri` is a 4×4 transform to
    the MRI's scanner frame (RAS, metres), in which `mri_fiducials_m` were marked. `channels` are
    those of all fits and images.
    """

    spikes_s: tuple[float, ...] = ()
    least_spike_gof: Annotated[float, Field(ge=0, le=1)] = 0.7
    correct_movement: bool = False
    digitisation: Digitisation | None = None
    noise_file: str | None = None
    fits: tuple[KeptFit, ...] = ()
    mri_file: str | None = None
    mri_sha256: str | None = None
    mri_fiducials_m: dict[str, tuple[float, float, float]] = {}
    head_to_mri: tuple[tuple[float, ...], ...] | None = None
    channels: Channels | None = None

    def deidentified(self, scrubber: Scrubber) -> Self:
        if self.mri_file or self.noise_file:
            scrubber.note(
                "The MRI and the noise file are not linked. Results that use them differ."
            )
        fits = (fit.changed(condition=scrubber.condition(fit.condition)) for fit in self.fits)
        trials = super().deidentified(scrubber)
        return trials.changed(
            spikes_s=tuple(map(scrubber.time, self.spikes_s)),
            least_spike_gof=self.least_spike_gof,
            correct_movement=self.correct_movement,
            channels=self.channels,
            digitisation=scrubber.digitisation(self.digitisation),
            fits=tuple(fit for fit in fits if fit.condition),
        )

    def in_words(self) -> tuple[str, ...]:
        changes = (
            (self.spikes_s, f"marked {count(len(self.spikes_s), 'spike')}"),
            (self.correct_movement, "asked for movement correction"),
            (self.digitisation, "imported a digitisation"),
            (self.channels, "chose the channels of fits and images"),
            (self.noise_file, "took the noise from a file"),
            (self.fits, f"kept {count(len(self.fits), 'dipole fit')}"),
            (self.head_to_mri, "aligned an MRI"),
        )
        return (*super().in_words(), *(words for done, words in changes if done))
