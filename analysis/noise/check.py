"""An empty room's noise in each channel and band, and how it differs from a baseline."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Annotated, Self

import numpy as np
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, model_validator

from ..arrays import Floats
from ..libraries import scipy_part
from ..rhythms.spectrum import SEGMENT_S, Spectrum
from ..signal.band import Band
from .bands import MAINS, band_densities, noise_bands

PIECE_S = 5.0
PIECES = 6
ROSE_DB = 6.0
SILENT_DB = -10.0
# Slower noise follows the traffic, and differs from one half minute to the next.
_FROM_HZ = 2.0
_KAISER_BETA = 14.0
_NAMED_AT_MOST = 6


class RoomNoise(BaseModel):
    """For each channel, the density in each band, in SI units. Zero stands for no signal."""

    model_config = ConfigDict(frozen=True, extra="allow", allow_inf_nan=False)

    measured: AwareDatetime
    bands: tuple[str, ...]
    densities: dict[str, tuple[Annotated[float, Field(ge=0)], ...]]

    @model_validator(mode="after")
    def _has_every_band(self) -> Self:
        if any(len(row) != len(self.bands) for row in self.densities.values()):
            raise ValueError("each channel needs one density for each band")
        return self


class Change(StrEnum):
    ROSE = "rose"
    SILENT = "fell silent"
    NO_SIGNAL = "no signal"
    NO_BASELINE = "not in the baseline"


@dataclass(frozen=True)
class NoiseDeviation:
    """`bands` gives the change in dB of each band concerned."""

    channel: str
    change: Change
    bands: dict[str, float]


def check_bands(sfreq: float, mains_hz: float) -> dict[str, Band]:
    return noise_bands(sfreq, mains_hz, _FROM_HZ)


def piece_densities(values: Floats, sfreq: float, bands: dict[str, Band]) -> Floats:
    """(channels, bands). Zero for a channel that is constant or lacks samples."""
    # Drift and mains can be 100 dB above the noise, and change from day to day. Taking differences
    # and a steep window keep them out of the other bands.
    taper = np.kaiser(round(SEGMENT_S * sfreq), _KAISER_BETA)

    def centred(segments: Floats) -> Floats:
        # The plain mean would hold some of the mains.
        return segments - np.average(segments, -1, taper, keepdims=True)

    hz, power = scipy_part("signal").welch(np.diff(values), sfreq, taper, detrend=centred)
    gain = 2 * np.sin(np.pi * np.maximum(hz, hz[1]) / sfreq)
    return np.nan_to_num(band_densities(Spectrum(hz, np.sqrt(power) / gain), bands))


def room_noise(
    pieces: Sequence[Floats], names: Sequence[str], bands: Sequence[str], measured: datetime
) -> RoomNoise:
    """The median of the pieces, which a door or a passing car does not move."""
    densities = dict(zip(names, np.median(pieces, axis=0).tolist(), strict=True))
    return RoomNoise(measured=measured, bands=tuple(bands), densities=densities)


def compare(now: RoomNoise, baseline: RoomNoise | None) -> list[NoiseDeviation]:
    """Empty if all is as it was. A channel without a signal is found even without a baseline."""
    findings = []
    for name, densities in now.densities.items():
        if not all(densities):
            findings.append(NoiseDeviation(name, Change.NO_SIGNAL, {}))
        elif baseline is not None:
            usual = dict(zip(baseline.bands, baseline.densities.get(name, ()), strict=False))
            findings += _changes(name, dict(zip(now.bands, densities, strict=True)), usual)
    return findings


def summary(findings: Sequence[NoiseDeviation]) -> str:
    """For example `A1, A2: rose; B4: no signal`."""
    parts = []
    for change in Change:
        if names := [finding.channel for finding in findings if finding.change is change]:
            more = len(names) - _NAMED_AT_MOST
            listed = ", ".join(names[:_NAMED_AT_MOST]) + (f" and {more} more" if more > 0 else "")
            parts.append(f"{listed}: {change}")
    return "; ".join(parts)


def _changes(name: str, now: dict[str, float], usual: dict[str, float]) -> list[NoiseDeviation]:
    if not all(usual.get(band) for band in now):
        return [NoiseDeviation(name, Change.NO_BASELINE, {})]
    decibels = {band: float(20 * np.log10(now[band] / usual[band])) for band in now}
    rose = {band: db for band, db in decibels.items() if db > ROSE_DB}
    # Less hum is no fault.
    fell = {band: db for band, db in decibels.items() if db < SILENT_DB and band != MAINS}
    found = NoiseDeviation(name, Change.ROSE, rose), NoiseDeviation(name, Change.SILENT, fell)
    return [finding for finding in found if finding.bands]
