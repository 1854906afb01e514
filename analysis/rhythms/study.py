"""The slow parts of one exam's rhythm analyses, kept so that another channel shows at once."""

from functools import cached_property

from ..averages.values import Evoked
from ..errors import InputError
from ..maps.surface import why_no_map
from ..progress import Progress
from ..signal.band import Band
from ..signal.signals import Signals
from .channels import strongest, strongest_apart
from .erd import PowerChange, power_change
from .locking import locking
from .maps import NormalField
from .reading import row_of
from .request import RhythmAnalysis, RhythmRequest
from .survey import BANDS, Survey, survey

# A band this narrow about the mains was chosen to see it.
_NARROW_HZ = 10.0


def why_not(exam: Evoked, request: RhythmRequest) -> str:
    """What keeps this exam from giving the analysis, as far as that is known without work."""
    if exam.signals is None:
        return "This file holds averages only. Rhythms need the recording itself."
    if request.analysis in (RhythmAnalysis.ERD, RhythmAnalysis.STEADY) and not exam.trials:
        return f"{request.analysis} needs stimuli, and this recording has no events."
    low = request.band.low_hz
    high = request.band.high_hz
    nyquist = exam.signals.sfreq / 2
    if low and high and low >= high:
        return "The band's upper edge must be above its lower edge."
    if low and low >= nyquist:
        return f"These data hold frequencies up to {nyquist:g} Hz only. Choose a lower band."
    if request.channel is not None and request.channel == request.seed:
        return "The channel and the seed are the same. Choose two different ones."
    return ""


def condition_names(exam: Evoked) -> dict[str, str]:
    """The operator's name for each condition that has trials."""
    names = {average.condition: average.name for average in exam.averages}
    return {trial.condition: names.get(trial.condition, trial.condition) for trial in exam.trials}


class RhythmStudy:
    """Use from one thread at a time."""

    def __init__(self, exam: Evoked, signals: Signals) -> None:
        self.exam = exam
        self.signals = signals
        self.array = signals.array
        self._survey: Survey | None = None
        self._change: tuple[tuple[str, Band], PowerChange] | None = None

    @cached_property
    def field(self) -> NormalField | str:
        """Or the reason that there is no map."""
        try:
            return why_no_map(self.array) or NormalField(self.array)
        except InputError as error:
            return str(error)

    @property
    def bands(self) -> dict[str, Band]:
        """The named bands, as far as these data hold them."""
        nyquist = self.signals.sfreq / 2
        return {name: self.held(b) for name, b in BANDS.items() if (b.low_hz or 0) < nyquist - 1}

    def held(self, band: Band) -> Band:
        """Cut to the data's frequencies, and without the mains, which would swamp gamma."""
        nyquist = round(self.signals.sfreq / 2, 1)
        mains = self.signals.mains_hz
        low = band.low_hz or 0
        high = min(band.high_hz or nyquist, nyquist)
        hums = mains and high - low > _NARROW_HZ and high // mains * mains >= max(low, mains)
        return Band(band.low_hz, high, mains if hums else None)

    def survey(self, band: Band, progress: Progress) -> Survey:
        if self._survey is None or band not in self._survey.covariances:
            self._survey = survey(self.signals, [band], progress)
        return self._survey

    def power_change(self, condition: str, band: Band, progress: Progress) -> PowerChange:
        if self._change is None or self._change[0] != (condition, band):
            stimuli = locking(self.signals, self.exam.trials, condition)
            self._change = (condition, band), power_change(self.signals, stimuli, band, progress)
        return self._change[1]

    def pair(self, request: RhythmRequest, progress: Progress) -> tuple[int, int]:
        """The rows of the channel and the seed.

        Defaults go by power, not by agreement, which would void the levels of chance.
        """
        array = self.array
        channel = None if request.channel is None else row_of(array, request.channel)
        seed = None if request.seed is None else row_of(array, request.seed)
        if channel is not None and seed is not None:
            return channel, seed
        found = self.survey(request.band, progress)
        rows = found.rows
        sizes = found.spectrum.band_amplitude(request.band)
        if seed is not None:
            return strongest_apart(array, rows, sizes, seed), seed
        channel = strongest(array, rows, sizes) if channel is None else channel
        return channel, strongest_apart(array, rows, sizes, channel)
