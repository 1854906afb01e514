"""What the operator can ask of the rhythms."""

from dataclasses import dataclass
from enum import StrEnum

from ..signal.band import Band


class RhythmAnalysis(StrEnum):
    SPECTRUM = "Spectrum and band power"
    ERD = "ERD/ERS"
    COHERENCE = "Coherence"
    SYNCHRONY = "Synchronisation index"
    STEADY = "Steady-state latency"


@dataclass(frozen=True)
class RhythmRequest:
    """None is the strongest channel, the whole recording, and the time of the largest change."""

    analysis: RhythmAnalysis
    band: Band
    channel: str | None = None
    seed: str | None = None
    condition: str | None = None
    time_s: float | None = None
